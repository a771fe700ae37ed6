"""The model interface: a branching walk in grid units, which are sites and steps.

A walk is seen through its exponential moments. A tilt θ weighs a particle at site j by exp(θj), and
the mean total weight then grows by Λ(θ) a step. The front's constants all follow from Λ.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.roots import root_between
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

BRANCHINGS_PER_LEAP = 0.64
MAX_E_FOLDS_PER_LEAP = 100  # of the tilt, across a leap's reach
MAX_LEAP = 64  # steps
ON_SITE = 1e-6  # of a site or a step: a typed value this near one means that one
WINDOW_SIGMAS = 7.5  # of a bridge, that a table keeps on either side of its line
SMALLEST_UNTILTED = 1e-280  # a row without a tilt is cut there
LEAST_LONE_SHARE = 0.01  # of the children; see `can_lag_alone`
_LONG_JUMPS_ABOVE = 4
_FINE_TILT, _MOST_COARSENESS = 0.25, 16


class Prices(NamedTuple):
    """What a walk's kernels cost, in CPU seconds or against those of the paper's lattice."""

    table_leap: float  # seconds: the nonlinear part of one leap of a row
    table_site: float  # seconds: one site of the linear part
    realization: float  # seconds: the leap sampler's start and census
    leap: float  # factor: one leap of the leap sampler
    step: float  # factor: one site and step, of the step and tree samplers and of the recursion


class Fate(NamedTuple):
    """The probabilities that some particle is alive, and that none is. They sum to 1, and both are
    kept because either can be too small to be found by subtraction."""

    survival: float
    extinction: float


ALIVE = Fate(1.0, 0.0)


@dataclass(frozen=True)
class Walk(ABC):
    kernels: ClassVar[str]  # the folder in `models/` that has this walk's compiled functions
    dt: float  # of a step
    dx: float  # from site to site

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
    def max_displacement(self, steps: int, tilt: float) -> int:
        """The largest displacement, either way, that has any weight."""

    @abstractmethod
    def kernel(self, steps: int, tilt: float) -> Floats:
        """Law of the tilted displacement, from `reach` sites right down to `reach` sites left."""

    @abstractmethod
    def leap_length(self, tilt: float) -> int:
        """Steps in a leap."""

    @abstractmethod
    def farthest(self, steps: int) -> float:
        """The last site to which the tip can be forced."""

    @abstractmethod
    def site_from(self, position: float, steps: int) -> float:
        """The first site at or beyond a position, after this many steps."""

    @abstractmethod
    def site_up_to(self, position: float, steps: int) -> float:
        """The last site at or before it."""

    @abstractmethod
    def sites_within(self, distance: float) -> float:
        """The most sites that fit in a distance."""

    @abstractmethod
    def positions(self, sites: ArrayLike, steps: ArrayLike) -> Floats:
        """Where these sites are, after this many steps."""

    def cell_edges(self, windows: Floats) -> Floats:
        """Return the edges of the cells by which particles are counted, in sites behind the tip.

        Cell i holds the depths in (edges[i - 1], edges[i]], and cell 0 the tip's own site. They
        reach through the last of these rising windows, and include them all.
        """
        return np.arange(windows[-1] + 1)

    @property
    @abstractmethod
    def prices(self) -> Prices: ...

    @property
    def steepest_tilt(self) -> float:
        """Beyond it, tilted weights would leave the range of doubles."""
        return 60.0

    @property
    def shift(self) -> float:
        """How far the sites themselves move in a step."""
        return 0.0

    @property
    def has_sites(self) -> bool:
        """Whether particles stand on the sites alone, and can be followed step by step."""
        return isinstance(self, SiteWalk)

    @property
    def gap_step(self) -> float:
        """Between the distances at which the first gap's law is given."""
        return self.dx

    @property
    def can_die(self) -> bool:
        return False

    def fate_after(self, fate: Fate) -> Fate:
        """Return the probabilities of survival and extinction for a time one step longer."""
        return ALIVE

    @property
    def can_lag_alone(self) -> bool:
        """Whether a particle that stays alone can fall far behind the front."""
        return True

    def lowest(self, steps: int) -> float:
        """The first site on which the tip can be held."""
        return self.extremes(steps)[0] if self.has_sites else -self.farthest(steps)

    def extremes(self, steps: int) -> tuple[float, float]:
        """The first and the last site that a particle can be on."""
        return -math.inf, math.inf

    @abstractmethod
    def unbranched(self, steps: int, offset: float) -> Floats:
        """As `kernel`: the chance that a particle makes each displacement and stays single. For a
        start between sites, it is moved `offset` sites left."""

    def differ(self, typed: float, on_site: float) -> bool:
        """Whether a length that was typed means anything but this one."""
        return abs(typed - on_site) > max(ON_SITE * self.dx, 1e-15 * abs(typed), 1e-9)

    def check_steps(self, steps: int) -> None:  # noqa: B027  (most walks have no such limit)
        """Raise a ValueError if a table cannot hold the front for this long."""

    def overshoot(self, steps: int, tilt: float, sigmas: float) -> float:
        """By how many sites a path can pass this many standard deviations, at the odds at which a
        Gaussian one reaches them. It is rare long jumps that make it matter."""
        return 0.0

    def row_margin(self, steps: int, tilt: float) -> float:
        """Sites that a table's row needs beyond its Gaussian window."""
        return self.overshoot(steps, tilt, WINDOW_SIGMAS)

    def tied_for_the_lead(self, steps: int, floor: float) -> float:
        """Roughly how many particles share the tip's site. The leap sampler follows each."""
        return 1

    @property
    def coarseness(self) -> float:
        """The factor on the leap sampler's threshold. On a coarse lattice, the field's smooth rules
        hold only farther from the tip."""
        return min(max((self.critical_tilt / _FINE_TILT) ** 2, 1), _MOST_COARSENESS)

    @property
    def has_long_jumps(self) -> bool:
        """Whether the front owes its noise to rare jumps from far behind it.

        A particle at x is worth exp(γ0 x) to the front. For Gaussian jumps, the sum of the squared
        worths outgrows the square of their mean sum just as fast as the population grows. For
        bounded jumps it is slower, and here it is several times faster.
        """
        tilt = self.critical_tilt
        squares = self.log_growth(2 * tilt) - 2 * self.log_growth(tilt)
        return squares > _LONG_JUMPS_ABOVE * self.log_growth(0)

    def fits_untilted_rows(self, steps: int, lead: float = 0) -> bool:
        """Whether rows without a tilt stay right for this long. Their cut acts as a wall ahead of
        the front, which a line that starts `lead` sites ahead must be unlikely to meet."""
        if steps * self.log_growth(0) < 60:  # what is cut never grows enough to matter
            return True
        tilt = self.critical_tilt
        wall = -math.log(SMALLEST_UNTILTED) / tilt
        return 2 * wall * (wall - lead - 20 / tilt) > 25 * self.variance(tilt) * steps

    @property
    def population_square(self) -> float:
        """<N²> / <N>² for the whole population at large times: 2 in bbm, and 1 if N is sure."""
        growth = math.exp(self.log_growth(0))
        return self.pairs(0, 0) / (growth**2 - growth)

    @property
    def critical_tilt(self) -> float:
        """The tilt of the slowest wave, which the front selects: γ0 δx."""
        if not self.has_front:
            raise BrwtipError(f"this needs γ0, and this law has none: {self.why_no_front}")
        return _critical_tilt(self)

    @property
    def why_no_front(self) -> str:
        """Empty if it has a front with a critical tilt."""
        return ""

    @property
    def has_front(self) -> bool:
        return not self.why_no_front

    @property
    def typical_tilt(self) -> float:
        """For rough estimates, which a walk without a front needs too."""
        return self.critical_tilt if self.has_front else 1 / self.max_displacement(1, 0)

    @property
    def front_speed(self) -> float:
        return self.drift(self.critical_tilt)

    def saddle_tilt(self, speed: float) -> float:
        """The tilt under which a particle outruns the front at this speed."""
        if speed <= self.front_speed:
            return self.critical_tilt
        return root_between(lambda t: self.drift(t) - speed, self.critical_tilt, self.steepest_tilt)

    def wake_tilt(self, speed: float) -> float:
        """The logarithmic slope of the density left behind a particle at this speed."""
        critical = self.critical_tilt
        if self.log_growth(critical) >= speed * critical:
            return critical
        return root_between(lambda tilt: self.log_growth(tilt) - speed * tilt, 0, critical)


@lru_cache(maxsize=256)  # a plan makes the same walk thousands of times
def _critical_tilt(walk: Walk) -> float:
    return root_between(lambda t: t * walk.drift(t) - walk.log_growth(t), 0, walk.steepest_tilt)


class SiteWalk(Walk):
    """A walk whose particles stand on the sites, and which can be followed one step at a time."""

    @abstractmethod
    def step_law(self, tilt: float) -> Floats:
        """The kernel of one step."""

    def kernel(self, steps: int, tilt: float) -> Floats:
        law, step = np.ones(1), self.step_law(tilt)
        for _ in range(steps):
            law = np.convolve(law, step)
        return law

    @property
    @abstractmethod
    def single_steps(self) -> Floats:
        """By jump: the chance that a particle has just one child, which makes it."""

    def unbranched(self, steps: int, offset: float) -> Floats:
        return reduce(np.convolve, [self.single_steps] * steps)

    def extremes(self, steps: int) -> tuple[float, float]:
        jumps = self.max_displacement(1, 0) - np.flatnonzero(self.step_law(0))
        return steps * int(jumps[-1]), steps * int(jumps[0])

    def site_from(self, position: float, steps: int) -> float:
        return math.ceil((position - self.shift * steps) / self.dx - ON_SITE)

    def site_up_to(self, position: float, steps: int) -> float:
        return math.floor((position - self.shift * steps) / self.dx + ON_SITE)

    def sites_within(self, distance: float) -> float:
        return math.floor(distance / self.dx + ON_SITE)

    def positions(self, sites: ArrayLike, steps: ArrayLike) -> Floats:
        """As the decimals that a user would type."""
        return np.round(np.asarray(sites, float) * self.dx + self.shift * np.asarray(steps), 9)
