"""The walk of any branching law on a lattice.

If all jumps differ by multiples of some period, a particle can be on only every period-th site at
any one time. The walk's own sites are just those, and move by a fixed shift at every step. So no
kernel ever meets a site that is always empty, and jumps lie evenly around 0.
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
    LEAST_LONE_SHARE,
    MAX_E_FOLDS_PER_LEAP,
    MAX_LEAP,
    Fate,
    Prices,
    SiteWalk,
)
from brwtip.support.arrays import Floats

_MAX_LEAP_REACH = 128  # sites; a longer leap would do more work on the rows than it saves
_MAX_E_FOLDS_PER_JUMP = 120  # of the tilt
_MAX_REAR_E_FOLDS = 250  # a row's tilted values span 299
_MOST_COARSENESS = 4
_LEAST_GROWTH, _LEAST_SURVIVAL = 1e-6, 1e-3  # in a step, and for ever
_SATURATION_E_FOLDS = 19  # a row takes u to be level once it is within 1e-8


@dataclass(frozen=True, eq=False)  # equal laws share one walk, which is quicker to compare
class OutcomeWalk(SiteWalk):
    """Arrays by jump run from `longest` sites right down to `longest` sites left."""

    kernels: ClassVar = "brw"
    site_shift: float
    jumps: Floats  # by distinct law of a jump, and by jump
    probabilities: Floats  # by outcome
    counts: Floats  # by outcome and law: how many children jump by it

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def shift(self) -> float:
        return self.site_shift

    @property
    def longest(self) -> int:
        return self.jumps.shape[1] // 2

    @cached_property
    def sizes(self) -> Floats:
        """Children, by outcome."""
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def mean_children(self) -> Floats:
        """By jump."""
        return np.asarray(self.probabilities @ self.counts @ self.jumps)

    @cached_property
    def _sites(self) -> Floats:
        return np.arange(self.longest, -self.longest - 1.0, -1)

    @cached_property
    def top(self) -> int:
        """The longest jump to the right."""
        return int(self._sites[self.mean_children > 0][0])

    @property
    def can_die(self) -> bool:
        return bool(self.sizes.min() == 0)

    @cached_property
    def why_no_front(self) -> str:
        mean, fastest = self.mean_children.sum(), self.mean_children[self.longest - self.top]
        if mean <= 1 + 1e-15:
            return f"it dies out surely, since a particle has {mean:.6g} children on average"
        if self._keeps_the_top_speed:
            return (
                f"on average {fastest:.6g} children make its longest jump to the right, so the tip "
                "keeps the top speed, and no tilt is critical"
            )
        return "it is too near to dying out for a front to be resolved" * self._nearly_dies

    @property
    def _keeps_the_top_speed(self) -> bool:
        return bool(self.mean_children[self.longest - self.top] >= 1 - 1e-12)

    @property
    def _nearly_dies(self) -> bool:
        growth = self.probabilities @ (self.sizes - 1)
        return bool(growth < _LEAST_GROWTH * (1 - 1e-9) or self.survival < _LEAST_SURVIVAL)

    def fits_untilted_rows(self, steps: int, lead: float = 0) -> bool:
        """Without a front, a cut tail can matter only if there is a front that is not resolved."""
        if self.has_front:
            return super().fits_untilted_rows(steps, lead)
        return steps * self.log_growth(0) < 60 or self._keeps_the_top_speed

    def fate_after(self, fate: Fate) -> Fate:
        """A particle dies out if all its children do."""
        if not self.can_die:
            return ALIVE
        if (extinction := float(self.probabilities @ fate.extinction**self.sizes)) < 0.5:
            return Fate(1 - extinction, extinction)
        logs = self.sizes * math.log1p(-min(fate.survival, 1 - 1e-16))
        survival = float(-self.probabilities @ np.expm1(logs))
        return Fate(survival, 1 - survival)

    @property
    def single_steps(self) -> Floats:
        return np.asarray((self.probabilities * (self.sizes == 1)) @ self.counts @ self.jumps)

    @property
    def can_lag_alone(self) -> bool:
        lone, hindmost = self._lone_lines(self.survival), np.flatnonzero(self.mean_children)[-1]
        share = lone.sum() / self.mean_children.sum()
        return bool(min(share, lone[hindmost] / self.mean_children[hindmost]) >= LEAST_LONE_SHARE)

    @cached_property
    def survival(self) -> float:
        """The probability never to die out: the positive root of s = 1 - Σ p (1 - s)^children."""
        survival = 1.0
        for _ in range(100 if self.can_die else 0):  # Newton's steps, which descend to it
            missing = 1 - self.probabilities @ (1 - survival) ** self.sizes - survival
            survival -= missing / (self._lone_lines(survival).sum() - 1)
        return float(survival)

    def _lone_lines(self, survival: float) -> Floats:
        """By jump: the mean number of children whose siblings all die out."""
        siblings = (1 - survival) ** np.maximum(self.sizes - 1, 0)
        return np.asarray((self.probabilities * siblings) @ self.counts @ self.jumps)

    def step_law(self, tilt: float) -> Floats:
        weights = self.mean_children * np.exp(tilt * self._sites)
        return np.asarray(weights / weights.sum())

    def log_growth(self, tilt: float) -> float:
        surplus = self.probabilities @ (self.sizes - 1)
        excess = surplus + self.mean_children @ np.expm1(tilt * self._sites)
        if excess > -0.5:  # near 1, where a small growth must keep its digits
            return math.log1p(excess)
        return math.log(self.mean_children @ np.exp(tilt * self._sites))

    def drift(self, tilt: float) -> float:
        return float(self.step_law(tilt) @ self._sites)

    def variance(self, tilt: float) -> float:
        return float(self.step_law(tilt) @ (self._sites - self.drift(tilt)) ** 2)

    def pairs(self, tilt: float, other: float) -> float:
        one, two = (self.jumps @ np.exp(each * self._sites) for each in (tilt, other))
        by_outcome = (self.counts @ one) * (self.counts @ two) - self.counts @ (one * two)
        return float(self.probabilities @ by_outcome)

    def max_displacement(self, steps: int, tilt: float) -> int:
        return steps * self.longest

    def leap_length(self, tilt: float) -> int:
        eventful = max(self.probabilities[self.sizes != 1].sum(), self.log_growth(0))
        sites = min(MAX_E_FOLDS_PER_LEAP / tilt, _MAX_LEAP_REACH)
        return max(1, round(min(BRANCHINGS_PER_LEAP / eventful, sites // self.longest, MAX_LEAP)))

    @property
    def steepest_tilt(self) -> float:
        return min(super().steepest_tilt, _MAX_E_FOLDS_PER_JUMP / self.longest)

    def farthest(self, steps: int) -> float:
        """A table aims half a site short of its floor, at a tilt that doubles must hold."""
        return min(steps * self.top, math.floor(steps * self.drift(self.steepest_tilt) + 0.499))

    @property
    def prices(self) -> Prices:
        tilt = self.typical_tilt
        leap, taps = self.leap_length(tilt), np.count_nonzero(self.jumps)
        site = 0.15e-9 * taps + 0.4e-9 * (self.sizes.sum() + 2 * len(self.sizes))
        zone = 70 / tilt + 4 * leap * self.longest
        return Prices(
            table_leap=12e-6 + leap * (0.5e-6 + zone * site),
            table_site=1e-9 + 0.13e-9 * leap * self.longest,
            realization=6e-5,
            leap=1.5 + leap / 16,  # a winner's path is drawn step by step
            step=2 + site / 2e-9,
        )

    @property
    def coarseness(self) -> float:
        """If most lines die out, or a few have large broods, the number of a particle's distant
        descendants varies much, and more particles are needed before their sum is near its mean.
        `population_square` measures that, and is 2 for binary branching."""
        return max(min(super().coarseness, _MOST_COARSENESS), self.population_square / 2)

    def overshoot(self, steps: int, tilt: float, sigmas: float) -> float:
        """By Chernoff's bound, in either direction and over any part of the time."""
        lags = self._sites - self.drift(tilt)
        lengths, spread = np.geomspace(1, steps, 30)[:, None], math.sqrt(self.variance(tilt))
        slopes = np.geomspace(1e-9, 300, 400) / self.longest
        bounds = [
            (lengths * np.log(np.exp(np.outer(side * slopes, lags)) @ self.step_law(tilt)))
            for side in (1, -1)
        ]
        distances = ((np.array(bounds) + sigmas**2 / 2) / slopes).min(axis=2).max(axis=0)
        return max(float((distances - sigmas * spread * np.sqrt(lengths[:, 0])).max()), 0.0)

    def check_steps(self, steps: int) -> None:
        """Behind the front, u levels off only as fast as lone lines become rare. If broods are rare
        and large that is slow, while the tilt across this rear must fit in a double."""
        if not self.has_front:
            if not self.fits_untilted_rows(steps):
                longest = math.floor(60 / self.log_growth(0)) * self.dt
                raise ValueError(
                    f"the limit for this law is T={longest:.12g}, as {self.why_no_front}"
                )
            return
        slopes, lone = np.geomspace(1e-6, 300, 400) / self.longest, self._lone_lines(self.survival)
        if not lone.any():
            return
        rates = np.log(np.exp(np.outer(slopes, self.front_speed - self._sites)) @ lone)
        spare = _MAX_REAR_E_FOLDS / self.critical_tilt * slopes - _SATURATION_E_FOLDS
        if (steps * np.maximum(rates, 0) > spare).all():
            longest = math.floor((spare / rates)[rates > 0].max()) * self.dt
            raise ValueError(
                "this law's broods are so rare and large that its tip can lag farther behind the "
                f"front than a table can hold; the limit for it is T={longest:.12g}"
            )


def outcome_walk(dt: float, dx: float, broods: tuple[Brood, ...]) -> OutcomeWalk:
    laws = list(dict.fromkeys(law for brood in broods for law in brood.children))
    sites = sorted({site for law in laws for site, _ in law})
    period = math.gcd(*(site - sites[0] for site in sites)) or 1
    span = (sites[-1] - sites[0]) // period
    centre, longest = sites[0] + period * (span // 2), max(span - span // 2, 1)
    jumps = np.zeros((len(laws), 2 * longest + 1))
    for row, law in zip(jumps, laws, strict=True):
        for site, probability in law:
            row[longest - (site - centre) // period] = probability
    counts = np.array([[brood.children.count(law) for law in laws] for brood in broods], float)
    probabilities = np.array([brood.p for brood in broods])
    return OutcomeWalk(dt, dx * period, dx * centre, jumps, probabilities, counts)
