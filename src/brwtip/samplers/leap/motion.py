"""How a free particle moves and branches, as tables that the kernels draw from."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from brwtip.arrays import Floats, Words
from brwtip.physics.walks import LatticeWalk, Walk
from brwtip.samplers.leap.draws import alias_table


class Motion(NamedTuple):
    continuous: bool
    fair: bool  # left and right are equally likely
    waits: Words  # alias table: jumps before the next branching
    rights: Words  # alias tables, by number of jumps: how many go right
    masks: Words  # by number of jumps: that many low bits
    spine_pairs: Floats  # by steps and sites gained: the distribution function of branchings // 2
    sigma: float  # bbm: sites per √step
    branch_rate: float  # bbm: per step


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


@lru_cache(maxsize=4)  # every batch asks
def make_motion(walk: Walk, leap: int) -> Motion:
    if not isinstance(walk, LatticeWalk):
        unused = np.zeros((1, 1), np.uint64)
        sigma = math.sqrt(walk.variance(0))
        return Motion(True, True, unused[0], unused, unused[0], np.zeros((1, 1, 1)), sigma, walk.dt)
    counts = np.arange(leap + 1.0)
    waits = (1 - walk.p_branch) ** counts
    waits[:leap] *= walk.p_branch
    sides = [p / (walk.p_left + walk.p_right) for p in (walk.p_right, walk.p_left)]
    rights = (np.exp(_log_multinomial([counts, jumps - counts], sides)) for jumps in counts)
    return Motion(
        continuous=False,
        fair=walk.p_left == walk.p_right,
        waits=alias_table(waits),
        rights=np.array([alias_table(law) for law in rights]),
        masks=np.array([2**jumps - 1 for jumps in range(leap + 1)], np.uint64),
        spine_pairs=_spine_pairs(walk, leap),
        sigma=0.0,
        branch_rate=0.0,
    )
