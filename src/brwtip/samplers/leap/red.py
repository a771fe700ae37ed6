"""Red particles: those whose best descendant ends exactly at the tip.

A red cluster is a size-biased path, the spine, to a red leaf, with a free cluster at each of its
branchings. It is redrawn if another leaf would pass the tip, and kept with probability
1 / (red leaves), because any red leaf could have been the spine's.
"""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at
from brwtip.jit import inlined
from brwtip.samplers.leap.clusters import grow_clusters
from brwtip.samplers.leap.constants import Motion
from brwtip.samplers.leap.landing import (
    GROUP,
    accumulate,
    brownian_end_weights,
    lattice_end_weights,
    pick,
    pick_between_sites,
)
from brwtip.samplers.leap.plain import chance_to_reach
from brwtip.samplers.leap.spine import brownian_spine, lattice_spine
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError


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
    groups = (size + GROUP - 1) // GROUP
    weights, cumulative = work.weights[: GROUP * groups], work.weights[GROUP * groups :][:groups]
    if row.step > 0:
        for k in range(size, len(weights)):
            weights[k] = 0.0
        if motion.continuous:
            brownian_end_weights(frame, motion, row, first - start, first, weights[:size])
        else:
            lattice_end_weights(frame, row, steps, first, weights[:size])
        accumulate(weights, cumulative)
    while True:
        if motion.continuous:
            end = first + pick_between_sites(rng, weights, cumulative) if row.step else 0.0
            sides = brownian_spine(rng, motion, work, start, end)
        else:
            end = float(first + pick(rng, weights, cumulative)) if row.step else 0.0
            sides = lattice_spine(rng, motion, work, start, end, steps)
        found = grow_clusters(rng, motion, work, sides, plain_out)
        if found >= len(red_out):
            raise WorkspaceFullError
        others = _colour_leaves(rng, motion, row, plain_out[:found], red_out[1:])
        if others == 0 or (others > 0 and rng.random() * (others + 1) < 1):
            red_out[0] = end
            return found - others, others + 1
