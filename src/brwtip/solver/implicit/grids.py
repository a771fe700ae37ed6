"""The implicit scheme's grid in space and time, and how long it must run for a question.

`method.py` states a question and a window as a `PDEProblem`. The problem's `GridSpec` lays out the
nodes and times on which `run.py` solves it. All is in the units of `equation.py`, with x measured
from the point v t.

Every spacing shrinks as 1 / fineness. Nodes and times are both laid out from a fixed start, so a
longer run only adds to those of a shorter one. That is why problems with different T can share a
run, and get the same bits as they would alone. See docs/exact.md, "The methods".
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
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

FRONT_SPACING = 0.5  # the distance between nodes around the front, at fineness 1
MARGIN = 5  # extra nodes and times beyond those that are needed, for stencils and interpolation
_STRETCH = 0.11  # The spacing grows by this much for each unit of distance from a zone.
_AHEAD = 15.0  # g is negligible this far ahead of its front.
_E_FOLDS_PER_STEP = 0.25  # how much the solution may change in one time step, at fineness 1
_LOG_TIME_STEP = 0.01  # the step in ln t with which those e-folds are summed
# The grid allows for changes as fast as these powers of t, at first and at late times. The time
# steps are unstable if each is 1.12 times the last, which sets the late power.
_EARLY_POWER = 8
_LATE_POWER = 3.6
_LATE = 100  # From t = this × (Δx + 10)² on, the solution keeps its shape, and errors cancel.
_COUNTED = Window(0)  # The scheme takes a count's window from its width alone.


class Zone(NamedTuple):
    """A stretch of x in which the nodes must be no farther apart than a given spacing."""

    low: float  # the stretch's left end
    high: float  # the stretch's right end
    spacing: float  # the spacing at fineness 1


@kernel
def _nodes_towards(zones: Floats, end: float, fineness: float, beyond: int) -> Floats:
    """Return nodes from 0 towards `end`, of which the last `beyond` lie at or past it.

    Each row of `zones` holds the fields of a `Zone`. A zone allows its own spacing, plus `_STRETCH`
    times the distance to it, and the least of these is taken.
    """
    nodes = [0.0]
    direction = math.copysign(1, end)
    while len(nodes) < beyond or abs(nodes[-beyond]) < abs(end):
        x = nodes[-1]
        allowed = math.inf
        for low, high, spacing in zones:
            allowed = min(allowed, spacing + _STRETCH * max(low - x, x - high, 0))
        nodes.append(x + direction * allowed / fineness)
    return np.array(nodes)


@uninterrupted()
def _nodes_for(
    zones: Sequence[Zone], low: float, high: float, fineness: float, beyond: int
) -> Floats:
    """Return rising nodes from low < 0 to high > 0, with `beyond` more past each end.

    Outside the zones the spacing grows geometrically.
    """
    zone_rows = np.array(zones, float)
    behind = _nodes_towards(zone_rows, float(low), float(fineness), beyond)
    ahead = _nodes_towards(zone_rows, float(high), float(fineness), beyond)
    return np.append(behind[:0:-1], ahead)


def _times_for(
    rate: Callable[[Floats], Floats], first: float, last: float, fineness: float, beyond: int
) -> Floats:
    """Return rising times from `first` on, of which the last `beyond` lie past `last`.

    `rate(t)` is the number of e-folds by which the solution changes in a unit of time. Each step
    spans the same number of e-folds.
    """
    # The number of steps up to each time is summed on a fine grid of ln t, and then inverted.
    points = (math.log(last / first) + 1) / _LOG_TIME_STEP
    logs = math.log(first) + _LOG_TIME_STEP * np.arange(points)
    middles = np.exp(logs[:-1] + _LOG_TIME_STEP / 2)
    steps = np.append(0, np.cumsum(middles * rate(middles)))
    steps *= _LOG_TIME_STEP * fineness / _E_FOLDS_PER_STEP
    count = int(np.interp(math.log(last), logs, steps)) + 1 + beyond
    return np.exp(np.interp(np.arange(count), steps, logs))


class GridSpec(NamedTuple):
    """The parameters of the space-time grid.

    They leave out T, and also Xmin unless the tip is so far ahead that it needs nodes of its own.
    So all the problems with equal grids can share one run.
    """

    equation: Equation
    width: float  # the window's Δx
    window: Window  # the window, for the particles' weight
    fineness: float  # the factor by which all spacings are divided
    first_time: float  # the time at which the grid starts
    excess_speed: float = 0.0  # that of a problem whose tip needs nodes of its own; otherwise 0
    excess_until: float = 0.0  # the time at which such a problem's steps end

    def right_edge_at(self, t: Floats | float) -> Floats:
        """Return the x beyond which w and d are negligible at time t."""
        return np.asarray(np.maximum(self.width, self.excess_speed * t) + SIGMAS * np.sqrt(t))

    def nodes(
        self, edges: Sequence[float], low: float, end: float, rough: Sequence[Zone] = ()
    ) -> Floats:
        """Return the nodes from x = `low` to the right edge at the time `end`.

        They are dense from the left end to a little past the window, around each of the `edges` at
        which the initial condition is sharp, in the zones where it is `rough`, and along the path
        to a far target.
        """
        edge_width = math.sqrt(self.first_time)  # Diffusion has spread a sharp edge this far.
        zones = [Zone(-math.inf, self.width + _AHEAD, FRONT_SPACING), *rough]
        for edge in edges:
            zones.append(Zone(edge - 2 * edge_width, edge + 2 * edge_width, edge_width / 2))
        if self.excess_speed:
            # On the path to the target, ln d has the slope -excess_speed.
            sigma = math.sqrt(self.excess_until)
            high = self.excess_speed * self.excess_until + SIGMAS * sigma
            zones.append(Zone(0, high, 0.5 / (self.excess_speed + 1 / sigma)))
        return _nodes_for(zones, low, float(self.right_edge_at(end)), self.fineness, MARGIN)

    def _rate(self, t: Floats) -> Floats:
        """Return the e-folds by which the solution changes in a unit of time, at each time t.

        The terms are for the tail that spreads from Δx towards the front, for the powers of t, and
        (the last two) for the tail that leads to Xmin.
        """
        from_window = 1 / (1 + 2 * (t / (self.width + 3)) ** 2)
        early = (_EARLY_POWER - _LATE_POWER) / (1 + t / (_LATE * (self.width + 10) ** 2))
        from_powers = (_LATE_POWER + early) / t
        return from_window + from_powers + self.excess_speed**2 / 2 + self.excess_speed / np.sqrt(t)

    def times(self, end: float) -> Floats:
        """Return the times from `first_time` on, of which the last `MARGIN` lie past `end`."""
        return _times_for(self._rate, self.first_time, end, self.fineness, MARGIN)


@dataclass(frozen=True)
class PDEProblem:
    """One question and one window, as the implicit scheme sees them at one fineness."""

    equation: Equation
    T: float  # the final time, which may be infinite
    floor: float  # Xmin - v T; -inf if there is no Xmin, and at T = inf
    width: float  # the window's Δx
    fineness: float  # the factor by which all spacings are divided
    window: Window = _COUNTED  # the window, for the particles' weight

    @property
    def excess_speed(self) -> float:
        """The speed by which the path to Xmin outruns the frame, or 0 if it does not.

        This is also the rate at which ln d falls with x on that path.
        """
        return max(self.floor, 0) / self.T

    @cached_property
    def end(self) -> float:
        """The time at which the steps stop.

        In bbm that can be before T, if the lines of descent to Xmin have left g behind for good.
        From then on d only diffuses, which needs no steps.
        """
        if math.isinf(self.T):
            # The error of stopping goes as 1 / √t, so this makes it fall faster than the grid's.
            return 1e11 * (self.width + 10) ** 2 * self.fineness**12
        if not self.excess_speed or self.equation.is_lattice:
            return self.T
        clear = clear_time(self.excess_speed, self.width)
        return clear if clear < STOPS_EARLY_BELOW * self.T else self.T

    @property
    def tail_e_folds(self) -> float:
        """The number of e-folds down the Gaussian tail of d at which the answer is read."""
        return self.excess_speed**2 * self.end / 2

    @property
    def left_edge(self) -> float:
        """The x behind which d is negligible when the steps stop."""
        return float(left_edge_at(self.end))

    @cached_property
    def grid(self) -> GridSpec:
        """The grid that this problem needs. It depends on Xmin only if the tip is far ahead."""
        first_time = self.equation.start_time(self.T, self.fineness)
        grid = GridSpec(self.equation, self.width, self.window, self.fineness, first_time)
        if self.tail_e_folds <= SHARED_TAIL_E_FOLDS:
            return grid
        return grid._replace(excess_speed=self.excess_speed, excess_until=self.end)

    def check(self) -> None:
        """Raise a BrwtipError if the answer lies too far down the tail of d to be read."""
        if self.tail_e_folds > MAX_TAIL_E_FOLDS:
            raise BrwtipError(
                "the exact solver cannot follow so wide a window this far ahead of the front; "
                "lower delta_x or xmin"
            )
