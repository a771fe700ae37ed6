"""Windows in which a user's function gives each particle a weight, by its depth behind the tip.

`Exact.weighted` makes a `Weight`, which checks the function's values and gives a `WeightedWindow`
for each size. On a lattice only the weights of the sites matter. In a continuum the function is
surveyed by `continuum.py`. See docs/exact.md, "Any weight in place of the count".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.question import Question
from brwtip.solver.continuum import Survey, survey
from brwtip.solver.window import Window, log_complements_at
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

WeightFunction = Callable[[Floats], ArrayLike]
# Any weight that a double can hold has the factor 0 at this y, as it has at λ = 0.
_LARGEST_Y = 800


def exponential(beta: float) -> Callable[[Floats], Floats]:
    """Return the weight e^(-βd), whose sum is a directed polymer's partition function."""
    return lambda depths: np.exp(-beta * depths)


class Weight:
    """A user's function from depths to weights, for the model of one question."""

    def __init__(self, function: WeightFunction, question: Question) -> None:
        if not callable(function):
            raise BrwtipError(
                "a weight is a function of an array of depths, such as "
                f"lambda d: numpy.exp(-2 * d), not {function!r:.60}"
            )
        self._function = function
        self.question = question
        self._windows: dict[float, WeightedWindow] = {}

    def window_of(self, size: float) -> "WeightedWindow":
        """Return the window of this size. It is kept, so that the weight is surveyed only once."""
        return self._windows.setdefault(size, WeightedWindow(size, self))

    def logs(self, depths: Floats) -> Floats:
        """Return ln φ at each depth, which is -inf where φ is 0. Raise if a weight is unfit."""
        try:
            with np.errstate(all="ignore"):  # What numpy would warn of is refused below.
                given = self._function(depths.copy())
        except (TypeError, ValueError, ArithmeticError) as error:
            raise BrwtipError(
                f"the weight failed on an array of depths ({error}); write it with numpy's "
                "functions, such as numpy.exp and numpy.where"
            ) from error
        weights = np.asarray(given)
        if weights.dtype.kind not in "biuf" or weights.shape not in ((), depths.shape):
            raise BrwtipError(
                f"a weight must return one real number for each depth, not {given!r:.60}"
            )
        weights = np.where(np.ma.getmask(given), np.nan, weights).astype(float)
        weights = np.broadcast_to(weights, depths.shape)
        for fault, is_faulty in (("not finite", ~np.isfinite(weights)), ("negative", weights < 0)):
            if is_faulty.any():
                i = is_faulty.argmax()
                raise BrwtipError(
                    f"the weight is {fault} at the depth {depths[i]:.9g}, where it is "
                    f"{weights[i]:.6g}; it must be finite and at least 0 throughout the window"
                )
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(weights))


@dataclass(frozen=True)
class WeightedWindow(Window):
    """A window with any weight. Its argument is y = ln(-ln λ).

    Tiny weights need a λ so near 0, and huge ones a λ so near 1, that only y can hold both.
    """

    is_counted: ClassVar[bool] = False
    weight: Weight

    @cached_property
    def survey(self) -> Survey:
        """The weight on every site of the window, or in a continuum on a fine grid."""
        question = self.weight.question
        walk = question.walk
        if not walk.has_sites:
            return survey(self.weight.logs, self.size, question.model.gamma0)
        depths = walk.positions(np.arange(walk.sites_within(self.size) + 1), 0)
        return Survey(depths, self.weight.logs(depths))

    def arguments_at(self, y: Values) -> Values:
        return np.where(y.real > _LARGEST_Y, _LARGEST_Y, y)

    def for_weights(self, log_weights: Floats, arguments: Values) -> Values:
        """Return ln(1 - a particle's factor), by the logarithm of its weight and by argument."""
        return log_complements_at(log_weights[:, None] + arguments)

    def on_sites(self, span: int, arguments: Values) -> Values:
        return self.for_weights(self.log_site_weights(span), arguments)

    def log_site_weights(self, span: int) -> Floats:
        return self.survey.log_weights[: span + 1]

    @property
    def log_tip_weight(self) -> float:
        return float(self.survey.log_weights[0])

    def log_excess(self, log_count: Callable[[Floats], Floats]) -> float:
        log_counts = log_count(self.survey.depths)
        return float((self.survey.log_weights + log_counts).max() - log_counts[-1])
