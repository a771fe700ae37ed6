"""What is asked: a model, a final time, and a condition on the tip."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, WrapValidator, model_validator

from brwtip.checked import Checked, Number, Positive, digest_of
from brwtip.physics.models import BBM, Lattice, Model
from brwtip.physics.walks import BRANCHINGS_PER_LEAP, Walk

# Raise a number when a change alters the values a seed gives: old and new data then never mix.
REVISIONS = {"table": 1, "exact": 2, "leap": 2, "step": 1, "tree": 1}
MAX_STEPS = 10**9
_LONGEST = 1e12  # beyond, doubles no longer place the front to a thousandth of a site
_ON_SITE = 1e-6
_LEAST_HOURS_PER_STEP = 6e-8 / 3600


def _is_infinity(value: Any) -> bool:
    """As Python, YAML or a person writes it."""
    return str(value).lower().lstrip("+.") in ("inf", "infinity", "∞")


INFINITY_READ = WrapValidator(lambda v, finite: math.inf if _is_infinity(v) else finite(v))
INFINITY_WRITTEN = PlainSerializer(lambda v: "inf" if v == math.inf else v)  # JSON has none


class Question(Checked):
    """The tip at time T is at or beyond xmin; or beyond the point that alpha sets; or free.

    At T = inf the tip is free or, with xmin = inf, far ahead of the front: 1 ≪ Xmin - m_T ≪ T.
    Any alpha below 1 leads to that same limit.
    """

    model: Model = Lattice()
    T: Annotated[Positive, INFINITY_READ, INFINITY_WRITTEN]
    xmin: Annotated[Number, INFINITY_READ, INFINITY_WRITTEN] | None = None
    alpha: Annotated[Number, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _check_question(self) -> Self:
        if self.xmin is not None and self.alpha is not None:
            raise ValueError("give xmin or alpha, not both")
        self._check_time()
        if not self.is_limit:
            self._check_reachable()
        elif self.xmin not in (None, math.inf) or self.alpha == 1:
            raise ValueError(
                "at T=inf the front passes any finite xmin; leave xmin out for a free tip, or "
                "give xmin=inf (or an alpha below 1) for a tip far ahead"
            )
        return self

    def _check_time(self) -> None:
        if self.continuous and self.T < 1e-3:
            raise ValueError(f"T={self.T:g} is below the limit of 0.001 for bbm")
        if _LONGEST < self.T < math.inf:
            raise ValueError(f"T={self.T:g} is above the limit of {_LONGEST:g}; use T=inf")

    def _check_reachable(self) -> None:
        dt = self.walk.dt
        if self.steps < 1 or abs(self.T / dt - self.steps) > max(_ON_SITE, 1e-15 * self.steps):
            nearest = max(self.steps, 1) * dt
            raise ValueError(f"T={self.T} is not a multiple of dt={dt}; try {nearest:.12g}")
        if self.xmin == math.inf:
            raise ValueError("xmin=inf, the tip far ahead, needs T=inf")
        if self.xmin is not None and self.xmin < -_LONGEST:
            raise ValueError(f"xmin={self.xmin:g} is below {-_LONGEST:g}; omit it for a free tip")
        if self.xmin is not None and self.xmin > self.farthest * (1 + 1e-12):
            why = "the limit for bbm" if self.continuous else "the farthest a particle can go"
            raise ValueError(
                f"xmin={self.xmin:.12g} is out of reach: {why} by T={self.T:.12g} "
                f"is {self.farthest:.12g}"
            )

    @property
    def is_limit(self) -> bool:
        return math.isinf(self.T)

    @property
    def walk(self) -> Walk:
        return self.model.walk(BRANCHINGS_PER_LEAP if self.is_limit else self.T)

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
        """As a problem to go through step by step, without what a subclass adds."""
        return Problem(model=self.model, T=self.T, xmin=self.xmin, alpha=self.alpha)

    @property
    def question(self) -> "Question":
        """Without what a subclass adds."""
        return Question(model=self.model, T=self.T, xmin=self.xmin, alpha=self.alpha)

    @property
    def label(self) -> str:
        """A name fit for paths."""
        bounds = [("xmin", self.xmin), ("alpha", self.alpha)]
        condition = "".join(f"{name}{value:.12g}" for name, value in bounds if value is not None)
        return f"{self.model.kind}-T{self.T:.12g}-{condition or 'free'}"

    @property
    def digest(self) -> str:
        return digest_of([self.model_dump(), REVISIONS["table"]])

    def at_distance_from(self, front: float) -> Self:
        """With alpha turned into the first site that satisfies it, for a front at this position."""
        assert self.alpha is not None
        xmin = front + self.model.scaling_distance(self.T, self.alpha)
        xmin = round(self.site_from(xmin) * self.walk.dx, 9)
        return self.of(model=self.model, T=self.T, xmin=xmin)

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
        if self.xmin is not None and not self.is_limit:
            lengths.append(("xmin", self.xmin, self.site_from(self.xmin) * dx))
        return [
            f"{name}={given:.12g} lies between sites and acts as {used:.12g}"
            for name, given, used in lengths
            if abs(given - used) > _ON_SITE * dx
        ]


class Problem(Question):
    """A question whose time can be gone through step by step, as tables and samplers do."""

    def _check_time(self) -> None:
        if self.is_limit:
            raise ValueError(
                "T=inf cannot be sampled; the exact solver gives its values: "
                "`brwtip exact -T inf`, or brwtip.exact(inf)"
            )
        super()._check_time()
        if (steps := self.T / self.walk.dt) > MAX_STEPS:
            raise ValueError(
                f"T={self.T:g} takes {steps:.3g} steps and over "
                f"{steps * _LEAST_HOURS_PER_STEP:.3g} core-hours a realization; "
                f"the limit is {MAX_STEPS:.0e} steps"
            )

    @property
    def free(self) -> "Problem":
        return Problem(model=self.model, T=self.T)
