"""Which method answers which question. Planning needs this too, so it imports no kernel."""

import math
from functools import lru_cache

from brwtip.problem.lattice import FINE_SPACINGS
from brwtip.problem.question import MAX_STEPS, Question
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Checked, Distance

MAX_LOG_COUNT = 1500  # γ0 Δx
MAX_TAIL_E_FOLDS = 450
SHARED_TAIL_E_FOLDS = 1  # a tip no farther ahead needs no nodes of its own
STOPS_EARLY_BELOW = 0.8  # of T
_SMOOTH_FROM = 60  # lifetimes. The scheme itself starts with up to 20 of the recursion
_MAX_GAUSSIAN_E_FOLDS = 50
_WIDEST_RAW = 10**6


def _lifetimes(question: Question) -> float:
    walk = question.walk
    return question.T / walk.dt * walk.log_growth(0)


def clear_time(lead: float, width: float) -> float:
    """In bbm, when lines that outrun the front by `lead` are 15 beyond the window, all but those
    six standard deviations behind: lead t - 6 √t = width + 15."""
    return float(((3 + math.sqrt(9 + lead * (width + 15))) / lead) ** 2)


def _e_folds_ahead(question: Question) -> float:
    """How far down the front's Gaussian factor Xmin lies."""
    if question.alpha is not None:
        return -math.log(question.alpha)
    ahead = max((question.condition.least or 0) - question.model.velocity * question.T, 0)
    return ahead**2 / (2 * question.model.diffusivity * question.T)


def has_recursion(question: Question) -> bool:
    return question.walk.has_sites and question.T / question.walk.dt <= MAX_STEPS


@lru_cache(maxsize=1024)  # a plan asks for every window
def uses_implicit_scheme(question: Question) -> bool:
    """Whether the implicit scheme applies."""
    if question.is_limit or not (question.walk.has_sites and question.model.is_like_bbm):
        return question.model.is_like_bbm
    return (
        _lifetimes(question) >= _SMOOTH_FROM and _e_folds_ahead(question) <= _MAX_GAUSSIAN_E_FOLDS
    )


@lru_cache(maxsize=1024)
def shares_runs(question: Question) -> bool:
    """Whether that scheme is likely to serve it in one run with others of its model."""
    return uses_implicit_scheme(question) and (
        question.is_limit or _e_folds_ahead(question) <= SHARED_TAIL_E_FOLDS
    )


def uses_table(question: Question) -> bool:
    """Whether Xmin and its probability come from the FKPP table, as for the samplers."""
    quick = 40_000 if question.walk.has_sites else 5000
    return _lifetimes(question) <= quick or not uses_implicit_scheme(question)


def tail_e_folds(question: Question, size: float) -> float:
    """How far down a Gaussian tail the implicit scheme for bbm reads its answer."""
    if question.walk.has_sites or question.speed == question.walk.front_speed:
        return 0.0
    lead, T = math.sqrt(2) * (question.speed / question.walk.front_speed - 1), _lifetimes(question)
    clear = clear_time(lead, size * question.model.gamma0 / math.sqrt(2))
    return lead**2 / 2 * (clear if clear < STOPS_EARLY_BELOW * T else T)


def _shortfall(question: Question, size: float) -> float:
    """Roughly, γ0 Δx - ln <n>. A fast tip leaves a flatter wake, and a wide window reaches back to
    where the front's exponential bends into a Gaussian."""
    model, walk = question.model, question.walk
    flatter = model.gamma0 * size * (1 - walk.wake_tilt(question.speed) / walk.critical_tilt)
    return flatter + size**2 / (2 * model.diffusivity * question.T)


def rough_ln_mean_n(question: Question, size: float) -> float:
    """Where a search starts. A window cannot hold more than the whole population."""
    model = question.model
    bent = min(size, model.gamma0 * model.diffusivity * question.T)  # the Gaussian's peak
    return max(min(model.gamma0 * bent - _shortfall(question, bent), _lifetimes(question)), 0)


def is_within_limits(question: Question, size: float) -> bool:
    """Whether a window is safely inside the solver's range, as far as can be told beforehand."""
    if not question.walk.has_front:
        return True
    growth = question.model.gamma0 * size
    shortfall = _shortfall(question, size) + 4.5 * growth ** (2 / 3) * question.condition.is_forced
    e_folds = tail_e_folds(question, size)
    return e_folds < MAX_TAIL_E_FOLDS and min(shortfall, growth) + e_folds < 570


def check_question(question: Question) -> None:
    if uses_implicit_scheme(question):
        return
    if question.is_limit:
        low, high = FINE_SPACINGS
        raise BrwtipError(
            f"T=inf needs bbm or a lattice like it: of kind lattice, with γ0 dx from {low} to "
            f"{high} (here {question.walk.critical_tilt:.3g}) and little drift. A coarser one may "
            "keep oscillating with the phase of its front; give a finite T"
        )
    question.check_steps()


class _Window(Checked):
    delta_x: Distance


def checked_window(question: Question, delta_x: float) -> float:
    size = _Window(delta_x=delta_x).delta_x
    if not question.walk.has_front:
        if question.sites_within(size) > _WIDEST_RAW:
            raise BrwtipError(f"delta_x={size:g} is beyond the limit of {_WIDEST_RAW:,} sites")
    elif size * question.model.gamma0 > MAX_LOG_COUNT:
        raise BrwtipError(
            f"delta_x={size:g} is beyond the exact solver's limit of "
            f"{MAX_LOG_COUNT / question.model.gamma0:.1f}"
        )
    return size
