"""Red particles: those whose best descendant ends exactly at the tip.

A red cluster is a size-biased path, the spine, to a red leaf, with a free cluster at each of its
branchings. It is redrawn if another leaf would pass the tip, and kept with probability
1 / (red leaves), because any red leaf could have been the spine's.
"""

import math

import numpy as np

from brwtip.errors import BrwtipError
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.jit import Floats, inlined
from brwtip.samplers.leap.clusters import grow_clusters
from brwtip.samplers.leap.plain import chance_to_reach, cubic
from brwtip.samplers.leap.setup import Motion, Workspace, WorkspaceFullError

_GROUP = 8


@inlined
def _lattice_end_weights(frame: Frame, row: Row, steps: int, first: int, weights: Floats) -> None:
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
def _brownian_end_weights(
    frame: Frame, motion: Motion, row: Row, offset: float, first: int, weights: Floats
) -> None:
    """G R on the grid, with R = -∂u to sixth order; the first site lies `offset` deeper."""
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
def _accumulate(weights: Floats, cumulative: Floats) -> None:
    """Running sums of groups of weights, which shortens the chain of dependent additions."""
    total = 0.0
    for group in range(len(cumulative)):
        w = weights[_GROUP * group :]
        total += ((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7]))
        cumulative[group] = total
    if not total > 0:
        raise BrwtipError("a red particle left the table's window")


@inlined
def _pick(rng: np.random.Generator, weights: Floats, cumulative: Floats) -> int:
    while True:
        level, group = rng.random() * cumulative[-1], 0
        for k in range(len(cumulative) - 1):
            group += cumulative[k] <= level
        level -= cumulative[group - 1] if group else 0.0
        index = _GROUP * group
        for k in range(_GROUP * group, _GROUP * group + _GROUP - 1):
            level -= weights[k]
            index += level >= 0
        if weights[index] > 0:  # false only by rounding
            return index


@inlined
def _pick_between_sites(rng: np.random.Generator, weights: Floats, cumulative: Floats) -> float:
    """From the cubic through the weights, under the envelope of the two neighbours' sum."""
    while True:
        point = _pick(rng, weights, cumulative) + 2 * rng.random() - 1
        j = math.floor(point)
        if 1 <= j < len(weights) - 2:
            density = cubic(weights[j - 1], weights[j], weights[j + 1], weights[j + 2], point - j)
            if rng.random() * (weights[j] + weights[j + 1]) < density:
                return point


@inlined
def _spine_branchings(rng: np.random.Generator, motion: Motion, steps: int, gain: int) -> int:
    """How many steps of a spine that gains this many sites are branchings."""
    fewest = (steps - gain) & 1
    level = math.inf
    for _ in range(2):  # once for the total, once to invert
        branchings, term, total = fewest, 1.0, 1.0
        while total <= level and term > 1e-17 * total and branchings + 2 + abs(gain) <= steps:
            pairs = ((steps - branchings) ** 2 - gain**2) / 4
            term *= motion.pair_odds * pairs / ((branchings + 1) * (branchings + 2))
            total += term
            branchings += 2
        level = rng.random() * total
    return branchings


@inlined
def _lattice_spine(
    rng: np.random.Generator, motion: Motion, work: Workspace, start: float, end: float, steps: int
) -> int:
    """Set up the side clusters. Given their numbers, a spine's steps come in random order."""
    gain = int(start - end)
    branchings = _spine_branchings(rng, motion, steps, gain)
    rights, depth, placed = (steps - branchings + gain) // 2, int(start), 0
    while placed < branchings:
        choice = int(rng.random() * steps) - (branchings - placed)
        steps -= 1
        if choice < 0:
            work.origins[placed], work.durations[placed] = depth, steps
            placed += 1
        else:
            went_right = int(choice < rights)
            rights -= went_right
            depth += 1 - 2 * went_right
    return placed


@inlined
def _brownian_spine(
    rng: np.random.Generator, motion: Motion, work: Workspace, start: float, end: float
) -> int:
    """Set up the side clusters along a bridge, which branches at twice the rate."""
    depth, left, placed = start, 1.0, 0
    while True:
        wait = rng.standard_exponential() / (2 * motion.branch_rate)
        if wait >= left:
            return placed
        noise = motion.sigma * math.sqrt(wait * (1 - wait / left)) * rng.standard_normal()
        depth += (end - depth) * wait / left + noise
        left -= wait
        work.origins[placed], work.durations[placed] = depth, left
        placed += 1


@inlined
def _colour_leaves(
    rng: np.random.Generator, motion: Motion, row: Row, leaves: Floats, reds: Floats
) -> int:
    """Move red leaves to `reds`, and plain ones to the front; count the red, or -1 if forbidden."""
    red_count = 0
    for i in range(len(leaves)):
        depth, level = leaves[i], rng.random()
        if level >= chance_to_reach(motion, row, depth):
            leaves[i - red_count] = depth
        elif motion.continuous or level < tail_at(row, int(depth) + 1):
            return -1
        else:
            reds[red_count] = depth
            red_count += 1
    return red_count


@inlined
def move_red(
    rng: np.random.Generator,
    frame: Frame,
    motion: Motion,
    work: Workspace,
    row: Row,
    steps: int,
    start: float,
    plain_out: Floats,
    red_out: Floats,
) -> tuple[int, int]:
    """Carry one red particle to `row`; count the plain and the red particles it leaves."""
    reach = frame.reach[steps]
    first, size = math.floor(start) - reach, 2 * reach + 1
    groups = (size + _GROUP - 1) // _GROUP
    weights, cumulative = work.weights[: _GROUP * groups], work.weights[_GROUP * groups :][:groups]
    if row.step > 0:
        for k in range(size, len(weights)):
            weights[k] = 0.0
        if motion.continuous:
            _brownian_end_weights(frame, motion, row, first - start, first, weights[:size])
        else:
            _lattice_end_weights(frame, row, steps, first, weights[:size])
        _accumulate(weights, cumulative)
    while True:
        if motion.continuous:
            end = first + _pick_between_sites(rng, weights, cumulative) if row.step else 0.0
            sides = _brownian_spine(rng, motion, work, start, end)
        else:
            end = float(first + _pick(rng, weights, cumulative)) if row.step else 0.0
            sides = _lattice_spine(rng, motion, work, start, end, steps)
        found = grow_clusters(rng, motion, work, sides, plain_out)
        if found >= len(red_out):
            raise WorkspaceFullError
        others = _colour_leaves(rng, motion, row, plain_out[:found], red_out[1:])
        if others == 0 or (others > 0 and rng.random() * (others + 1) < 1):
            red_out[0] = end
            return found - others, others + 1
