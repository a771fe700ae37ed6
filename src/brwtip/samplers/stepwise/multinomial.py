"""Sharing particles among alternatives."""

import numpy as np

from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

Weights = Floats | tuple[float, ...]  # loops over a tuple are unrolled
OVERFLOW = "the step sampler's counts passed 1e308; lower delta_x"
_FEW = 8  # particles, which are quicker to draw one by one
_LARGEST_EXACT_COUNT = 2.0**53


@inlined
def _total(weights: Weights) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k]
    return total


@inlined
def choose(weights: Weights, uniform: float) -> int:
    """One alternative, or -1 if none has any weight."""
    total = _total(weights)
    level, choice, bound = uniform * total, 0, 0.0
    for k in range(len(weights) - 1):
        bound += weights[k]
        choice += bound <= level
    return choice if total > 0 else -1


@inlined
def _rounded(rng: np.random.Generator, mean: float) -> float:
    """A neighbouring whole number with the same mean."""
    whole = np.floor(mean)
    return whole + (rng.random() < mean - whole) if mean > whole else whole


@helper
def split(
    rng: np.random.Generator, count: float, weights: Weights, threshold: float, shares: Floats
) -> None:
    """Fill the start of `shares` with a multinomial draw; above the threshold, with its mean.

    A multinomial is a chain of binomials: each alternative takes its part of the particles that the
    earlier ones have left.
    """
    size, remaining = len(weights), _total(weights)
    for k in range(size):
        shares[k] = 0.0
    if remaining == 0:  # at the edge of the table's window, which bounds what is lost here
        return
    if count > threshold:
        for k in range(size):
            shares[k] = _rounded(rng, count * (weights[k] / remaining))
    elif count <= _FEW:
        for _ in range(int(count)):
            shares[choose(weights, rng.random())] += 1
    elif count <= _LARGEST_EXACT_COUNT:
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
