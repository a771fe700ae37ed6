"""What every model is in physical units: a few parameters, and the constants of its front."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar

from pydantic import Field

from brwtip.problem.walks import Walk
from brwtip.support.validation import Checked, Number

Scale = Annotated[Number, Field(ge=1e-6, le=1e6)]


class Model(Checked):
    name: ClassVar[str]  # for a legend
    description: ClassVar[str]  # for a sentence
    kind: str

    @abstractmethod
    def walk(self, T: float) -> Walk:
        """The model on the grid used for final time T."""

    @property
    def settings(self) -> str:
        """What sets it apart from other models of its kind, in a line."""
        numbers = self.model_dump(exclude={"kind"})
        return ", ".join(f"{name} = {value:.12g}" for name, value in numbers.items())

    @property
    def is_like_bbm(self) -> bool:
        """Whether its front becomes smooth, so that the solver's implicit scheme applies."""
        return False

    @property
    def always_leaps(self) -> bool:
        """Whether programs can rely on the leap sampler as its default, also where that is slow."""
        return True

    @property
    def gamma0(self) -> float:
        """Decay rate of the front."""
        walk = self.walk(1)
        return walk.critical_tilt / walk.dx

    @property
    def velocity(self) -> float:
        """Speed of the front, v(γ0)."""
        walk = self.walk(1)
        return (walk.front_speed * walk.dx + walk.shift) / walk.dt

    @property
    def diffusivity(self) -> float:
        """γ0 v''(γ0): the variance per unit time of a particle that keeps up with the front."""
        walk = self.walk(1)
        return walk.variance(walk.critical_tilt) * walk.dx**2 / walk.dt

    def scaling_distance(self, T: float, alpha: float) -> float:
        """How far ahead of the front its Gaussian factor has fallen to alpha."""
        return math.sqrt(-2 * self.diffusivity * T * math.log(alpha))
