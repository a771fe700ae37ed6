"""The interface that the solver's three methods share, and how a grid's error is found.

`recursion/method.py`, `implicit/method.py` and `untilted/method.py` each implement `Method`. The
rest of the solver computes its quantities from that interface, and passes them around as `Bounded`
values. See docs/exact.md, "The methods" and "Errors".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.question import Question
from brwtip.solver.applicability import rough_ln_mean_n
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

MAX_LOG_RANGE = 600  # the e-folds that a method's values may span; doubles end near e^±708
_GAIN_PER_LEVEL = 5  # each level divides the error by about 1.4^5
_ROUGH_MEANS = 64  # The rough <n> is interpolated from this many depths.
WindowOf = Callable[[float], Window]
RARE_MEAN = (
    "the mean of this weight's sum is 0, or may rest on realizations too rare for the exact solver "
    "to follow: the weight is largest at depths that particles hardly reach; lower delta_x, or let "
    "the weight rise less steeply"
)


class Undefined(BrwtipError):
    """The question has no such value, or none that can be computed. A study goes on without it."""


class OutOfRange(BrwtipError):
    """A value, or a step on the way to it, does not fit in a double."""


class NotConverged(BrwtipError):
    """Even the finest grid changes the answer too much."""

    @classmethod
    def by(cls, change: float, tolerance: float) -> "NotConverged":
        """Return the error to raise when the finest grids still differ by `change`."""
        return cls(
            "the exact solver does not converge here: its finest grids still change the answer "
            f"by {change:.1g}, and only {tolerance:.1g} is allowed"
        )


def check_log_range(deficit: float) -> None:
    """Raise OutOfRange if the deficit γ0 Δx - ln n is too large, or is NaN.

    A method's tilted values span that many e-folds, which must fit in a double.
    """
    if not deficit <= MAX_LOG_RANGE:
        raise OutOfRange(
            f"the exact solver needs ln n within {MAX_LOG_RANGE} of γ0 Δx; lower delta_x"
        )


def rough_ln_mean(question: Question, window: Window) -> float:
    """Return an estimate of ln <S> for a walk with a front."""

    def log_count(depths: Floats) -> Floats:
        knots = np.linspace(0, window.size, _ROUGH_MEANS)
        return np.interp(depths, knots, [rough_ln_mean_n(question, knot) for knot in knots])

    return rough_ln_mean_n(question, window.size) + window.log_excess(log_count)


class Method(ABC):
    """One way to solve one question, on one grid if it needs a grid.

    Any alpha of the question is already turned into xmin. Laws and means are given the question's
    condition. Positions, times and the window's `size` Δx are in the model's units. If the method's
    windows have a weight, n stands for the sum S of the weights.
    """

    lanes: int  # how many values of λ are best computed in one call of `generating`
    window_of: WindowOf  # gives the window of each size, and with it the particles' weight

    @property
    @abstractmethod
    def noise(self) -> float:
        """The absolute error, in a probability or a logarithm, that no finer grid would remove."""

    @property
    def generating_noise(self) -> float:
        """The absolute error in any E[λ^n] that no finer grid would remove."""
        return self.noise

    def noise_of_small(self, size: float, arguments: Floats, values: Floats) -> Floats:
        """Return that error for these values of E[λ^n], at these real arguments.

        A method may know it to be far smaller where the values are tiny, at some cost in time.
        """
        return np.full(len(values), self.generating_noise)

    def search_start(self, question: Question, size: float) -> tuple[float, float]:
        """Return what the search for the law of ln n starts from: a rough ln <n>, and the number of
        e-folds by which the method's values are tilted across the window."""
        return rough_ln_mean(question, self.window_of(size)), size * question.model.gamma0

    @abstractmethod
    def ln_p_tail(self) -> float:
        """Return ln of the condition's probability; for one position in bbm, of its density."""

    @abstractmethod
    def tip_law(self) -> tuple[Floats, Floats]:
        """Return positions, and the probability that the tip is at each."""

    @abstractmethod
    def ancestor_law(self) -> tuple[Floats, Floats]:
        """Return times t, and the probability that all final particles at or beyond Xmin descend
        from one particle at t. For a free tip, its median takes the place of Xmin."""

    @abstractmethod
    def ln_mean_n(self, size: float) -> float:
        """Return ln <n> for a window of this size."""

    def bounded_ln_mean_n(self, size: float) -> "Bounded":
        """Return ln <n> with all of its error that no finer grid would remove."""
        return Bounded.of(self.ln_mean_n(size), self.noise)

    def ln_mean_for_checks(self, size: float) -> "Bounded":
        """Return ln <n> for the law that `generating` describes, to check other values against.

        That law may lack very rare realizations, and this mean may then be too low, but is cheaper.
        """
        return self.bounded_ln_mean_n(size)

    @abstractmethod
    def generating(self, size: float, arguments: Values) -> Values:
        """Return E[λ^n] for each argument, which may be complex. `Window` says what λ it means."""


class Bounded(NamedTuple):
    """Values with bounds on their errors."""

    value: Floats  # one or more values, as a 1-d array
    error: Floats  # the absolute error of each value
    points: Floats  # the position, time or ln n to which each value belongs; or empty

    @classmethod
    def of(cls, value: ArrayLike, error: ArrayLike = 0.0, points: ArrayLike = ()) -> "Bounded":
        """Return a `Bounded` from numbers or sequences. A single error applies to all values."""
        values = np.atleast_1d(np.asarray(value, float))
        return cls(values, np.full_like(values, error), np.asarray(points, float))


def converged(
    levels: Sequence[Method], quantity: Callable[[Method], Bounded], tolerance: float
) -> Bounded:
    """Return the quantity from the first level at which it has settled, with the grid's error.

    The scheme is of fifth order and each level is 1.4 times as fine as the last, so a change is
    about five times the error that is left. But errors in time and in space can cancel on one grid.
    So a fifth of the change before must be within the tolerance too, and the error is the sum of
    both. A single level is a method with no grid to refine.

    Raise NotConverged if the finest level has not settled.
    """
    found = quantity(levels[0])
    if len(levels) == 1:
        return found
    change = unsettled = np.full(len(found.value), np.inf)
    for method in levels[1:]:
        coarser = found.value
        found = quantity(method)
        # A law may be cut off a little earlier or later, where it has fallen to nothing, so the
        # arrays of the coarser levels are brought to this level's length.
        length = len(found.value)
        earlier_change = np.pad(change, (0, length), "edge")[:length]
        change = abs(found.value - np.pad(coarser, (0, length))[:length])
        unsettled = np.maximum(change, earlier_change / _GAIN_PER_LEVEL)
        if (unsettled <= tolerance + found.error).all():
            return found._replace(error=found.error + change + earlier_change / _GAIN_PER_LEVEL)
    raise NotConverged.by(unsettled.max(), tolerance)
