"""Which method of the solver answers which question, and which questions are out of its range.

`refinement.py` chooses its methods by these rules. Planning a study needs them too, so this module
imports no kernel. See docs/exact.md, "The methods" and "Limits".

Some lengths and times here are in *bbm's units*, in which γ0 = √2 and γ0 v'' = 1. The *excess
speed* is that by which the path to the target, from 0 to Xmin, outruns the front.
"""

import math
from functools import lru_cache

from brwtip.problem.lattice import FINE_SPACINGS
from brwtip.problem.question import MAX_STEPS, Question
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Checked, Distance

MAX_LOG_COUNT = 1500  # the largest γ0 Δx
MAX_TAIL_E_FOLDS = 450  # the farthest down a Gaussian tail that the implicit scheme can read
SHARED_TAIL_E_FOLDS = 1  # a tip no farther down that tail needs no grid of its own
STOPS_EARLY_BELOW = 0.8  # the implicit scheme stops at `clear_time` if that is under this × T
# A lattice needs this many lifetimes for the implicit scheme, which itself starts with up to 20
# lifetimes of the recursion.
_IMPLICIT_FROM_LIFETIMES = 60
_MAX_GAUSSIAN_E_FOLDS = 50  # a lattice whose Xmin has more `_e_folds_ahead` takes the recursion
_MAX_UNTILTED_SPAN = 10**6  # the widest window of a walk without a front, in sites
_LATTICE_TABLE_LIFETIMES = 40_000  # up to this T, a lattice's FKPP table is quick to build
_BBM_TABLE_LIFETIMES = 5000  # up to this T, bbm's is
_SAFE_LOG_RANGE = 570  # in e-folds, a little inside the `MAX_LOG_RANGE` of `method.py`


def _lifetimes(question: Question) -> float:
    """Return T in lifetimes, which is also ln of the mean population at time T."""
    walk = question.walk
    return question.T / walk.dt * walk.log_growth(0)


def clear_time(excess_speed: float, width: float) -> float:
    """Return the time by which the lines of descent that lead to Xmin have left the front behind.

    All is in bbm's units. The lines are then 15 beyond a window of this width at the front, except
    those that lag by six standard deviations. So the time t solves
    excess_speed t - 6 √t = width + 15.
    """
    return float(((3 + math.sqrt(9 + excess_speed * (width + 15))) / excess_speed) ** 2)


def _e_folds_ahead(question: Question) -> float:
    """Return how far down the front's Gaussian factor Xmin lies.

    That is -ln α if α is given. Otherwise it is (Xmin - vT)² / 2γ0v''T, or 0 for an Xmin behind vT.
    """
    if question.alpha is not None:
        return -math.log(question.alpha)
    ahead = max((question.condition.least or 0) - question.model.velocity * question.T, 0)
    return ahead**2 / (2 * question.model.diffusivity * question.T)


def has_recursion(question: Question) -> bool:
    """Return whether the recursion can answer: the walk has sites, and not too many steps."""
    return question.walk.has_sites and question.T / question.walk.dt <= MAX_STEPS


@lru_cache(maxsize=1024)  # A plan asks again for every window.
def uses_implicit_scheme(question: Question) -> bool:
    """Return whether the implicit scheme applies.

    It always does for bbm. It does for a fine lattice at T = inf, and at a finite T that is long
    enough if the tip is not too far ahead.
    """
    if question.is_limit or not (question.walk.has_sites and question.model.is_like_bbm):
        return question.model.is_like_bbm
    return (
        _lifetimes(question) >= _IMPLICIT_FROM_LIFETIMES
        and _e_folds_ahead(question) <= _MAX_GAUSSIAN_E_FOLDS
    )


@lru_cache(maxsize=1024)
def shares_runs(question: Question) -> bool:
    """Return whether the implicit scheme is likely to answer the question in the same runs as other
    questions of its model."""
    return uses_implicit_scheme(question) and (
        question.is_limit or _e_folds_ahead(question) <= SHARED_TAIL_E_FOLDS
    )


def uses_table(question: Question) -> bool:
    """Return whether Xmin and its probability come from the FKPP table, as for the samplers."""
    longest = _LATTICE_TABLE_LIFETIMES if question.walk.has_sites else _BBM_TABLE_LIFETIMES
    return _lifetimes(question) <= longest or not uses_implicit_scheme(question)


def tail_e_folds(question: Question, size: float) -> float:
    """Return by how many e-folds down a Gaussian tail the implicit scheme for bbm reads its answer.

    The result is 0 for a lattice, and for a tip that need not outrun the front.
    """
    if question.walk.has_sites or question.speed == question.walk.front_speed:
        return 0.0
    excess_speed = math.sqrt(2) * (question.speed / question.walk.front_speed - 1)
    T = _lifetimes(question)
    clear = clear_time(excess_speed, size * question.model.gamma0 / math.sqrt(2))
    end = clear if clear < STOPS_EARLY_BELOW * T else T
    return excess_speed**2 / 2 * end


def _rough_deficit(question: Question, size: float) -> float:
    """Return an estimate of γ0 Δx - ln <n>.

    It has two terms. A fast tip leaves a flatter density in its wake, and a wide window extends
    back to where the front's exponential bends into a Gaussian.
    """
    model, walk = question.model, question.walk
    flatter = model.gamma0 * size * (1 - walk.wake_tilt(question.speed) / walk.critical_tilt)
    return flatter + size**2 / (2 * model.diffusivity * question.T)


def rough_ln_mean_n(question: Question, size: float) -> float:
    """Return an estimate of ln <n>, from which the search for the law of ln n starts."""
    model = question.model
    # Widening a window past the peak of the Gaussian density adds few particles.
    useful_size = min(size, model.gamma0 * model.diffusivity * question.T)
    estimate = model.gamma0 * useful_size - _rough_deficit(question, useful_size)
    # A window holds at least the tip, and at most the whole population.
    return max(min(estimate, _lifetimes(question)), 0)


def is_within_limits(question: Question, size: float) -> bool:
    """Return whether a window is safely in the solver's range, as far as is known beforehand."""
    if not question.walk.has_front:
        return True
    growth = question.model.gamma0 * size
    deficit = _rough_deficit(question, size)
    if question.condition.is_forced:
        # The law of ln n then extends below ln <n> by a multiple of Δx^(2/3).
        deficit += 4.5 * growth ** (2 / 3)
    e_folds = tail_e_folds(question, size)
    return e_folds < MAX_TAIL_E_FOLDS and min(deficit, growth) + e_folds < _SAFE_LOG_RANGE


def check_question(question: Question) -> None:
    """Raise a BrwtipError if no method can handle the question's T."""
    if uses_implicit_scheme(question):
        return
    if question.is_limit:
        low, high = FINE_SPACINGS
        raise BrwtipError(
            f"T=inf needs bbm or a lattice like it: of kind lattice, with γ0 dx from {low} to "
            f"{high} (here {question.walk.critical_tilt:.3g}) and little drift. On a coarser "
            "lattice, values may keep oscillating as the front moves between sites; give a finite T"
        )
    question.check_steps()


class _Window(Checked):
    """A window's size, validated in the same way as any other `delta_x` of a user's."""

    delta_x: Distance


def checked_window(question: Question, delta_x: float) -> float:
    """Return `delta_x` as a number. Raise a BrwtipError if it is invalid, or too wide to solve."""
    size = _Window(delta_x=delta_x).delta_x
    if not question.walk.has_front:
        if question.sites_within(size) > _MAX_UNTILTED_SPAN:
            raise BrwtipError(
                f"delta_x={size:g} is beyond the limit of {_MAX_UNTILTED_SPAN:,} sites"
            )
    elif size * question.model.gamma0 > MAX_LOG_COUNT:
        raise BrwtipError(
            f"delta_x={size:g} is beyond the exact solver's limit of "
            f"{MAX_LOG_COUNT / question.model.gamma0:.1f}"
        )
    return size
