"""<n> for every window in one pass.

<n> is the mean number of lines of descent that end in the window, while the tip is at X. A line
that ends behind X has a last side branch that holds the tip. Two arrays of lines are carried
forwards in time: A counts those none of whose side branches passes the tip, and B those that have
left that last side branch behind. At time T, A gives the particles on the tip, and B the others.
"""

import math

import numpy as np

from brwtip.fkpp.frame import Frame, window
from brwtip.fkpp.interface import make_frame
from brwtip.fkpp.rows import Row
from brwtip.fkpp.table import Table
from brwtip.solver.method import check_log_range
from brwtip.solver.recursion.adjoint import (
    leaps,
    meets_condition,
    rows_before,
    starting_weights,
    stepped,
)
from brwtip.solver.recursion.interface import branch_off
from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

_SMALLEST = 1e-290


@kernel
def _count_leap(
    frame: Frame,
    front: Frame,
    decay: Floats,
    start: Row,
    later: Row,
    a: Floats,
    b: Floats,
    first: int,
) -> tuple[Floats, Floats, int]:
    """A and B from `later` back to `start`. In each step both move as lines do, and B gains the
    lines of A whose new side branch holds the tip. B is tilted by the front's frame."""
    for row in rows_before(frame, start, later.step):
        size = max(window(front, row.step)[1] - row.first, 0)
        b = stepped(front, b, first, row, 0, size)
        height = math.exp(row.step * front.log_growth - front.tilt * row.first)
        branch_off(frame.equation, frame, a, first - 2, row, height, decay, b[2 : size + 2])
        a, first = stepped(frame, a, first, row, 1, len(row.values)), row.first
    for values in (a, b):
        for i in range(len(values)):
            values[i] = values[i] if abs(values[i]) > _SMALLEST else 0.0
    return a, b, first


def log_mean_counts(table: Table, span: int) -> Floats:
    """ln <n> for every window from 0 to `span` sites; `table` must have `span` sites of lead."""
    question, top = table.question, table.checkpoints[-1]
    front = make_frame(question.walk, question.steps, lead=span, leap=1)
    decay = np.exp(-front.tilt * np.arange(int(650 / front.tilt)))
    a = starting_weights(table, meets_condition(table, top.first + np.arange(len(top.values))))
    b, first = np.zeros(4), top.first
    for start, later in leaps(table):
        with uninterrupted():
            a, b, first = _count_leap(table.frame, front, decay, start, later, a, b, first)
    tilted = np.append(a[2], b[3 : span + 3])
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(tilted, 0)) + front.tilt * np.arange(span + 1)
    totals = np.logaddexp.accumulate(logs)
    check_log_range(front.tilt * span - totals[-1])
    return np.asarray(totals)
