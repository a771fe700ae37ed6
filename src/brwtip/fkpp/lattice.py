"""The lattice's FKPP recursion, u ← p_r u(ξ-1) + p_l u(ξ+1) + p_b u (2-u)."""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, advance_linear_part, fill_saturated, next_row
from brwtip.jit import helper, kernel

NO_CUT = -(2**62)


@helper
def fkpp_step(frame: Frame, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """new[i] is the site of old[i + 1], where u = old[i + 1] scale[i] growth."""
    right, left, stay, crowding = frame.right, frame.left, 2 * frame.branch, frame.branch * growth
    for i in range(len(new)):
        w = old[i + 1]
        new[i] = right * old[i] + left * old[i + 2] + w * (stay - crowding * (scale[i] * w))


@kernel
def advance_lattice(frame: Frame, row: Row, steps: int, history: Floats) -> Row:
    """If `history` has rows, it receives u before each step, from 2 `steps` sites left of `row`."""
    advanced, zone, scale = advance_linear_part(frame, row, steps, len(row.tail))
    fill_saturated(row, zone, scale, steps)
    size = len(zone)
    spare = np.empty(size)
    for step in range(steps if size else 0):
        growth = math.exp(step * frame.log_growth)
        if len(history):
            record, known, factors = history[step, step:], zone[step : size - step], scale[step:]
            for i in range(len(known)):
                record[i] = known[i] * factors[i] * growth
        # Each step knows one site fewer on either side.
        fkpp_step(frame, zone[step:], scale[step + 1 :], growth, spare[step + 1 : size - step - 1])
        zone, spare = spare, zone
    return next_row(frame, row, steps, advanced, zone, NO_CUT)
