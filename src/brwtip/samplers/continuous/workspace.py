"""The records that the kernels of this folder share, and the arrays that they fill."""

from typing import NamedTuple

import numpy as np

from brwtip.problem.continuous import MAX_LEAVES
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import inlined

# These are the columns of `Workspace.lines`, which has one row for the start of each line, and of
# `Workspace.points`. The time is held twice, so that both ends of a long run keep their digits.
LINE = 0  # the row of the line that this one branched from, or that this point lies on
ELAPSED = 1  # the time since the start
LEFT = 2  # the time left until T
PLACE = 3  # the line's y
DEPTH = 4  # how far the line's own tip is behind the tip X
_COLUMNS = 5
_MOST_HALVINGS = 100  # A step of 10¹² is halved about 40 times.


class Tuning(NamedTuple):
    """Constants that decide how fast the sampler is. The law of its trees is free of them."""

    shortest_step: float  # the length of a step near the front and behind it
    step_per_square: float  # A step is longer by this times the square of the lead over the front.
    longest_share: float  # A step takes at most this share of the time left,
    last_step: float  # until no more than this time is left.
    most_candidates: float  # A stretch is halved if it would offer more branches than this.


TUNING = Tuning(
    shortest_step=0.8, step_per_square=0.2, longest_share=0.55, last_step=1.5, most_candidates=6.0
)


class Point(NamedTuple):
    """A point on a line."""

    elapsed: float
    left: float
    y: float


class Line(NamedTuple):
    """What stays the same along a line."""

    row: int  # its row in `Workspace.lines`
    depth: float  # how far its own tip is behind the tip X
    room: float  # A side branch is kept if its tip is at most this far behind the line's own.
    is_marked: bool  # The published rule's marked line ends anywhere beyond its "tip", Xmin.


class Workspace(NamedTuple):
    """The arrays of one realization, which the next one overwrites."""

    tuning: Tuning
    lines: Floats
    points: Floats  # all points at which a line was drawn, or no rows if they are not wanted
    used: Ints  # the numbers of rows in use in `lines` and in `points`
    pending: Floats  # the ends of the stretches of a step that are still to come, as (time, y)


def make_workspace(tuning: Tuning = TUNING, points: int = 0) -> Workspace:
    """Return a workspace with room for this many points. Its rows take memory only once used."""
    lines, noted = np.empty((MAX_LEAVES, _COLUMNS)), np.empty((points, _COLUMNS))
    return Workspace(tuning, lines, noted, np.zeros(2, np.int64), np.empty((_MOST_HALVINGS, 2)))


@inlined
def _write(rows: Floats, row: int, line: int, point: Point, depth: float) -> None:
    rows[row, LINE], rows[row, DEPTH] = line, depth
    rows[row, ELAPSED], rows[row, LEFT], rows[row, PLACE] = point


@inlined
def add_line(work: Workspace, parent: int, start: Point, depth: float) -> None:
    """Add a line that branches from the one in the row `parent`."""
    if work.used[0] == len(work.lines):
        raise BrwtipError("a tree passed the limit of 10 million leaves; lower delta_x")
    _write(work.lines, work.used[0], parent, start, depth)
    work.used[0] += 1


@inlined
def note_point(work: Workspace, line: Line, point: Point) -> None:
    """Note that a line passes through a point, if the points are wanted."""
    if len(work.points):
        if work.used[1] == len(work.points):
            raise BrwtipError("this tree has too many points to draw; lower delta_x")
        _write(work.points, work.used[1], line.row, point, line.depth)
        work.used[1] += 1
