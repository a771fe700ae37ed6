"""One step of a line: how long it is, where it ends, and the branches along it.

Without branches, the end of a step would have the density of a Gaussian displacement, times the
density that the line's tip is reached from there. That end is drawn by rejection. `branches.py` may
then declare the step void, and it is drawn again. What is left has exactly the line's law, whatever
the length of the step.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.continuous.grid import SPEED, scales
from brwtip.fkpp.continuous.splines import Instant, Splines, instant_at, remainder
from brwtip.samplers.continuous.branches import draw_branches
from brwtip.samplers.continuous.workspace import Line, Point, Tuning, Workspace
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

_TANGENT_SLACK = 0.01  # The tangent is raised by this much, for the errors of the table.
_TOUCH_SIGMAS = 0.4  # The tangent touches this many standard deviations ahead of the straight path.
_RAYLEIGH_FROM = 0.6  # From here on, a Gaussian's tail is best drawn under a Rayleigh density.


class _Tangent(NamedTuple):
    """A tangent to the remainder that guides a line, at the end of a step."""

    y: float
    value: float
    slope: float


@inlined
def _step_length(tuning: Tuning, start: Point) -> float:
    """Return the duration of the next step, in which the line will seldom diffuse to the front."""
    if start.left <= tuning.last_step:
        return start.left
    lead = max(start.y - scales(start.left)[1], 0.0)
    wanted = tuning.shortest_step + tuning.step_per_square * lead**2
    return min(wanted, tuning.longest_share * start.left)


@inlined
def _guide(splines: Splines, line: Line, instant: Instant, y: float) -> tuple[float, float]:
    """Return the remainder of the chance that a line ends where it must, and its derivative."""
    values = splines.tail if line.is_marked else splines.density
    return remainder(splines.grid, values, instant, y)


@inlined
def _tangent_for(splines: Splines, line: Line, start: Point, end: Instant) -> _Tangent:
    """Return the tangent near the likeliest end of a step."""
    share = end.tau / start.left
    y = start.y * share + _TOUCH_SIGMAS * math.sqrt((start.left - end.tau) * share)
    value, slope = _guide(splines, line, end, y)
    if math.isnan(value):
        raise BrwtipError("a particle left the places that the FKPP table covers")
    return _Tangent(y, value, slope)


@inlined
def _draw_end(
    rng: np.random.Generator,
    splines: Splines,
    line: Line,
    start: Point,
    end: Instant,
    tangent: _Tangent,
) -> float:
    """Return a draw of y at the end of a step that is not the last.

    The logarithm of the guiding chance is concave, so it lies under its tangent. A Gaussian times
    the exponential of that tangent is a shifted Gaussian, from which the proposals are drawn.
    """
    span = start.left - end.tau
    mean = start.y + span * (tangent.slope - tangent.y / end.tau)
    while True:
        y = mean + math.sqrt(span) * rng.standard_normal()
        offset = y - tangent.y
        rise = _guide(splines, line, end, y)[0] - tangent.value
        shortfall = _TANGENT_SLACK + offset * (tangent.slope + offset / (2 * end.tau)) - rise
        if shortfall < 0:
            raise BrwtipError("the tree sampler's bound on a step has failed; please report this")
        # Behind the table the shortfall is NaN, and the proposal is rightly refused.
        if rng.standard_exponential() > shortfall:
            return y


@helper
def _draw_marked_end(rng: np.random.Generator, start: Point) -> float:
    """Return a draw of the final y ≤ 0 of a marked line: a Gaussian step that ends beyond Xmin."""
    sigma = math.sqrt(start.left)
    least = (start.y + SPEED * start.left) / sigma  # the distance to Xmin, in standard deviations
    while True:
        if least < _RAYLEIGH_FROM:
            z = rng.standard_normal()
            is_accepted = z >= least
        else:
            z = math.sqrt(least**2 + 2 * rng.standard_exponential())
            is_accepted = z * rng.random() < least
        if is_accepted:
            return (least - z) * sigma


@helper
def take_step(
    rng: np.random.Generator, splines: Splines, work: Workspace, line: Line, start: Point
) -> Point:
    """Move a line on by one step, add the branches that are kept, and return the step's end."""
    span = _step_length(work.tuning, start)
    left = start.left - span
    end = instant_at(splines, left)
    tangent = _tangent_for(splines, line, start, end) if left else _Tangent(0.0, 0.0, 0.0)
    lines, points = work.used[0], work.used[1]
    while True:
        if left:
            y = _draw_end(rng, splines, line, start, end, tangent)
        else:
            y = _draw_marked_end(rng, start) if line.is_marked else 0.0
        if draw_branches(rng, splines, work, line, start, span, y):
            return Point(start.elapsed + span, left, y)
        work.used[0], work.used[1] = lines, points
