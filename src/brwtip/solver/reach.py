"""Which method answers which question. Planning needs this too, so it imports no kernel."""

from brwtip.checked import Checked, Distance
from brwtip.errors import BrwtipError
from brwtip.physics.models import Lattice
from brwtip.physics.problem import Question

MAX_LOG_COUNT = 1500  # γ0 Δx
# In γ0 δx. A coarser lattice keeps oscillating with the front's phase; a finer one starts slowly.
_SMOOTH_SPACINGS = (0.03, 0.25)
_SMOOTH_FROM = 200  # lifetimes; before, the recursion is as quick
_MAX_GAUSSIAN_E_FOLDS = 50
_QUICK_TABLE_LIFETIMES = {"lattice": 40_000, "bbm": 5000}


def _is_fine(model: Lattice) -> bool:
    # The ratio is 1 for bbm, and far from it where jumps almost all go one way.
    like_bbm = model.p_branch / model.dt / (model.gamma0**2 * model.diffusivity / 2)
    return _SMOOTH_SPACINGS[0] <= model.gamma0 * model.dx <= _SMOOTH_SPACINGS[1] and (
        0.5 <= like_bbm <= 2
    )


def _lifetimes(question: Question) -> float:
    walk = question.walk
    return question.T / walk.dt * walk.log_growth(0)


def is_smooth(question: Question) -> bool:
    """Whether the implicit scheme applies. Otherwise only the lattice's recursion does."""
    model = question.model
    if not isinstance(model, Lattice):
        return True
    if question.is_limit:
        return _is_fine(model)
    ahead = max((question.xmin or 0) - model.velocity * question.T, 0)
    near = ahead**2 / (2 * model.diffusivity * question.T) <= _MAX_GAUSSIAN_E_FOLDS
    return _is_fine(model) and _lifetimes(question) >= _SMOOTH_FROM and near


def uses_table(question: Question) -> bool:
    """Whether Xmin and its probability come from the FKPP table, as they do for the samplers."""
    quick = _lifetimes(question) <= _QUICK_TABLE_LIFETIMES[question.model.kind]
    return quick or not is_smooth(question)


def check_question(question: Question) -> None:
    if is_smooth(question):
        return
    if question.is_limit:
        low, high = _SMOOTH_SPACINGS
        raise BrwtipError(
            f"T=inf needs bbm or a lattice like it, with γ0 dx from {low} to {high} (here "
            f"{question.walk.critical_tilt:.2g}) and jumps both ways. A coarser lattice keeps "
            "oscillating with the phase of its front; give a finite T"
        )
    question.problem  # noqa: B018  (the recursion has the limits of a table)


class _Window(Checked):
    delta_x: Distance


def checked_window(question: Question, delta_x: float) -> float:
    size = _Window(delta_x=delta_x).delta_x
    if size * question.model.gamma0 > MAX_LOG_COUNT:
        raise BrwtipError(
            f"delta_x={size:g} is beyond the exact solver's limit of "
            f"{MAX_LOG_COUNT / question.model.gamma0:.1f}"
        )
    return size
