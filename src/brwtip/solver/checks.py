"""Relations that all true values obey, by which the solver checks its own results.

A stated error covers the approximations that we know of. These checks catch many of those that we
do not: a result that breaks one is refused, and never returned. They run at every call.
"""

import numpy as np
from numpy.typing import ArrayLike

from brwtip.solver.method import Bounded
from brwtip.support.errors import BrwtipError

_MARGIN = 3  # stated errors by which a relation may be missed, since it joins several values
_ROUNDING = 1e-12


class FailedCheck(BrwtipError):
    """A result of the solver is impossible, and so it is withheld."""

    def __init__(self, relation: str, miss: float) -> None:
        super().__init__(
            f"the exact solver's result fails one of its own checks, and is withheld: {relation}, "
            f"but this is missed by {miss:.2g}. The fault is brwtip's, so please report the call; "
            "a smaller T or delta_x may avoid it"
        )


def check_at_most(relation: str, value: ArrayLike, bound: ArrayLike, error: ArrayLike) -> None:
    """Raise unless each value is at most its bound, within the error. NaN fails too."""
    excess = np.subtract(value, bound)
    if (is_broken := ~(excess <= _MARGIN * np.asarray(error) + _ROUNDING)).any():
        raise FailedCheck(relation, float(np.max(excess, where=is_broken, initial=-np.inf)))


def check_equal(relation: str, value: complex, other: complex, error: float) -> None:
    """Raise unless two routes to one number agree within the error."""
    check_at_most(relation, abs(value - other), 0, error)


def as_probabilities(found: Bounded) -> Bounded:
    """Return the values clipped to the range from 0 to 1, which only their errors may leave."""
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

    The mean is least if all the probability that they leave belongs to the next larger count.
    """
    law, errors, _ = found
    check_at_most("the p_n must not sum to more than 1", law.sum(), 1, errors.sum())
    if ln_mean_n is not None:
        short_of_next = np.arange(len(law), 0, -1)
        least_mean = max(len(law) + 1 - float(short_of_next @ law), 1)
        error = short_of_next @ errors + ln_mean_n.error
        check_at_most("the p_n must allow for <n>", np.log(least_mean), ln_mean_n.value, error)
    return as_probabilities(found)


def check_mean(ln_mean_n: Bounded) -> None:
    """The window always holds the tip itself."""
    check_at_most("<n> must be at least 1", 0, ln_mean_n.value, ln_mean_n.error)


def check_moments(moments: Bounded, ln_mean_n: Bounded | None) -> None:
    """Hold <ln n>, which is the first of the moments, to Jensen's inequality."""
    if ln_mean_n is not None:
        error = moments.error[0] + ln_mean_n.error
        check_at_most("<ln n> must not exceed ln <n>", moments.value[0], ln_mean_n.value, error)


def check_median(median: Bounded, moments: Bounded) -> None:
    """The median of any law lies within one standard deviation of its mean."""
    (mean, sd), error = moments.value, median.error + moments.error.sum()
    relation = "the median of ln n must lie within one standard deviation of its mean"
    check_at_most(relation, abs(median.value - mean), sd, error)
