"""`OutcomeWalk`: any branching law on a lattice, in sites and steps.

`BRW` builds it from its broods with `outcome_walk`, and the kernels in `models/brw/` take their
constants from its arrays. See docs/method.md, "Any branching law".

If all jumps differ by multiples of some period, then at any one time a particle can be on only
every period-th site of the user's lattice. The walk's own sites are just those, and they move by a
fixed shift at every step. So no kernel ever meets a site that is always empty, and the jumps lie
evenly around 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from brwtip.problem.brw.laws import Brood
from brwtip.problem.walks import (
    ALIVE,
    BRANCHINGS_PER_LEAP,
    HARMLESS_CUT_LIFETIMES,
    LEAST_LONE_SHARE,
    MAX_E_FOLDS_PER_LEAP,
    MAX_LEAP,
    Fate,
    Prices,
    SiteWalk,
)
from brwtip.support.arrays import Floats

# A leap spans at most this many sites. A longer one would add more work on the rows than it saves.
_MAX_LEAP_DISPLACEMENT = 128
_MAX_E_FOLDS_PER_JUMP = 120  # This is the limit on the tilt times the longest jump.
# A row of the table may extend this many lengths 1 / γ0 behind the front. Its tilted values fall by
# a factor e over each, and are cut at e^-299.
_MAX_E_FOLDS_BEHIND = 250
# A row takes u to have levelled off once it is within 1e-8 of the survival probability, and e^-19
# is just under that.
_SATURATION_E_FOLDS = 19
_MOST_COARSENESS = 4  # A coarse lattice raises the leap sampler's threshold by at most this factor.
# A front is resolved only if the population grows by this share in a step, and has this probability
# never to die out.
_LEAST_GROWTH = 1e-6
_LEAST_SURVIVAL = 1e-3
_NEWTON_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class OutcomeWalk(SiteWalk):
    """A walk whose particles draw one of several outcomes at each step.

    An axis over jumps has 2 × `longest` + 1 entries. They run from `longest` sites to the right
    down to `longest` sites to the left.
    """

    kernels: ClassVar = "brw"
    site_shift: float  # The distance that the sites move in a step, in model units.
    jumps: Floats  # The probability of each jump under each distinct law; shape (laws, jumps).
    probabilities: Floats  # The probability of each outcome; shape (outcomes,).
    counts: Floats  # The number of children that jump by each law; shape (outcomes, laws).

    # Equal models share one walk, so walks are compared by identity, which is quick.
    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def shift(self) -> float:
        return self.site_shift

    @property
    def longest(self) -> int:
        """The length of the longest jump in either direction, in sites, and at least 1."""
        return self.jumps.shape[1] // 2

    @cached_property
    def sizes(self) -> Floats:
        """The number of children in each outcome."""
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def mean_children(self) -> Floats:
        """The mean number of a particle's children that make each jump."""
        return np.asarray(self.probabilities @ self.counts @ self.jumps)

    @cached_property
    def _displacements(self) -> Floats:
        """The displacement in sites that each entry along an axis over jumps stands for."""
        return np.arange(self.longest, -self.longest - 1.0, -1)

    @cached_property
    def top(self) -> int:
        """The rightmost jump that can happen, in sites, which is the walk's top speed."""
        return int(self._displacements[self.mean_children > 0][0])

    @property
    def can_die(self) -> bool:
        return bool(self.sizes.min() == 0)

    @cached_property
    def why_no_front(self) -> str:
        mean = self.mean_children.sum()
        fastest = self.mean_children[self.longest - self.top]
        if mean <= 1 + 1e-15:
            return f"it dies out surely, since a particle has {mean:.6g} children on average"
        if self._keeps_the_top_speed:
            return (
                f"on average {fastest:.6g} children make its longest jump to the right, so the tip "
                "keeps the top speed, and no tilt is critical"
            )
        if self._nearly_dies:
            return "it is too near to dying out for a front to be resolved"
        return ""

    @property
    def _keeps_the_top_speed(self) -> bool:
        """Whether at least one child, on average, makes the rightmost jump."""
        return bool(self.mean_children[self.longest - self.top] >= 1 - 1e-12)

    @property
    def _nearly_dies(self) -> bool:
        """Whether growth or survival is too slight for a front to be resolved."""
        growth = self.probabilities @ (self.sizes - 1)
        return bool(growth < _LEAST_GROWTH * (1 - 1e-9) or self.survival < _LEAST_SURVIVAL)

    def fits_untilted_rows(self, steps: int, lead: float = 0) -> bool:
        """Return whether untilted rows stay accurate for this many steps.

        Among the walks without a critical tilt, the cut of those rows can matter only for one that
        nearly dies out, since that does have a front, which is not resolved.
        """
        if self.has_front:
            return super().fits_untilted_rows(steps, lead)
        return steps * self.log_growth(0) < HARMLESS_CUT_LIFETIMES or self._keeps_the_top_speed

    def fate_after(self, fate: Fate) -> Fate:
        """Return the probabilities of survival and extinction for a time one step longer.

        A particle's family dies out if those of all its children do. The smaller of the two
        probabilities is computed directly, so that it keeps its digits.
        """
        if not self.can_die:
            return ALIVE
        extinction = float(self.probabilities @ fate.extinction**self.sizes)
        if extinction < 0.5:
            return Fate(1 - extinction, extinction)
        logs = self.sizes * math.log1p(-min(fate.survival, 1 - 1e-16))
        survival = float(-self.probabilities @ np.expm1(logs))
        return Fate(survival, 1 - survival)

    @property
    def single_steps(self) -> Floats:
        return np.asarray((self.probabilities * (self.sizes == 1)) @ self.counts @ self.jumps)

    @property
    def can_lag_alone(self) -> bool:
        """Whether children without surviving siblings are common enough, both among all children
        and among those that make the leftmost jump."""
        lone = self._lone_lines(self.survival)
        leftmost = np.flatnonzero(self.mean_children)[-1]
        share_of_all = lone.sum() / self.mean_children.sum()
        share_of_leftmost = lone[leftmost] / self.mean_children[leftmost]
        return bool(min(share_of_all, share_of_leftmost) >= LEAST_LONE_SHARE)

    @cached_property
    def survival(self) -> float:
        """The probability never to die out: the positive root of s = 1 - Σ p (1 - s)^children."""
        if not self.can_die:
            return 1.0
        survival = 1.0
        for _ in range(_NEWTON_ITERATIONS):  # From 1, Newton's method descends to the root.
            missing = 1 - self.probabilities @ (1 - survival) ** self.sizes - survival
            survival -= missing / (self._lone_lines(survival).sum() - 1)
        return float(survival)

    def _lone_lines(self, survival: float) -> Floats:
        """Return, for each jump, the mean number of children whose siblings' families all die out.

        Each of those families survives with the probability `survival`.
        """
        siblings = (1 - survival) ** np.maximum(self.sizes - 1, 0)
        return np.asarray((self.probabilities * siblings) @ self.counts @ self.jumps)

    def step_law(self, tilt: float) -> Floats:
        weights = self.mean_children * np.exp(tilt * self._displacements)
        return np.asarray(weights / weights.sum())

    def log_growth(self, tilt: float) -> float:
        surplus = self.probabilities @ (self.sizes - 1)
        excess = surplus + self.mean_children @ np.expm1(tilt * self._displacements)
        if excess > -0.5:  # The excess is Λ - 1, in which a small growth keeps its digits.
            return math.log1p(excess)
        return math.log(self.mean_children @ np.exp(tilt * self._displacements))

    def drift(self, tilt: float) -> float:
        return float(self.step_law(tilt) @ self._displacements)

    def variance(self, tilt: float) -> float:
        return float(self.step_law(tilt) @ (self._displacements - self.drift(tilt)) ** 2)

    def pairs(self, tilt: float, other: float) -> float:
        # These are the means of exp(θ × jump) under each law, for the two tilts. The product of
        # their sums over a brood also pairs each child with itself, which is taken out again.
        one, two = (self.jumps @ np.exp(each * self._displacements) for each in (tilt, other))
        by_outcome = (self.counts @ one) * (self.counts @ two) - self.counts @ (one * two)
        return float(self.probabilities @ by_outcome)

    def max_displacement(self, steps: int, tilt: float) -> int:
        return steps * self.longest

    def leap_length(self, tilt: float) -> int:
        # This is the rate a step of deaths and branchings, or of growth if that is larger.
        eventful = max(self.probabilities[self.sizes != 1].sum(), self.log_growth(0))
        sites = min(MAX_E_FOLDS_PER_LEAP / tilt, _MAX_LEAP_DISPLACEMENT)
        return max(1, round(min(BRANCHINGS_PER_LEAP / eventful, sites // self.longest, MAX_LEAP)))

    @property
    def steepest_tilt(self) -> float:
        return min(super().steepest_tilt, _MAX_E_FOLDS_PER_JUMP / self.longest)

    def farthest(self, steps: int) -> float:
        """Return the last site to which the tip can be forced in this many steps.

        The top speed is one limit. The other is that a table's tilt, whose drift aims half a site
        short of the target, may not exceed `steepest_tilt`.
        """
        return min(steps * self.top, math.floor(steps * self.drift(self.steepest_tilt) + 0.499))

    @property
    def prices(self) -> Prices:
        """The running times of the kernels, by formulas that are fitted to benchmarks."""
        tilt = self.typical_tilt
        leap = self.leap_length(tilt)
        taps = np.count_nonzero(self.jumps)
        site_seconds = 0.15e-9 * taps + 0.4e-9 * (self.sizes.sum() + 2 * len(self.sizes))
        nonlinear_sites = 70 / tilt + 4 * leap * self.longest
        return Prices(
            table_leap=12e-6 + leap * (0.5e-6 + nonlinear_sites * site_seconds),
            table_site=1e-9 + 0.13e-9 * leap * self.longest,
            realization=6e-5,
            leap=1.5 + leap / 16,  # A winner's path is drawn step by step.
            step=2 + site_seconds / 2e-9,
        )

    @property
    def coarseness(self) -> float:
        """The factor, at least 1, by which the leap sampler's threshold is multiplied.

        A coarse lattice raises it, as for any walk. And if most lines of descent die out, or a few
        have large broods, the number of a particle's distant descendants varies much. More
        particles are then needed before their sum is near its mean. `population_moment` measures
        that, and is 2 for rare binary branching.
        """
        return max(min(super().coarseness, _MOST_COARSENESS), self.population_moment / 2)

    def overshoot(self, steps: int, tilt: float, sigmas: float) -> float:
        """Return how many sites must be added to `sigmas` standard deviations of a tilted path.

        By Chernoff's bound, a path of n steps strays farther than (n ln M(s) + sigmas² / 2) / s
        from its mean with a probability under exp(-sigmas² / 2). Here M(s) is the mean of exp(s ×
        deviation) in one step, and s is any positive slope. The best slope is taken, and then the
        largest excess over both directions and over any part of the time.
        """
        deviations = self._displacements - self.drift(tilt)
        spread = math.sqrt(self.variance(tilt))
        durations = np.geomspace(1, steps, 30)[:, None]
        slopes = np.geomspace(1e-9, 300, 400) / self.longest
        log_moments = [  # Its axes are the direction, the duration and the slope.
            durations * np.log(np.exp(np.outer(side * slopes, deviations)) @ self.step_law(tilt))
            for side in (1, -1)
        ]
        distances = ((np.array(log_moments) + sigmas**2 / 2) / slopes).min(axis=2).max(axis=0)
        excess = distances - sigmas * spread * np.sqrt(durations[:, 0])
        return max(float(excess.max()), 0.0)

    def check_steps(self, steps: int) -> None:
        """Raise a ValueError if a table cannot hold the front for this long.

        Behind the front, u levels off only as fast as it becomes rare for a lone line of descent to
        lag that far. If broods are rare and large that is slow, and yet the tilt's factor across
        the whole stretch must fit in a double.
        """
        if not self.has_front:
            if not self.fits_untilted_rows(steps):
                longest = math.floor(HARMLESS_CUT_LIFETIMES / self.log_growth(0)) * self.dt
                raise ValueError(
                    f"the limit for this law is T={longest:.12g}, as {self.why_no_front}"
                )
            return
        lone = self._lone_lines(self.survival)
        if not lone.any():
            return
        # By Chernoff's bound, a lone line lags L sites with a probability under exp(steps × rate -
        # slope × L). At the largest L that a row holds, some slope must bring that below
        # exp(-_SATURATION_E_FOLDS).
        slopes = np.geomspace(1e-6, 300, 400) / self.longest
        rates = np.log(np.exp(np.outer(slopes, self.front_speed - self._displacements)) @ lone)
        spare = _MAX_E_FOLDS_BEHIND / self.critical_tilt * slopes - _SATURATION_E_FOLDS
        if (steps * np.maximum(rates, 0) > spare).all():
            longest = math.floor((spare / rates)[rates > 0].max()) * self.dt
            raise ValueError(
                "this law's broods are so rare and large that its tip can lag farther behind the "
                f"front than a table can hold; the limit for it is T={longest:.12g}"
            )


def outcome_walk(dt: float, dx: float, broods: tuple[Brood, ...]) -> OutcomeWalk:
    """Return the walk with these broods, on the sites that its particles can occupy.

    `dt` and `dx` are the time step and the spacing of the user's lattice, in whose sites the
    broods' jumps are counted.
    """
    laws = list(dict.fromkeys(law for brood in broods for law in brood.children))
    sites = sorted({site for law in laws for site, _ in law})
    period = math.gcd(*(site - sites[0] for site in sites)) or 1
    span = (sites[-1] - sites[0]) // period
    centre = sites[0] + period * (span // 2)  # The walk's sites move by this jump at every step.
    longest = max(span - span // 2, 1)
    jumps = np.zeros((len(laws), 2 * longest + 1))
    for row, law in zip(jumps, laws, strict=True):
        for site, probability in law:
            row[longest - (site - centre) // period] = probability
    counts = np.array([[brood.children.count(law) for law in laws] for brood in broods], float)
    probabilities = np.array([brood.p for brood in broods])
    return OutcomeWalk(dt, dx * period, dx * centre, jumps, probabilities, counts)
