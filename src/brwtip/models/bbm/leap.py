"""The leap sampler's kernels for branching Brownian motion, for which a leap is one step.

`samplers/leap/interface.py` declares these functions and says what each must do, and
`samplers/leap/__init__.py` explains the terms. Depths are in sites, which here are the points of
the table's grid. Particles stand between the sites, where the table is interpolated, and no two of
them tie. So this model has its own version of every function.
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

# `weigh_low_ends` follows ln of the lower tail up to this slope for a site. That is about nine
# standard deviations in a step.
_STEEPEST_SLOPE = 1.1


class BrownianMotion(NamedTuple):
    """The two constants from which subtrees and spines are drawn."""

    sigma: float  # The standard deviation of a particle's displacement over a step, in sites.
    branch_rate: float  # The mean number of branchings along one particle's path in a step.


def make_motion(walk: BrownianWalk, leap: int) -> BrownianMotion:
    return BrownianMotion(walk.sigma, walk.lifetimes)


@helper
def grow_subtrees(motion: BrownianMotion, work: Workspace, count: int, leaves: Floats) -> int:
    """Grow `count` free subtrees, and return their total number of leaves.

    A subtree is made of segments. Each lasts an exponential time, or until the leap ends, and moves
    by a Gaussian whose variance is in proportion to that time. A segment that ends early starts two
    more. The entries from `head` up to `tail` are the queue of segments still to be drawn.
    """
    depths, durations, owners = work.origins, work.durations, work.queue
    for i in range(count):
        owners[i] = i
    head, tail, found = 0, count, 0
    room = min(len(depths), len(leaves)) - 2  # A segment writes two entries of the queue.
    mean_wait = 1 / motion.branch_rate
    while head < tail < room:
        wait = exponential(work.stream) * mean_wait
        left, owner = durations[head], owners[head]
        depth = depths[head] + motion.sigma * math.sqrt(min(wait, left)) * normal(work.stream)
        head += 1
        # The processor cannot predict whether a segment branches. So the loop writes it both as two
        # children and as a leaf, and then keeps the one or the other.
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
    """Draw a spine from `start` to `end`, and return the number of siblings born along it.

    The spine is a Brownian bridge. It branches at twice the usual rate, because it can follow
    either child. `left` is the time that remains of the leap, in steps.
    """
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
    """Return the cubic through four equally spaced values, a fraction s from `low` to `high`."""
    bend = (2 - s) * (before - 2 * low + high) + (1 + s) * (low - 2 * high + after)
    return low + s * (high - low) - s * (1 - s) * bend / 6


@inlined
def _log_lower_tail(row: Row, site: int) -> float:
    """Return ln of the lower tail at a site, kept finite where the tail is 0."""
    return math.log(max(lower_tail_at(row, site), 1e-300))


@inlined
def chance_to_reach(motion: BrownianMotion, row: Row, depth: float) -> float:
    """Return U by cubic interpolation, except at time T, where u jumps from 1 to 0 at the tip."""
    if row.step == 0:
        return 1.0 if depth <= 0 else 0.0
    j = math.floor(depth)
    a, b, c, d = tail_at(row, j - 1), tail_at(row, j), tail_at(row, j + 1), tail_at(row, j + 2)
    return _cubic(a, b, c, d, depth - j)


@inlined
def chance_to_pass(motion: BrownianMotion, row: Row, depth: float) -> float:
    """Return U, since a free particle ends exactly at the tip with probability 0."""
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
    """Fill `weights` with G R on the sites from `first` on, up to a common factor.

    Here R is a density: R = -∂u/∂ξ at the depth ξ. The row holds w, which is u times exp(θξ), so
    under that tilt R is θ w - ∂w/∂ξ. The derivative is a central difference of sixth order. Under
    the opposite tilt, G is a Gaussian that is centred θσ² nearer to the tip than the start.
    """
    variance = motion.sigma**2
    distance = offset + frame.tilt * variance
    # The Gaussian goes from site to site by two multiplications, which spares an exponential each.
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
    """Fill `weights` with G R, from the row's lower tail F, and return the first weight's site.

    F may be steep. So R is taken as F times the slope of ln F, by a central difference of fourth
    order. That slope pulls the winner deeper by σ² times itself, and the sites are centred there.
    """
    variance, site = motion.sigma**2, math.floor(start)
    pull = variance * (_log_lower_tail(row, site + 1) - _log_lower_tail(row, site))
    first = site + round(min(pull, _STEEPEST_SLOPE * variance)) - len(weights) // 2
    # The values a to e are ln F on five consecutive sites, with c at the site of weight k.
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
    """Draw a point, in sites from the first weight, whose density is cubic between the weights.

    A site is picked by its weight and moved uniformly by up to one site either way. Between two
    sites, that gives a density in proportion to the sum of their weights, which serves as the
    envelope for rejection.
    """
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
    """Draw a Gaussian shift with the variance σ² and the mean -θσ² for each step, at the tilt θ."""
    return motion.sigma * (math.sqrt(steps) * normal(stream) - frame.tilt * motion.sigma * steps)


def draw_part(
    motion: BrownianMotion, rng: np.random.Generator, total: float, early: Shifts, late: Shifts
) -> float:
    """Draw the early shift as a point of a Brownian bridge from 0 to `total`."""
    share = early.variance / (early.variance + late.variance)
    return float(rng.normal(share * total, math.sqrt(share * late.variance)))


@inlined
def offspring_in_cell(
    motion: BrownianMotion, grid: Grid, site: int, low: float, high: float
) -> float:
    """Return the integral of G over the cell (low, high], for a parent at `site`.

    G is a Gaussian times the mean growth over a leap. Simpson's rule is enough, because a cell is
    at most an eighth of the Gaussian's standard deviation.
    """
    share = 0.0
    for point, weight in ((low, 1), ((low + high) / 2, 4), (high, 1)):
        sigmas = (point - site) / motion.sigma
        share += weight * math.exp(grid.branchings - sigmas * sigmas / 2)
    return share * ((high - low) / (6 * motion.sigma * math.sqrt(2 * math.pi)))


@inlined
def depth_in_cell(motion: BrownianMotion, point: float, high: float) -> float:
    """Return the point itself, since a particle can stand anywhere."""
    return point
