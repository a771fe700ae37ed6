"""`Walk`: a branching process in grid units, which are sites and steps.

Each `Model` turns itself into a walk, and the table, the samplers and the solver learn about the
process only from that walk and from its kernels in `models/`. Lengths here are in sites and times
in steps, unless they are said to be in model units.

A walk is described by its exponential moments. A *tilt* θ gives a particle at the site j the weight
exp(θj). The mean total weight of the population then grows by a factor Λ(θ) a step. A *tilted*
displacement is that of a descendant picked in proportion to this weight. All the constants of the
front follow from Λ; see docs/method.md, "The FKPP equation".

A *leap* is a run of steps that the table and the leap sampler take at once. A *lifetime* is the
time in which the mean population grows by a factor e.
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

# Three limits set the length of a leap: the mean number of branchings on one line of descent, the
# tilt times the largest displacement, and the number of steps.
BRANCHINGS_PER_LEAP = 0.64
MAX_E_FOLDS_PER_LEAP = 100
MAX_LEAP = 64

# A value that a user typed is taken to be on a site or a step if it is within this fraction of one.
ON_SITE = 1e-6
# The FKPP table keeps this many standard deviations of a Brownian bridge on either side of the
# straight path to the target.
WINDOW_SIGMAS = 7.5
# An untilted row of the table (see `fkpp/untilted.py`) is cut where it falls below this value.
SMALLEST_UNTILTED = 1e-280
# In fewer lifetimes than this, what was cut from an untilted row never grows enough to matter.
HARMLESS_CUT_LIFETIMES = 60
# `Walk.can_lag_alone` needs at least this share of all children to have no surviving sibling.
LEAST_LONE_SHARE = 0.01
_LONG_JUMPS_ABOVE = 4  # `Walk.has_long_jumps` compares a ratio with this; Gaussian jumps give 1.
_FINE_TILT = 0.25  # Up to this γ0 δx, a lattice needs no higher threshold; see `Walk.coarseness`.
_MOST_COARSENESS = 16


class Prices(NamedTuple):
    """The running times of a walk's kernels, from which `cost.py` makes its estimates."""

    table_leap: float  # CPU seconds to advance the nonlinear part of a table's row by one leap.
    table_site: float  # CPU seconds to advance one site of a row's linear part by one leap.
    realization: float  # CPU seconds for the leap sampler's start and final counts.
    leap: float  # The cost of one leap of the leap sampler, relative to the paper's lattice.
    # The cost of one site and step in the step and tree samplers and in the solver's recursion,
    # relative to the paper's lattice.
    step: float


class Fate(NamedTuple):
    """The probabilities that some particle is alive at a given time, and that none is.

    They sum to 1. Both are kept, because either can be too small to be found by subtraction.
    """

    survival: float
    extinction: float


ALIVE = Fate(1.0, 0.0)


@dataclass(frozen=True)
class Walk(ABC):
    """A branching process in sites and steps. A subclass provides the abstract methods."""

    kernels: ClassVar[str]  # The folder in `models/` that has this walk's compiled functions.
    dt: float  # The duration of a step, in model units.
    dx: float  # The distance from one site to the next, in model units.

    @abstractmethod
    def log_growth(self, tilt: float) -> float:
        """Return ln Λ(θ), where Λ is the mean of Σ exp(θ × jump) over the children after a step."""

    @abstractmethod
    def drift(self, tilt: float) -> float:
        """Return the mean of the tilted displacement in one step, which is d ln Λ / dθ."""

    @abstractmethod
    def variance(self, tilt: float) -> float:
        """Return the variance of the tilted displacement in one step, which is d² ln Λ / dθ²."""

    @abstractmethod
    def pairs(self, tilt: float, other: float) -> float:
        """Return the mean of Σ exp(θ j + θ' k) after one step, with θ = `tilt` and θ' = `other`.

        The sum is over ordered pairs of two different children, which are at the sites j and k.
        """

    @abstractmethod
    def max_displacement(self, steps: int, tilt: float) -> int:
        """Return the largest displacement in these steps, either way, that has any tilted
        weight."""

    @abstractmethod
    def kernel(self, steps: int, tilt: float) -> Floats:
        """Return the probabilities of the tilted displacement over this many steps.

        With m = `max_displacement(steps, tilt)`, the array has 2m + 1 entries. They run from m
        sites to the right down to m sites to the left.
        """

    @abstractmethod
    def leap_length(self, tilt: float) -> int:
        """Return the number of steps in a leap, for a table with this tilt."""

    @abstractmethod
    def farthest(self, steps: int) -> float:
        """Return the last site to which the tip can be forced in this many steps."""

    @abstractmethod
    def site_from(self, position: float, steps: int) -> float:
        """Return the first site at or beyond a position in model units, after this many steps."""

    @abstractmethod
    def site_up_to(self, position: float, steps: int) -> float:
        """Return the last site at or before a position in model units, after this many steps."""

    @abstractmethod
    def sites_within(self, distance: float) -> float:
        """Return a distance in model units as a number of sites, rounded down on a lattice."""

    @abstractmethod
    def positions(self, sites: ArrayLike, steps: ArrayLike) -> Floats:
        """Return the positions of these sites after this many steps, in model units."""

    def cell_edges(self, windows: Floats) -> Floats:
        """Return the edges of the cells by which particles are counted, in sites behind the tip.

        Cell i holds the depths in (edges[i - 1], edges[i]], and cell 0 the tip's own site.
        `windows` has the sizes of the windows in sites, rising. Each of them is an edge, and the
        widest is the last edge.
        """
        return np.arange(windows[-1] + 1)

    @property
    @abstractmethod
    def prices(self) -> Prices:
        """The running times of this walk's kernels."""

    @property
    def steepest_tilt(self) -> float:
        """The largest tilt allowed. Beyond it, tilted weights would leave the range of doubles."""
        return 60.0

    @property
    def shift(self) -> float:
        """The distance by which the sites themselves move in a step, in model units.

        `brw/walk.py` explains why they may move.
        """
        return 0.0

    @property
    def has_sites(self) -> bool:
        """Whether particles stand only on the sites, and can be followed step by step."""
        return isinstance(self, SiteWalk)

    @property
    def gap_step(self) -> float:
        """The spacing of the distances at which the first gap's law is given, in model units."""
        return self.dx

    @property
    def can_die(self) -> bool:
        """Whether a particle can leave no children, so that the population may die out."""
        return False

    def fate_after(self, fate: Fate) -> Fate:
        """Return the probabilities of survival and extinction for a time one step longer."""
        return ALIVE

    @property
    def can_lag_alone(self) -> bool:
        """Whether a single line of descent, with no surviving siblings, can fall far behind the
        front.

        The leap sampler relies on such lines when the tip is held back. See docs/method.md, "Both
        tails".
        """
        return True

    def lowest(self, steps: int) -> float:
        """Return the first site on which the tip can be held after this many steps."""
        return self.extremes(steps)[0] if self.has_sites else -self.farthest(steps)

    def extremes(self, steps: int) -> tuple[float, float]:
        """Return the first and the last site that a particle can be on after this many steps."""
        return -math.inf, math.inf

    @abstractmethod
    def unbranched(self, steps: int, offset: float) -> Floats:
        """Return the probability that a particle stays single and makes each displacement.

        As in `kernel`, the array is centred on 0 and runs from right to left. Where particles can
        stand between sites, this one starts `offset` sites to the left of 0.
        """

    def lengths_differ(self, typed: float, on_site: float) -> bool:
        """Return whether a length that a user typed differs from `on_site` by more than rounding.

        Both are in model units.
        """
        return abs(typed - on_site) > max(ON_SITE * self.dx, 1e-15 * abs(typed), 1e-9)

    def check_steps(self, steps: int) -> None:  # noqa: B027  (most walks have no such limit)
        """Raise a ValueError if a table cannot hold the front for this long."""

    def overshoot(self, steps: int, tilt: float, sigmas: float) -> float:
        """Return how many sites must be added to `sigmas` standard deviations of a tilted path.

        A path then passes the sum no more often than a Gaussian path passes those standard
        deviations alone. The addition matters for laws with rare long jumps.
        """
        return 0.0

    def row_margin(self, steps: int, tilt: float) -> float:
        """Return the number of sites that a table's row needs beyond its Gaussian window."""
        return self.overshoot(steps, tilt, WINDOW_SIGMAS)

    def tied_for_the_lead(self, steps: int, floor: float) -> float:
        """Return roughly how many particles share the tip's site, for a tip at or beyond `floor`.

        The leap sampler follows each of them, so the number enters its cost.
        """
        return 1

    @property
    def coarseness(self) -> float:
        """The factor, at least 1, by which the leap sampler's threshold is multiplied.

        On a coarse lattice, the field's smooth rules hold only farther from the tip. See
        docs/method.md, "The edge".
        """
        return min(max((self.critical_tilt / _FINE_TILT) ** 2, 1), _MOST_COARSENESS)

    @property
    def has_long_jumps(self) -> bool:
        """Whether the front owes its noise to rare jumps from far behind it.

        A particle at x contributes to the front with the martingale weight exp(γ0 x). Take the mean
        sum of the squared weights, over the square of their mean sum. For Gaussian jumps this ratio
        grows just as fast as the population, and for bounded jumps more slowly. With rare long
        jumps it grows several times faster. See docs/method.md, "The noise".
        """
        tilt = self.critical_tilt
        squares = self.log_growth(2 * tilt) - 2 * self.log_growth(tilt)
        return squares > _LONG_JUMPS_ABOVE * self.log_growth(0)

    def fits_untilted_rows(self, steps: int, lead: float = 0) -> bool:
        """Return whether untilted rows stay accurate for this many steps.

        They are cut at `SMALLEST_UNTILTED`, which acts as an absorbing wall ahead of the front. A
        line of descent that starts `lead` sites ahead must be unlikely to meet that wall.
        """
        if steps * self.log_growth(0) < HARMLESS_CUT_LIFETIMES:
            return True
        tilt = self.critical_tilt
        wall = -math.log(SMALLEST_UNTILTED) / tilt
        # A Brownian bridge whose ends are a and b from a wall meets it with the probability exp(-2
        # a b / variance). That must be under e^-25, with 20 / γ0 to spare at one end.
        return 2 * wall * (wall - lead - 20 / tilt) > 25 * self.variance(tilt) * steps

    @property
    def population_moment(self) -> float:
        """The ratio <N²> / <N>² for the size N of the whole population at large times.

        It is 2 for bbm, and 1 if N does not vary.
        """
        growth = math.exp(self.log_growth(0))
        return self.pairs(0, 0) / (growth**2 - growth)

    @property
    def critical_tilt(self) -> float:
        """The tilt γ0 δx of the slowest travelling wave, which is the one that the front selects.

        A walk without a front raises a BrwtipError.
        """
        if not self.has_front:
            raise BrwtipError(f"this needs γ0, and this law has none: {self.why_no_front}")
        return _critical_tilt(self)

    @property
    def why_no_front(self) -> str:
        """The reason why the walk has no critical tilt, for a message, or "" if it has one."""
        return ""

    @property
    def has_front(self) -> bool:
        """Whether the walk has a critical tilt. See docs/models.md, "Walks without a front"."""
        return not self.why_no_front

    @property
    def typical_tilt(self) -> float:
        """A tilt for rough estimates: the critical one, or without a front 1 / the longest jump."""
        return self.critical_tilt if self.has_front else 1 / self.max_displacement(1, 0)

    @property
    def front_speed(self) -> float:
        """The speed of the front in sites a step, which leaves out the `shift` of the sites."""
        return self.drift(self.critical_tilt)

    def saddle_tilt(self, speed: float) -> float:
        """Return the tilt whose drift is this speed, in sites a step, but at least the critical
        tilt.

        It is the saddle point for the probability that a particle outruns the front at that speed.
        """
        if speed <= self.front_speed:
            return self.critical_tilt
        return root_between(lambda t: self.drift(t) - speed, self.critical_tilt, self.steepest_tilt)

    def wake_tilt(self, speed: float) -> float:
        """Return the logarithmic slope, per site, of the density behind a particle at this speed.

        It is the smaller root θ of ln Λ(θ) = θ × speed. Up to the speed of the front, the critical
        tilt is returned.
        """
        critical = self.critical_tilt
        if self.log_growth(critical) >= speed * critical:
            return critical
        return root_between(lambda tilt: self.log_growth(tilt) - speed * tilt, 0, critical)


@lru_cache(maxsize=256)  # A study's plan makes the same walk thousands of times.
def _critical_tilt(walk: Walk) -> float:
    """Return the θ at which the speed of a wave, ln Λ(θ) / θ, is least."""
    return root_between(lambda t: t * walk.drift(t) - walk.log_growth(t), 0, walk.steepest_tilt)


class SiteWalk(Walk):
    """A walk whose particles stand on the sites, and which can be followed one step at a time."""

    @abstractmethod
    def step_law(self, tilt: float) -> Floats:
        """Return the probabilities of the tilted displacement in one step, laid out as in
        `kernel`."""

    def kernel(self, steps: int, tilt: float) -> Floats:
        law, step = np.ones(1), self.step_law(tilt)
        for _ in range(steps):
            law = np.convolve(law, step)
        return law

    @property
    @abstractmethod
    def single_steps(self) -> Floats:
        """The probability that a step gives just one child, for each jump of that child.

        The array is laid out as in `kernel`.
        """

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
        """Return the positions of these sites, rounded to the decimals that a user would type."""
        return np.round(np.asarray(sites, float) * self.dx + self.shift * np.asarray(steps), 9)
