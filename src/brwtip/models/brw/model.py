"""Any branching law on a lattice, as a user states it, and the laws that have no front."""

import json
import math
from functools import lru_cache
from typing import Any, ClassVar, Literal, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from brwtip.models.brw.laws import (
    MAX_CHILDREN,
    MAX_OUTCOMES,
    Brood,
    Gaussian,
    Jump,
    Offspring,
    Outcome,
    check_sum,
    on_sites,
)
from brwtip.models.brw.walk import OutcomeWalk, outcome_walk
from brwtip.physics.model import Model, Scale

_LEAST_GROWTH = 1e-6  # a step
_LEAST_SURVIVAL = 1e-3
_MAX_TEXT = 50_000  # characters; a job gets its model on a command line


class BRW(Model):
    """Every `dt` a particle is replaced by children, which jump independently of each other.

    Give either `outcomes`, or `offspring` and `jump`. A jump is a number of sites, a mapping from
    sites to probabilities, or `{"gaussian_sd": length}`, which is cut at 8 standard deviations.
    Against Gaussian jumps without a grid, a window `delta_x` then acts as `delta_x + dx / 2`.

    Args:
        dt: the time step.
        dx: the spacing of the sites. Gaussian jumps need it stated.
        outcomes: a list of `{"p": probability, "children": [jump, ...]}`.
        offspring: the number of children, or a mapping from numbers to probabilities.
        jump: the law by which each of them jumps.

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
        """So that parameters read from a file equal those that it was written with."""
        return {k: v for k, v in json.loads(json.dumps(dump(self))).items() if v is not None}

    def _stated(self) -> list[tuple[float, tuple[Any, ...]]]:
        """The probability of each outcome, and its children's jumps."""
        if self.outcomes is not None and self.offspring is None and self.jump is None:
            return [(outcome.p, outcome.children) for outcome in self.outcomes]
        if self.outcomes is None and self.offspring is not None and self.jump is not None:
            return [(p, (self.jump,) * count) for count, p in self.offspring]
        raise ValueError(
            "brw needs either outcomes, or both offspring and jump, as in "
            "{kind: brw, offspring: 2, jump: {-1: 0.3, 0: 0.4, 1: 0.3}}"
        )

    @property
    def broods(self) -> tuple[Brood, ...]:
        """The outcomes that can happen, with every jump on sites."""
        stated = [(p, children) for p, children in self._stated() if p]
        distinct = {jump for _, children in stated for jump in children}
        laws = {jump: on_sites(jump, self.dx) for jump in distinct}
        total = math.fsum(p for p, _ in stated)
        return tuple(Brood(p / total, tuple(map(laws.__getitem__, each))) for p, each in stated)

    def walk(self, T: float) -> OutcomeWalk:
        return _walk_of(self)

    @property
    def settings(self) -> str:
        sizes = sorted({len(brood.children) for brood in self.broods})
        listed = ", ".join(map(str, sizes[:-1])) + " or " * (len(sizes) > 1) + str(sizes[-1])
        children = listed if len(sizes) <= 4 else f"{sizes[0]} to {sizes[-1]}"
        sites = [site for brood in self.broods for law in brood.children for site, _ in law]
        jumps = f"jumps of {min(sites)} to {max(sites)} sites".replace("-", "−")
        if isinstance(self.jump, Gaussian):
            jumps = f"Gaussian jumps of s.d. {self.jump.sd:g}"
        return f"{children} children, {jumps}, dt = {self.dt:.12g}, dx = {self.dx:.12g}"

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        stated = self._stated()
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
        is_gaussian = any(isinstance(jump, Gaussian) for _, each in stated for jump in each)
        if is_gaussian and "dx" not in self.model_fields_set:
            raise ValueError("Gaussian jumps need a stated grid: give dx, such as a quarter s.d.")
        self._check_growth()
        self._check_front()
        return self

    def _check_growth(self) -> None:
        if all(len(brood.children) == 1 for brood in self.broods):
            raise ValueError("this law never branches; give an outcome with two or more children")
        mean = math.fsum(brood.p * len(brood.children) for brood in self.broods)
        if mean <= 1 + 1e-15:
            raise ValueError(
                f"this law dies out surely: a particle has {mean:.6g} children on average, and "
                "needs more than 1"
            )
        survival = _walk_of(self).survival
        if mean - 1 < _LEAST_GROWTH * (1 - 1e-9) or survival < _LEAST_SURVIVAL:
            raise ValueError(
                f"this law is too near to dying out: it grows by {mean - 1:.3g} a step and "
                f"survives with probability {survival:.3g}; the limits are {_LEAST_GROWTH:g} and "
                f"{_LEAST_SURVIVAL:g}"
            )

    def _check_front(self) -> None:
        walk = _walk_of(self)
        fastest, steepest = walk.mean_children[walk.longest - walk.top], walk.steepest_tilt
        if fastest >= 1 - 1e-12:
            raise ValueError(
                f"this law has no critical tilt: on average {fastest:.6g} children make its "
                "longest jump to the right, so they alone survive and the tip keeps the top speed; "
                "that mean must be below 1"
            )
        if steepest * walk.drift(steepest) <= walk.log_growth(steepest):
            raise ValueError(
                "this law's front is too steep for the range of its jumps: γ0 times that range "
                f"would pass {2 * steepest * walk.longest:g}; leave out the longest jumps"
            )


@lru_cache(maxsize=256)
def _walk_of(model: BRW) -> OutcomeWalk:
    return outcome_walk(model.dt, model.dx, model.broods)
