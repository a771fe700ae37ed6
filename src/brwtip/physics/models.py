"""The two processes in physical units, and the constants of their fronts."""

import math
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from brwtip.checked import Checked, Number, folded
from brwtip.physics.walks import BRANCHINGS_PER_LEAP, GaussianWalk, LatticeWalk, Walk

_GRID_POINTS_PER_SIGMA = 8
PROBABILITIES = ("p_left", "p_right", "p_branch")
LATTICE_KEYS = ("dt", "dx", *PROBABILITIES)
Probability = Annotated[Number, Field(ge=1e-6, lt=1)]
Spacing = Annotated[Number, Field(ge=1e-6, le=1e6)]


class _Process(Checked):
    @abstractmethod
    def walk(self, T: float) -> Walk:
        """The process on the grid used for final time T."""

    @property
    def gamma0(self) -> float:
        """Decay rate of the front."""
        walk = self.walk(1)
        return walk.critical_tilt / walk.dx

    @property
    def velocity(self) -> float:
        """Speed of the front, v(γ0)."""
        walk = self.walk(1)
        return walk.front_speed * walk.dx / walk.dt

    @property
    def diffusivity(self) -> float:
        """γ0 v''(γ0): the variance per unit time of a particle that keeps up with the front."""
        walk = self.walk(1)
        return walk.variance(walk.critical_tilt) * walk.dx**2 / walk.dt

    def scaling_distance(self, T: float, alpha: float) -> float:
        """How far ahead of the front its Gaussian factor has fallen to alpha."""
        return math.sqrt(-2 * self.diffusivity * T * math.log(alpha))


class Lattice(_Process):
    """Every dt a particle jumps by -dx or +dx, or splits in two. The default is the paper's.

    Probabilities left out share what remains; p_branch defaults to dt unless both others are given.
    """

    kind: Literal["lattice"] = "lattice"
    dt: Spacing = 0.01
    dx: Spacing = 0.1
    p_left: Probability = 0.495
    p_right: Probability = 0.495
    p_branch: Probability = 0.01

    @model_validator(mode="after")
    def _complete_probabilities(self) -> Self:
        given = {key: getattr(self, key) for key in PROBABILITIES if key in self.model_fields_set}
        follows_dt = len(given) < 2 and "p_branch" not in given
        if follows_dt:
            given["p_branch"] = self.dt
        share = round((1 - sum(given.values())) / max(3 - len(given), 1), 15)
        full = {name: given.get(name, share) for name in PROBABILITIES}
        if min(full.values()) < 1e-6 or abs(sum(full.values()) - 1) > 1e-12:
            listed = ", ".join(f"{name}={value:.12g}" for name, value in full.items())
            cause = f"; p_branch was left out and followed dt={self.dt:g}, so give it" * follows_dt
            raise ValueError(
                f"probabilities must be at least 1e-6 and sum to 1, not {listed}{cause}"
            )
        self.__dict__.update(full)
        return self

    def walk(self, T: float) -> LatticeWalk:
        return LatticeWalk(self.dt, self.dx, self.p_left, self.p_right, self.p_branch)


class BBM(_Process):
    """Branching Brownian motion with variance 1 and one branching per unit time."""

    misplaced: ClassVar = dict.fromkeys(LATTICE_KEYS, "is for the lattice; bbm has no parameters")

    kind: Literal["bbm"] = "bbm"

    def walk(self, T: float) -> GaussianWalk:
        leap = T / math.ceil(T / BRANCHINGS_PER_LEAP)
        return GaussianWalk(leap, math.sqrt(leap) / _GRID_POINTS_PER_SIGMA)


def with_kind(model: Any) -> Any:
    """A model's name, or its keys, as keys that include its kind."""
    if isinstance(model, _Process):
        return model
    keys = model if isinstance(model, dict) else {"kind": model}
    kind = folded(keys.get("kind", "lattice"))
    if kind not in ("lattice", "bbm"):
        raise ValueError(
            f"expected lattice, bbm, or a mapping with any of {', '.join(LATTICE_KEYS)}; "
            f"not {keys['kind']!r}"
        )
    return keys | {"kind": kind}


Model = Annotated[Lattice | BBM, Field(discriminator="kind"), BeforeValidator(with_kind)]


def model_from(model: Any) -> Lattice | BBM:
    """The model that a name or a mapping stands for."""
    keys = with_kind(model)
    return BBM(**keys) if keys["kind"] == "bbm" else Lattice(**keys)
