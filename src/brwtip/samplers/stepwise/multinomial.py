"""Random choices among weighted alternatives, for one particle or for many at once.

The kernels in `models/<model>/step.py` use them to decide which step each particle takes. Weights
need not sum to 1. Numbers of particles are doubles, because they can pass the largest integer.
"""

import numpy as np

from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

Weights = Floats | tuple[float, ...]  # a tuple is faster, since loops over it are unrolled
OVERFLOW = "the step sampler's counts passed 1e308; lower delta_x"
_FEW_PARTICLES = 8  # up to this many are quicker to draw one by one than by binomials
_LARGEST_EXACT_COUNT = 2.0**53  # beyond this, a double cannot hold every whole number


@inlined
def _total(weights: Weights) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k]
    return total


@inlined
def choose(weights: Weights, uniform: float) -> int:
    """Return the index of one alternative, drawn with these weights; -1 if all weights are zero.

    `uniform` is a random number in [0, 1).
    """
    total = _total(weights)
    level, choice, bound = uniform * total, 0, 0.0
    # The choice is the number of cumulative weights up to the level. Counting them needs no branch,
    # which the processor would often mispredict.
    for k in range(len(weights) - 1):
        bound += weights[k]
        choice += bound <= level
    return choice if total > 0 else -1


@inlined
def _round_at_random(rng: np.random.Generator, mean: float) -> float:
    """Return `mean` rounded down or up at random, so that the expected result is `mean`."""
    whole = np.floor(mean)
    # The comparison adds 1 with the probability mean - whole. A whole mean needs no draw.
    return whole + (rng.random() < mean - whole) if mean > whole else whole


@helper
def split(
    rng: np.random.Generator, count: float, weights: Weights, threshold: float, shares: Floats
) -> None:
    """Divide `count` particles among the alternatives, and put their numbers in `shares`.

    This is a multinomial draw, which fills the first len(weights) entries. Above `threshold`
    particles, each share is its mean instead, rounded at random; the shares then sum to `count`
    only on average.
    """
    size, remaining = len(weights), _total(weights)
    for k in range(size):
        shares[k] = 0.0
    if remaining == 0:
        # The particles are at the edge of the sites that the table covers, and are lost. The table
        # is made wide enough for that loss to be negligible.
        return
    if count > threshold:
        for k in range(size):
            shares[k] = _round_at_random(rng, count * (weights[k] / remaining))
    elif count <= _FEW_PARTICLES:
        for _ in range(int(count)):
            shares[choose(weights, rng.random())] += 1
    elif count <= _LARGEST_EXACT_COUNT:
        # A multinomial is a chain of binomials. From the last alternative down, each takes its part
        # of the particles that are left. That part is its weight over the sum of the weights up to
        # its own, and is kept in `shares` until the draw replaces it.
        remaining = 0.0
        for k in range(size):
            remaining += weights[k]
            shares[k] = weights[k] / remaining if remaining else 0.0
        for k in range(size - 1, -1, -1):
            shares[k] = rng.binomial(int(count), shares[k]) if shares[k] else 0
            count -= shares[k]
    elif count > _LARGEST_EXACT_COUNT:
        raise BrwtipError("over 2^53 particles on a site cannot be followed; set a threshold")
    else:  # an overflow has left NaN
        raise BrwtipError(OVERFLOW)
