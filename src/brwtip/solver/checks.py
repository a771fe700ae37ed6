"""Relations that all true values obey, by which the solver checks its own results.

A stated error covers the approximations that we know of. These checks catch many of those that we
do not: a result that breaks one is refused, and never returned. `Exact` and the methods run them on
every value that they compute. See docs/exact.md, "The solver checks itself".
"""

import numpy as np
from numpy.typing import ArrayLike

from brwtip.solver.method import Bounded
from brwtip.support.errors import BrwtipError

_MARGIN = 3  # A relation joins several values, so it may be missed by this many stated errors.
_ROUNDING = 1e-12  # Rounding may miss it by this much more.


class FailedCheck(BrwtipError):
    """A result of the solver is impossible, and so it is withheld."""

    def __init__(self, relation: str, miss: float) -> None:
        super().__init__(
            f"the exact solver's result fails one of its own checks, and is withheld: {relation}, "
            f"but this is missed by {miss:.2g}. The fault is brwtip's, so please report the call; "
            "a smaller T or delta_x may avoid it"
        )


def check_at_most(relation: str, value: ArrayLike, bound: ArrayLike, error: ArrayLike) -> None:
    """Raise FailedCheck unless each value is at most its bound, within the error. NaN fails too.

    `relation` says in words what must hold, for the message.
    """
    excess = np.subtract(value, bound)
    is_broken = ~(excess <= _MARGIN * np.asarray(error) + _ROUNDING)
    if is_broken.any():
        raise FailedCheck(relation, float(np.max(excess, where=is_broken, initial=-np.inf)))


def check_equal(relation: str, value: complex, other: complex, error: float) -> None:
    """Raise FailedCheck unless two routes to one number agree within the error."""
    check_at_most(relation, abs(value - other), 0, error)


def as_probabilities(found: Bounded) -> Bounded:
    """Return the values clipped to [0, 1], after a check that they leave it only within errors."""
    check_at_most("a probability must lie from 0 to 1", abs(found.value - 0.5), 0.5, found.error)
    return found._replace(value=found.value.clip(0, 1))


def as_tail(found: Bounded) -> Bounded:
    """Return the values as probabilities, after a check that they do not rise."""
    errors = found.error[1:] + found.error[:-1]
    check_at_most("a tail probability must not rise", found.value[1:], found.value[:-1], errors)
    return as_probabilities(found)


def as_whole_law(found: Bounded) -> Bounded:
    """Return the values as probabilities, after a check that they sum to 1."""
    check_equal("the probabilities must sum to 1", found.value.sum(), 1, found.error.sum())
    return as_probabilities(found)


def as_small_counts(found: Bounded, ln_mean_n: Bounded | None) -> Bounded:
    """Return p_1, p_2, ... as probabilities, after checks of their sum and of the mean count.

    The p_n set a lower bound on <n>, which is met if all the remaining probability belongs to the
    next larger count. That check is skipped if `ln_mean_n` is None.
    """
    law, errors, _ = found
    check_at_most("the p_n must not sum to more than 1", law.sum(), 1, errors.sum())
    if ln_mean_n is not None:
        short_of_next = np.arange(len(law), 0, -1)
        least_mean = max(len(law) + 1 - float(short_of_next @ law), 1)
        error = short_of_next @ errors + ln_mean_n.error
        check_at_most("the p_n must allow for <n>", np.log(least_mean), ln_mean_n.value, error)
    return as_probabilities(found)


def check_mean(ln_mean_n: Bounded, log_tip_weight: float) -> None:
    """Check that <n> is at least the weight of the tip, which the window always holds."""
    relation = "<n> must be at least 1, or with a weight at least the tip's"
    check_at_most(relation, log_tip_weight, ln_mean_n.value, ln_mean_n.error)


def check_moments(moments: Bounded, ln_mean_n: Bounded | None) -> None:
    """Check Jensen's inequality, <ln n> ≤ ln <n>, unless `ln_mean_n` is None.

    `moments` holds the mean and the standard deviation of ln n.
    """
    if ln_mean_n is not None:
        error = moments.error[0] + ln_mean_n.error
        check_at_most("<ln n> must not exceed ln <n>", moments.value[0], ln_mean_n.value, error)


def check_median(median: Bounded, moments: Bounded) -> None:
    """Check that the median lies within one standard deviation of the mean, as for any law."""
    mean, sd = moments.value
    error = median.error + moments.error.sum()
    relation = "the median of ln n must lie within one standard deviation of its mean"
    check_at_most(relation, abs(median.value - mean), sd, error)
