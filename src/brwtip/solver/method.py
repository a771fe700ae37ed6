"""What a way of solving must provide, and how its error is found."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.question import Question
from brwtip.solver.applicability import rough_ln_mean_n
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

MAX_LOG_RANGE = 600
_GAIN_A_RUNG = 5


class Undefined(BrwtipError):
    """This question has no such value, or none that can be computed. A study goes on without."""


class OutOfRange(BrwtipError):
    """A value, or a step on the way to it, does not fit in a double."""


class NotConverged(BrwtipError):
    """Even the finest grid changes the answer too much."""

    @classmethod
    def by(cls, change: float, tolerance: float) -> "NotConverged":
        return cls(
            "the exact solver does not converge here: its finest grids still change the answer "
            f"by {change:.1g}, and {tolerance:.1g} is allowed"
        )


def check_log_range(shortfall: float) -> None:
    """Tilted values span the shortfall of ln n below γ0 Δx, which must fit in a double."""
    if not shortfall <= MAX_LOG_RANGE:
        raise OutOfRange(
            f"the exact solver needs ln n within {MAX_LOG_RANGE} of γ0 Δx; lower delta_x"
        )


class Method(ABC):
    """Solves one question, whose alpha is already turned into xmin. Sizes are values of Δx."""

    lanes: int  # values of λ that are best computed together

    @property
    @abstractmethod
    def noise(self) -> float:
        """The error that no finer grid would remove: absolute in a probability or a logarithm."""

    def search_start(self, question: Question, size: float) -> tuple[float, float]:
        """Where a search for the law of ln n starts: a rough ln <n>, and by how many e-folds the
        method's values are tilted across the window."""
        return rough_ln_mean_n(question, size), size * question.model.gamma0

    @abstractmethod
    def ln_p_tail(self) -> float: ...

    @abstractmethod
    def tip_law(self) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def ancestor_law(self) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def ln_mean_n(self, size: float) -> float: ...

    @abstractmethod
    def generating(self, size: float, log_complements: Values) -> Values:
        """E[λ^n], for each 1 - λ = exp(log_complement), which may be complex."""


class Bounded(NamedTuple):
    """Values with their absolute errors, and the points that they belong to, if any."""

    value: Floats
    error: Floats
    points: Floats

    @classmethod
    def of(cls, value: ArrayLike, error: ArrayLike = 0.0, points: ArrayLike = ()) -> "Bounded":
        values = np.atleast_1d(np.asarray(value, float))
        return cls(values, np.full_like(values, error), np.asarray(points, float))


def converged(
    ladder: Sequence[Method], quantity: Callable[[Method], Bounded], tolerance: float
) -> Bounded:
    """Climb ever finer methods until the quantity has settled, and find its error.

    The scheme is of fifth order and each rung is 1.4 times as fine, so a change is about five times
    the error that is left. But errors in time and in space can cancel on one grid. So a fifth of
    the change before must be within the tolerance too, and the error is the sum of both. A single
    rung is a method with no grid to refine.
    """
    found = quantity(ladder[0])
    if len(ladder) == 1:
        return found
    change = drift = np.full(len(found.value), np.inf)
    for method in ladder[1:]:
        coarser, found = found.value, quantity(method)
        # A law may be cut off a little earlier or later, where it has fallen to nothing.
        size = len(found.value)
        earlier = np.pad(change, (0, size), "edge")[:size]
        change = abs(found.value - np.pad(coarser, (0, size))[:size])
        drift = np.maximum(change, earlier / _GAIN_A_RUNG)
        if (drift <= tolerance + found.error).all():
            return found._replace(error=found.error + change + earlier / _GAIN_A_RUNG)
    raise NotConverged.by(drift.max(), tolerance)
