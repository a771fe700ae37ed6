"""What one subtree near the field's edge is worth, on average and in its square.

A leaf's worth, be it its chance to reach the tip or its effect on ln n, has the shape of a front:
w = y exp(-γ0 y), at a distance y behind the point where w would be about 1. The sampler's two
constants that no table gives follow from the first two moments of Σ w over a subtree's leaves.
"""

import math
from itertools import product
from typing import NamedTuple

from scipy.special import exprel

from brwtip.problem.walks import Walk

_E_FOLDS_BEYOND_THRESHOLD = 2  # γ0 y - ln(threshold) at the edge, which pays for the factor y
_TILT_STEP = 1e-3


class Moments(NamedTuple):
    """Both in units of the square of the mean of Σ w."""

    squares: float  # the mean of Σ w²
    pairs: float  # the mean of Σ w w', over ordered pairs of two leaves

    @property
    def noise(self) -> float:
        """κ: the variance of Σ w, over what it would be for leaves scattered as Poisson points."""
        return (self.squares + self.pairs - 1) / self.squares

    @property
    def refusal(self) -> float:
        """Conditioned on no leaf reaching the tip, the mean of Σ w falls by `pairs` × U. A factor
        exp(-refusal U) on the parent, and one on each leaf, take away just as much."""
        return self.pairs / (1 + self.squares)


def _for_exponentials(walk: Walk, steps: float, tilt: float, other: float) -> Moments:
    """For the product of two worths, exp(θ x) and exp(θ' x). Pairs are summed over the step at
    which their lines part."""
    log_growth_apart = walk.log_growth(tilt) + walk.log_growth(other)
    gain = walk.log_growth(tilt + other) - log_growth_apart
    partings = steps * exprel(steps * gain) / exprel(gain)
    return Moments(
        math.exp(steps * gain), walk.pairs(tilt, other) * math.exp(-log_growth_apart) * partings
    )


def subtree_moments(walk: Walk, steps: float, threshold: float) -> Moments:
    """The front's shape is the difference of two exponentials, with tilts either side of γ0."""
    shift = _TILT_STEP * (math.log(threshold) + _E_FOLDS_BEYOND_THRESHOLD)
    shares = {
        walk.critical_tilt * (1 - sign * _TILT_STEP): 1 / -math.expm1(-2 * sign * shift)
        for sign in (1, -1)
    }
    squares = pairs = 0.0
    for tilt, other in product(shares, repeat=2):
        part = _for_exponentials(walk, steps, tilt, other)
        squares += shares[tilt] * shares[other] * part.squares
        pairs += shares[tilt] * shares[other] * part.pairs
    return Moments(squares, float(pairs))
