"""Which method answers which question. Planning needs this too, so it imports no kernel."""

import math

from brwtip.checked import Checked, Distance
from brwtip.errors import BrwtipError
from brwtip.physics.models import Lattice
from brwtip.physics.problem import Question

MAX_LOG_COUNT = 1500  # γ0 Δx
MAX_TAIL_E_FOLDS = 450
STOPS_EARLY_BELOW = 0.8  # of T
# In γ0 δx. A coarser lattice keeps oscillating with the front's phase; a finer one starts slowly.
_SMOOTH_SPACINGS = (0.03, 0.2)
_SMOOTH_FROM = 200  # lifetimes; before, the recursion is as quick
_MAX_GAUSSIAN_E_FOLDS = 50
_QUICK_TABLE_LIFETIMES = {"lattice": 40_000, "bbm": 5000}


def _is_fine(model: Lattice) -> bool:
    low, high = _SMOOTH_SPACINGS
    # Without a drift, as in bbm, the front's speed is γ0 times the diffusivity.
    drift = model.velocity / (model.gamma0 * model.diffusivity) - 1
    return low <= model.gamma0 * model.dx <= high and abs(drift) <= 1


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


def clear_time(lead: float, width: float) -> float:
    """In bbm, when lines that outrun the front by `lead` are 15 beyond the window, all but those
    six standard deviations behind: lead t - 6 √t = width + 15."""
    return float(((3 + math.sqrt(9 + lead * (width + 15))) / lead) ** 2)


def _speed(question: Question) -> float:
    """Of the line to Xmin, or of the front if that is faster."""
    slowest = question.model.velocity
    return slowest if question.is_limit else max((question.xmin or 0) / question.T, slowest)


def tail_e_folds(question: Question, size: float) -> float:
    """How far down a Gaussian tail the implicit scheme reads its answer in bbm."""
    lead = _speed(question) - question.model.velocity
    if not (question.continuous and lead):
        return 0.0
    clear = clear_time(lead, size)
    return lead**2 / 2 * (clear if clear < STOPS_EARLY_BELOW * question.T else question.T)


def is_within_reach(question: Question, size: float) -> bool:
    """Whether a window is safely inside the solver's range, as far as can be told beforehand."""
    model, walk = question.model, question.walk
    growth, speed = model.gamma0 * size, _speed(question) * walk.dt / walk.dx
    shortfall = growth * (1 - walk.wake_tilt(speed) / walk.critical_tilt)
    shortfall += size**2 / (2 * model.diffusivity * question.T)
    shortfall += 4.5 * growth ** (2 / 3) * question.conditioned
    e_folds = tail_e_folds(question, size)
    return e_folds < MAX_TAIL_E_FOLDS and min(shortfall, growth) + e_folds < 570


def check_question(question: Question) -> None:
    if is_smooth(question):
        return
    if question.is_limit:
        low, high = _SMOOTH_SPACINGS
        raise BrwtipError(
            f"T=inf needs bbm or a lattice like it, with γ0 dx from {low} to {high} (here "
            f"{question.walk.critical_tilt:.3g}) and little drift. A coarser lattice may keep "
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
