"""What is asked: a model, a final time, a condition on the tip, and how to sample it."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from brwtip.physics.checked import Checked, Distance, Index, Number, Positive, Whole, digest_of
from brwtip.physics.models import BBM, Lattice, Model
from brwtip.physics.walks import Walk

# Raise a number when a change alters the values a seed gives: old and new data then never mix.
REVISIONS = {"table": 1, "exact": 1, "leap": 1, "step": 1, "tree": 1}
DEFAULT_THRESHOLDS = {"leap": 100.0, "step": 1e6, "tree": None}
MAX_STEPS = 10**9
# Limits on γ0 Δx: the range of the tilted field, of plain doubles, and of memory.
MAX_LOG_COUNT = {"leap": 1500, "step": 600, "tree": 12}
_ON_SITE = 1e-6
_LEAST_HOURS_PER_STEP = 6e-8 / 3600


def _sorted_distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values:
        raise ValueError("give at least one window size")
    return tuple(sorted({value + 0.0 for value in values}))


def _listed(values: Any) -> Any:
    values = values.tolist() if hasattr(values, "tolist") else values
    return [values] if isinstance(values, int | float | str) else values


def _off_is_none(threshold: Any) -> Any:
    # YAML 1.1 readers turn `off` into False.
    return None if threshold == "off" or threshold is False else threshold


Windows = Annotated[
    tuple[Distance, ...], BeforeValidator(_listed), AfterValidator(_sorted_distinct)
]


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
        return Problem(model=self.model, T=self.T, xmin=self.xmin, alpha=self.alpha)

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


class Spec(Problem):
    """Everything that decides the values in an ensemble, and nothing else."""

    delta_x: Windows
    seed: Index = 1
    sampler: Literal["leap", "step", "tree"] = "leap"
    threshold: Annotated[Annotated[Number, Field(ge=2)] | None, BeforeValidator(_off_is_none)] = (
        None
    )
    rule: Literal["corrected", "published"] = "corrected"
    keep: Literal["tip", "all"] = "tip"
    leaders: Annotated[Whole, Field(ge=0, le=1000)] = 0
    beta: Positive = 3.0

    @model_validator(mode="after")
    def _check_sampler(self) -> Self:
        if "threshold" not in self.model_fields_set:
            self.__dict__["threshold"] = DEFAULT_THRESHOLDS[self.sampler]
        if self.continuous and self.sampler != "leap":
            raise ValueError(f"the {self.sampler} sampler needs the lattice; bbm has only leap")
        if self.sampler != "step" and (self.rule, self.keep) != ("corrected", "tip"):
            raise ValueError("rule 'published' and keep 'all' need the step sampler")
        if self.sampler == "tree" and self.threshold is not None:
            raise ValueError("the tree sampler follows every particle and takes no threshold")
        if self.sampler == "leap" and (self.threshold or math.inf) > 1e5:
            raise ValueError("the leap sampler needs a threshold between 2 and 1e5")
        if self.sampler == "step" and (self.threshold or 0) > 1e15:
            raise ValueError("the step sampler needs a threshold between 2 and 1e15, or 'off'")
        return self

    @property
    def depth(self) -> float:
        """How far behind a typical tip particles are kept. The step and tree samplers keep all
        that reach Xmin, which may lie behind the front."""
        if self.sampler == "leap" or self.xmin is None:
            return self.delta_x[-1]
        delay = 1.5 * math.log1p(self.steps * self.walk.log_growth(0)) / self.model.gamma0
        lag = min(self.model.velocity * self.T - delay - self.xmin, 2 * self.farthest)
        return max(self.delta_x[-1], lag + self.delta_x[-1] * (self.sampler == "step"))

    @model_validator(mode="after")
    def _check_counts_fit(self) -> Self:
        limit = MAX_LOG_COUNT[self.sampler]
        log_population = self.steps * self.walk.log_growth(0)
        if self.keep == "all" and log_population > limit:
            raise ValueError(
                f"keep 'all' would hold e^{log_population:.0f} particles; the limit is "
                f"e^{limit}, at T={self.T * limit / log_population:.0f}"
            )
        log_count = self.depth * self.model.gamma0
        if log_count > MAX_LOG_COUNT["leap"] or min(log_count, log_population) > limit:
            cause = "" if self.depth == self.delta_x[-1] else f" from xmin={self.xmin:g}"
            raise ValueError(
                f"delta_x={self.delta_x[-1]:g}{cause} may hold e^{log_count:.0f} particles; the "
                f"{self.sampler} sampler's limit is delta_x={limit / self.model.gamma0:.1f} "
                "behind the tip"
            )
        return self

    @property
    def digest(self) -> str:
        return digest_of([self.model_dump(), REVISIONS["table"], REVISIONS[self.sampler]])
