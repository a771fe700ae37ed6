"""One run of the scheme: how far it goes, on which nodes, and at which times."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.solver.reach import MAX_TAIL_E_FOLDS, STOPS_EARLY_BELOW, clear_time
from brwtip.solver.smooth.equation import GAMMA, Equation, Values
from brwtip.solver.smooth.mesh import Zone, nodes_for, times_for
from brwtip.solver.smooth.stepping import ORDER, Scheme, Unknown

FRONT_SPACING = 0.42
_AHEAD = 15.0  # g is negligible this far ahead of its front
_BEHIND = 30.0  # and D this far behind it
_SIGMAS = 7
_PER_E_FOLD = 3.6  # of time. The formula is unstable if each step is 1.12 times the last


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
            return 1e10 * (self.width + 10) ** 2 * self.fineness**8  # the error goes as 1 / √T
        if not self.lead or self.equation.dx:
            return self.T
        clear = clear_time(self.lead, self.width)
        return clear if clear < STOPS_EARLY_BELOW * self.T else self.T

    @property
    def tail_e_folds(self) -> float:
        """How far down the Gaussian tail of d the answer is read."""
        return self.lead**2 * self.end / 2

    @property
    def first(self) -> float:
        return self.equation.start_time(self.T, self.fineness)

    @property
    def rear(self) -> float:
        """Where g is 1: behind the front's logarithmic delay, or behind every particle."""
        delayed = _BEHIND + 1.5 / GAMMA * math.log1p(self.end)
        return -min(delayed, GAMMA * self.end + _SIGMAS * math.sqrt(self.end))

    def nodes(self, edges: Sequence[float], low: float) -> Floats:
        """`edges` are where the start is sharp."""
        if self.tail_e_folds > MAX_TAIL_E_FOLDS:
            raise BrwtipError(
                "the exact solver cannot follow so wide a window this far ahead of the front; "
                "lower delta_x or xmin"
            )
        sigma, reached = math.sqrt(self.end), self.lead * self.end
        sharp = math.sqrt(self.first)
        zones = [
            Zone(low, self.width + _AHEAD, FRONT_SPACING),
            *(Zone(edge - 2 * sharp, edge + 2 * sharp, sharp / 2) for edge in edges),
        ]
        if self.lead:
            zones.append(Zone(0, reached + _SIGMAS * sigma, 0.5 / (self.lead + 1 / sigma)))
        return nodes_for(zones, low, max(self.width, reached) + _SIGMAS * sigma, self.fineness)

    def rate(self, t: Floats) -> Floats:
        """E-folds in a unit of time: of the tail that spreads from Δx towards the front, of the
        powers of t, and of the tail that leads to Xmin."""
        from_window = 1 / (1 + 2 * (t / (self.width + 3)) ** 2)
        return from_window + _PER_E_FOLD / t + self.lead**2 / 2 + self.lead / np.sqrt(t)

    def march(self, x: Floats, log_gaps: Values) -> Iterator[tuple[float, Values, Values]]:
        """Each time with w and d, by node and lane. Later steps overwrite them."""
        times = times_for(self.rate, self.first, self.end, self.fineness)
        times[:ORDER], first_w, first_d = self.equation.start(
            x, times[:ORDER], self.width, log_gaps
        )
        yield from zip(times, first_w, first_d, strict=False)
        scheme = Scheme(self.equation, x, times)
        w, d = Unknown(scheme, first_w, q=1.0), Unknown(scheme, first_d, q=-self.equation.dx)
        for time in times[ORDER:]:
            w.advance()
            d.advance(rival=w.now)
            yield time, w.now, d.now

    def finish(self, log_gaps: Values) -> tuple[Floats, Values]:
        """The nodes, and d at the end."""
        x = self.nodes((0, self.width), self.rear)
        *_, (_, _, d) = self.march(x, log_gaps)
        return x, d
