"""The law of the last common ancestor's time: the chance that one line alone leads to Xmin."""

import math

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, scales
from brwtip.fkpp.table import Table
from brwtip.solver.recursion.adjoint import leaps, rows_before, stepped
from brwtip.solver.recursion.interface import lone_children
from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel, pasted, subroutine
from brwtip.support.signals import uninterrupted

_MARGIN_E_FOLDS = 30


@pasted
def _margin(frame: Frame) -> int:
    """How far onto a row's plateau lines are followed. Near its edge a line may be sure to reach
    the target, and a sibling still fall short."""
    return int(_MARGIN_E_FOLDS / frame.tilt) + 2 * frame.max_displacement[1]


@subroutine
def _widened(frame: Frame, row: Row, extra: int) -> Row:
    """With this many sites of its plateau on the left."""
    log_scale = row.log_scale + extra * frame.tilt
    values, tail = np.empty(extra + len(row.values)), np.empty(extra + len(row.tail))
    factors = scales(log_scale, frame.tilt, extra)
    for i in range(len(values)):
        values[i] = row.survival / factors[i] if i < extra else row.values[i - extra]
    for i in range(len(tail)):
        tail[i] = row.survival if i < extra else row.tail[i - extra]
    first = row.first - extra
    return Row(
        row.step, first, log_scale, values, tail, row.survival, row.lower_tail, row.extinction
    )


@kernel
def _ancestor_leap(
    frame: Frame,
    start: Row,
    later: Row,
    a: Floats,
    first: int,
    alone: Floats,
    certain: float,
    shrink: float,
) -> tuple[Floats, int, float]:
    """The particles beyond the target have one ancestor at time t if one line leads there and all
    its side branches before t fall short. `a` counts such lines by site, so the chance is Σ a u.

    `certain` is the share of lone lines so far ahead that they have left the rows' margin, where u
    is level. Such a line stays alone until a sibling survives. A line's own best descendant must
    end at the target or beyond; but if `shrink` is the tilt's factor from one site to the next,
    exactly at the target.
    """
    for row in rows_before(frame, start, later.step):
        certain *= lone_children(frame.equation, frame, row.survival)
        extra = 0
        if len(row.tail) and row.tail[0] > row.survival / 2:
            extra = max(row.first - first + frame.max_displacement[1], 0)
        wide = _widened(frame, row, extra) if extra else row
        beyond = max(extra - _margin(frame), 0)
        a, first = stepped(frame, a, first, wide, 0, len(wide.values)), wide.first + beyond
        for i in range(0 if shrink else beyond):
            certain += a[2 + i] * wide.values[i] / row.survival
        a, values = a[beyond:], wide.values[beyond:]
        a[0] = a[1] = 0.0
        total = certain * row.survival
        for i in range(len(values)):
            total += (a[2 + i] - shrink * a[1 + i]) * values[i]
        alone[frame.steps - row.step] = total
    return a, first, certain


def single_ancestor_law(table: Table) -> Floats:
    """By step: the probability that all the particles at or beyond Xmin at time T descend from
    one particle of that time, given that there are any."""
    top, frame = table.checkpoints[-1], table.frame
    first = int(max(table.question.floor, top.first - _margin(frame)))
    a = np.pad([math.exp(top.log_scale - frame.tilt * (first - top.first) - table.log_p_tail)], 2)
    shrink = math.exp(-frame.tilt) if table.question.floor == table.question.ceiling else 0.0
    alone, certain = np.ones(frame.steps + 1), 0.0
    for start, later in leaps(table):
        with uninterrupted():
            a, first, certain = _ancestor_leap(
                frame, start, later, a, first, alone, certain, shrink
            )
    return alone
