"""Branching Brownian motion."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import SerializerFunctionWrapHandler, model_serializer

from brwtip.problem.model import Model, Scale
from brwtip.problem.walks import BRANCHINGS_PER_LEAP, Prices, Walk
from brwtip.support.arrays import Floats

_FINE_SITES, _CELLS_PER_FINE_SITE = 64, 4
UNTILTED_SIGMAS = (
    17  # that a step reaches in a row without a tilt; a steep tail moves it by up to 9
)
_FEWEST_LIFETIMES = 1e-3


@dataclass(frozen=True)
class BrownianWalk(Walk):
    """Looked at on a grid, one leap a step. Particles stand between the sites too."""

    kernels: ClassVar = "bbm"
    sigma: float  # sites, over a step
    lifetimes: float  # in a step

    def log_growth(self, tilt: float) -> float:
        return self.lifetimes + (tilt * self.sigma) ** 2 / 2

    def drift(self, tilt: float) -> float:
        return tilt * self.sigma**2

    def variance(self, tilt: float) -> float:
        return self.sigma**2

    def pairs(self, tilt: float, other: float) -> float:
        apart = self.log_growth(tilt) + self.log_growth(other)
        gain = self.log_growth(tilt + other) - apart
        return 2 * self.lifetimes * math.exp(apart) * (math.expm1(gain) / gain if gain else 1)

    def max_displacement(self, steps: int, tilt: float) -> int:
        return math.ceil(steps * self.drift(tilt) + 7.5 * self.sigma * math.sqrt(steps))

    def kernel(self, steps: int, tilt: float) -> Floats:
        max_displacement = self.max_displacement(steps, tilt)
        offsets = np.arange(max_displacement, -max_displacement - 1, -1) - steps * self.drift(tilt)
        law = np.exp(-(offsets**2) / (2 * steps * self.sigma**2))
        return np.asarray(law / law.sum())

    def unbranched(self, steps: int, offset: float) -> Floats:
        sigma = self.sigma * math.sqrt(steps)
        max_displacement = math.ceil(UNTILTED_SIGMAS * sigma)
        exponents = (
            -(((np.arange(-max_displacement, max_displacement + 1) - offset) / sigma) ** 2) / 2
        )
        return np.asarray(
            np.exp(exponents - steps * self.lifetimes) / (sigma * math.sqrt(2 * math.pi))
        )

    def leap_length(self, tilt: float) -> int:
        return 1

    def farthest(self, steps: int) -> float:
        """Where u would fall by e from one grid point to the next."""
        return steps * self.drift(1.0)

    def site_from(self, position: float, steps: int) -> float:
        return position / self.dx

    site_up_to = site_from

    def sites_within(self, distance: float) -> float:
        return distance / self.dx

    def positions(self, sites: ArrayLike, steps: ArrayLike) -> Floats:
        return np.asarray(sites, float) * self.dx

    def cell_edges(self, windows: Floats) -> Floats:
        """Cells are finer near the tip, where they place the field's leading particles."""
        near = np.arange(0, min(windows[-1], _FINE_SITES), 1 / _CELLS_PER_FINE_SITE)
        return np.union1d(np.union1d(near, np.arange(0, windows[-1])), windows)

    @property
    def gap_step(self) -> float:
        return round(0.1 * self.dx * self.sigma / math.sqrt(self.lifetimes), 14)

    @property
    def prices(self) -> Prices:
        return Prices(table_leap=350e-6, table_site=9e-9, realization=6e-4, leap=1.5, step=1)

    def check_steps(self, steps: int) -> None:
        if self.lifetimes < _FEWEST_LIFETIMES:
            shortest = _FEWEST_LIFETIMES * self.dt / self.lifetimes
            raise ValueError(f"T={self.dt:g} is below the limit of {shortest:g} for bbm")

    def row_margin(self, steps: int, tilt: float) -> float:
        return self.max_displacement(1, tilt)


class BBM(Model):
    """Branching Brownian motion: particles diffuse, and split in two at random times.

    Args:
        variance: of a particle's position after unit time. Much of the literature has 2.
        rate: branchings in unit time.

    >>> round(BBM(variance=2).velocity, 9)
    2.0
    """

    name: ClassVar = "BBM"
    description: ClassVar = "branching Brownian motion (BBM)"
    _sites_per_sigma: ClassVar[int] = 8  # of a step
    misplaced: ClassVar = dict.fromkeys(
        ("dt", "dx", "p_left", "p_right", "p_branch"),
        "is for the lattice; bbm has only variance and rate",
    )

    kind: Literal["bbm"] = "bbm"
    variance: Scale = 1.0
    rate: Scale = 1.0

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Random streams and paths are keyed by this, so it must stay as files have it."""
        return {key: value for key, value in dump(self).items() if value != 1}

    @property
    def is_like_bbm(self) -> bool:
        return True

    def walk(self, T: float) -> BrownianWalk:
        dt = T / math.ceil(T * self.rate / BRANCHINGS_PER_LEAP)
        spread = math.sqrt(self.variance * dt)
        dx = spread / self._sites_per_sigma
        return BrownianWalk(dt, dx, spread / dx, self.rate * dt)
