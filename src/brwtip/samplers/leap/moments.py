"""The second moments of one subtree near the field's edge, which give the constants κ and r.

A leaf's martingale weight measures its chance to reach the tip, and equally its effect on ln n. It
has the shape of a front: w = y exp(-γ0 y), at a distance y behind the point where w would be about
1. Let W = Σ w over the leaves of a subtree. The mean and the mean square of W give the two
constants of the sampler that no table does. `tuning.py` takes the noise κ from here, `nodes.py` the
refusal r, and `stride_tables.py` the noise of a stride.

See docs/method.md, "The noise".
"""

import math
from itertools import product
from typing import NamedTuple

from scipy.special import exprel

from brwtip.problem.walks import Walk

# On the edge, γ0 y is ln(threshold) plus this much, which makes up for the factor y in w.
_E_FOLDS_BEYOND_THRESHOLD = 2
_TILT_STEP = 1e-3  # The two tilts in `subtree_moments` differ from γ0 by this share.


class Moments(NamedTuple):
    """The two parts of the mean of W², each divided by the square of the mean of W."""

    squares: float  # The mean of Σ w² over the leaves.
    pairs: float  # The mean of Σ w w' over the ordered pairs of two different leaves.

    @property
    def noise(self) -> float:
        """κ: the variance of W, over what it would be if the leaves were Poisson points."""
        return (self.squares + self.pairs - 1) / self.squares

    @property
    def refusal(self) -> float:
        """r: the constant by which the field allows for the branchings that conditioning refuses.

        Given that no leaf reaches the tip, the mean of W falls by the share `pairs` × U. A factor
        exp(-r U) on the parent, and one on each leaf, take away just as much.
        """
        return self.pairs / (1 + self.squares)


def _for_exponentials(walk: Walk, steps: float, tilt: float, other: float) -> Moments:
    """Return the moments for a product of two weights, exp(θ x) and exp(θ' x), at the position x.

    θ is `tilt` and θ' is `other`. With Λ as in `problem/walks.py`, each step multiplies `squares`
    by exp(gain) = Λ(θ + θ') / Λ(θ) Λ(θ'). Pairs of leaves are summed over the step at which their
    lines of descent part, which is a geometric series in exp(gain).
    """
    log_growth_apart = walk.log_growth(tilt) + walk.log_growth(other)
    gain = walk.log_growth(tilt + other) - log_growth_apart
    partings = steps * exprel(steps * gain) / exprel(gain)
    return Moments(
        math.exp(steps * gain), walk.pairs(tilt, other) * math.exp(-log_growth_apart) * partings
    )


def subtree_moments(walk: Walk, steps: float, threshold: float) -> Moments:
    """Return the moments of a subtree that grows for `steps` steps from a parent on the edge.

    `threshold` is the effective crowd at the edge. The weight y exp(-γ0 y) is written as the
    difference of two exponentials, with tilts just either side of γ0, whose moments are known.
    """
    shift = _TILT_STEP * (math.log(threshold) + _E_FOLDS_BEYOND_THRESHOLD)
    # Each tilt maps to its exponential's share in the parent's weight. The two shares have opposite
    # signs, and sum to 1.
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
