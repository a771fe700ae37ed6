"""What a way of solving must provide, and how its error is found."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError

MAX_LOG_RANGE = 600
_GAIN_A_RUNG = 5


class NotConverged(BrwtipError):
    """Even the finest grid changes the answer too much."""


def check_log_range(shortfall: float) -> None:
    """Tilted values span the shortfall of ln n below γ0 Δx, which must fit in a double."""
    if not shortfall <= MAX_LOG_RANGE:
        raise BrwtipError(
            f"the exact solver needs ln n within {MAX_LOG_RANGE} of γ0 Δx; lower delta_x"
        )


class Method(ABC):
    """Solves one question, whose alpha is already turned into xmin. Sizes are values of Δx."""

    lanes: int  # values of λ that are best computed together

    @abstractmethod
    def ln_p_tail(self) -> float: ...

    @abstractmethod
    def tip_law(self) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def ancestor_law(self) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def ln_mean_n(self, size: float) -> float: ...

    @abstractmethod
    def generating(self, size: float, log_gaps: Floats) -> Floats:
        """E[λ^n], for each 1 - λ = exp(log_gap)."""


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
    """Climb ever finer methods until the quantity has settled, and add its drift to its error.

    The drift is the last change, or a fifth of the one before if that is more, since two grids can
    agree by accident. It is about four times the true error: the scheme is of fifth order, and each
    rung is 1.4 times as fine. A single rung is a method with no grid to refine, whose error is
    within the tolerance.
    """
    found = quantity(ladder[0])
    if len(ladder) == 1:
        return found._replace(error=found.error + tolerance)
    change = drift = np.full(len(found.value), np.inf)
    for method in ladder[1:]:
        coarser, found = found.value, quantity(method)
        # A law may be cut off a little earlier or later, where it has fallen to nothing.
        size = len(found.value)
        earlier = np.pad(change, (0, size), "edge")[:size]
        change = abs(found.value - np.pad(coarser, (0, size))[:size])
        drift = np.maximum(change, earlier / _GAIN_A_RUNG)
        if (drift <= tolerance + found.error).all():
            return found._replace(error=found.error + drift)
    raise NotConverged(
        f"the exact solver does not converge here: its finest grids still change the answer "
        f"by {drift.max():.1g}, and {tolerance:.1g} is allowed"
    )
