"""`Spec`: a question together with the settings by which it is sampled.

A spec determines every value in an ensemble. As it is built, it chooses the default sampler and
threshold, and refuses what the sampler cannot do. `_ALGORITHMS` lists the abilities of each one.
Shared code asks for those abilities, and never for a sampler's name.

The keys are explained in docs/configuration.md, "Ensembles", and the samplers in docs/method.md.
"""

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from brwtip.problem.continuous import MAX_LEAVES, check_limits, log_mean_leaves
from brwtip.problem.kinds import MODEL_KEYS
from brwtip.problem.question import REVISIONS, Question
from brwtip.problem.walks import ALIVE
from brwtip.problem.windows import Windows
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Index, Number, Positive, Whole, digest_of, folded, unambiguous

# Strides are compiled only for a run that is long enough to take one. This many leaps always are.
_LEAPS_FOR_ANY_STRIDE = 2048


class Abilities(NamedTuple):
    """What one sampler can do.

    A sampler's *threshold* is the number of particles above which it replaces them by their mean.
    """

    max_log_count: int  # The limit on γ0 Δx, which is about ln of the count in a window.
    default_threshold: float | None = None  # None means that the sampler takes no threshold.
    max_threshold: float = 0
    can_follow_all: bool = True  # Whether the sampler also works without a threshold.
    by_leaps: bool = False  # Whether the sampler takes many steps at once, with a mean field.
    # Whether the sampler works in continuous time. It then builds a table of its own, and can
    # sample T = inf. A sampler that neither leaps nor does this goes step by step on a lattice.
    is_continuous: bool = False
    has_paper_variants: bool = False  # Whether it takes the published rule, and keeps all.
    # Whether the sampler colours particles by their future, after the paper's section 2.2. It then
    # keeps what ends near Xmin, or everything, rather than what ends near a tip that is drawn
    # first. It can also show snapshots.
    colours: bool = False
    has_ancestry: bool = False  # Whether the sampler records the family tree.


SAMPLERS = {
    "leap": Abilities(
        max_log_count=1500,  # The range of the tilted field sets this limit.
        default_threshold=100.0,
        max_threshold=1e5,
        can_follow_all=False,
        by_leaps=True,
    ),
    "step": Abilities(
        max_log_count=600,  # Counts are plain doubles.
        default_threshold=1e6,
        max_threshold=1e15,
        has_paper_variants=True,
        colours=True,
    ),
    "tree": Abilities(
        max_log_count=12,  # Every particle is held in memory.
        has_ancestry=True,
    ),
}
# For bbm, the tree sampler is another algorithm than on a lattice.
_ALGORITHMS = SAMPLERS | {
    "continuous": Abilities(
        max_log_count=13,  # A tree with 22 times the mean number of leaves still fits.
        is_continuous=True,
        has_paper_variants=True,
        has_ancestry=True,
    ),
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
_WHY_LEAPS_ARE_SLOW = (
    "most lines of this law die out, so that leaps must follow thousands of particles"
)
_SLOW_COARSENESS = 16  # Above this `Walk.coarseness`, the leap sampler counts as slow.
# Beyond these values of `Question.lag`, the tip counts as held behind the front. A capped tip can
# lie anywhere below its bound, so the limit for it is lower.
_LAGGING_IF_CAPPED = -3
_LAGGING_IF_HELD = 12
_RARE_DEATH = 1e-10  # as a probability in one step; see `Spec.digest`
_LOG_HUGE_POPULATION = 20  # See `Spec.measurement_digest`.
# The size N of the population hardly varies if <N²> / <N>² is no more than this.
_SURE_POPULATION_BELOW = 1.1


def _off_is_none(threshold: Any) -> Any:
    """Return None for a threshold that is switched off, and a number as it was given."""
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
    """Everything that decides the values in an ensemble, and nothing else.

    The number of realizations, and how they are shared among jobs, are therefore not part of it.
    """

    misplaced: ClassVar = {
        key: f"belongs to the model: write model={{'{key}': ...}}" for key in MODEL_KEYS
    }

    delta_x: Windows  # The sizes of the windows behind the tip, rising, in model units.
    seed: Index = 1
    sampler: Sampler = "leap"  # If this is left out, another is taken where leaps do not suit.
    threshold: Threshold = None  # None is "off". If this is left out, the sampler's default holds.
    rule: Rule = "corrected"  # See docs/method.md, "The correction to the paper".
    keep: Keep = "tip"  # With "all", particles that end behind the windows are kept too.
    leaders: Leaders = 0  # The number of rightmost particles whose positions are stored.
    beta: Positive = 3.0  # The tree sampler draws a pair of particles with the weight exp(beta x).

    @property
    def algorithm(self) -> str:
        """The name of the algorithm: that of the sampler, or "continuous" for trees of bbm."""
        return "continuous" if self.sampler == "tree" and not self.walk.has_sites else self.sampler

    @property
    def abilities(self) -> Abilities:
        return _ALGORITHMS[self.algorithm]

    @property
    def has_marked_line(self) -> bool:
        """Whether the published rule has a particle to mark, which a free tip has not."""
        return self.rule == "published" and self.condition.is_forced

    @property
    def _why_not_leap(self) -> str:
        """The reason why the leap sampler is not the default here, or "" if it is the default.

        See docs/configuration.md, "The default sampler".
        """
        walk, is_capped = self.walk, self.condition.is_capped
        if self.is_limit:
            return "no other reaches T=inf"
        if not walk.has_front:
            return "this law has no γ0"
        is_lagging = self.lag > (_LAGGING_IF_CAPPED if is_capped else _LAGGING_IF_HELD)
        if is_lagging and not walk.can_lag_alone:
            return "it takes many particles together to hold this law's tip back"
        is_slow = walk.coarseness > _SLOW_COARSENESS
        if is_slow and (is_capped or not self.model.keeps_slow_leap_sampler):
            return _WHY_LEAPS_ARE_SLOW
        return ""

    def _check_time(self) -> None:
        """Refuse a T that is too long for the sampler."""
        if self.is_limit and "sampler" not in self.model_fields_set:
            self.__dict__["sampler"] = "tree"  # The record is frozen, so this is the way in.
        if self.sampler == "tree" and self.model.kind == "bbm":
            super()._check_time()
        else:
            self.check_steps()

    @model_validator(mode="after")
    def _check_sampler(self) -> Self:
        """Fill in the default sampler and threshold, and refuse what the sampler cannot do."""
        if "sampler" not in self.model_fields_set and self.walk.has_sites and self._why_not_leap:
            self.__dict__["sampler"] = "step"
        if self.abilities.by_leaps and not self.walk.has_front:
            raise ValueError(
                f"the leap sampler needs γ0, and this law has none: {self.walk.why_no_front}"
            )
        can = self.abilities
        name = f"the {self.sampler} sampler"
        if "threshold" not in self.model_fields_set:
            self.__dict__["threshold"] = can.default_threshold
        if not (can.by_leaps or can.is_continuous or self.walk.has_sites):
            raise ValueError(f"{name} needs a lattice; {self.model.kind} has only leap and tree")
        if self.rule == "published" and self.condition.most is not None:
            raise ValueError("rule 'published' conditions on xmin; it cannot hold the tip back")
        if not can.has_paper_variants and (self.rule, self.keep) != ("corrected", "tip"):
            needed = "step" if self.walk.has_sites else "tree"
            raise ValueError(f"rule 'published' and keep 'all' need the {needed} sampler")
        if can.is_continuous:
            check_limits(self, self.has_marked_line)
        if self.threshold and not can.default_threshold:
            raise ValueError(f"{name} follows every particle and takes no threshold")
        is_too_high = self.threshold is not None and self.threshold > can.max_threshold
        is_missing = self.threshold is None and not can.can_follow_all
        if is_too_high or is_missing:
            off = ", or 'off'" if can.can_follow_all else "; 'off' is for step"
            raise ValueError(
                f"{name} needs a threshold between 2 and 1e{math.log10(can.max_threshold):.0f}{off}"
            )
        return self

    @classmethod
    def needing(cls, sampler: str, /, **settings: Any) -> Self:
        """Return the spec with these settings, for a result that only this sampler can give.

        Raise a BrwtipError if the settings name another sampler.
        """
        if folded(settings.setdefault("sampler", sampler)) != sampler:
            raise BrwtipError(f"this needs the {sampler} sampler, not {settings['sampler']}")
        return cls(**settings)

    @property
    def warm_up(self) -> "Spec":
        """A cheap spec, whose sampling compiles the kernels of this model and this sampler."""
        walk = self.model.walk(1e6)  # In so long a run, the steps of bbm have their full length.
        T = 2 * walk.dt
        if self.abilities.by_leaps:
            leap = walk.leap_length(walk.critical_tilt)
            T = min(self.T, _LEAPS_FOR_ANY_STRIDE * leap * walk.dt)
        return Spec.of(model=self.model, T=T, delta_x=0, sampler=self.sampler)

    def notes(self, delta_x: tuple[float, ...]) -> list[str]:
        """Return the question's notes on rounding, and those on the sampler's bias and speed."""
        notes = super().notes(delta_x)
        by_leaps = self.abilities.by_leaps
        if self.rule == "published":
            notes.append(BIAS_WARNING)
        if by_leaps and self.walk.has_long_jumps:
            notes.append(_LONG_JUMPS_WARNING)
        if "sampler" not in self.model_fields_set:
            if not by_leaps:
                notes.append(f"the {self.sampler} sampler is taken, since {self._why_not_leap}")
            elif self.walk.coarseness > _SLOW_COARSENESS:
                notes.append(f"{_WHY_LEAPS_ARE_SLOW}; the step sampler may be several times faster")
        if self._leaps_blur_the_population:
            notes.append(_SURE_POPULATION_WARNING)
        return notes

    @property
    def _lifetimes(self) -> float:
        """The final time T in lifetimes, which is also ln of the mean population at T."""
        return self.steps * self.walk.log_growth(0)

    @property
    def _window_meets_the_bulk(self) -> bool:
        """Whether the widest window can extend back to the bulk, where most of the population is.

        The tip is taken to be on the front, or on `floor` if that lies farther ahead.
        """
        walk = self.walk
        to_the_bulk = (self.speed - walk.drift(0)) * self.steps
        # The tip lags by Bramson's logarithm, and by chance a further 3 / γ0. The bulk extends
        # three standard deviations from its centre. All these distances are in sites.
        delay = (1.5 * math.log1p(self._lifetimes) + 3) / walk.critical_tilt
        slack = delay + 3 * math.sqrt(walk.variance(0) * self.steps)
        return self.sites_within(self.delta_x[-1]) > to_the_bulk - slack

    @property
    def _leaps_blur_the_population(self) -> bool:
        """Whether the leap sampler would add noise to a count that should have hardly any.

        The noise that it puts into its field is that of the front. That shows if the field is used,
        and a window extends back to the bulk of a population whose size hardly varies.
        """
        if not self.abilities.by_leaps or self.walk.population_moment > _SURE_POPULATION_BELOW:
            return False
        return self._lifetimes > math.log(self.crowd) and self._window_meets_the_bulk

    def measurement_digest(self, digest: str) -> str:
        """Return the digest under which a user's measurement of these realizations is stored.

        That is usually the measurement's own `digest`. But if a window extends behind the bulk of a
        huge population, a site can hold far fewer particles than the sites ahead of it together.
        Files written by versions up to 1.2 have measurements with such counts wrong, so there
        another digest is returned, which keeps those files apart.
        """
        is_huge = self._lifetimes > _LOG_HUGE_POPULATION
        if not is_huge or self.abilities.has_ancestry:
            return digest
        if self.walk.has_front and self.lag <= 0 and not self._window_meets_the_bulk:
            return digest
        return digest_of([digest, "counts by site"])

    @property
    def window_sites(self) -> Floats:
        """The sizes of the windows in sites, rising."""
        return np.array([self.sites_within(size) for size in self.delta_x], float)

    @property
    def crowd(self) -> float:
        """The effective number of particles at which the leap sampler's field starts.

        It is the threshold times `Walk.coarseness`. See docs/method.md, "The edge".
        """
        assert self.threshold is not None
        return self.threshold * self.walk.coarseness

    @property
    def depth(self) -> float:
        """How far behind a typical tip particles are kept, in model units.

        This is at least the widest window. It can be more for the step and tree samplers, which
        keep all particles that reach Xmin, even if that lies behind the front.
        """
        if self.abilities.by_leaps or self.xmin is None or not self.walk.has_front:
            return self.delta_x[-1]
        delay = 1.5 * math.log1p(self._lifetimes) / self.model.gamma0  # Bramson's logarithm
        whole_range = 2 * self.walk.max_displacement(self.steps, 0) * self.walk.dx
        typical_tip = min(self.model.velocity * self.T - delay, self.position(self.ceiling))
        depth = min(typical_tip - self.xmin, whole_range)
        if self.abilities.colours:  # Orange particles end up to one window behind Xmin.
            depth += self.delta_x[-1]
        return max(self.delta_x[-1], depth)

    @property
    def log_leaves(self) -> float:
        """An estimate of ln of the mean number of leaves in a tree of bbm, on the high side."""
        return log_mean_leaves(self, math.inf if self.keep == "all" else self.delta_x[-1])

    def _check_tree_fits(self) -> None:
        """Refuse trees of bbm that would now and then have more leaves than a tree can hold."""
        limit, log_leaves = self.abilities.max_log_count, self.log_leaves
        if log_leaves <= limit:
            return
        cause = "keep 'all'" if self.keep == "all" else f"delta_x={self.delta_x[-1]:g}"
        if self.is_limit and self.keep == "all":
            raise ValueError("keep 'all' at T=inf would hold infinitely many particles")
        expected = f"{math.exp(log_leaves):.2g}" if log_leaves < 700 else f"e^{log_leaves:.0f}"
        raise ValueError(
            f"{cause} at T={self.T:g} would hold {expected} particles on average, or fewer if the "
            f"tip is rare; the tree sampler's limit is {math.exp(limit):.2g}, so that no tree "
            f"passes {MAX_LEAVES:.0e}"
        )

    @model_validator(mode="after")
    def _check_counts_fit(self) -> Self:
        """Refuse a request that would keep more particles than the sampler can count."""
        limit = self.abilities.max_log_count
        if self.abilities.is_continuous:
            self._check_tree_fits()
            return self
        log_population = self._lifetimes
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
        """A hash of the spec and of the revisions of the code for its table and its sampler."""
        content = [self.model_dump(), REVISIONS["table"], REVISIONS[self.algorithm]]
        # Up to version 1.2, a very rare death was lost in rounding where it holds the tip back.
        death = self.walk.fate_after(ALIVE).extinction
        if self.condition.most is not None and 0 < death < _RARE_DEATH:
            content.append("rare death")
        return digest_of(content)
