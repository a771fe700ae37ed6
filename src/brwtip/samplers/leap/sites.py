"""The functions of `interface.py` that all models on a lattice share.

In such a model every depth is a whole number of sites, so the table is read without interpolation.
`interface.py` says what each function must do, and falls back on these if a model has no version of
its own. None of them uses `motion`, which only selects the model.
"""

import math
from typing import Any

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, lower_tail_at, tail_at, value_at
from brwtip.fkpp.shifts import Shifts
from brwtip.samplers.leap.draws import pick, uniform
from brwtip.samplers.leap.nodes import Grid
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import inlined


@inlined
def chance_to_reach(motion: Any, row: Row, depth: float) -> float:
    """Return U, which is u at this depth."""
    return tail_at(row, int(depth))


@inlined
def chance_to_pass(motion: Any, row: Row, depth: float) -> float:
    """Return u one site deeper, since passing the tip means reaching the site after it."""
    return tail_at(row, int(depth) + 1)


@inlined
def weigh_ends(
    motion: Any, frame: Frame, row: Row, steps: int, offset: float, first: int, weights: Floats
) -> None:
    """Fill `weights` with G R, where R(ξ) = u(ξ) - u(ξ + 1) at the depth ξ.

    G and u are both stored with the tilt θ, which cancels in their product up to a common factor.
    Only the difference needs exp(-θ), to bring its second term to the tilt of its first.
    """
    taps, shrink = frame.taps[steps], math.exp(-frame.tilt)
    start, size = first - row.first, len(weights)
    if start >= 0 and start + size < len(row.values):
        # All the sites lie within the row, so the loop needs no test of bounds.
        w = row.values[start:]
        for k in range(size):
            weights[k] = taps[k] * max(w[k] - shrink * w[k + 1], 0.0)
    else:
        for k in range(size):
            here, behind = value_at(row, first + k), value_at(row, first + k + 1)
            weights[k] = taps[k] * max(here - shrink * behind, 0.0)


@inlined
def weigh_low_ends(
    motion: Any, frame: Frame, row: Row, steps: int, start: float, weights: Floats
) -> int:
    """Fill `weights` with G R, where R is the rise of the lower tail from one site to the next.

    The row has no tilt, so the tilt is taken out of G too. Returns the site of the first weight.
    """
    first = int(start) - frame.max_displacement[steps]
    taps = frame.taps[steps]
    untilt, rise = 1.0, math.exp(frame.tilt)
    before = lower_tail_at(row, first)
    for k in range(len(weights)):
        after = lower_tail_at(row, first + k + 1)
        weights[k] = taps[k] * untilt * max(after - before, 0.0)
        untilt = untilt * rise
        before = after
    return first


@inlined
def pick_end(motion: Any, stream: Words, weights: Floats, cumulative: Floats) -> float:
    """Draw the index of a site in proportion to its weight."""
    return float(pick(stream, weights, cumulative))


@inlined
def draw_shift(
    motion: Any, frame: Frame, stream: Words, steps: int, first: int, cumulative: Floats
) -> float:
    """Draw a shift in sites, by bisection in its distribution function `cumulative`."""
    level = uniform(stream)
    low, high = 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] <= level:
            low = middle + 1
        else:
            high = middle
    return float(first + low)


def draw_part(
    motion: Any, rng: np.random.Generator, total: float, early: Shifts, late: Shifts
) -> float:
    """Draw the early shift s, with a probability in proportion to early(s) late(total - s)."""
    parts = np.arange(max(early.first, total - late.last), min(early.last, total - late.first) + 1)
    rest = (total - parts).astype(int)
    weights = early.weights[parts.astype(int) - early.first] * late.weights[rest - late.first]
    return float(rng.choice(parts, p=weights / weights.sum()))


@inlined
def offspring_in_cell(motion: Any, grid: Grid, site: int, low: float, high: float) -> float:
    """Return G from `site` to `high`, which is the only site in the cell."""
    return grid.site_taps[int(high) - site + len(grid.site_taps) // 2]


@inlined
def depth_in_cell(motion: Any, point: float, high: float) -> float:
    """Return `high`, which is the only site in the cell."""
    return high
