"""Runs of consecutive rows, packed so that a compiled sampler can walk through them."""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import advance
from brwtip.fkpp.rows import Row
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import pasted
from brwtip.support.signals import uninterrupted


class Slab(NamedTuple):
    """Rows by increasing τ. Samplers enter at the last and leave at the first."""

    step: Ints
    first: Ints
    log_scale: Floats
    value_bounds: Ints
    values: Floats
    tail_bounds: Ints
    tails: Floats
    survival: Floats
    lower_tails: Floats  # empty, or with the bounds of the tails
    extinction: Floats
    is_truncated: bool  # if so, only the first and the last row are whole; see abridging.py


@uninterrupted()
def rows_from(frame: Frame, row: Row, last_step: int, stride: int) -> list[Row]:
    """`row` and one every `stride` steps after it, ending at `last_step`."""
    rows = [row]
    while row.step < last_step:
        row = advance(frame.equation, frame, row, min(stride, last_step - row.step))
        rows.append(row)
    return rows


def packed(rows: list[Row], is_truncated: bool = False) -> Slab:
    return Slab(
        step=np.array([row.step for row in rows]),
        first=np.array([row.first for row in rows]),
        log_scale=np.array([row.log_scale for row in rows]),
        value_bounds=np.cumsum([0] + [len(row.values) for row in rows]),
        values=np.concatenate([row.values for row in rows]),
        tail_bounds=np.cumsum([0] + [len(row.tail) for row in rows]),
        tails=np.concatenate([row.tail for row in rows]),
        survival=np.array([row.survival for row in rows]),
        lower_tails=np.concatenate([row.lower_tail for row in rows]),
        extinction=np.array([row.extinction for row in rows]),
        is_truncated=is_truncated,
    )


@pasted
def row_at(slab: Slab, index: int) -> Row:
    values = slab.values[slab.value_bounds[index] : slab.value_bounds[index + 1]]
    tail = slab.tails[slab.tail_bounds[index] : slab.tail_bounds[index + 1]]
    lower_tail = slab.lower_tails[slab.tail_bounds[index] : slab.tail_bounds[index + 1]]
    step, first, log_scale = slab.step[index], slab.first[index], slab.log_scale[index]
    survival, extinction = slab.survival[index], slab.extinction[index]
    return Row(step, first, log_scale, values, tail, survival, lower_tail, extinction)


@pasted
def row_reaching(slab: Slab, index: int, site: float, speed: float) -> Row:
    """The row at this index. If it is abridged short of the site, the nearest whole row stands in
    for it, moved along at this speed: its values have the right shape, though not the right scale.
    """
    size = slab.value_bounds[index + 1] - slab.value_bounds[index]
    nearest = index
    if slab.is_truncated and site >= slab.first[index] + size:
        nearest = 0 if 2 * index < len(slab.step) else len(slab.step) - 1
    row, step = row_at(slab, nearest), slab.step[index]
    first = row.first + round(speed * (step - row.step))
    return Row(
        step,
        first,
        row.log_scale,
        row.values,
        row.tail,
        row.survival,
        row.lower_tail,
        row.extinction,
    )
