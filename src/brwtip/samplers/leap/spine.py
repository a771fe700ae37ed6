"""The spine: a red particle's path over one leap, given both its ends."""

import math

from brwtip.arrays import Words
from brwtip.jit import inlined, pasted
from brwtip.samplers.leap.draws import exponential, normal, uniform
from brwtip.samplers.leap.motion import Motion
from brwtip.samplers.leap.workspace import Workspace


@inlined
def _spine_branchings(stream: Words, motion: Motion, steps: int, gain: int) -> int:
    """How many steps of a spine that gains this many sites are branchings."""
    law, level, pairs = motion.spine_pairs[steps, abs(gain)], uniform(stream), 0
    while law[pairs] <= level:
        pairs += 1
    return 2 * pairs + ((steps - gain) & 1)


@inlined
def _lattice_spine(motion: Motion, work: Workspace, start: float, end: float, steps: int) -> int:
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


@inlined
def _brownian_spine(motion: Motion, work: Workspace, start: float, end: float) -> int:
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


@pasted
def draw_spine(motion: Motion, work: Workspace, start: float, end: float, steps: int) -> int:
    """Put the origin and the duration of each side cluster in `work`, and return their number."""
    if motion.continuous:
        return _brownian_spine(motion, work, start, end)
    return _lattice_spine(motion, work, start, end, steps)
