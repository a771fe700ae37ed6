"""The law of the last common ancestor's time: the chance that one line alone leads to Xmin."""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, scales
from brwtip.fkpp.table import Table
from brwtip.jit import kernel, uninterrupted
from brwtip.solver.recursion.adjoint import leaps, rows_before, starting_weights, stepped


@kernel
def _ancestor_leap(
    frame: Frame, start: Row, later: Row, a: Floats, first: int, alone: Floats, certain: float
) -> tuple[Floats, int, float]:
    """`certain` is the share of lone lines so far ahead that they have left the rows, where u = 1.
    Such a line stays alone until it branches."""
    p_branch = frame.branch * math.exp(frame.log_growth)
    for row in rows_before(frame, start, later.step):
        certain *= 1 - p_branch
        if len(row.tail) and row.tail[0] > 0.5 and row.first >= first:
            ones = np.ones(row.first - first + 1)
            log_scale = row.log_scale + len(ones) * frame.tilt
            saturated = Row(row.step, first - 1, log_scale, ones, ones)
            passed = stepped(frame, a, first, saturated, 0, len(ones))
            certain += np.sum(passed[2:-2] / scales(log_scale, frame.tilt, len(ones)))
        a, first = stepped(frame, a, first, row, 0, len(row.values)), row.first
        alone[frame.steps - row.step] = certain + np.sum(a[2:-2] * row.values)
    return a, first, certain


def single_ancestor_law(table: Table) -> Floats:
    """By step: the probability that all the particles at or beyond Xmin at time T descend from
    one particle of that time, given that there are any."""
    top = table.checkpoints[-1]
    site = max(table.floor, top.first)
    a, first = starting_weights(table, top.first + np.arange(len(top.values)) == site), top.first
    alone, certain = np.ones(table.frame.steps + 1), 0.0
    for start, later in leaps(table):
        with uninterrupted():
            a, first, certain = _ancestor_leap(table.frame, start, later, a, first, alone, certain)
    return alone
