"""The leap sampler's subtrees and spines for the lattice, where a particle jumps or splits.

`samplers/leap/interface.py` declares the public functions and says what each must do, and
`samplers/leap/__init__.py` explains the terms. The other functions of that interface come from
`samplers/leap/sites.py`.

At each step a particle moves one site left or right, or splits in two where it stands. A leap has
at most 64 steps, so for a fair walk all the jumps between two branchings are the bits of one random
word.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from brwtip.fkpp.frame import Frame
from brwtip.problem.lattice import LatticeWalk
from brwtip.samplers.leap.draws import (
    alias_draw,
    alias_table,
    fraction_of,
    next_word,
    popcount,
    uniform,
)
from brwtip.samplers.leap.workspace import MAX_PARTICLES, Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import helper, inlined

# A segment of a subtree is packed into one integer. The top 32 bits hold its depth, the next 24 the
# index of its subtree, and the low 8 the number of steps that it has left.
_DEPTH_SHIFT = 32
_PARENT_SHIFT = 8
_PARENT_MASK = MAX_PARTICLES - 1
_STEPS_MASK = 2**8 - 1
_ALIAS_COLUMNS = 128  # This is the first power of two that holds the counts from 0 to 64.


class LatticeMotion(NamedTuple):
    """The tables from which subtrees and spines are drawn."""

    fair: bool  # True if jumps to the left and to the right are equally likely.
    waits: Words  # The alias table of the number of jumps before the next branching.
    rights: Words  # For each number of jumps, the alias table of how many of them go right.
    masks: Words  # For each number of jumps, a word with that many low bits set.
    # Entry [steps, gain, k] is the probability that branchings // 2 ≤ k, for a spine that gains
    # that many sites in that many steps.
    spine_pairs: Floats


def _log_multinomial(counts: list[Floats], weights: list[float]) -> Floats:
    """Return ln of the total weight of all sequences with these counts of each kind of step.

    A step of kind i has the weight weights[i]. The result is -inf where a count is negative.
    """
    terms = (xlogy(n, weight) - gammaln(n + 1) for n, weight in zip(counts, weights, strict=True))
    return np.asarray(gammaln(sum(counts) + 1) + sum(terms))


def _spine_pairs(walk: LatticeWalk, leap: int) -> Floats:
    """Return `LatticeMotion.spine_pairs`, the law of the number of branchings along a spine.

    A spine follows either child, so a branching has the weight 2 p_branch. The number of branchings
    has the parity of steps - gain, so only the number of pairs is tabulated.
    """
    steps, gain, pairs = np.ogrid[: leap + 1, : leap + 1, : leap // 2 + 1]
    branchings = (steps - gain) % 2 + 2 * pairs
    lefts = (steps - branchings - gain) // 2
    weights = [2 * walk.p_branch, walk.p_left, walk.p_right]
    logs = _log_multinomial([branchings, lefts, lefts + gain], weights)
    # A gain that no spine can make gets an arbitrary law, to keep NaNs out of the table.
    possible = np.isfinite(logs).any(axis=2, keepdims=True)
    logs = np.where(possible, logs, 0.0)
    sums = np.cumsum(np.exp(logs - logs.max(axis=2, keepdims=True)), axis=2)
    return np.asarray(sums / sums[:, :, -1:])


def make_motion(walk: LatticeWalk, leap: int) -> LatticeMotion:
    """Return the tables for leaps of up to `leap` steps."""
    counts = np.arange(leap + 1.0)
    # The wait is geometric, and its last entry stands for a whole leap or more.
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
    """Grow `count` free subtrees, and return their total number of leaves.

    A subtree is made of segments, each from a birth to the next branching or to the end of the
    leap. The number of jumps in a segment is geometric, and the number that go right is binomial.
    For a fair walk, it is the number of ones among that many random bits. The entries of `queue`
    from `head` up to `tail` are the segments still to be drawn.
    """
    if count == 0:
        return 0
    queue, ends = work.queue, work.parents
    for i in range(count):
        depth, steps = np.int64(work.origins[i]), np.int64(work.durations[i])
        queue[i] = (depth << _DEPTH_SHIFT) + (i << _PARENT_SHIFT) + steps
    stream = work.stream
    # The generator's state stays in registers during the loop, and is stored at the end.
    state = stream[0], stream[1], stream[2], stream[3]
    one = np.uint64(1)  # Unsigned indices spare the test for negative ones.
    head, tail, found = np.uint64(0), np.uint64(count), np.uint64(0)
    room = np.uint64(max(min(len(queue), len(leaves)) - 2, 0))
    # The processor cannot predict whether a segment branches. So the loop writes it both as two
    # children and as a leaf, and then keeps the one or the other.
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
        # The children have the steps that remain after the jumps and the branching itself.
        queue[tail] = queue[tail + one] = segment - wait - 1
        tail += branches + branches
        ends[found] = segment
        found += one - branches
    if head < tail:
        raise WorkspaceFullError
    stream[0], stream[1], stream[2], stream[3] = state
    # Unpack the finished segments. `ends` is `work.parents`, which is left with their subtrees.
    for i in range(np.int64(found)):
        leaves[i] = np.int32(ends[i] >> _DEPTH_SHIFT)
        ends[i] = (ends[i] >> _PARENT_SHIFT) & _PARENT_MASK
    return int(np.int64(found))


@inlined
def _spine_branchings(stream: Words, motion: LatticeMotion, steps: int, gain: int) -> int:
    """Draw the number of branchings along a spine that gains `gain` sites in `steps` steps.

    Given both ends, that number has the same law for a gain to the left as for one to the right.
    """
    law = motion.spine_pairs[steps, abs(gain)]
    level = uniform(stream)
    pairs = 0
    while law[pairs] <= level:
        pairs += 1
    return 2 * pairs + ((steps - gain) & 1)


@inlined
def draw_spine(
    motion: LatticeMotion, frame: Frame, work: Workspace, start: float, end: float, steps: int
) -> int:
    """Draw a spine from `start` to `end`, and return the number of siblings born along it.

    The number of branchings is drawn first, which fixes the numbers of jumps to either side. Given
    those, the steps come in random order, and are drawn one by one up to the last branching.
    """
    gain = int(start - end)
    branchings = _spine_branchings(work.stream, motion, steps, gain)
    rights = (steps - branchings + gain) // 2
    depth, placed = int(start), 0
    stream = work.stream
    # The generator's state stays in registers during the loop, and is stored at the end.
    state = stream[0], stream[1], stream[2], stream[3]
    while placed < branchings:
        # Pick one of the remaining steps. The branchings are numbered below 0, and the jumps to the
        # right from 0 on.
        word, state = next_word(state)
        choice = int(fraction_of(word) * steps) - (branchings - placed)
        steps -= 1
        if choice < 0:
            work.origins[placed], work.durations[placed] = depth, steps
            placed += 1
        else:
            # This is arithmetic, to avoid an unpredictable branch.
            went_right = int(choice < rights)
            rights -= went_right
            depth += 1 - 2 * went_right
    stream[0], stream[1], stream[2], stream[3] = state
    return placed
