"""What a question asks of the scheme: how long to run, and on which nodes and times.

Where the nodes and the times go. Every spacing shrinks as 1 / fineness.

Both are laid out from a fixed start, so that a longer run only adds to those of a shorter one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brwtip.solver.applicability import (
    MAX_TAIL_E_FOLDS,
    SHARED_TAIL_E_FOLDS,
    STOPS_EARLY_BELOW,
    clear_time,
)
from brwtip.solver.implicit.equation import SIGMAS, Equation, left_edge_at
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

_STRETCH = 0.11  # growth of the spacing with the distance from a zone
_E_FOLDS_PER_STEP = 0.25
_LOG_TIME_STEP = 0.01  # of the sum over e-folds


class Zone(NamedTuple):
    """A stretch of x that needs this spacing."""

    low: float
    high: float
    spacing: float


@kernel
def _walk_out(zones: Floats, end: float, fineness: float, beyond: int) -> Floats:
    """Nodes from 0 towards `end`, and this many past it."""
    nodes, direction = [0.0], math.copysign(1, end)
    while len(nodes) < beyond or abs(nodes[-beyond]) < abs(end):
        x, allowed = nodes[-1], math.inf
        for low, high, spacing in zones:
            allowed = min(allowed, spacing + _STRETCH * max(low - x, x - high, 0))
        nodes.append(x + direction * allowed / fineness)
    return np.array(nodes)


@uninterrupted()
def nodes_for(
    zones: Sequence[Zone], low: float, high: float, fineness: float, beyond: int
) -> Floats:
    """From low < 0 to high > 0, and `beyond` nodes past each. Outside the zones the spacing grows
    geometrically."""
    behind, ahead = (
        _walk_out(np.array(zones, float), float(end), float(fineness), beyond)
        for end in (low, high)
    )
    return np.append(behind[:0:-1], ahead)


def times_for(
    rate: Callable[[Floats], Floats], first: float, last: float, fineness: float, beyond: int
) -> Floats:
    """Times between which a function that changes at `rate(t)` e-folds changes equally little.
    The last `beyond` of them lie past `last`."""
    logs = math.log(first) + _LOG_TIME_STEP * np.arange(
        (math.log(last / first) + 1) / _LOG_TIME_STEP
    )
    middles = np.exp(logs[:-1] + _LOG_TIME_STEP / 2)
    steps = np.append(0, np.cumsum(middles * rate(middles)))
    steps *= _LOG_TIME_STEP * fineness / _E_FOLDS_PER_STEP
    count = int(np.interp(math.log(last), logs, steps)) + 1 + beyond
    return np.exp(np.interp(np.arange(count), steps, logs))


FRONT_SPACING = 0.5
MARGIN = 5  # nodes and times beyond those that are needed, for stencils and interpolation
_AHEAD = 15.0  # g is negligible this far ahead of its front
# Of time. The formula is unstable if each step is 1.12 times the last, which sets the late rate.
_PER_E_FOLD, _PER_LATE_E_FOLD = 8, 3.6
_LATE = 100  # times (Δx + 10)². From then on the solution keeps its shape, and errors cancel


class GridSpec(NamedTuple):
    """All that decides the nodes and the times. It holds no T and, unless the tip is so far ahead
    that it needs nodes of its own, no Xmin. So one run serves all the courses on a track."""

    equation: Equation
    width: float
    fineness: float
    first: float  # time
    lead: float = 0.0
    lead_until: float = 0.0

    def right_edge_at(self, t: Floats | float) -> Floats:
        """Beyond it, w and d are nothing."""
        return np.asarray(np.maximum(self.width, self.lead * t) + SIGMAS * np.sqrt(t))

    def nodes(self, edges: Sequence[float], low: float, end: float) -> Floats:
        """For a run that ends at this time. `edges` are where the start is sharp."""
        sharp = math.sqrt(self.first)
        zones = [
            Zone(-math.inf, self.width + _AHEAD, FRONT_SPACING),
            *(Zone(edge - 2 * sharp, edge + 2 * sharp, sharp / 2) for edge in edges),
        ]
        if self.lead:
            sigma = math.sqrt(self.lead_until)
            high = self.lead * self.lead_until + SIGMAS * sigma
            zones.append(Zone(0, high, 0.5 / (self.lead + 1 / sigma)))
        return nodes_for(zones, low, float(self.right_edge_at(end)), self.fineness, MARGIN)

    def _rate(self, t: Floats) -> Floats:
        """E-folds in a unit of time: of the tail that spreads from Δx towards the front, of the
        powers of t, and of the tail that leads to Xmin."""
        from_window = 1 / (1 + 2 * (t / (self.width + 3)) ** 2)
        early = (_PER_E_FOLD - _PER_LATE_E_FOLD) / (1 + t / (_LATE * (self.width + 10) ** 2))
        return (
            from_window + (_PER_LATE_E_FOLD + early) / t + self.lead**2 / 2 + self.lead / np.sqrt(t)
        )

    def times(self, end: float) -> Floats:
        return times_for(self._rate, self.first, end, self.fineness, MARGIN)


@dataclass(frozen=True)
class Course:
    """All in the equation's units, with x measured from the line v t."""

    equation: Equation
    T: float
    floor: float  # Xmin
    width: float  # Δx
    fineness: float

    @property
    def lead(self) -> float:
        """By how much a line to Xmin outruns the frame: the slope of ln d along it."""
        return max(self.floor, 0) / self.T

    @cached_property
    def end(self) -> float:
        """When the steps stop. Before T, if the lines to Xmin have left g behind for good: from
        then on d only diffuses, which needs no steps."""
        if math.isinf(self.T):
            return 1e11 * (self.width + 10) ** 2 * self.fineness**12  # the error goes as 1 / √T
        if not self.lead or self.equation.dx:
            return self.T
        clear = clear_time(self.lead, self.width)
        return clear if clear < STOPS_EARLY_BELOW * self.T else self.T

    @property
    def tail_e_folds(self) -> float:
        """How far down the Gaussian tail of d the answer is read."""
        return self.lead**2 * self.end / 2

    @property
    def rear(self) -> float:
        return float(left_edge_at(self.end))

    @cached_property
    def track(self) -> GridSpec:
        first = self.equation.start_time(self.T, self.fineness)
        track = GridSpec(self.equation, self.width, self.fineness, first)
        if self.tail_e_folds <= SHARED_TAIL_E_FOLDS:
            return track
        return track._replace(lead=self.lead, lead_until=self.end)

    def check(self) -> None:
        if self.tail_e_folds > MAX_TAIL_E_FOLDS:
            raise BrwtipError(
                "the exact solver cannot follow so wide a window this far ahead of the front; "
                "lower delta_x or xmin"
            )
