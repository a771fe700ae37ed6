"""Depths that are whole numbers of sites."""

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
def weigh_low_ends(
    motion: Any, frame: Frame, row: Row, steps: int, start: float, weights: Floats
) -> int:
    first, taps = int(start) - frame.max_displacement[steps], frame.taps[steps]
    untilt, rise, before = 1.0, math.exp(frame.tilt), lower_tail_at(row, first)
    for k in range(len(weights)):
        after = lower_tail_at(row, first + k + 1)
        weights[k] = taps[k] * untilt * max(after - before, 0.0)
        untilt, before = untilt * rise, after
    return first


@inlined
def pick_end(motion: Any, stream: Words, weights: Floats, cumulative: Floats) -> float:
    return float(pick(stream, weights, cumulative))


@inlined
def draw_shift(
    motion: Any, frame: Frame, stream: Words, steps: int, first: int, cumulative: Floats
) -> float:
    level, low, high = uniform(stream), 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cumulative[middle] <= level else (low, middle)
    return float(first + low)


def draw_part(
    motion: Any, rng: np.random.Generator, total: float, early: Shifts, late: Shifts
) -> float:
    parts = np.arange(max(early.first, total - late.last), min(early.last, total - late.first) + 1)
    rest = (total - parts).astype(int)
    weights = early.weights[parts.astype(int) - early.first] * late.weights[rest - late.first]
    return float(rng.choice(parts, p=weights / weights.sum()))


@inlined
def offspring_in_cell(motion: Any, grid: Grid, site: int, low: float, high: float) -> float:
    return grid.site_taps[int(high) - site + len(grid.site_taps) // 2]


@inlined
def depth_in_cell(motion: Any, point: float, high: float) -> float:
    return high
