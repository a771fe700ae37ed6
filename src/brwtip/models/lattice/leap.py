"""Subtrees and spines on the lattice, where the jumps of a leap are the bits of one random word."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from brwtip.fkpp.frame import Frame
from brwtip.problem.lattice import LatticeWalk
from brwtip.samplers.leap.draws import alias_draw, alias_table, next_word, popcount, uniform
from brwtip.samplers.leap.workspace import MAX_PARTICLES, Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import helper, inlined

# A segment is one word: depth, then the subtree it belongs to, then the steps it has left.
_DEPTH_SHIFT, _PARENT_SHIFT = 32, 8
_STEPS_MASK, _PARENT_MASK = 2**8 - 1, MAX_PARTICLES - 1
_ALIAS_COLUMNS = 128


class LatticeMotion(NamedTuple):
    fair: bool  # left and right are equally likely
    waits: Words  # alias table: jumps before the next branching
    rights: Words  # alias tables, by number of jumps: how many go right
    masks: Words  # by number of jumps: that many low bits
    spine_pairs: Floats  # by steps and sites gained: the distribution function of branchings // 2


def _log_multinomial(counts: list[Floats], weights: list[float]) -> Floats:
    """ln of the weight of all orders of these counts; -inf if a count is negative."""
    terms = (xlogy(n, weight) - gammaln(n + 1) for n, weight in zip(counts, weights, strict=True))
    return np.asarray(gammaln(sum(counts) + 1) + sum(terms))


def _spine_pairs(walk: LatticeWalk, leap: int) -> Floats:
    """A spine follows either child, so its branchings weigh 2 p_branch. Their number has the
    parity of steps - gain."""
    steps, gain, pairs = np.ogrid[: leap + 1, : leap + 1, : leap // 2 + 1]
    branchings = (steps - gain) % 2 + 2 * pairs
    lefts = (steps - branchings - gain) // 2
    weights = [2 * walk.p_branch, walk.p_left, walk.p_right]
    logs = _log_multinomial([branchings, lefts, lefts + gain], weights)
    possible = np.isfinite(logs).any(axis=2, keepdims=True)
    logs = np.where(possible, logs, 0.0)
    sums = np.cumsum(np.exp(logs - logs.max(axis=2, keepdims=True)), axis=2)
    return np.asarray(sums / sums[:, :, -1:])


def make_motion(walk: LatticeWalk, leap: int) -> LatticeMotion:
    counts = np.arange(leap + 1.0)
    waits = (1 - walk.p_branch) ** counts
    waits[:leap] *= walk.p_branch
    sides = [p / (walk.p_left + walk.p_right) for p in (walk.p_right, walk.p_left)]
    rights = (np.exp(_log_multinomial([counts, jumps - counts], sides)) for jumps in counts)
    return LatticeMotion(
        fair=walk.p_left == walk.p_right,
        waits=alias_table(waits, _ALIAS_COLUMNS),
        rights=np.array([alias_table(law, _ALIAS_COLUMNS) for law in rights]),
        masks=np.array([2**jumps - 1 for jumps in range(leap + 1)], np.uint64),
        spine_pairs=_spine_pairs(walk, leap),
    )


@helper
def grow_subtrees(motion: LatticeMotion, work: Workspace, count: int, leaves: Floats) -> int:
    """A subtree is made of segments, each from a birth to the next branching or the leap's end. The
    number of jumps in a segment is geometric, and how many of them go right is binomial: for a fair
    walk, the number of ones among that many random bits."""
    if count == 0:
        return 0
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


@inlined
def _spine_branchings(stream: Words, motion: LatticeMotion, steps: int, gain: int) -> int:
    """How many steps of a spine that gains this many sites are branchings."""
    law, level, pairs = motion.spine_pairs[steps, abs(gain)], uniform(stream), 0
    while law[pairs] <= level:
        pairs += 1
    return 2 * pairs + ((steps - gain) & 1)


@inlined
def draw_spine(
    motion: LatticeMotion, frame: Frame, work: Workspace, start: float, end: float, steps: int
) -> int:
    """Given their numbers, a spine's steps come in random order."""
    gain = int(start - end)
    branchings = _spine_branchings(work.stream, motion, steps, gain)
    rights, depth, placed = (steps - branchings + gain) // 2, int(start), 0
    while placed < branchings:
        choice = int(uniform(work.stream) * steps) - (branchings - placed)
        steps -= 1
        if choice < 0:
            work.origins[placed], work.durations[placed] = depth, steps
            placed += 1
        else:
            went_right = int(choice < rights)
            rights -= went_right
            depth += 1 - 2 * went_right
    return placed
