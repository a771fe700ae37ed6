"""<n> and the law of the common ancestor, by counting lines of descent forwards in time.

A *line of descent* is a particle at time t with its ancestors. Its *side branches* are the siblings
of all those, with their descendants up to time T. The side branches are independent, and the FKPP
table gives the chance 1 - u that each ends behind a target. So the mean number of lines whose side
branches all do so obeys a linear recursion in t. That recursion is the adjoint of the FKPP
recursion linearised around u, and it reads the table's rows from τ = T down to 0.

An array of *lines* holds that mean number by the site ξ, the distance from the particle to the
target. It is multiplied by Λ^τ e^(-θξ), which is the inverse of a row's tilt, so its product with a
row's values has no tilt. It is divided by the probability of the condition. It has two zeros at
either end, and in this module `first` is the site of the entry after the first two.

`Recursion` calls `log_mean_counts` and `single_ancestor_law`. See docs/exact.md, "The generating
function".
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

# Smaller values than these three are cut to 0, before they turn subnormal and slow.
_SMALLEST = 1e-290
_SMALLEST_LOG_WEIGHT = -660
_DECAY_E_FOLDS = 650
_MARGIN_E_FOLDS = 30  # `_margin`, in units of 1 / θ


@pasted
def _stepped(
    frame: Frame, lines: Floats, first: int, row: Row, target_offset: int, size: int
) -> Floats:
    """Return a new array of lines, one step later in t, on `size` sites from `row.first` on.

    `row` and `target_offset` are those of `pull_back`.
    """
    now = np.zeros(size + 4)
    # For each literal offset, numba would compile `pull_back` once more.
    offset: Any = np.int64(target_offset)
    pull_back(frame.equation, lines, first - 2, row, offset, now[2 : size + 2])
    return now


@pasted
def _rows_before(frame: Frame, row: Row, last_step: int) -> list[Row]:
    """Return the rows of every step from `last_step - 1` down to `row`, replayed from `row`."""
    rows = [row]
    no_history = np.empty((0, 0))
    one: Any = np.int64(1)  # For a literal, numba would compile `advance_steps` once more.
    while rows[-1].step + 1 < last_step:
        rows.append(advance_steps(frame, rows[-1], one, no_history))
    return rows[::-1]


def meets_condition(table: Table, sites: Ints) -> NDArray[np.bool]:
    """Return, for each site, whether the table's condition allows the tip to be there."""
    return np.asarray((sites >= table.question.floor) & (sites <= table.question.ceiling))


def _starting_lines(table: Table, is_target: NDArray[np.bool]) -> Floats:
    """Return the array of lines at t = 0, with one line for each target.

    `is_target` tells, for each site of the table's last row, whether that site is a target.
    """
    row = table.checkpoints[-1]
    logs = row.log_scale - table.frame.tilt * np.arange(len(is_target)) - table.log_p_tail
    is_kept = is_target & (logs > _SMALLEST_LOG_WEIGHT)
    return np.pad(np.exp(np.where(is_kept, logs, -np.inf)), 2)


def _leaps(table: Table) -> Iterator[tuple[Row, Row]]:
    """Yield the rows at the two ends of each leap, the smaller τ first, from τ = T down to 0."""
    for rows in table.leap_rows():
        yield from zip(rows[-2::-1], rows[:0:-1], strict=True)


@kernel
def _count_leap(
    frame: Frame,
    front_frame: Frame,
    decay: Floats,
    start: Row,
    later: Row,
    a: Floats,
    b: Floats,
    first: int,
) -> tuple[Floats, Floats, int]:
    """Return the lines A and B of `log_mean_counts` one leap later in t, and their `first` site.

    The leap goes from the row `later` down to the row `start`. In each step both arrays move as
    lines do, and B gains the children of A whose new side branch holds the tip. A has the tilt of
    `frame`, and B that of `front_frame`, whose e^(-θi) is decay[i].
    """
    for row in _rows_before(frame, start, later.step):
        size = max(window(front_frame, row.step)[1] - row.first, 0)
        b = _stepped(front_frame, b, first, row, 0, size)
        height = math.exp(row.step * front_frame.log_growth - front_frame.tilt * row.first)
        branch_off(frame.equation, frame, a, first - 2, row, height, decay, b[2 : size + 2])
        a = _stepped(frame, a, first, row, 1, len(row.values))
        first = row.first
    for values in (a, b):
        for i in range(len(values)):
            values[i] = values[i] if abs(values[i]) > _SMALLEST else 0.0
    return a, b, first


def log_mean_counts(table: Table, span: int) -> Floats:
    """Return ln of the mean number of particles at each depth from 0 to `span` sites.

    The table must have been built with `lead=span`, so that its rows are wide enough.

    <n> is the mean number of lines of descent that end in the window while the tip is at X. So the
    target is X, and every X that the condition allows is summed over. A line that ends behind X has
    a last side branch that holds the tip. Two arrays of lines are carried: A counts those none of
    whose side branches passes the tip, and B those that have left that last side branch behind. At
    time T, A gives the particles on the tip, and B all the others.
    """
    question = table.question
    last_row = table.checkpoints[-1]
    front_frame = make_frame(question.walk, question.steps, lead=span, leap=1)
    decay = np.exp(-front_frame.tilt * np.arange(int(_DECAY_E_FOLDS / front_frame.tilt)))
    first = last_row.first
    a = _starting_lines(table, meets_condition(table, first + np.arange(len(last_row.values))))
    b = np.zeros(4)  # B starts with no sites between its zeros.
    for start, later in _leaps(table):
        with uninterrupted():
            a, b, first = _count_leap(table.frame, front_frame, decay, start, later, a, b, first)
    # The entry 2 is now the tip's own site, and the next ones lie behind the tip.
    tilted = np.append(a[2], b[3 : span + 3])
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(tilted, 0)) + front_frame.tilt * np.arange(span + 1)
    check_log_range(front_frame.tilt * span - np.logaddexp.reduce(logs))
    return np.asarray(logs)


@pasted
def _margin(frame: Frame) -> int:
    """Return for how many sites before a row's first the ancestor's lines are still followed.

    There u has levelled off at the survival probability. But near the row, a line may be sure to
    reach the target while a sibling still falls short.
    """
    return int(_MARGIN_E_FOLDS / frame.tilt) + 2 * frame.max_displacement[1]


@subroutine
def _widened(frame: Frame, row: Row, extra: int) -> Row:
    """Return the row with `extra` more sites on its left, where u is the survival probability."""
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
    lines: Floats,
    first: int,
    alone: Floats,
    far_ahead: float,
    shrink: float,
) -> tuple[Floats, int, float]:
    """Return `lines`, `first` and `far_ahead` one leap later in t, and fill in `alone` on the way.

    The leap goes from the row `later` down to the row `start`. The particles at or beyond the
    target have one ancestor at time t if one line leads there, and all its side branches before t
    fall short. `lines` counts the lines with such side branches, so the chance is Σ lines u. It is
    written into alone[t], with t in steps.

    `far_ahead` counts, without a tilt, the lines that are so far ahead that they have left the
    `_margin`, where u is level. Such a line stays alone until a sibling survives.

    `shrink` is 0 if a line's best descendant may end at the target or beyond. If it must end
    exactly at the target, `shrink` is e^(-θ), and the sum then has u(ξ) - u(ξ + 1) in place of u.
    """
    for row in _rows_before(frame, start, later.step):
        far_ahead *= lone_children(frame.equation, frame, row.survival)
        # A row that starts behind the front is continued to the left, to hold all of the lines.
        extra = 0
        if len(row.tail) and row.tail[0] > row.survival / 2:
            extra = max(row.first - first + frame.max_displacement[1], 0)
        wide = _widened(frame, row, extra) if extra else row
        lines = _stepped(frame, lines, first, wide, 0, len(wide.values))

        # The lines beyond the margin leave the array. They cannot end exactly at the target.
        beyond = max(extra - _margin(frame), 0)
        first = wide.first + beyond
        if not shrink:
            for i in range(beyond):
                far_ahead += lines[2 + i] * wide.values[i] / row.survival
        lines, values = lines[beyond:], wide.values[beyond:]
        lines[0] = lines[1] = 0.0

        total = far_ahead * row.survival
        for i in range(len(values)):
            total += (lines[2 + i] - shrink * lines[1 + i]) * values[i]
        alone[frame.steps - row.step] = total
    return lines, first, far_ahead


def single_ancestor_law(table: Table) -> Floats:
    """Return, for each step t from 0 to T, the probability that all the final particles at or
    beyond Xmin descend from one particle at t, given the table's condition."""
    question, frame = table.question, table.frame
    last_row = table.checkpoints[-1]
    # At t = 0 there is one line, at the distance Xmin from the target, but within the margin.
    first = int(max(question.floor, last_row.first - _margin(frame)))
    log_weight = last_row.log_scale - frame.tilt * (first - last_row.first) - table.log_p_tail
    lines = np.pad([math.exp(log_weight)], 2)
    shrink = math.exp(-frame.tilt) if question.floor == question.ceiling else 0.0
    alone = np.ones(frame.steps + 1)
    far_ahead = 0.0
    for start, later in _leaps(table):
        with uninterrupted():
            lines, first, far_ahead = _ancestor_leap(
                frame, start, later, lines, first, alone, far_ahead, shrink
            )
    return alone
