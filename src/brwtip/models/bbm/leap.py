"""Subtrees and spines of branching Brownian motion, for which a leap is one step.

Particles stand between the sites, where the table is interpolated, and no two of them tie.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, lower_tail_at, tail_at
from brwtip.fkpp.shifts import Shifts
from brwtip.problem.bbm import BrownianWalk
from brwtip.samplers.leap.draws import exponential, normal, pick, uniform
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import helper, inlined


class BrownianMotion(NamedTuple):
    sigma: float  # sites, over a step
    branch_rate: float  # in a step


def make_motion(walk: BrownianWalk, leap: int) -> BrownianMotion:
    return BrownianMotion(walk.sigma, walk.lifetimes)


@helper
def grow_subtrees(motion: BrownianMotion, work: Workspace, count: int, leaves: Floats) -> int:
    """A subtree is made of segments. Each lasts an exponential time, or until the leap ends, and
    moves by a Gaussian whose variance is in proportion to that time. One that ends early starts two
    more."""
    depths, durations, owners = work.origins, work.durations, work.queue
    for i in range(count):
        owners[i] = i
    head, tail, found = 0, count, 0
    room, mean_wait = min(len(depths), len(leaves)) - 2, 1 / motion.branch_rate
    while head < tail < room:
        wait, left, owner = exponential(work.stream) * mean_wait, durations[head], owners[head]
        depth = depths[head] + motion.sigma * math.sqrt(min(wait, left)) * normal(work.stream)
        head += 1
        branches = int(wait < left)
        depths[tail] = depths[tail + 1] = leaves[found] = depth
        owners[tail] = owners[tail + 1] = work.parents[found] = owner
        durations[tail] = durations[tail + 1] = left - wait
        tail += 2 * branches
        found += 1 - branches
    if head < tail:
        raise WorkspaceFullError
    return found


@inlined
def draw_spine(
    motion: BrownianMotion, frame: Frame, work: Workspace, start: float, end: float, steps: int
) -> int:
    """A Brownian bridge, which branches at twice the rate."""
    depth, left, placed = start, 1.0, 0
    while True:
        wait = exponential(work.stream) / (2 * motion.branch_rate)
        if wait >= left:
            return placed
        noise = motion.sigma * math.sqrt(wait * (1 - wait / left)) * normal(work.stream)
        depth += (end - depth) * wait / left + noise
        left -= wait
        work.origins[placed], work.durations[placed] = depth, left
        placed += 1


@inlined
def _cubic(before: float, low: float, high: float, after: float, s: float) -> float:
    """The cubic through four equally spaced values, a fraction s from `low` to `high`."""
    bend = (2 - s) * (before - 2 * low + high) + (1 + s) * (low - 2 * high + after)
    return low + s * (high - low) - s * (1 - s) * bend / 6


@inlined
def _log_lower_tail(row: Row, site: int) -> float:
    return math.log(max(lower_tail_at(row, site), 1e-300))


@inlined
def chance_to_reach(motion: BrownianMotion, row: Row, depth: float) -> float:
    if row.step == 0:
        return 1.0 if depth <= 0 else 0.0
    j = math.floor(depth)
    a, b, c, d = tail_at(row, j - 1), tail_at(row, j), tail_at(row, j + 1), tail_at(row, j + 2)
    return _cubic(a, b, c, d, depth - j)


@inlined
def chance_to_pass(motion: BrownianMotion, row: Row, depth: float) -> float:
    return chance_to_reach(motion, row, depth)


@inlined
def weigh_ends(
    motion: BrownianMotion,
    frame: Frame,
    row: Row,
    steps: int,
    offset: float,
    first: int,
    weights: Floats,
) -> None:
    """G R on the grid, with R = -∂u to sixth order."""
    variance = motion.sigma**2
    distance = offset + frame.tilt * variance
    gauss = math.exp(-(distance**2) / (2 * variance))
    ratio, curvature = math.exp(-(distance + 0.5) / variance), math.exp(-1 / variance)
    w = row.values
    for k in range(len(weights)):
        i = first + k - row.first
        weights[k] = 0.0
        if 3 <= i < len(w) - 3:
            slope = 45 * (w[i + 1] - w[i - 1]) - 9 * (w[i + 2] - w[i - 2]) + w[i + 3] - w[i - 3]
            weights[k] = gauss * max(frame.tilt * w[i] - slope * (1 / 60), 0.0)
        gauss *= ratio
        ratio *= curvature


@inlined
def weigh_low_ends(
    motion: BrownianMotion, frame: Frame, row: Row, steps: int, start: float, weights: Floats
) -> int:
    """The left tail may be steep. So R is taken from the slope of its logarithm, to fourth order,
    and the sites are centred on where that slope draws the winner."""
    variance, site = motion.sigma**2, math.floor(start)
    pull = variance * (_log_lower_tail(row, site + 1) - _log_lower_tail(row, site))
    first = site + round(min(pull, 1.1 * variance)) - len(weights) // 2
    a, b = _log_lower_tail(row, first - 2), _log_lower_tail(row, first - 1)
    c, d = _log_lower_tail(row, first), _log_lower_tail(row, first + 1)
    for k in range(len(weights)):
        e = _log_lower_tail(row, first + k + 2)
        gauss = math.exp(c - (first + k - start) ** 2 / (2 * variance))
        weights[k] = gauss * max(8 * (d - b) - (e - a), 0.0)
        a, b, c, d = b, c, d, e
    return first


@inlined
def pick_end(motion: BrownianMotion, stream: Words, weights: Floats, cumulative: Floats) -> float:
    """From the cubic through the weights, under the envelope of the two neighbours' sum."""
    while True:
        point = pick(stream, weights, cumulative) + 2 * uniform(stream) - 1
        j = math.floor(point)
        if 1 <= j < len(weights) - 2:
            density = _cubic(weights[j - 1], weights[j], weights[j + 1], weights[j + 2], point - j)
            if uniform(stream) * (weights[j] + weights[j + 1]) < density:
                return point


@inlined
def draw_shift(
    motion: BrownianMotion, frame: Frame, stream: Words, steps: int, first: int, cumulative: Floats
) -> float:
    return motion.sigma * (math.sqrt(steps) * normal(stream) - frame.tilt * motion.sigma * steps)


def draw_part(
    motion: BrownianMotion, rng: np.random.Generator, total: float, early: Shifts, late: Shifts
) -> float:
    """A Brownian bridge."""
    share = early.variance / (early.variance + late.variance)
    return float(rng.normal(share * total, math.sqrt(share * late.variance)))


@inlined
def offspring_in_cell(
    motion: BrownianMotion, grid: Grid, site: int, low: float, high: float
) -> float:
    """By Simpson's rule: a cell is at most an eighth of the Gaussian's width."""
    share = 0.0
    for point, weight in ((low, 1), ((low + high) / 2, 4), (high, 1)):
        sigmas = (point - site) / motion.sigma
        share += weight * math.exp(grid.branchings - sigmas * sigmas / 2)
    return share * ((high - low) / (6 * motion.sigma * math.sqrt(2 * math.pi)))


@inlined
def depth_in_cell(motion: BrownianMotion, point: float, high: float) -> float:
    return point
