"""The public class `Realization`, which is the argument of a user's measurement.

`observer.py` makes one from the final particles of each realization. All lengths and times in it
are in the model's own units. See docs/observables.md.
"""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from brwtip.problem.kinds import Model
from brwtip.samplers.genealogy import Tree
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_LOG_LARGEST_DOUBLE = math.log(sys.float_info.max)
# A window holds Z_T if the particles behind it carry at most about e to minus this power of it.
_LEFT_OUT_E_FOLDS = 11
# The window that a refusal names is wider by this many 1 / γ0, for other realizations' tips.
_SPARE_E_FOLDS = 14


@lru_cache(maxsize=16)
def _reach_of_martingale(model: Model, T: float) -> tuple[float, float]:
    """Return how far behind vT the particles that carry Z_T lie, and the lowest possible position.

    Weighted by e^(γ0 x), a particle's path is a random walk around vt. The first result is
    Chernoff's bound on the lag of that walk. For Gaussian jumps it is 4.7 √(γ0 v'' T).
    """
    walk = model.walk(T)
    steps, tilt = round(T / walk.dt), walk.critical_tilt
    gaussian_slope = math.sqrt(2 * _LEFT_OUT_E_FOLDS / (steps * walk.variance(tilt)))
    slopes = np.minimum(gaussian_slope * np.geomspace(1e-3, 2, 200), walk.steepest_tilt)
    log_moments = [walk.log_growth(tilt - slope) - walk.log_growth(tilt) for slope in slopes]
    lags = steps * walk.front_speed + (steps * np.array(log_moments) + _LEFT_OUT_E_FOLDS) / slopes
    return float(lags.min()) * walk.dx, float(walk.positions(walk.extremes(steps)[0], steps))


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
        tree: the family tree, as `brwtip.trees` gives it, or None if the sampler is not "tree".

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
    tree: Tree | None = None

    @property
    def mean_depths(self) -> Floats:
        """The depth that stands for the particles of each entry of `counts`.

        Use it in a sum over particles, such as `counts @ np.exp(-beta * mean_depths)`. On a lattice
        it equals `depths`. For bbm it is 0 for the tip, and then the middle of each cell. With
        a tree, it is the true mean depth of the cell's particles, if there are any.
        """
        # Only bbm is sampled at T = ∞, where a model has no walk.
        if math.isfinite(self.T) and self.model.walk(self.T).has_sites:
            return self.depths
        middles = np.append(self.depths[0], (self.depths[:-1] + self.depths[1:]) / 2)
        if self.tree is None:
            return middles
        depths = self.tip - self.tree.leaves
        depths = depths[depths <= self.depths[-1]]
        cells = self.depths.searchsorted(depths)
        totals, counts = (np.bincount(cells, each, len(middles)) for each in (depths, None))
        return np.asarray(np.divide(totals, counts, out=middles, where=counts > 0))

    @property
    def counts(self) -> Floats:
        """The number of particles at each depth. Beyond 1e308 this raises; use `log_counts`."""
        if self.log_counts.max() > _LOG_LARGEST_DOUBLE:
            raise BrwtipError("these counts pass 1e308; use log_counts")
        return np.asarray(np.round(np.exp(self.log_counts)), float)

    def derivative_martingale(self) -> float:
        """Return Z_T, the sum of (vT - x) exp(γ0 (x - vT)) over the particles' positions x.

        The sum is over the widest window, which must reach about 5 √(γ0 v'' T) behind both the tip
        and vT. It then leaves out less than about 1e-4 of Z_T. A narrower window is refused, with
        the Δx that would do. Z_T can be negative if the tip is ahead of vT.

        >>> import brwtip
        >>> def frame(realization):
        ...     return {"Z": realization.derivative_martingale()}
        >>> brwtip.sample(20, delta_x=35, n=10, measure=frame)["Z"].shape
        (10,)
        """
        if math.isinf(self.T):
            raise BrwtipError(
                "derivative_martingale needs a finite T: at T=inf no window holds Z_T, since the "
                "particles that carry it lie about √T behind the tip"
            )
        gamma0, front = self.model.gamma0, self.model.velocity * self.T
        reach, lowest = _reach_of_martingale(self.model, self.T)
        needed = min(reach + max(self.tip - front, 0), self.tip - lowest)
        widest = float(np.max(self.delta_x))
        if widest < needed * (1 - 1e-12):
            enough = math.ceil(reach + max(self.tip - front, 0) + _SPARE_E_FOLDS / gamma0)
            raise BrwtipError(
                f"delta_x={widest:g} is too narrow to hold Z_T at T={self.T:g}, whose particles "
                f"lie up to {needed:.4g} behind this tip; delta_x={enough} would do"
            )
        lags = front - self.tip + self.mean_depths
        logs = self.log_counts - gamma0 * lags
        if abs(logs.max()) > _LOG_LARGEST_DOUBLE - _SPARE_E_FOLDS:
            raise BrwtipError(
                f"the terms of Z_T are about e^{logs.max():.0f} here, which a double cannot hold; "
                "sum them in logarithms, from log_counts and mean_depths"
            )
        return float(lags @ np.exp(logs))
