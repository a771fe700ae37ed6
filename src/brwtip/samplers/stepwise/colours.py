"""The colours of particles, and the rows of the FKPP table that give their probabilities.

A particle's colour is the range of sites in which its best (rightmost) descendant must end at time
T. A free particle has that colour with a probability C = u(near) - u(far), where `near` and `far`
are the distances to the ends of the range. By Bayes' rule, a coloured particle takes each possible
step with the model's own probability, times the chance that the children then give it its colour,
over C. See docs/method.md, "The correction to the paper".

Two colours are kept: red and orange in the step sampler, winner and plain in the tree sampler. The
second of each pair is the lower colour, since its range lies just behind that of the first. A
particle that reaches neither range is dropped.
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

ENDLESS = 2**40  # a number of sites that stands for infinity, at the open end of a range


class Colour(NamedTuple):
    """The colour of one particle at one step. Distances are in sites ahead of that particle.

    The particle's best descendant ends in [near, far). A child whose own best descendant ends in
    [lowest, near) has the lower colour, and a child that does not reach `lowest` is dropped.
    """

    tilt: float  # the tilt θ of `row`, for each site
    row: Row  # u for the time that is left after this step
    near: int  # the first site of the colour's range
    far: int  # the first site beyond that range
    lower_row: Row  # u at the same time, from the table that covers the lower colour
    lowest: int  # the first site of the lower colour's range; `near` if there is no lower colour


class Scratch(NamedTuple):
    """Arrays that a model's draws reuse, so that they need not allocate any."""

    weights: Floats  # room for the weights of alternatives, in a layout of the model's choice
    counts: Floats  # room for numbers of particles, with the shape of `weights`
    jumps: Ints  # the jump in sites of each sibling that `draw_children` has kept
    has_same_colour: Ints  # 1 if that sibling has its parent's colour, and 0 for the lower one


class SlabPair(NamedTuple):
    """The rows of u for one stretch of time, one row a step, from two tables.

    A table covers only a band of sites. The higher colour needs the band around the path to the
    target, which is the straight path to Xmin. The lower colour needs no rare tip, and uses the
    band around the front. Without an Xmin the two are the same.

    Rows are ordered by the time that is left, so particles enter at the last row (the top) and
    leave at row 0.
    """

    target_frame: Frame  # the tilt and the model's constants for `target_slab`
    target_slab: Slab  # the rows along the path to the target, for red particles and winners
    front_frame: Frame  # the tilt and the model's constants for `front_slab`
    front_slab: Slab  # the rows around the front, for orange and plain particles


def slab_pairs(table: Table, most_steps: int | None = None) -> Iterator[SlabPair]:
    """Yield the slabs from the walk's start to its end, with at most `most_steps` steps in each."""
    front = table.around_front
    front_slabs = front.step_slabs(most_steps)
    for slab in table.step_slabs(most_steps):
        front_slab = slab if front is table else next(front_slabs)
        yield SlabPair(table.frame, slab, front.frame, front_slab)


def scratch_of(rows: int, columns: int, most_siblings: int) -> Scratch:
    """Return scratch arrays full of zeros, with weights and counts of shape (rows, columns)."""
    weights, counts = np.zeros((2, rows, columns))
    jumps, has_same_colour = np.zeros((2, most_siblings), np.int64)
    return Scratch(weights, counts, jumps, has_same_colour)


@inlined
def chance(row: Row, near: int, far: int) -> float:
    """Return the probability that a free particle's best descendant ends in [near, far).

    This is u(near) - u(far), good to an absolute 1e-15 where u is small. An untilted row also holds
    the lower tail, and gives relative accuracy, because the difference is taken in the smaller
    tail.
    """
    if len(row.lower_tail) and lower_tail_at(row, far) < tail_at(row, near):
        return max(lower_tail_at(row, far) - lower_tail_at(row, near), 0.0)
    return max(tail_at(row, near) - tail_at(row, far), 0.0)
