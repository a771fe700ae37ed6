"""The adjoint of the recursion linearised around u, run forwards in time along the table.

It carries the mean number of lines of descent whose side branches all stay behind the target.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.lattice import advance_lattice
from brwtip.fkpp.rows import Row
from brwtip.fkpp.table import Table
from brwtip.jit import hot, kernel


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
def stepped(frame: Frame, later: Floats, first: int, row: Row, rival: int, size: int) -> Floats:
    """As `_pull_back`, into a new array with two zeros at either end."""
    now = np.zeros(size + 4)
    _pull_back(frame, later, first - 2, row, rival, now[2 : size + 2])
    return now


@kernel
def rows_before(frame: Frame, row: Row, last_step: int) -> list[Row]:
    """Every step from just short of `last_step` back to `row`."""
    rows, no_history = [row], np.empty((0, 0))
    while rows[-1].step + 1 < last_step:
        rows.append(advance_lattice(frame, rows[-1], 1, no_history))
    return rows[::-1]


def starting_weights(table: Table, sites: NDArray[np.bool]) -> Floats:
    """A at the start: 1 / P(X ≥ Xmin) on the chosen sites of the last row."""
    row = table.checkpoints[-1]
    logs = row.log_scale - table.frame.tilt * np.arange(len(sites)) - table.log_p_tail
    return np.pad(np.exp(np.where(sites & (logs > -660), logs, -np.inf)), 2)


def leaps(table: Table) -> Iterator[tuple[Row, Row]]:
    """The rows at either end of each leap, smaller τ first, from τ = T down to 0."""
    for rows in table.leap_rows():
        yield from zip(rows[-2::-1], rows[:0:-1], strict=True)
