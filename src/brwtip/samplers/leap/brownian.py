"""Subtrees and spines of branching Brownian motion, for which a leap is one step."""

import math
from typing import NamedTuple

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.jit import helper, inlined
from brwtip.physics.brownian import BrownianWalk
from brwtip.samplers.leap.draws import exponential, normal
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError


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
