"""Depths that are whole numbers of sites."""

import math
from typing import Any

import numpy as np

from brwtip.arrays import Floats, Words
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.jit import inlined
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.picking import pick


@inlined
def chance_to_reach(motion: Any, row: Row, depth: float) -> float:
    return tail_at(row, int(depth))


@inlined
def chance_to_pass(motion: Any, row: Row, depth: float) -> float:
    return tail_at(row, int(depth) + 1)


@inlined
def weigh_ends(
    motion: Any, frame: Frame, row: Row, steps: int, offset: float, first: int, weights: Floats
) -> None:
    """G R, with R(ξ) = u(ξ) - u(ξ+1), both tilted."""
    taps, shrink = frame.taps[steps], math.exp(-frame.tilt)
    start, size = first - row.first, len(weights)
    if start >= 0 and start + size < len(row.values):
        w = row.values[start:]
        for k in range(size):
            weights[k] = taps[k] * max(w[k] - shrink * w[k + 1], 0.0)
    else:
        for k in range(size):
            here, behind = value_at(row, first + k), value_at(row, first + k + 1)
            weights[k] = taps[k] * max(here - shrink * behind, 0.0)


@inlined
def pick_end(motion: Any, stream: Words, weights: Floats, cumulative: Floats) -> float:
    return float(pick(stream, weights, cumulative))


def cell_edges(motion: Any, windows: Floats) -> Floats:
    return np.arange(windows[-1] + 1)


@inlined
def offspring_in_cell(motion: Any, grid: Grid, site: int, low: float, high: float) -> float:
    return grid.site_taps[int(high) - site + len(grid.site_taps) // 2]


@inlined
def depth_in_cell(motion: Any, point: float, high: float) -> float:
    return high
