"""The adjoint of the recursion linearised around u, run forwards in time along the table.

It carries the mean number of lines of descent whose side branches all stay behind the target.

<n> for every window in one pass.

<n> is the mean number of lines of descent that end in the window, while the tip is at X. A line
that ends behind X has a last side branch that holds the tip. Two arrays of lines are carried
forwards in time: A counts those none of whose side branches passes the tip, and B those that have
left that last side branch behind. At time T, A gives the particles on the tip, and B the others.

The law of the last common ancestor's time: the chance that one line alone leads to Xmin.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brwtip.fkpp.frame import Frame, window
from brwtip.fkpp.interface import make_frame
from brwtip.fkpp.rows import Row, scales
from brwtip.fkpp.stepwise import advance_steps
from brwtip.fkpp.table import Table
from brwtip.solver.method import check_log_range
from brwtip.solver.recursion.interface import branch_off, lone_children, pull_back
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import kernel, pasted, subroutine
from brwtip.support.signals import uninterrupted


@pasted
def stepped(frame: Frame, later: Floats, first: int, row: Row, rival: int, size: int) -> Floats:
    """As `pull_back`, onto `size` sites of a new array; `first` is the site after the zeros."""
    now = np.zeros(size + 4)
    plain_rival: Any = np.int64(rival)  # one compiled version then serves both
    pull_back(frame.equation, later, first - 2, row, plain_rival, now[2 : size + 2])
    return now


@pasted
def rows_before(frame: Frame, row: Row, last_step: int) -> list[Row]:
    """Every step from just short of `last_step` back to `row`."""
    rows, no_history = [row], np.empty((0, 0))
    one: Any = np.int64(1)  # for a literal, numba would compile the kernel once more
    while rows[-1].step + 1 < last_step:
        rows.append(advance_steps(frame, rows[-1], one, no_history))
    return rows[::-1]


def meets_condition(table: Table, sites: Ints) -> NDArray[np.bool]:
    """Whether the tip may be on each of these sites."""
    return np.asarray((sites >= table.question.floor) & (sites <= table.question.ceiling))


def starting_weights(table: Table, sites: NDArray[np.bool]) -> Floats:
    """The lines at time 0: one for each chosen site of the last row, over P(the condition)."""
    row = table.checkpoints[-1]
    logs = row.log_scale - table.frame.tilt * np.arange(len(sites)) - table.log_p_tail
    return np.pad(np.exp(np.where(sites & (logs > -660), logs, -np.inf)), 2)


def leaps(table: Table) -> Iterator[tuple[Row, Row]]:
    """The rows at either end of each leap, smaller τ first, from τ = T down to 0."""
    for rows in table.leap_rows():
        yield from zip(rows[-2::-1], rows[:0:-1], strict=True)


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
