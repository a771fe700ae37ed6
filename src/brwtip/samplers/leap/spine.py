"""The spine: a red particle's path over one leap, given both its ends."""

import math

import numpy as np

from brwtip.jit import inlined
from brwtip.samplers.leap.constants import Motion
from brwtip.samplers.leap.workspace import Workspace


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
def lattice_spine(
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
def brownian_spine(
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
