"""What is asked: a model, a final time, and a condition on the tip."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from brwtip.checked import Checked, Number, Positive, digest_of
from brwtip.physics.models import BBM, Lattice, Model
from brwtip.physics.walks import Walk

# Raise a number when a change alters the values a seed gives: old and new data then never mix.
REVISIONS = {"table": 1, "exact": 1, "leap": 1, "step": 1, "tree": 1}
MAX_STEPS = 10**9
_ON_SITE = 1e-6
_LEAST_HOURS_PER_STEP = 6e-8 / 3600


class Problem(Checked):
    """The tip at time T is at or beyond xmin; or beyond the point that alpha sets; or free."""

    model: Model = Lattice()
    T: Positive
    xmin: Annotated[Number, Field(ge=-1e12, le=1e12)] | None = None
    alpha: Annotated[Number, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _check_reachable(self) -> Self:
        if self.xmin is not None and self.alpha is not None:
            raise ValueError("give xmin or alpha, not both")
        if isinstance(self.model, BBM) and self.T < 1e-3:
            raise ValueError(f"T={self.T:g} is below the limit of 0.001 for bbm")
        walk = self.walk
        if self.T / walk.dt > MAX_STEPS:
            raise ValueError(
                f"T={self.T:g} takes {self.T / walk.dt:.3g} steps and over "
                f"{self.T / walk.dt * _LEAST_HOURS_PER_STEP:.3g} core-hours a realization; "
                f"the limit is {MAX_STEPS:.0e} steps"
            )
        if self.steps < 1 or abs(self.T / walk.dt - self.steps) > _ON_SITE:
            nearest = max(self.steps, 1) * walk.dt
            raise ValueError(f"T={self.T} is not a multiple of dt={walk.dt}; try {nearest:.12g}")
        if self.xmin is not None and self.xmin > self.farthest * (1 + 1e-12):
            why = "the limit for bbm" if self.continuous else "the farthest a particle can go"
            raise ValueError(
                f"xmin={self.xmin:.12g} is out of reach: {why} by T={self.T:.12g} "
                f"is {self.farthest:.12g}"
            )
        return self

    @property
    def walk(self) -> Walk:
        return self.model.walk(self.T)

    @property
    def continuous(self) -> bool:
        return isinstance(self.model, BBM)

    @property
    def steps(self) -> int:
        return round(self.T / self.walk.dt)

    @property
    def farthest(self) -> float:
        """For bbm, where u would fall by e from one grid point to the next."""
        return self.steps * self.walk.dx * (self.walk.drift(1.0) if self.continuous else 1)

    @property
    def conditioned(self) -> bool:
        return self.xmin is not None or self.alpha is not None

    @property
    def problem(self) -> "Problem":
        """Without what a subclass adds."""
        return Problem(model=self.model, T=self.T, xmin=self.xmin, alpha=self.alpha)

    @property
    def free(self) -> "Problem":
        return Problem(model=self.model, T=self.T)

    @property
    def label(self) -> str:
        """A name fit for paths."""
        bounds = [("xmin", self.xmin), ("alpha", self.alpha)]
        condition = "".join(f"{name}{value:.12g}" for name, value in bounds if value is not None)
        return f"{self.model.kind}-T{self.T:.12g}-{condition or 'free'}"

    @property
    def digest(self) -> str:
        return digest_of([self.model_dump(), REVISIONS["table"]])

    def site_from(self, position: float) -> float:
        """The first site at or beyond a position."""
        site = position / self.walk.dx
        return site if self.continuous else math.ceil(site - _ON_SITE)

    def sites_within(self, distance: float) -> float:
        """The most sites that fit in a distance."""
        sites = distance / self.walk.dx
        return sites if self.continuous else math.floor(sites + _ON_SITE)

    def roundings(self, delta_x: tuple[float, ...]) -> list[str]:
        """Statements of what off-lattice lengths amount to."""
        dx = self.walk.dx
        lengths = [("delta_x", delta, self.sites_within(delta) * dx) for delta in delta_x]
        if self.xmin is not None:
            lengths.append(("xmin", self.xmin, self.site_from(self.xmin) * dx))
        return [
            f"{name}={given:.12g} lies between sites and acts as {used:.12g}"
            for name, given, used in lengths
            if abs(given - used) > _ON_SITE * dx
        ]
