"""`Slab`: a run of consecutive rows in flat arrays, through which a compiled sampler can walk.

The table computes rows with `rows_from`, and joins them with `packed`. A sampler's kernel takes
them out again with `row_at`, which copies nothing. Rows differ in length, so their arrays are laid
end to end.
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import advance
from brwtip.fkpp.rows import Row
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import pasted
from brwtip.support.signals import uninterrupted


class Slab(NamedTuple):
    """Rows by increasing τ. A sampler enters at the last row and leaves at the first.

    A field that `Row` also has holds one entry for each row, except for `values`.
    """

    step: Ints
    first: Ints
    log_scale: Floats
    value_bounds: Ints  # Row i has values[value_bounds[i] : value_bounds[i + 1]].
    values: Floats
    tail_bounds: Ints  # Row i has tails[tail_bounds[i] : tail_bounds[i + 1]].
    tails: Floats
    survival: Floats
    lower_tails: Floats  # This is laid out as `tails` is, but is empty for tilted rows.
    extinction: Floats
    is_truncated: bool  # If True, only the first and the last row are whole; see `truncation.py`.


@uninterrupted()
def rows_from(frame: Frame, row: Row, last_step: int, interval: int) -> list[Row]:
    """Return `row`, and one row every `interval` steps after it, the last being at `last_step`.

    The interval may be a leap at most.
    """
    rows = [row]
    while row.step < last_step:
        row = advance(frame.equation, frame, row, min(interval, last_step - row.step))
        rows.append(row)
    return rows


def packed(rows: list[Row], is_truncated: bool = False) -> Slab:
    """Return these rows, which are by increasing τ, as one slab."""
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
    """Return the row at this index. Its arrays are views into the slab."""
    values = slab.values[slab.value_bounds[index] : slab.value_bounds[index + 1]]
    tail = slab.tails[slab.tail_bounds[index] : slab.tail_bounds[index + 1]]
    lower_tail = slab.lower_tails[slab.tail_bounds[index] : slab.tail_bounds[index + 1]]
    step, first, log_scale = slab.step[index], slab.first[index], slab.log_scale[index]
    survival, extinction = slab.survival[index], slab.extinction[index]
    return Row(step, first, log_scale, values, tail, survival, lower_tail, extinction)


@pasted
def row_covering(slab: Slab, index: int, site: float, speed: float) -> Row:
    """Return the row at this index, or a stand-in if that row is truncated before `site`.

    The stand-in is the nearest whole row, moved along at `speed` sites a step. Its values have the
    right shape, though not the right scale.
    """
    size = slab.value_bounds[index + 1] - slab.value_bounds[index]
    nearest = index
    if slab.is_truncated and site >= slab.first[index] + size:
        nearest = 0 if 2 * index < len(slab.step) else len(slab.step) - 1
    row = row_at(slab, nearest)
    step = slab.step[index]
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
