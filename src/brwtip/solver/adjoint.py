"""Linear questions, answered forwards in time along the table: <n>, and the common ancestor.

A carries, from the start, the mean number of lines of descent whose side branches all stay behind
the target. For <n>, B collects the free particles that branch off those lines.
"""

import math

import numpy as np
from numpy.typing import NDArray

from brwtip.errors import BrwtipError
from brwtip.fkpp.frame import Frame, make_frame, window
from brwtip.fkpp.lattice import advance_lattice
from brwtip.fkpp.rows import Row, scales
from brwtip.fkpp.table import Table
from brwtip.jit import Floats, hot, kernel, uninterrupted
from brwtip.solver.generating import MAX_LOG_RANGE

_SMALLEST = 1e-290


@hot
def _pull_back(frame: Frame, later: Floats, first: int, row: Row, rival: int, now: Floats) -> None:
    """One adjoint step onto the sites of `now`, which start with `row`; `later` starts at `first`.

    A side branch must stay short of `rival` sites beyond the target.
    """
    shift = row.first - first
    low, high = max(1 - shift, 0), min(len(later) - 1 - shift, len(now))
    right, left, stay = frame.right, frame.left, 2 * frame.branch
    high = max(high, low)
    source, target, tail = later[low + shift - 1 :], now[low:high], row.tail[low + rival :]
    crowded = min(len(tail), len(target))
    for i in range(crowded):
        target[i] = right * source[i + 2] + left * source[i] + stay * (1 - tail[i]) * source[i + 1]
    source, target = source[crowded:], target[crowded:]
    for i in range(len(target)):
        target[i] = right * source[i + 2] + left * source[i] + stay * source[i + 1]


@kernel
def _stepped(frame: Frame, later: Floats, first: int, row: Row, rival: int, size: int) -> Floats:
    """As `_pull_back`, into a new array with two zeros at either end."""
    now = np.zeros(size + 4)
    _pull_back(frame, later, first - 2, row, rival, now[2 : size + 2])
    return now


@kernel
def _rows_before(frame: Frame, row: Row, last_step: int) -> list[Row]:
    """Every step from just short of `last_step` back to `row`."""
    rows, no_history = [row], np.empty((0, 0))
    while rows[-1].step + 1 < last_step:
        rows.append(advance_lattice(frame, rows[-1], 1, no_history))
    return rows[::-1]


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
    """A and B from `later` back to `start`. B is tilted by the front's frame."""
    shrink = math.exp(-frame.tilt)
    for row in _rows_before(frame, start, later.step):
        size = max(window(front, row.step)[1] - row.first, 0)
        b = _stepped(front, b, first, row, 0, size)
        shift = row.first - first + 2
        low = max(-shift, 0)
        high = max(min(len(row.values), len(a) - shift, size, len(decay)), low)
        height = 2 * frame.branch * math.exp(row.step * front.log_growth - front.tilt * row.first)
        w, lines, target, fall = row.values[low:], a[low + shift :], b[low + 2 :], decay[low:]
        inner = min(high - low, len(w) - 1)
        for i in range(inner):
            target[i] += height * fall[i] * (w[i] - shrink * w[i + 1]) * lines[i]
        if 0 <= inner < high - low:  # the row's last site, with u = 0 beyond it
            target[inner] += height * fall[inner] * w[inner] * lines[inner]
        a, first = _stepped(frame, a, first, row, 1, len(row.values)), row.first
    for values in (a, b):
        for i in range(len(values)):
            values[i] = values[i] if abs(values[i]) > _SMALLEST else 0.0
    return a, b, first


def _seed(table: Table, sites: NDArray[np.bool]) -> Floats:
    """A at the start: 1 / P(X ≥ Xmin) on the chosen sites of the last row."""
    row = table.checkpoints[-1]
    logs = row.log_scale - table.frame.tilt * np.arange(len(sites)) - table.log_p_tail
    return np.pad(np.exp(np.where(sites & (logs > -660), logs, -np.inf)), 2)


def log_mean_counts(table: Table, span: int) -> Floats:
    """ln <n> for every window from 0 to `span` sites; `table` must have `span` sites of lead."""
    problem, top = table.problem, table.checkpoints[-1]
    front = make_frame(problem.walk, problem.steps, lead=span, leap=1)
    decay = np.exp(-front.tilt * np.arange(int(650 / front.tilt)))
    a = _seed(table, top.first + np.arange(len(top.values)) >= table.floor)
    b, first = np.zeros(4), top.first
    for rows in table.leap_rows():
        for start, later in zip(rows[-2::-1], rows[:0:-1], strict=True):
            with uninterrupted():
                a, b, first = _count_leap(table.frame, front, decay, start, later, a, b, first)
    tilted = np.append(a[2], b[3 : span + 3])
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(tilted, 0)) + front.tilt * np.arange(span + 1)
    totals = np.logaddexp.accumulate(logs)
    if front.tilt * span - totals[-1] > MAX_LOG_RANGE:
        raise BrwtipError(
            f"the exact solver needs ln n within {MAX_LOG_RANGE} of γ0 Δx; lower delta_x"
        )
    return np.asarray(totals)


@kernel
def _ancestor_leap(
    frame: Frame, start: Row, later: Row, a: Floats, first: int, alone: Floats, certain: float
) -> tuple[Floats, int, float]:
    """`certain` is the share of lone lines so far ahead that they have left the rows, where u = 1.
    Such a line stays alone until it branches."""
    p_branch = frame.branch * math.exp(frame.log_growth)
    for row in _rows_before(frame, start, later.step):
        certain *= 1 - p_branch
        if len(row.tail) and row.tail[0] > 0.5 and row.first >= first:
            ones = np.ones(row.first - first + 1)
            log_scale = row.log_scale + len(ones) * frame.tilt
            passed = _stepped(
                frame, a, first, Row(row.step, first - 1, log_scale, ones, ones), 0, len(ones)
            )
            certain += np.sum(passed[2:-2] / scales(log_scale, frame.tilt, len(ones)))
        a, first = _stepped(frame, a, first, row, 0, len(row.values)), row.first
        alone[frame.steps - row.step] = certain + np.sum(a[2:-2] * row.values)
    return a, first, certain


def single_ancestor_law(table: Table) -> Floats:
    """By step: the probability that all the particles at or beyond Xmin at time T descend from
    one particle of that time, given that there are any."""
    top = table.checkpoints[-1]
    site = max(table.floor, top.first)
    a, first = _seed(table, top.first + np.arange(len(top.values)) == site), top.first
    alone, certain = np.ones(table.frame.steps + 1), 0.0
    for rows in table.leap_rows():
        for start, later in zip(rows[-2::-1], rows[:0:-1], strict=True):
            with uninterrupted():
                a, first, certain = _ancestor_leap(
                    table.frame, start, later, a, first, alone, certain
                )
    return alone
