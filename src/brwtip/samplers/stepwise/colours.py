"""Colours, and the rows that give their probabilities.

A particle's colour is the range in which its best descendant must end. A free particle has that
colour with a probability C, which is a difference of two values of u. By Bayes' rule, a coloured
particle takes each possible step with the model's own probability, times the chance that the
children then give it its colour, over C.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, lower_tail_at, tail_at
from brwtip.fkpp.slabs import Slab
from brwtip.fkpp.table import Table
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined

ENDLESS = 2**40  # sites


class Colour(NamedTuple):
    """For one particle at one step, in sites ahead of it.

    Its best descendant ends in [near, far). A child whose own best is in [lowest, near) has the
    next lower colour, and one that does not reach `lowest` is dropped.
    """

    tilt: float
    row: Row  # one step later
    near: int
    far: int
    lower_row: Row
    lowest: int


class Scratch(NamedTuple):
    """A model's room for weights; and the siblings that it has drawn."""

    weights: Floats
    counts: Floats
    jumps: Ints
    is_twin: Ints  # whether the sibling has its parent's colour, and not the lower one


class SlabPair(NamedTuple):
    """The same steps along the line to Xmin, for red, and around the front, for orange."""

    line_frame: Frame
    line: Slab
    front_frame: Frame
    front: Slab


def slab_pairs(table: Table, most_steps: int | None = None) -> Iterator[SlabPair]:
    front = table.around_front
    front_slabs = front.step_slabs(most_steps)
    for slab in table.step_slabs(most_steps):
        yield SlabPair(
            table.frame, slab, front.frame, slab if front is table else next(front_slabs)
        )


def scratch_of(rows: int, columns: int, most_siblings: int) -> Scratch:
    return Scratch(*np.zeros((2, rows, columns)), *np.zeros((2, most_siblings), np.int64))


@inlined
def chance(row: Row, near: int, far: int) -> float:
    """The probability that the best descendant ends in this range, to an absolute 1e-15;
    or to relative accuracy, from a row with both tails."""
    if len(row.lower_tail) and lower_tail_at(row, far) < tail_at(row, near):
        return max(lower_tail_at(row, far) - lower_tail_at(row, near), 0.0)
    return max(tail_at(row, near) - tail_at(row, far), 0.0)
