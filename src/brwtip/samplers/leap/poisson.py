"""Poisson numbers without the allocation that numba's own generator makes in each draw."""

import math

import numpy as np

from brwtip.jit import hot

SMALLEST_MEAN = 10.0


@hot
def poisson(rng: np.random.Generator, mean: float) -> int:
    """Hörmann's transformed rejection (PTRS, 1993), valid from SMALLEST_MEAN up."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = rng.random() - 0.5, rng.random()
        margin = 0.5 - abs(u)
        if margin < 0.013 and v > margin:
            continue
        count = math.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        envelope = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
        if count < 0:
            continue
        if math.log(envelope) <= count * math.log(mean) - mean - math.lgamma(count + 1):
            return count
