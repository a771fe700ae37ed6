"""Runs of consecutive rows, packed so that a compiled sampler can walk through them."""

from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Ints
from brwtip.fkpp.continuum import advance_continuum
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.lattice import advance_lattice
from brwtip.fkpp.rows import Row
from brwtip.jit import pasted, uninterrupted


class Slab(NamedTuple):
    """Rows by increasing τ. Samplers enter at the last and leave at the first."""

    step: Ints
    first: Ints
    log_scale: Floats
    value_bounds: Ints
    values: Floats
    tail_bounds: Ints
    tails: Floats


@uninterrupted()
def rows_from(frame: Frame, row: Row, last_step: int, stride: int) -> list[Row]:
    """`row` and one every `stride` steps after it, ending at `last_step`."""
    rows = [row]
    no_history = np.empty((0, 0))
    while row.step < last_step:
        if frame.continuous:
            row = advance_continuum(frame, row)
        else:
            row = advance_lattice(frame, row, min(stride, last_step - row.step), no_history)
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
    )


@pasted
def row_at(slab: Slab, index: int) -> Row:
    values = slab.values[slab.value_bounds[index] : slab.value_bounds[index + 1]]
    tail = slab.tails[slab.tail_bounds[index] : slab.tail_bounds[index + 1]]
    return Row(slab.step[index], slab.first[index], slab.log_scale[index], values, tail)
