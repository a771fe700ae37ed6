"""`BRW`: a branching random walk with any law on a lattice, as a user states it.

The model keeps its laws in the form in which they were given, which files and digests hold. Its
`broods` are the same process with every jump on sites, and `walk.py` builds the walk from those.
"""

import json
import math
from functools import lru_cache
from typing import Any, ClassVar, Literal, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from brwtip.problem.brw.distributions import with_tables
from brwtip.problem.brw.laws import (
    MAX_CHILDREN,
    MAX_OUTCOMES,
    NEEDS_A_GRID,
    Brood,
    Jump,
    NamedLaw,
    Offspring,
    Outcome,
    as_law,
    check_sum,
)
from brwtip.problem.brw.walk import OutcomeWalk, outcome_walk
from brwtip.problem.model import Model, Scale

# A model may take this many characters as JSON, because a job gets it on its command line.
_MAX_TEXT = 50_000


class BRW(Model):
    """Every `dt` a particle is replaced by children, which jump independently of each other.

    Give either `outcomes`, or `offspring` and `jump`. A jump is a number of sites, or a mapping
    from sites to probabilities. Or it is a length with a density, which is put on the sites:
    `{"gaussian_sd": 1}` or `{"laplace_scale": 1}`, each with an optional `"mean"`, or
    `{"uniform": [-1, 1]}`. A window `delta_x` then corresponds to one of `delta_x + dx / 2` for
    the same jumps without a grid. Any frozen distribution of scipy.stats may stand for a jump or
    for offspring.

    Args:
        dt: the time step.
        dx: the spacing of the sites. Jumps with a density need it stated.
        outcomes: a list of `{"p": probability, "children": [jump, ...]}`.
        offspring: the number of children, a mapping from numbers to probabilities, or the mean
            of a law by name: `{"poisson": 2}` or `{"geometric": 2}`.
        jump: the law by which each child jumps.

    >>> walk = BRW(offspring={0: 0.25, 2: 0.75}, jump={"gaussian_sd": 1}, dx=0.25)
    >>> round(walk.gamma0, 4)
    0.9005
    """

    name: ClassVar = "BRW"
    description: ClassVar = "a branching random walk (BRW)"
    misplaced: ClassVar = dict.fromkeys(
        ("p_left", "p_right", "p_branch"), "is for the kind lattice; brw has outcomes"
    )

    kind: Literal["brw"] = "brw"
    dt: Scale = 1.0
    dx: Scale = 1.0
    outcomes: tuple[Outcome, ...] | None = None
    offspring: Offspring | None = None
    jump: Jump | None = None

    @model_serializer(mode="wrap")
    def _as_json_has_it(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Dump the model as it would come back from JSON, without the keys that are None.

        Parameters that are read from a file then equal those that it was written with.
        """
        parameters = json.loads(json.dumps(dump(self)))
        return {key: value for key, value in parameters.items() if value is not None}

    @model_validator(mode="before")
    @classmethod
    def _read_distributions(cls, fields: Any) -> Any:
        """Replace each distribution of scipy.stats among the arguments by a table."""
        return with_tables(fields, fields.get("dx")) if isinstance(fields, dict) else fields

    @property
    def _densities(self) -> set[NamedLaw]:
        """The laws of jumps that are given by name."""
        jumps = (jump for _, children in self._stated_outcomes() for jump in children)
        return {jump for jump in jumps if isinstance(jump, NamedLaw)}

    @property
    def keeps_slow_leap_sampler(self) -> bool:
        """True unless the model has a law by name other than a centred Gaussian."""
        is_plain = all(each.name == "gaussian_sd" and not each.mean for each in self._densities)
        return is_plain and not isinstance(self.offspring, NamedLaw)

    def _stated_outcomes(self) -> list[tuple[float, tuple[Any, ...]]]:
        """Return each outcome's probability and its children's jumps, as the user stated them.

        A model that is given by `offspring` and `jump` has one outcome for each number of children.
        """
        if self.outcomes is not None and self.offspring is None and self.jump is None:
            return [(outcome.p, outcome.children) for outcome in self.outcomes]
        if self.outcomes is None and self.offspring is not None and self.jump is not None:
            offspring = (
                as_law(self.offspring) if isinstance(self.offspring, NamedLaw) else self.offspring
            )
            return [(p, (self.jump,) * count) for count, p in offspring]
        raise ValueError(
            "brw needs either outcomes, or both offspring and jump, as in "
            "{kind: brw, offspring: 2, jump: {-1: 0.3, 0: 0.4, 1: 0.3}}"
        )

    @property
    def broods(self) -> tuple[Brood, ...]:
        """The outcomes that can happen, with every jump on sites."""
        stated = [(p, children) for p, children in self._stated_outcomes() if p]
        distinct = {jump for _, children in stated for jump in children}
        laws = {jump: as_law(jump, self.dx) for jump in distinct}
        total = math.fsum(p for p, _ in stated)
        return tuple(
            Brood(p / total, tuple(laws[jump] for jump in children)) for p, children in stated
        )

    def walk(self, T: float) -> OutcomeWalk:
        return _walk_of(self)

    @property
    def settings(self) -> str:
        sizes = sorted({len(brood.children) for brood in self.broods})
        if len(sizes) == 1:
            children = str(sizes[0])
        elif len(sizes) <= 4:
            children = f"{', '.join(map(str, sizes[:-1]))} or {sizes[-1]}"
        else:
            children = f"{sizes[0]} to {sizes[-1]}"
        sites = [site for brood in self.broods for law in brood.children for site, _ in law]
        jumps = f"jumps of {min(sites)} to {max(sites)} sites".replace("-", "−")
        if isinstance(self.jump, NamedLaw):
            jumps = str(self.jump)
        if isinstance(self.offspring, NamedLaw):
            return f"{self.offspring}, {jumps}, dt = {self.dt:.12g}, dx = {self.dx:.12g}"
        return f"{children} children, {jumps}, dt = {self.dt:.12g}, dx = {self.dx:.12g}"

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        """Refuse a law that is invalid or beyond the limits: docs/models.md, "What is refused"."""
        stated = self._stated_outcomes()
        check_sum([p for p, _ in stated], "the outcomes")
        if len(stated) > MAX_OUTCOMES or max(len(each) for _, each in stated) > MAX_CHILDREN:
            raise ValueError(
                f"the limits are {MAX_OUTCOMES} outcomes, with {MAX_CHILDREN} children each"
            )
        if len(self.model_dump_json()) > _MAX_TEXT:
            raise ValueError(
                f"this law takes over {_MAX_TEXT:,} characters to write; if all children jump "
                "alike, state it by offspring and jump"
            )
        if self._densities and "dx" not in self.model_fields_set:
            raise ValueError(NEEDS_A_GRID)
        if max(len(brood.children) for brood in self.broods) == 0:
            raise ValueError("this law has no children; give an outcome with some")
        if all(len(brood.children) == 1 for brood in self.broods):
            raise ValueError("this law never branches; give an outcome with two or more children")
        walk = _walk_of(self)
        steepest = walk.steepest_tilt
        # The critical tilt is the root of θ drift(θ) - ln Λ(θ), which rises with θ.
        if walk.has_front and steepest * walk.drift(steepest) <= walk.log_growth(steepest):
            raise ValueError(
                "this law's front is too steep for the range of its jumps: γ0 times that range "
                f"would pass {2 * steepest * walk.longest:g}; leave out the longest jumps"
            )
        return self


@lru_cache(maxsize=256)
def _walk_of(model: BRW) -> OutcomeWalk:
    """Return the model's walk. The cache lets equal models share one, with all that it has
    computed."""
    return outcome_walk(model.dt, model.dx, model.broods)
