"""The adjoint of the recursion linearised around u, run forwards in time along the table.

It carries the mean number of lines of descent whose side branches all stay behind the target.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.fkpp.stepwise import advance_steps
from brwtip.fkpp.table import Table
from brwtip.solver.recursion.interface import pull_back
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import pasted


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
