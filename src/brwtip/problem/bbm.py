"""Branching Brownian motion (BBM): the model `BBM`, and `BrownianWalk`, its form in grid units.

BBM has no lattice, so a grid is chosen for it. A step is as long as a leap, and the sites are only
the points at which the FKPP table holds u. The kernels are in `models/bbm/`.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import SerializerFunctionWrapHandler, model_serializer

from brwtip.problem.model import Model, Scale
from brwtip.problem.walks import BRANCHINGS_PER_LEAP, Prices, Walk
from brwtip.support.arrays import Floats

# Within this many sites of the tip, particles are counted in cells that are narrower than a site.
_FINE_SITES = 64
_CELLS_PER_FINE_SITE = 4
# The tilted Gaussian of a displacement is cut this many standard deviations from its mean.
_TILTED_SIGMAS = 7.5
# In an untilted row, the Gaussian of one step is cut at this many standard deviations. It needs
# more, because a steep tail of u moves the displacements that matter by up to 9.
UNTILTED_SIGMAS = 17
_FEWEST_LIFETIMES = 1e-3  # A shorter final time T is refused.


@dataclass(frozen=True)
class BrownianWalk(Walk):
    """BBM as it is seen on a grid, where one step is one leap.

    Particles also stand between the sites, so a "site" may be any real number here.
    """

    kernels: ClassVar = "bbm"
    sigma: float  # The standard deviation of a particle's displacement over one step, in sites.
    lifetimes: float  # The length of a step in lifetimes: the branching rate times dt.

    def log_growth(self, tilt: float) -> float:
        return self.lifetimes + (tilt * self.sigma) ** 2 / 2

    def drift(self, tilt: float) -> float:
        return tilt * self.sigma**2

    def variance(self, tilt: float) -> float:
        return self.sigma**2

    def pairs(self, tilt: float, other: float) -> float:
        # Two lines of descent part at some time within the step. Before it their weight grows as
        # Λ(θ + θ'), and after it as Λ(θ) Λ(θ'). The last factor is the average over that time.
        apart = self.log_growth(tilt) + self.log_growth(other)
        gain = self.log_growth(tilt + other) - apart
        return 2 * self.lifetimes * math.exp(apart) * (math.expm1(gain) / gain if gain else 1)

    def max_displacement(self, steps: int, tilt: float) -> int:
        return math.ceil(steps * self.drift(tilt) + _TILTED_SIGMAS * self.sigma * math.sqrt(steps))

    def kernel(self, steps: int, tilt: float) -> Floats:
        max_displacement = self.max_displacement(steps, tilt)
        offsets = np.arange(max_displacement, -max_displacement - 1, -1) - steps * self.drift(tilt)
        law = np.exp(-(offsets**2) / (2 * steps * self.sigma**2))
        return np.asarray(law / law.sum())

    def unbranched(self, steps: int, offset: float) -> Floats:
        sigma = self.sigma * math.sqrt(steps)
        max_displacement = math.ceil(UNTILTED_SIGMAS * sigma)
        distances = np.arange(-max_displacement, max_displacement + 1) - offset
        exponents = -((distances / sigma) ** 2) / 2
        return np.asarray(
            np.exp(exponents - steps * self.lifetimes) / (sigma * math.sqrt(2 * math.pi))
        )

    def leap_length(self, tilt: float) -> int:
        return 1

    def farthest(self, steps: int) -> float:
        """Return the site at which u would fall by a factor e from one site to the next.

        The grid does not resolve a steeper tail, so the tip cannot be forced farther.
        """
        return steps * self.drift(1.0)

    def site_from(self, position: float, steps: int) -> float:
        return position / self.dx

    site_up_to = site_from

    def sites_within(self, distance: float) -> float:
        return distance / self.dx

    def positions(self, sites: ArrayLike, steps: ArrayLike) -> Floats:
        return np.asarray(sites, float) * self.dx

    def cell_edges(self, windows: Floats) -> Floats:
        """Return the edges of the cells by which particles are counted, in sites behind the tip.

        The cells are finer near the tip, because there they give the positions of the leading
        particles that come from the leap sampler's field.
        """
        near = np.arange(0, min(windows[-1], _FINE_SITES), 1 / _CELLS_PER_FINE_SITE)
        return np.union1d(np.union1d(near, np.arange(0, windows[-1])), windows)

    @property
    def gap_step(self) -> float:
        """A tenth of the standard deviation of a displacement over one lifetime, in model units."""
        return round(0.1 * self.dx * self.sigma / math.sqrt(self.lifetimes), 14)

    @property
    def prices(self) -> Prices:
        return Prices(table_leap=350e-6, table_site=9e-9, realization=6e-4, leap=1.5, step=1)

    def check_steps(self, steps: int) -> None:
        if self.lifetimes < _FEWEST_LIFETIMES:
            # So short a run is a single step, and dt is then T itself.
            shortest = _FEWEST_LIFETIMES * self.dt / self.lifetimes
            raise ValueError(f"T={self.dt:g} is below the limit of {shortest:g} for bbm")

    def row_margin(self, steps: int, tilt: float) -> float:
        return self.max_displacement(1, tilt)


class BBM(Model):
    """Branching Brownian motion: particles diffuse, and split in two at random times.

    Args:
        variance: the variance of a particle's position after unit time. Much of the literature
            has 2.
        rate: the mean number of times that a particle splits in unit time.

    >>> round(BBM(variance=2).velocity, 9)
    2.0
    """

    name: ClassVar = "BBM"
    description: ClassVar = "branching Brownian motion (BBM)"
    _sites_per_sigma: ClassVar[int] = 8  # The grid has this many sites in one step's spread.
    misplaced: ClassVar = dict.fromkeys(
        ("dt", "dx", "p_left", "p_right", "p_branch"),
        "is for the lattice; bbm has only variance and rate",
    )

    kind: Literal["bbm"] = "bbm"
    variance: Scale = 1.0
    rate: Scale = 1.0

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Dump the model without the parameters that have their default value, 1.

        Random streams and paths are keyed by the dump, so it must stay as stored files have it.
        """
        return {key: value for key, value in dump(self).items() if value != 1}

    @property
    def is_like_bbm(self) -> bool:
        return True

    def walk(self, T: float) -> BrownianWalk:
        # The step is the longest that divides T and does not exceed a leap.
        dt = T / math.ceil(T * self.rate / BRANCHINGS_PER_LEAP)
        spread = math.sqrt(self.variance * dt)
        dx = spread / self._sites_per_sigma
        return BrownianWalk(dt, dx, spread / dx, self.rate * dt)
