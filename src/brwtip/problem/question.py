"""What is asked: a model, a final time, and a condition on the tip."""

import math
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    WrapValidator,
    model_serializer,
    model_validator,
)

from brwtip.problem.conditions import CONDITION_KEYS, Condition, condition_of
from brwtip.problem.kinds import Lattice, ModelField
from brwtip.problem.walks import BRANCHINGS_PER_LEAP, ON_SITE, Walk
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Checked, Number, Positive, digest_of

# Raise a number when a change alters the values a seed gives: old and new data then never mix.
REVISIONS = {"table": 1, "exact": 4, "leap": 4, "step": 1, "tree": 1}
MAX_STEPS = 10**9
_LONGEST = 1e12  # beyond, doubles no longer place the front to a thousandth of a site
_LEAST_HOURS_PER_STEP = 6e-8 / 3600


def _is_infinity(value: Any) -> bool:
    """As Python, YAML or a person writes it."""
    return str(value).lower().lstrip("+.") in ("inf", "infinity", "∞")


INFINITY_READ = WrapValidator(lambda v, finite: math.inf if _is_infinity(v) else finite(v))
INFINITY_WRITTEN = PlainSerializer(lambda v: "inf" if v == math.inf else v)  # JSON has none


class Question(Checked):
    """A model, the final time, and the keys of one of the `conditions.py`.

    Where particles can die, every condition includes that some are alive at T. At T = inf the tip
    is free or far ahead of the front, which is also where any alpha below 1 leads.
    """

    model: ModelField = Lattice()
    T: Annotated[Positive, INFINITY_READ, INFINITY_WRITTEN]
    xmin: Annotated[Number, INFINITY_READ, INFINITY_WRITTEN] | None = None
    alpha: Annotated[Number, Field(gt=0, le=1)] | None = None
    tip: Number | None = None
    xmax: Annotated[Number, Field(ge=-_LONGEST, le=_LONGEST**2)] | None = None

    @model_serializer(mode="wrap")
    def _without_later_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Digests are of this, so it must stay as files have it."""
        return {
            key: value
            for key, value in dump(self).items()
            if value is not None or key not in ("tip", "xmax")
        }

    @model_validator(mode="after")
    def _check_question(self) -> Self:
        condition = self.condition
        self._check_time()
        if not self.is_limit:
            self._check_reachable()
        elif {condition.least, condition.most} - {None, math.inf} or self.alpha == 1:
            raise ValueError(
                "at T=inf the front passes any finite xmin, xmax or tip; omit it for a free "
                "tip, or give xmin=inf (or an alpha below 1) for a tip far ahead"
            )
        return self

    def _check_time(self) -> None:
        if _LONGEST < self.T < math.inf:
            advice = "; for exact values, but not to sample, use T=inf" * self.model.is_like_bbm
            raise BrwtipError(f"T={self.T:g} is above the limit of {_LONGEST:g}{advice}")

    def check_steps(self) -> None:
        """Refuse a time that tables and samplers cannot go through step by step."""
        if self.is_limit:
            advice = "; the exact solver gives its values: `brwtip exact -T inf`, or exact(inf)"
            raise BrwtipError("T=inf cannot be sampled" + advice * self.model.is_like_bbm)
        if self.T > _LONGEST:
            raise BrwtipError(
                f"T={self.T:g} is too long to sample; the limits are {MAX_STEPS:.0e} steps and "
                f"T={_LONGEST:g}"
            )
        if (steps := self.T / self.walk.dt) > MAX_STEPS:
            raise BrwtipError(
                f"T={self.T:g} takes {steps:.3g} steps and over "
                f"{steps * _LEAST_HOURS_PER_STEP:.3g} core-hours a realization; "
                f"the limit is {MAX_STEPS:.0e} steps"
            )

    def _check_reachable(self) -> None:
        dt, condition = self.walk.dt, self.condition
        if self.steps < 1 or abs(self.T / dt - self.steps) > max(ON_SITE, 1e-15 * self.steps):
            nearest = max(self.steps, 1) * dt
            raise ValueError(f"T={self.T} is not a multiple of dt={dt}; try {nearest:.12g}")
        self.walk.check_steps(self.steps)
        if condition.least is not None:
            self._check_least(next(iter(condition.keys)), condition.least)
        condition.check(self.walk, self.steps)
        if self.alpha is not None and not self.walk.has_front:
            raise ValueError(f"alpha needs γ0, and this law has none: {self.walk.why_no_front}")
        if self.ceiling < (lowest := self.walk.lowest(self.steps)):
            raise ValueError(
                f"{list(condition.keys)[-1]}={condition.most:.12g} is out of reach: the lowest "
                f"that the tip can be held at T={self.T:.12g} is {self.position(lowest):.12g}"
            )

    def _check_least(self, name: str, position: float) -> None:
        if position == math.inf:
            raise ValueError("xmin=inf, the tip far ahead, needs T=inf, and so the exact solver")
        if position < -_LONGEST:
            raise ValueError(f"{name}={position:g} is below {-_LONGEST:g}; omit it for a free tip")
        farthest = self.walk.farthest(self.steps)
        if position > _LONGEST**2 or self.floor > farthest + 1e-12 * abs(farthest):
            raise ValueError(
                f"{name}={position:.12g} is out of reach: the farthest that the tip can be forced "
                f"by T={self.T:.12g} is {self.position(farthest):.12g}"
            )

    @property
    def is_limit(self) -> bool:
        return math.isinf(self.T)

    @property
    def walk(self) -> Walk:
        return self.model.walk(BRANCHINGS_PER_LEAP if self.is_limit else self.T)

    @property
    def steps(self) -> int:
        return round(self.T / self.walk.dt)

    @property
    def condition(self) -> Condition:
        given = {key: getattr(self, key) for key in CONDITION_KEYS}
        return condition_of({key: value for key, value in given.items() if value is not None})

    @property
    def floor(self) -> float:
        """The first site that the tip may be on, at a finite T."""
        return self.condition.sites(self.walk, self.steps)[0]

    @property
    def ceiling(self) -> float:
        """The last one."""
        return self.condition.sites(self.walk, self.steps)[1]

    @property
    def speed(self) -> float:
        """In sites a step: of the line to the floor, or of the front if that is faster."""
        slowest = self.walk.drift(self.walk.typical_tilt)
        return slowest if self.is_limit else max(self.floor / self.steps, slowest)

    @property
    def lag(self) -> float:
        """Roughly how many lengths 1 / γ0 the tip is held behind the front."""
        if self.is_limit or not self.walk.has_front:
            return -math.inf
        delay = 1.5 * math.log1p(self.steps * self.walk.log_growth(0))
        return self.walk.critical_tilt * (self.walk.front_speed * self.steps - self.ceiling) - delay

    @property
    def question(self) -> "Question":
        """Without what a subclass adds."""
        return Question(model=self.model, T=self.T, **self.condition.keys)

    @property
    def free(self) -> "Question":
        return Question(model=self.model, T=self.T)

    @property
    def label(self) -> str:
        """A name fit for paths."""
        return f"{self.model.kind}-T{self.T:.12g}-{self.condition.label}"

    @property
    def digest(self) -> str:
        return digest_of([self.model_dump(), REVISIONS["table"]])

    def at_distance_from(self, front: float) -> "Question":
        """With alpha turned into the first site that satisfies it, for a front at this position."""
        assert self.alpha is not None
        xmin = front + self.model.scaling_distance(self.T, self.alpha)
        xmin = round(self.position(self.walk.site_from(xmin, self.steps)), 9)
        return Question(model=self.model, T=self.T, xmin=xmin)

    def position(self, site: float) -> float:
        """Of a site at time T."""
        return float(self.walk.positions(site, self.steps))

    def sites_within(self, distance: float) -> float:
        """The most sites that fit in a distance."""
        return self.walk.sites_within(distance)

    def _rounding(self, name: str, given: float, used: float) -> list[str]:
        is_off = self.walk.differ(given, used)
        return [f"{name}={given:.12g} lies between sites and acts as {used:.12g}"] * is_off

    def roundings(self, delta_x: tuple[float, ...]) -> list[str]:
        """Statements of what off-lattice windows amount to."""
        sizes = ((size, self.sites_within(size) * self.walk.dx) for size in delta_x)
        return [note for given, used in sizes for note in self._rounding("delta_x", given, used)]

    def notes(self, delta_x: tuple[float, ...]) -> list[str]:
        """All that a user should be told before this is computed at these windows."""
        notes = self.roundings(delta_x)
        for key, site in () if self.is_limit else (("xmin", self.floor), ("xmax", self.ceiling)):
            if key in (given := self.condition.keys):
                notes += self._rounding(key, given[key], self.position(site))
        return notes
