"""The paper's model `Lattice`, and `LatticeWalk`, its form in grid units.

In each step a particle jumps to a neighbouring site, or splits in two where it stands. This is a
special case of `BRW`, with faster kernels of its own in `models/lattice/`.
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from brwtip.problem.brw.laws import Brood
from brwtip.problem.model import Model, Scale
from brwtip.problem.walks import (
    BRANCHINGS_PER_LEAP,
    LEAST_LONE_SHARE,
    MAX_E_FOLDS_PER_LEAP,
    MAX_LEAP,
    Prices,
    SiteWalk,
)
from brwtip.support.arrays import Floats
from brwtip.support.validation import Number

# The solver's implicit scheme takes a lattice whose γ0 δx lies in this range. A coarser one keeps
# oscillating with the front's place between two sites, and a finer one is slow to start.
FINE_SPACINGS = (0.03, 0.2)
PROBABILITIES = ("p_left", "p_right", "p_branch")
_LEAST_PROBABILITY = 1e-6
Probability = Annotated[Number, Field(ge=_LEAST_PROBABILITY, lt=1)]


@dataclass(frozen=True)
class LatticeWalk(SiteWalk):
    """The paper's lattice in sites and steps, with Λ(θ) = p_right e^θ + 2 p_branch + p_left
    e^-θ."""

    kernels: ClassVar = "lattice"
    p_left: float
    p_right: float
    p_branch: float

    def moves(self, tilt: float) -> tuple[float, float, float]:
        """Return the shares of Λ(θ) that come from a right jump, a branching and a left jump."""
        weights = (self.p_right * math.exp(tilt), 2 * self.p_branch, self.p_left * math.exp(-tilt))
        total = sum(weights)
        return weights[0] / total, weights[1] / total, weights[2] / total

    def step_law(self, tilt: float) -> Floats:
        return np.array(self.moves(tilt))

    def log_growth(self, tilt: float) -> float:
        # Λ - 1 is summed directly, so that a small growth keeps its digits.
        jumps = self.p_right * math.expm1(tilt) + self.p_left * math.expm1(-tilt)
        return math.log1p(self.p_branch + jumps)

    def drift(self, tilt: float) -> float:
        right, _, left = self.moves(tilt)
        return right - left

    def variance(self, tilt: float) -> float:
        right, stay, left = self.moves(tilt)
        return stay * (right + left) + 4 * right * left

    @property
    def single_steps(self) -> Floats:
        return np.array([self.p_right, 0, self.p_left])

    @property
    def can_lag_alone(self) -> bool:
        return self.p_left + self.p_right >= LEAST_LONE_SHARE

    def pairs(self, tilt: float, other: float) -> float:
        return 2 * self.p_branch

    def max_displacement(self, steps: int, tilt: float) -> int:
        return steps

    def leap_length(self, tilt: float) -> int:
        limits = BRANCHINGS_PER_LEAP / self.p_branch, MAX_E_FOLDS_PER_LEAP / tilt, MAX_LEAP
        return max(1, round(min(limits)))

    def farthest(self, steps: int) -> float:
        return steps

    @property
    def prices(self) -> Prices:
        return Prices(table_leap=30e-6, table_site=9e-9, realization=6e-5, leap=1, step=1)

    def tied_for_the_lead(self, steps: int, floor: float) -> float:
        """Return roughly how many particles share the tip's site.

        If branching outweighs jumping, the particles on the leading site multiply by 2 p_branch a
        step. That goes on until one of them jumps ahead, or for as many steps as the tip can spend
        on one site on its way to `floor`.
        """
        if self.p_branch <= 0.5:
            return 1
        log_count_at_a_jump = math.log1p(0.25 * (2 * self.p_branch - 1) / self.p_right)
        steps_per_site = steps / max(floor, 1)
        return math.exp(min(steps_per_site * math.log(2 * self.p_branch), log_count_at_a_jump))


class Lattice(Model):
    """Every `dt` a particle jumps by -`dx` or +`dx`, or splits in two. The default is the paper's.

    Args:
        dt: the time step.
        dx: the spacing of the sites.
        p_left, p_right, p_branch: the three probabilities. Those left out share what remains;
            `p_branch` defaults to `dt` unless both others are given.

    >>> round(Lattice(dt=0.04, dx=0.2).gamma0, 3)
    1.486
    """

    name: ClassVar = "lattice"
    description: ClassVar = "a lattice walk"

    kind: Literal["lattice"] = "lattice"
    dt: Scale = 0.01
    dx: Scale = 0.1
    p_left: Probability = 0.495
    p_right: Probability = 0.495
    p_branch: Probability = 0.01

    @model_validator(mode="after")
    def _complete_probabilities(self) -> Self:
        """Fill in the probabilities that were left out, and check that the three sum to 1."""
        given = {key: getattr(self, key) for key in PROBABILITIES if key in self.model_fields_set}
        follows_dt = len(given) < 2 and "p_branch" not in given
        if follows_dt:
            given["p_branch"] = self.dt
        share = round((1 - sum(given.values())) / max(3 - len(given), 1), 15)
        full = {name: given.get(name, share) for name in PROBABILITIES}
        if min(full.values()) < _LEAST_PROBABILITY or abs(sum(full.values()) - 1) > 1e-12:
            listed = ", ".join(f"{name}={value:.12g}" for name, value in full.items())
            cause = ""
            if follows_dt:
                cause = f"; p_branch was left out and followed dt={self.dt:g}, so give it"
            raise ValueError(
                f"probabilities must be at least 1e-6 and sum to 1, not {listed}{cause}"
            )
        self.__dict__.update(full)  # The record is frozen, so its fields cannot be assigned.
        return self

    @property
    def broods(self) -> tuple[Brood, ...]:
        """The three outcomes of a step, in the form that `BRW.broods` has."""
        left, stay, right = (((site, 1.0),) for site in (-1, 0, 1))
        return (
            Brood(self.p_left, (left,)),
            Brood(self.p_right, (right,)),
            Brood(self.p_branch, (stay, stay)),
        )

    @property
    def is_like_bbm(self) -> bool:
        # Without a drift, as in bbm, the front's speed is γ0 times the diffusivity.
        drift = self.velocity / (self.gamma0 * self.diffusivity) - 1
        finest, coarsest = FINE_SPACINGS
        return finest <= self.walk(1).critical_tilt <= coarsest and abs(drift) <= 1

    def walk(self, T: float) -> LatticeWalk:
        return LatticeWalk(self.dt, self.dx, self.p_left, self.p_right, self.p_branch)
