"""The public class `Realization`, which is the argument of a user's measurement.

`observer.py` makes one from the final particles of each realization. All lengths and times in it
are in the model's own units. See docs/observables.md.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from brwtip.problem.kinds import Model
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_LOG_LARGEST_DOUBLE = math.log(sys.float_info.max)


@dataclass(frozen=True, eq=False)
class Realization:
    """One realization, as `measure` receives it.

    Attributes:
        index: the number of this realization in the ensemble.
        model: the model, with `gamma0`, `velocity` and `diffusivity`.
        T: the final time.
        tip: the tip's position.
        delta_x: the sizes of the windows, rising.
        log_n: ln of the number of particles in each window.
        depths: distances behind the tip, from 0 through the widest window. On a lattice they are
            the sites. For bbm each is the far end of a cell that starts at the one before, so take
            `mean_depths` for a sum over the particles.
        log_counts: ln of the number of particles at each depth; -inf where there is none.
        times: the times that were asked for, in their order, each moved to the nearest end of a
            leap.
        line: where the tip's ancestor was at those times. If particles tie for the lead, the
            ancestor is that of one of them, drawn with equal probabilities.
        rng: a numpy generator for the measurement's own random numbers. The seed and the index
            decide them, and they are independent of those that made the realization.

    >>> import brwtip
    >>> def on_the_tip(realization):
    ...     return {"tied": realization.counts[0]}
    >>> bool(brwtip.sample(5, delta_x=2, n=10, measure=on_the_tip)["tied"].min() >= 1)
    True
    """

    index: int
    model: Model
    T: float
    tip: float
    delta_x: Floats
    log_n: Floats
    depths: Floats
    log_counts: Floats
    times: Floats
    line: Floats
    rng: np.random.Generator

    @property
    def mean_depths(self) -> Floats:
        """The depth that stands for the particles of each entry of `counts`.

        Use it in a sum over particles, such as `counts @ np.exp(-beta * mean_depths)`. On a lattice
        it equals `depths`. For bbm it is 0 for the tip, and then the middle of each cell.
        """
        if self.model.walk(self.T).has_sites:
            return self.depths
        return np.append(self.depths[0], (self.depths[:-1] + self.depths[1:]) / 2)

    @property
    def counts(self) -> Floats:
        """The number of particles at each depth. Beyond 1e308 this raises; use `log_counts`."""
        if self.log_counts.max() > _LOG_LARGEST_DOUBLE:
            raise BrwtipError("these counts pass 1e308; use log_counts")
        return np.asarray(np.round(np.exp(self.log_counts)), float)
