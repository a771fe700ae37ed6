"""All the lines of one realization: first the one from the start, and then its descendants."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.continuous.splines import Splines
from brwtip.fkpp.continuous.tip import TipRange, tip_quantile
from brwtip.samplers.continuous.steps import take_step
from brwtip.samplers.continuous.workspace import (
    DEPTH,
    ELAPSED,
    LEFT,
    PLACE,
    Line,
    Point,
    Workspace,
    add_line,
)
from brwtip.support.jit import helper, hot

_LEAST_SHARE = 2.0**-54  # This stands for a uniform draw of exactly 0.


class Request(NamedTuple):
    """What is to be sampled, in natural units. Places are values of y at the start."""

    allowed: TipRange  # the final time, and the condition on the tip
    mark: float  # The particles at or beyond this place are traced to their common ancestor.
    window: float  # Particles are kept up to this distance behind the tip. It may be infinite.
    is_marked: bool  # Whether the first line is the published rule's, which aims at the floor.


class Grown(NamedTuple):
    """What is known of a realization apart from its lines."""

    tip: float  # the tip's place
    # These are the times of the last common ancestor of all particles beyond the mark, or NaN.
    elapsed: float
    left: float


@helper
def _keep_window(work: Workspace, window: float) -> float:
    """Keep the branches of the first line that end in the window, and return the tip's depth.

    The rows from 1 on hold these branches in the order of time, and then the first line's own end.
    Under the published rule any of them may hold the tip, and the first line may end outside the
    window. So depths are counted anew from the tip, and the last row that is kept becomes row 0:
    it is the continuation of the line from which all the others branch.
    """
    lines, count = work.lines, work.used[0]
    tip_depth = math.inf
    for row in range(1, count):
        tip_depth = min(tip_depth, lines[row, DEPTH])
    kept = 0
    for row in range(1, count):
        lines[row, DEPTH] -= tip_depth
        if lines[row, DEPTH] <= window:
            kept += 1
            for column in range(lines.shape[1]):
                lines[kept, column] = lines[0, column] = lines[row, column]
    work.used[0] = kept
    return tip_depth


@hot
def grow(rng: np.random.Generator, splines: Splines, work: Workspace, request: Request) -> Grown:
    """Fill the workspace with the lines of one realization, and return what else is known of it.

    The branches of each line are in consecutive rows, in the order of time.
    """
    lines, window = work.lines, request.window
    work.used[0], work.used[1] = 1, 0
    target = request.allowed.floor
    if not request.is_marked:
        target = tip_quantile(splines, request.allowed, max(rng.random(), _LEAST_SHARE))
    to_mark = target - request.mark
    point = Point(0.0, request.allowed.time, target)
    while point.left:
        # The common ancestor beyond the mark is the first branch that gets there. So if the mark
        # lies behind the window, branches must be sought down to it only until one is found.
        room = max(window, to_mark) if work.used[0] == 1 else window
        point = take_step(rng, splines, work, Line(0, 0.0, room, request.is_marked), point)
    add_line(work, 0, Point(point.elapsed, 0.0, 0.0), point.y)

    elapsed = left = math.nan
    for row in range(work.used[0] - 1, 0, -1):
        if lines[row, DEPTH] <= to_mark:
            elapsed, left = lines[row, ELAPSED], lines[row, LEFT]
    tip = target - _keep_window(work, window)

    row = 0
    while row < work.used[0]:
        depth = lines[row, DEPTH]
        line = Line(row, depth, window - depth, False)
        point = Point(lines[row, ELAPSED], lines[row, LEFT], lines[row, PLACE])
        while point.left:
            point = take_step(rng, splines, work, line, point)
        row += 1
    return Grown(tip, elapsed, left)
