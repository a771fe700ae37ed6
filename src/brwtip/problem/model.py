"""The base class of the models, which are branching processes as users state them.

A model holds a few validated parameters, in the user's own units of length and time (*model
units*). It gives the constants of its front in those units, and turns itself into a `Walk`, with
which the numerical code works. For the front, see docs/method.md, "The FKPP equation".
"""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar

from pydantic import Field

from brwtip.problem.walks import Walk
from brwtip.support.validation import Checked, Number

# This is the type of a parameter that sets a unit, such as a time step or a rate.
Scale = Annotated[Number, Field(ge=1e-6, le=1e6)]


class Model(Checked):
    """A branching process in one dimension, with its parameters in model units.

    What `model_dump` returns is hashed into file names and random streams, so it must never change
    for a model that users can already state.
    """

    name: ClassVar[str]  # A short name, for a figure's legend.
    description: ClassVar[str]  # A noun phrase, for use in a sentence.
    kind: str  # The word by which users and files choose the subclass.

    @abstractmethod
    def walk(self, T: float) -> Walk:
        """Return the model in sites and steps, on the grid that is used for the final time T.

        Only the grid of bbm depends on T. The constants of the front do not depend on the grid.
        """

    @property
    def settings(self) -> str:
        """One line of text with the parameters that set this model apart within its kind."""
        numbers = self.model_dump(exclude={"kind"})
        return ", ".join(f"{name} = {value:.12g}" for name, value in numbers.items())

    @property
    def is_like_bbm(self) -> bool:
        """Whether the front becomes smooth, as in bbm, so that the solver's implicit scheme
        applies."""
        return False

    @property
    def keeps_slow_leap_sampler(self) -> bool:
        """Whether the leap sampler stays the default for this model even where it is slow.

        Users' programs rely on that default. See docs/configuration.md, "The default sampler".
        """
        return True

    @property
    def gamma0(self) -> float:
        """The decay rate γ0 of the front: ahead of it, u falls as exp(-γ0 × distance)."""
        walk = self.walk(1)
        return walk.critical_tilt / walk.dx

    @property
    def velocity(self) -> float:
        """The speed v of the front, as a length per unit time."""
        walk = self.walk(1)
        return (walk.front_speed * walk.dx + walk.shift) / walk.dt

    @property
    def diffusivity(self) -> float:
        """The variance per unit time of a particle that keeps up with the front: γ0 v''(γ0)."""
        walk = self.walk(1)
        return walk.variance(walk.critical_tilt) * walk.dx**2 / walk.dt

    def scaling_distance(self, T: float, alpha: float) -> float:
        """Return the distance d ahead of the front at which exp(-d² / (2 γ0 v'' T)) = alpha.

        That Gaussian factor multiplies the exponential tail of the front at the time T.
        """
        return math.sqrt(-2 * self.diffusivity * T * math.log(alpha))
