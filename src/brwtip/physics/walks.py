"""A branching walk in grid units (sites and steps), seen through its exponential moments.

A tilt θ weighs a particle at site j by exp(θj); the mean total weight grows by Λ(θ) a step.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from brwtip.arrays import Floats

BRANCHINGS_PER_LEAP = 0.64
_WORD_BITS = 64  # the jumps of a leap are the bits of one random word
_MAX_E_FOLDS_PER_LEAP = 100
_STEEPEST_TILT = 60.0


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq  # slow to import, and most Snakemake starts never need it

    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500))


@dataclass(frozen=True)
class Walk(ABC):
    dt: float
    dx: float

    @abstractmethod
    def log_growth(self, tilt: float) -> float:
        """ln Λ."""

    @abstractmethod
    def drift(self, tilt: float) -> float:
        """Mean tilted displacement in a step."""

    @abstractmethod
    def variance(self, tilt: float) -> float:
        """Variance of the tilted displacement in a step."""

    @abstractmethod
    def pairs(self, tilt: float, other: float) -> float:
        """After one step, the mean of Σ exp(θ j + θ' k) over ordered pairs of two children, at
        sites j and k."""

    @abstractmethod
    def reach(self, steps: int, tilt: float) -> int:
        """The largest displacement that has any weight."""

    @abstractmethod
    def kernel(self, steps: int, tilt: float) -> Floats:
        """Law of the tilted displacement, from `reach` sites right down to `reach` sites left."""

    def leap_length(self, tilt: float) -> int:
        """Steps in a leap."""
        return 1

    @property
    def critical_tilt(self) -> float:
        """The tilt of the slowest wave, which the front selects: γ0 δx."""
        return _critical_tilt(self)

    @property
    def front_speed(self) -> float:
        return self.drift(self.critical_tilt)

    def saddle_tilt(self, speed: float) -> float:
        """The tilt under which a particle outruns the front at this speed."""
        if speed <= self.front_speed:
            return self.critical_tilt
        return _root(lambda tilt: self.drift(tilt) - speed, self.critical_tilt, _STEEPEST_TILT)

    def wake_tilt(self, speed: float) -> float:
        """The logarithmic slope of the density left behind a particle at this speed."""
        critical = self.critical_tilt
        if self.log_growth(critical) >= speed * critical:
            return critical
        return _root(lambda tilt: self.log_growth(tilt) - speed * tilt, 0, critical)


@lru_cache(maxsize=256)  # a plan makes the same walk thousands of times
def _critical_tilt(walk: Walk) -> float:
    return _root(lambda tilt: tilt * walk.drift(tilt) - walk.log_growth(tilt), 0, _STEEPEST_TILT)


@dataclass(frozen=True)
class LatticeWalk(Walk):
    p_left: float
    p_right: float
    p_branch: float

    def leap_length(self, tilt: float) -> int:
        limits = BRANCHINGS_PER_LEAP / self.p_branch, _MAX_E_FOLDS_PER_LEAP / tilt, _WORD_BITS
        return max(1, round(min(limits)))

    def moves(self, tilt: float) -> tuple[float, float, float]:
        """Shares of Λ that come from a right jump, a branching and a left jump."""
        weights = (self.p_right * math.exp(tilt), 2 * self.p_branch, self.p_left * math.exp(-tilt))
        total = sum(weights)
        return weights[0] / total, weights[1] / total, weights[2] / total

    def log_growth(self, tilt: float) -> float:
        jumps = self.p_right * math.expm1(tilt) + self.p_left * math.expm1(-tilt)
        return math.log1p(self.p_branch + jumps)

    def drift(self, tilt: float) -> float:
        right, _, left = self.moves(tilt)
        return right - left

    def variance(self, tilt: float) -> float:
        right, stay, left = self.moves(tilt)
        return stay * (right + left) + 4 * right * left

    def pairs(self, tilt: float, other: float) -> float:
        return 2 * self.p_branch

    def reach(self, steps: int, tilt: float) -> int:
        return steps

    def kernel(self, steps: int, tilt: float) -> Floats:
        law = np.ones(1)
        for _ in range(steps):
            law = np.convolve(law, self.moves(tilt))
        return law


@dataclass(frozen=True)
class GaussianWalk(Walk):
    """Branching Brownian motion, looked at on a grid."""

    @property
    def sigma(self) -> float:
        return math.sqrt(self.dt) / self.dx

    def log_growth(self, tilt: float) -> float:
        return self.dt + (tilt * self.sigma) ** 2 / 2

    def drift(self, tilt: float) -> float:
        return tilt * self.sigma**2

    def variance(self, tilt: float) -> float:
        return self.sigma**2

    def pairs(self, tilt: float, other: float) -> float:
        apart = self.log_growth(tilt) + self.log_growth(other)
        gain = self.log_growth(tilt + other) - apart
        return 2 * self.dt * math.exp(apart) * (math.expm1(gain) / gain if gain else 1)

    def reach(self, steps: int, tilt: float) -> int:
        return math.ceil(steps * self.drift(tilt) + 7.5 * self.sigma * math.sqrt(steps))

    def kernel(self, steps: int, tilt: float) -> Floats:
        reach = self.reach(steps, tilt)
        offsets = np.arange(reach, -reach - 1, -1) - steps * self.drift(tilt)
        law = np.exp(-(offsets**2) / (2 * steps * self.sigma**2))
        return np.asarray(law / law.sum())
