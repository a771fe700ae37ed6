"""Runs of consecutive rows, packed so that a compiled sampler can walk through them."""

from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Ints
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.models import advance
from brwtip.fkpp.rows import Row
from brwtip.jit import pasted
from brwtip.signals import uninterrupted


class Slab(NamedTuple):
    """Rows by increasing τ. Samplers enter at the last and leave at the first."""

    step: Ints
    first: Ints
    log_scale: Floats
    value_bounds: Ints
    values: Floats
    tail_bounds: Ints
    tails: Floats
    plateau: Floats


@uninterrupted()
def rows_from(frame: Frame, row: Row, last_step: int, stride: int) -> list[Row]:
    """`row` and one every `stride` steps after it, ending at `last_step`."""
    rows = [row]
    while row.step < last_step:
        row = advance(frame.equation, frame, row, min(stride, last_step - row.step))
        rows.append(row)
    return rows


def packed(rows: list[Row]) -> Slab:
    return Slab(
        step=np.array([row.step for row in rows]),
        first=np.array([row.first for row in rows]),
        log_scale=np.array([row.log_scale for row in rows]),
        value_bounds=np.cumsum([0] + [len(row.values) for row in rows]),
        values=np.concatenate([row.values for row in rows]),
        tail_bounds=np.cumsum([0] + [len(row.tail) for row in rows]),
        tails=np.concatenate([row.tail for row in rows]),
        plateau=np.array([row.plateau for row in rows]),
    )


@pasted
def row_at(slab: Slab, index: int) -> Row:
    values = slab.values[slab.value_bounds[index] : slab.value_bounds[index + 1]]
    tail = slab.tails[slab.tail_bounds[index] : slab.tail_bounds[index + 1]]
    step, first = slab.step[index], slab.first[index]
    return Row(step, first, slab.log_scale[index], values, tail, slab.plateau[index])


def part_of(slab: Slab, low: int, high: int) -> Slab:
    """Its rows from `low` to `high`, both included, without a copy."""
    rows, bounds = slice(low, high + 1), slice(low, high + 2)
    return slab._replace(
        step=slab.step[rows],
        first=slab.first[rows],
        log_scale=slab.log_scale[rows],
        value_bounds=slab.value_bounds[bounds],
        tail_bounds=slab.tail_bounds[bounds],
        plateau=slab.plateau[rows],
    )
