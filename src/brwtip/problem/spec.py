"""How a question is sampled, and what each sampler can do. Shared code asks for those abilities,
and never for a sampler's name."""

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from brwtip.problem.kinds import MODEL_KEYS, Model
from brwtip.problem.question import REVISIONS, Question
from brwtip.problem.windows import Windows
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Index, Number, Positive, Whole, digest_of, folded, unambiguous


class Abilities(NamedTuple):
    max_log_count: int  # the limit on γ0 Δx
    default_threshold: float | None = None  # of its mean field; None if it has none
    max_threshold: float = 0
    can_follow_all: bool = True  # whether it also works without a threshold
    by_leaps: bool = False  # otherwise by steps, which needs a model on a lattice
    # It follows the paper's section 2.2: it keeps what ends near Xmin, or everything, rather than
    # what ends near a tip that is drawn first. It has both rules, and can show snapshots.
    colours: bool = False
    has_ancestry: bool = False


# The limits are those of the tilted field's range, of plain doubles, and of memory.
SAMPLERS = {
    "leap": Abilities(1500, 100.0, 1e5, can_follow_all=False, by_leaps=True),
    "step": Abilities(600, 1e6, 1e15, colours=True),
    "tree": Abilities(12, has_ancestry=True),
}


BIAS_WARNING = "BIASED: sampled with the paper's published marked-particle rule"
_LONG_JUMPS_WARNING = (
    "this law's rare long jumps can bias the leap sampler, by several hundredths in <ln n>; "
    "compare with the exact values, raise the threshold, or take the step sampler"
)
_SURE_POPULATION_WARNING = (
    "the widest window can hold nearly the whole population, whose size hardly varies here. "
    "The leap sampler's noise then biases the spread of ln n by up to 0.05, and a count can exceed "
    "the population; take the step sampler"
)
_SLOW = "most lines of this law die out, so that leaps must follow thousands of particles"
_SLOW_COARSENESS = 16
_LOG_HUGE_POPULATION = 20
_SURE_POPULATION_BELOW = 1.1  # <N²> / <N>²


def _off_is_none(threshold: Any) -> Any:
    # YAML 1.1 readers turn `off` into False.
    if threshold is None or threshold is False or folded(threshold) in ("off", "false"):
        return None
    try:
        float(threshold)
    except (TypeError, ValueError):
        raise ValueError(f"expected a number or 'off', not {threshold!r}") from None
    return unambiguous(threshold)


Threshold = Annotated[Annotated[Number, Field(ge=2)] | None, BeforeValidator(_off_is_none)]
Sampler = Annotated[Literal["leap", "step", "tree"], BeforeValidator(folded)]
Rule = Annotated[Literal["corrected", "published"], BeforeValidator(folded)]
Keep = Annotated[Literal["tip", "all"], BeforeValidator(folded)]
Leaders = Annotated[Whole, Field(ge=0, le=1000)]


class Spec(Question):
    """Everything that decides the values in an ensemble, and nothing else."""

    misplaced: ClassVar = {
        key: f"belongs to the model: write model={{'{key}': ...}}" for key in MODEL_KEYS
    }

    delta_x: Windows
    seed: Index = 1
    sampler: Sampler = "leap"
    threshold: Threshold = None
    rule: Rule = "corrected"
    keep: Keep = "tip"
    leaders: Leaders = 0
    beta: Positive = 3.0

    @property
    def abilities(self) -> Abilities:
        return SAMPLERS[self.sampler]

    @property
    def _why_not_leap(self) -> str:
        """Empty where it is the default."""
        walk, is_capped = self.walk, self.condition.is_capped
        if not walk.has_front:
            return "this law has no γ0"
        if self.lag > (-3 if is_capped else 12) and not walk.can_lag_alone:
            return "it takes many particles together to hold this law's tip back"
        is_slow = walk.coarseness > _SLOW_COARSENESS
        return _SLOW * (is_slow and (is_capped or not self.model.always_leaps))

    def _check_time(self) -> None:
        self.check_steps()

    @model_validator(mode="after")
    def _check_sampler(self) -> Self:
        if "sampler" not in self.model_fields_set and self._why_not_leap:
            self.__dict__["sampler"] = "step"
        if self.abilities.by_leaps and not self.walk.has_front:
            raise ValueError(
                f"the leap sampler needs γ0, and this law has none: {self.walk.why_no_front}"
            )
        can, name = self.abilities, f"the {self.sampler} sampler"
        if "threshold" not in self.model_fields_set:
            self.__dict__["threshold"] = can.default_threshold
        if not (can.by_leaps or self.walk.has_sites):
            raise ValueError(f"{name} needs a lattice; {self.model.kind} has only leap")
        if self.rule == "published" and self.condition.most is not None:
            raise ValueError("rule 'published' conditions on xmin; it cannot hold the tip back")
        if not can.colours and (self.rule, self.keep) != ("corrected", "tip"):
            raise ValueError("rule 'published' and keep 'all' need the step sampler")
        if self.threshold and not can.default_threshold:
            raise ValueError(f"{name} follows every particle and takes no threshold")
        if self.threshold > can.max_threshold if self.threshold else not can.can_follow_all:
            off = ", or 'off'" if can.can_follow_all else "; 'off' is for step"
            raise ValueError(
                f"{name} needs a threshold between 2 and 1e{math.log10(can.max_threshold):.0f}{off}"
            )
        return self

    @classmethod
    def needing(cls, sampler: str, /, **settings: Any) -> Self:
        """For what only one sampler can give."""
        if folded(settings.setdefault("sampler", sampler)) != sampler:
            raise BrwtipError(f"this needs the {sampler} sampler, not {settings['sampler']}")
        return cls(**settings)

    @classmethod
    def least_of(cls, model: Model, sampler: str) -> Self:
        """The least sample that needs all the kernels of a model and a sampler."""
        return cls.of(model=model, T=2 * model.walk(1e6).dt, delta_x=0, sampler=sampler)

    def notes(self, delta_x: tuple[float, ...]) -> list[str]:
        is_unnamed, by_leaps = "sampler" not in self.model_fields_set, self.abilities.by_leaps
        is_slow = by_leaps and self.walk.coarseness > _SLOW_COARSENESS
        caveats = {
            BIAS_WARNING: self.rule == "published",
            _LONG_JUMPS_WARNING: by_leaps and self.walk.has_long_jumps,
            f"the step sampler is taken, since {self._why_not_leap}": is_unnamed and not by_leaps,
            f"{_SLOW}; the step sampler may be several times faster": is_unnamed and is_slow,
            _SURE_POPULATION_WARNING: self._leaps_blur_the_population,
        }
        return super().notes(delta_x) + [text for text, applies in caveats.items() if applies]

    @property
    def _reaches_the_bulk(self) -> bool:
        """Whether the widest window can reach back from a tip on the front or ahead of it, to where
        most of the population is."""
        walk, lifetimes = self.walk, self.steps * self.walk.log_growth(0)
        to_the_bulk = (self.speed - walk.drift(0)) * self.steps
        delay = (1.5 * math.log1p(lifetimes) + 3) / walk.critical_tilt  # of a lagging tip
        slack = delay + 3 * math.sqrt(walk.variance(0) * self.steps)
        return self.sites_within(self.delta_x[-1]) > to_the_bulk - slack

    @property
    def _leaps_blur_the_population(self) -> bool:
        """The field's noise is that of the front. It shows if a window reaches back to the bulk of
        a population whose size hardly varies."""
        walk, lifetimes = self.walk, self.steps * self.walk.log_growth(0)
        if not self.abilities.by_leaps or walk.population_square > _SURE_POPULATION_BELOW:
            return False
        return lifetimes > math.log(self.crowd) and self._reaches_the_bulk

    def measurement_digest(self, digest: str) -> str:
        """Return what tells a measurement of these realizations from others, given its own digest.

        A site can hold far fewer particles than the sites ahead of it together, if a window reaches
        behind the bulk of a huge population. Up to version 1.2 a measurement got such counts
        wrong, so there its digest differs from the stored ones.
        """
        is_huge = self.steps * self.walk.log_growth(0) > _LOG_HUGE_POPULATION
        if not is_huge or self.abilities.has_ancestry:
            return digest
        if self.walk.has_front and self.lag <= 0 and not self._reaches_the_bulk:
            return digest
        return digest_of([digest, "counts by site"])

    @property
    def window_sites(self) -> Floats:
        """The sizes of the windows in sites, rising."""
        return np.array([self.sites_within(size) for size in self.delta_x], float)

    @property
    def crowd(self) -> float:
        """The effective crowd at which the leap sampler's field starts."""
        assert self.threshold is not None
        return self.threshold * self.walk.coarseness

    @property
    def depth(self) -> float:
        """How far behind a typical tip particles are kept. The step and tree samplers keep all
        that reach Xmin, which may lie behind the front."""
        if self.abilities.by_leaps or self.xmin is None or not self.walk.has_front:
            return self.delta_x[-1]
        delay = 1.5 * math.log1p(self.steps * self.walk.log_growth(0)) / self.model.gamma0
        widest = 2 * self.walk.max_displacement(self.steps, 0) * self.walk.dx
        typical = min(self.model.velocity * self.T - delay, self.position(self.ceiling))
        lag = min(typical - self.xmin, widest)
        return max(self.delta_x[-1], lag + self.delta_x[-1] * self.abilities.colours)

    @model_validator(mode="after")
    def _check_counts_fit(self) -> Self:
        limit = self.abilities.max_log_count
        log_population = self.steps * self.walk.log_growth(0)
        if self.keep == "all" and log_population > limit:
            raise ValueError(
                f"keep 'all' would hold e^{log_population:.0f} particles; the limit is "
                f"e^{limit}, at T={self.T * limit / log_population:.0f}"
            )
        # Without γ0 there is no estimate, and the samplers stop at their limits as they run.
        log_count = self.depth * self.model.gamma0 if self.walk.has_front else 0
        if log_count > SAMPLERS["leap"].max_log_count or min(log_count, log_population) > limit:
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
