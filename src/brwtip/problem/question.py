"""`Question`: a model, a final time T and a condition on the tip, checked against each other.

A question is all that the FKPP table and the exact solver need. `Spec` extends it for sampling. Its
fields are in model units, and its properties give them in the sites and steps of its walk.
"""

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

# These revision numbers go into the digests of stored results. Raise one when a change alters the
# values that its part gives for a seed, so that old and new data never mix.
REVISIONS = {"table": 1, "exact": 4, "leap": 4, "step": 1, "tree": 1, "continuous": 1}
MAX_STEPS = 10**9  # No table or sampler goes through more steps than this.
# This is the limit on a finite T. Beyond it, doubles no longer place the front to a thousandth of a
# site. It also bounds positions, which must lie from -_LONGEST to _LONGEST².
_LONGEST = 1e12
_LEAST_HOURS_PER_STEP = 6e-8 / 3600  # A message quotes this cost of one realization.


def _is_infinity(value: Any) -> bool:
    """Return whether a value is +∞, as Python, YAML or a person writes it."""
    return str(value).lower().lstrip("+.") in ("inf", "infinity", "∞")


# A number with these two annotations may be infinite. JSON has no infinity, so it is dumped as
# text.
INFINITY_READ = WrapValidator(lambda v, finite: math.inf if _is_infinity(v) else finite(v))
INFINITY_WRITTEN = PlainSerializer(lambda v: "inf" if v == math.inf else v)


class Question(Checked):
    """A model, the final time T, and the keys of one of the conditions in `conditions.py`.

    Where particles can die, every condition includes that some are alive at T. At T = inf the tip
    is either free or far ahead of the front, which is also where any alpha below 1 leads.
    """

    model: ModelField = Lattice()
    T: Annotated[Positive, INFINITY_READ, INFINITY_WRITTEN]
    xmin: Annotated[Number, INFINITY_READ, INFINITY_WRITTEN] | None = None
    alpha: Annotated[Number, Field(gt=0, le=1)] | None = None
    tip: Number | None = None
    xmax: Annotated[Number, Field(ge=-_LONGEST, le=_LONGEST**2)] | None = None

    @model_serializer(mode="wrap")
    def _without_unused_bounds(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Dump the question without `tip` and `xmax` where these are None.

        Digests are made from the dump, so it must stay as stored files have it.
        """
        return {
            key: value
            for key, value in dump(self).items()
            if value is not None or key not in ("tip", "xmax")
        }

    @model_validator(mode="after")
    def _check_question(self) -> Self:
        condition = self.condition
        self._check_time()
        finite_bounds = {condition.least, condition.most} - {None, math.inf}
        if not self.is_limit:
            self._check_reachable()
        elif finite_bounds or self.alpha == 1:
            raise ValueError(
                "at T=inf the front passes any finite xmin, xmax or tip; omit it for a free "
                "tip, or give xmin=inf (or an alpha below 1) for a tip far ahead"
            )
        return self

    def _check_time(self) -> None:
        """Refuse a finite T that is too long even for the solver. `Spec` has a stricter check."""
        if _LONGEST < self.T < math.inf:
            advice = ""
            if self.model.is_like_bbm:
                advice = "; use T=inf"
            raise BrwtipError(f"T={self.T:g} is above the limit of {_LONGEST:g}{advice}")

    def check_steps(self) -> None:
        """Refuse a time that tables and samplers cannot go through step by step."""
        if self.is_limit:
            advice = ""
            if self.model.is_like_bbm:
                advice = "; the exact solver gives its values: `brwtip exact -T inf`, or exact(inf)"
            raise BrwtipError(f"T=inf is sampled only by the tree sampler, for bbm{advice}")
        if self.T > _LONGEST:
            raise BrwtipError(
                f"T={self.T:g} is too long to sample; the limits are {MAX_STEPS:.0e} steps and "
                f"T={_LONGEST:g}"
            )
        steps = self.T / self.walk.dt
        if steps > MAX_STEPS:
            raise BrwtipError(
                f"T={self.T:g} takes {steps:.3g} steps and over "
                f"{steps * _LEAST_HOURS_PER_STEP:.3g} core-hours a realization; "
                f"the limit is {MAX_STEPS:.0e} steps"
            )

    def _check_reachable(self) -> None:
        """Refuse a finite T that is no whole number of steps, or a condition that no tip meets."""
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
        lowest = self.walk.lowest(self.steps)
        if self.ceiling < lowest:
            name = list(condition.keys)[-1]
            raise ValueError(
                f"{name}={condition.most:.12g} is out of reach: the lowest "
                f"that the tip can be held at T={self.T:.12g} is {self.position(lowest):.12g}"
            )

    def _check_least(self, name: str, position: float) -> None:
        """Refuse a lower bound on the tip that is out of range. `name` is the key that gave it."""
        if position == math.inf:
            raise ValueError("xmin=inf, the tip far ahead, needs T=inf")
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
        """Whether the question is about the limit T → ∞."""
        return math.isinf(self.T)

    @property
    def walk(self) -> Walk:
        """The model in sites and steps."""
        # At T = inf there is no time for the grid to divide, so a finite one stands in.
        return self.model.walk(BRANCHINGS_PER_LEAP if self.is_limit else self.T)

    @property
    def steps(self) -> int:
        """The number of steps up to T. For T = inf, the longest finite time stands in."""
        return round((_LONGEST if self.is_limit else self.T) / self.walk.dt)

    @property
    def condition(self) -> Condition:
        given = {key: getattr(self, key) for key in CONDITION_KEYS}
        return condition_of({key: value for key, value in given.items() if value is not None})

    @property
    def floor(self) -> float:
        """The first site that the tip may be on at a finite T, or -inf if there is no bound."""
        return self.condition.sites(self.walk, self.steps)[0]

    @property
    def ceiling(self) -> float:
        """The last site that the tip may be on at a finite T, or inf if there is no bound."""
        return self.condition.sites(self.walk, self.steps)[1]

    @property
    def speed(self) -> float:
        """The speed of the straight path from the origin to `floor`, in sites a step.

        The front's speed is taken instead if that is greater, and at T = inf.
        """
        slowest = self.walk.drift(self.walk.typical_tilt)
        return slowest if self.is_limit else max(self.floor / self.steps, slowest)

    @property
    def lag(self) -> float:
        """Roughly how far the tip is held behind the front, in units of 1 / γ0.

        The value is negative if `ceiling` lies ahead of the front. It is -inf if the tip has no
        upper bound, or the walk has no front.
        """
        if self.is_limit or not self.walk.has_front:
            return -math.inf
        # The front is at vT - (3 / 2γ0) ln T, by Bramson's formula, with T in lifetimes.
        delay = 1.5 * math.log1p(self.steps * self.walk.log_growth(0))
        return self.walk.critical_tilt * (self.walk.front_speed * self.steps - self.ceiling) - delay

    @property
    def question(self) -> "Question":
        """The plain question, without the fields that a subclass such as `Spec` adds."""
        return Question(model=self.model, T=self.T, **self.condition.keys)

    @property
    def free(self) -> "Question":
        """The question with the same model and T, and no condition on the tip."""
        return Question(model=self.model, T=self.T)

    @property
    def label(self) -> str:
        """A name that can be part of a path, such as "lattice-T1000-xmin1400"."""
        return f"{self.model.kind}-T{self.T:.12g}-{self.condition.label}"

    @property
    def digest(self) -> str:
        """A hash of the question and of the revision of the FKPP table's code."""
        return digest_of([self.model_dump(), REVISIONS["table"]])

    def at_distance_from(self, front: float) -> "Question":
        """Return this question with alpha replaced by xmin, given the front's position m_T.

        That xmin is the position of the first site that is as far ahead as alpha demands.
        """
        assert self.alpha is not None
        xmin = front + self.model.scaling_distance(self.T, self.alpha)
        xmin = round(self.position(self.walk.site_from(xmin, self.steps)), 9)
        return Question(model=self.model, T=self.T, xmin=xmin)

    def position(self, site: float) -> float:
        """Return the position of a site at time T, in model units."""
        return float(self.walk.positions(site, self.steps))

    def sites_within(self, distance: float) -> float:
        """Return a distance in model units as a number of sites, rounded down on a lattice."""
        return self.walk.sites_within(distance)

    def _rounding_note(self, name: str, given: float, used: float) -> list[str]:
        """Return a list with a note that the value of a key was rounded, or an empty list."""
        if not self.walk.lengths_differ(given, used):
            return []
        return [f"{name}={given:.12g} lies between sites and acts as {used:.12g}"]

    def roundings(self, delta_x: tuple[float, ...]) -> list[str]:
        """Return a note for each window size that is not a whole number of sites."""
        notes = []
        for size in delta_x:
            notes += self._rounding_note("delta_x", size, self.sites_within(size) * self.walk.dx)
        return notes

    def notes(self, delta_x: tuple[float, ...]) -> list[str]:
        """Return all that a user should be told before this is computed for these window sizes."""
        notes = self.roundings(delta_x)
        if self.is_limit:
            return notes
        given = self.condition.keys
        for key, site in (("xmin", self.floor), ("xmax", self.ceiling)):
            if key in given:
                notes += self._rounding_note(key, given[key], self.position(site))
        return notes
