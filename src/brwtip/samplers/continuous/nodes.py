"""Turning the lines of a realization, in natural units, into a family tree in model units.

At T = inf, the branchings fall into two groups that are an infinite time apart. The early ones have
a finite `time` and an infinite `age`, and their positions are measured from the start. The late
ones and the leaves have a finite `age` and an infinite `time`, and their positions are measured
from the table's mark: the median of a free tip, or the Xmin of a tip far ahead.
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.continuous.grid import SPEED
from brwtip.samplers.continuous.workspace import DEPTH, ELAPSED, LEFT, LINE, PLACE
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined, kernel


class Scales(NamedTuple):
    """What relates natural units to model units."""

    length: float  # the natural unit of length
    lifetime: float  # the natural unit of time
    T: float  # the final time, which may be infinite


@inlined
def time_and_age(scales: Scales, elapsed: float, left: float) -> tuple[float, float]:
    """Return the time and the age of a point. The larger of them is T less the smaller."""
    if elapsed < left:
        return elapsed * scales.lifetime, scales.T - elapsed * scales.lifetime
    return scales.T - left * scales.lifetime, left * scales.lifetime


@inlined
def position_of(scales: Scales, row: Floats, tip_place: float, tip_position: float) -> float:
    """Return the position of the point in a row of the workspace, given where the tip is.

    It is worked out from the nearer end of the run, so that it keeps its digits.
    """
    behind_tip = row[DEPTH] + row[PLACE]
    if row[ELAPSED] < row[LEFT]:
        return float(scales.length * (tip_place - behind_tip + SPEED * row[ELAPSED]))
    return float(tip_position - scales.length * (behind_tip + SPEED * row[LEFT]))


@kernel
def tree_arrays(
    scales: Scales,
    lines: Floats,
    by_depth: Ints,
    by_age: Ints,
    tip_place: float,
    tip_position: float,
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return the `parent`, `time`, `position` and `age` of a `Tree`.

    Every line ends in a leaf, and every line but the first starts at a branching. `by_depth` lists
    the lines in the order of their leaves, and `by_age` in that of their branchings.
    """
    count = len(lines)
    size = 2 * count - 1
    parent, time = np.empty(size, np.int64), np.empty(size)
    position, age = np.empty(size), np.empty(size)
    start = np.empty(count, np.int64)  # the node at which each line starts
    start[0] = -1
    for rank in range(count - 1):
        node, row = count + rank, lines[by_age[rank]]
        start[by_age[rank]] = node
        time[node], age[node] = time_and_age(scales, row[ELAPSED], row[LEFT])
        position[node] = position_of(scales, row, tip_place, tip_position)
    # A line comes after the one that it leaves, and after the earlier branches of that one.
    latest = start.copy()  # the last node so far on each line
    for line in range(1, count):
        left_line = int(lines[line, LINE])
        parent[start[line]], latest[left_line] = latest[left_line], start[line]
    for leaf in range(count):
        parent[leaf], time[leaf], age[leaf] = latest[by_depth[leaf]], scales.T, 0.0
        position[leaf] = tip_position - scales.length * lines[by_depth[leaf], DEPTH]
    return parent, time, position, age
