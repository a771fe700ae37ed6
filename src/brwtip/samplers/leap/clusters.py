"""Clusters: the free offspring of particles over one leap."""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.jit import helper, pasted
from brwtip.samplers.leap.draws import alias_draw, exponential, next_word, normal, popcount
from brwtip.samplers.leap.motion import Motion
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError

# A lattice segment is one word: depth, then the cluster it belongs to, then the steps it has left.
_DEPTH_SHIFT, _PARENT_SHIFT = 32, 8
_STEPS_MASK, _PARENT_MASK = 2**8 - 1, 2**24 - 1
MAX_PARTICLES = _PARENT_MASK + 1


@helper
def _grow_on_lattice(motion: Motion, work: Workspace, count: int, leaves: Floats) -> int:
    queue, ends = work.queue, work.parents
    for i in range(count):
        depth, steps = np.int64(work.origins[i]), np.int64(work.durations[i])
        queue[i] = (depth << _DEPTH_SHIFT) + (i << _PARENT_SHIFT) + steps
    stream = work.stream
    state = stream[0], stream[1], stream[2], stream[3]
    one = np.uint64(1)  # unsigned indices spare a test for wrapping around
    head, tail, found = np.uint64(0), np.uint64(count), np.uint64(0)
    room = np.uint64(max(min(len(queue), len(leaves)) - 2, 0))
    # Whether a segment branches is a coin toss, so the loop writes both outcomes and keeps one.
    while head < tail < room:
        segment = queue[head]
        head += one
        steps = segment & _STEPS_MASK
        word, state = next_word(state)
        wait = alias_draw(motion.waits, word)
        jumps = min(wait, steps)
        word, state = next_word(state)
        if motion.fair:
            rights = popcount(word & motion.masks[np.uint64(jumps)])
        else:
            rights = alias_draw(motion.rights[np.uint64(jumps)], word)
        segment += (jumps - 2 * rights) << _DEPTH_SHIFT
        branches = np.uint64(wait < steps)
        queue[tail] = queue[tail + one] = segment - wait - 1
        tail += branches + branches
        ends[found] = segment
        found += one - branches
    if head < tail:
        raise WorkspaceFullError
    stream[0], stream[1], stream[2], stream[3] = state
    for i in range(np.int64(found)):
        leaves[i] = np.int32(ends[i] >> _DEPTH_SHIFT)
        ends[i] = (ends[i] >> _PARENT_SHIFT) & _PARENT_MASK
    return int(np.int64(found))


@helper
def _grow_brownian(motion: Motion, work: Workspace, count: int, leaves: Floats) -> int:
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


@pasted
def grow_clusters(motion: Motion, work: Workspace, count: int, leaves: Floats) -> int:
    """Grow the first `count` origins for their durations; fill `leaves` and their parents."""
    if count == 0:
        return 0
    if motion.continuous:
        return _grow_brownian(motion, work, count, leaves)
    return _grow_on_lattice(motion, work, count, leaves)
