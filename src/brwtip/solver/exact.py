"""The exact solver's public face."""

import copy

import numpy as np

from brwtip.arrays import Floats
from brwtip.physics.problem import Question
from brwtip.solver.method import Bounded
from brwtip.solver.reach import checked_window
from brwtip.solver.solution import Solution


class Exact:
    """Exact values for one model, time and condition. Each is computed when it is asked for.

    `errors` has the same methods, and gives each value's absolute error in its place.
    """

    def __init__(self, question: Question) -> None:
        self._solution = Solution(question)
        self._gives_errors = False

    def _picked(self, found: Bounded) -> Floats:
        return (found.error if self._gives_errors else found.value).copy()

    def _size(self, delta_x: float) -> float:
        return checked_window(self._solution.question, delta_x)

    @property
    def errors(self) -> "Exact":
        """For example, `errors.ln_n_moments(10)` is the pair of errors of `ln_n_moments(10)`."""
        errors = copy.copy(self)
        errors._gives_errors = True
        return errors

    @property
    def xmin(self) -> float | None:
        return self._solution.question.least

    @property
    def ln_p_tail(self) -> float:
        """ln P(X ≥ Xmin)."""
        return float(self._picked(self._solution.ln_p_tail)[0])

    def tip_law(self) -> tuple[Floats, Floats]:
        """Positions, and the probability that the tip is there.

        For bbm they are the centres of equal cells. At T = inf they are measured from the tip's
        median if it is free, and from Xmin if it is far ahead.
        """
        law = self._solution.tip_law
        return law.points.copy(), self._picked(law)

    def ln_mean_n(self, delta_x: Floats | list[float] | float) -> Floats:
        """ln <n>, for one window or several."""
        sizes = np.vectorize(self._size, otypes=[float])(delta_x)
        # Widest first: its pass of the recursion serves the others.
        found = {size: self._solution.ln_mean_n(size) for size in np.unique(sizes)[::-1].tolist()}
        return np.vectorize(lambda size: self._picked(found[size])[0], otypes=[float])(sizes)[()]

    def ln_n_moments(self, delta_x: float, ln_mean_n: float | None = None) -> tuple[float, float]:
        """The mean and standard deviation of ln n. A known ln <n> saves one pass."""
        size = self._size(delta_x)
        if ln_mean_n is not None:
            self._solution.suggest_centre(size, float(ln_mean_n))
        mean, sd = self._picked(self._solution.ln_n_moments(size))
        return float(mean), float(sd)

    def ln_median_n(self, delta_x: float) -> float:
        """The median of ln n. Refused where n is small, or its law too narrow to resolve."""
        return float(self._picked(self._solution.ln_median_n(self._size(delta_x)))[0])

    def ln_n_density(self, delta_x: float) -> tuple[Floats, Floats]:
        """Values of ln n, and its probability density there. Refused where the median is."""
        law = self._solution.ln_n_density(self._size(delta_x))
        return law.points, self._picked(law)

    def p_n(self, delta_x: float, largest: int = 6) -> Floats:
        """P(n = 1), ..., P(n = largest)."""
        return self._picked(self._solution.p_n(self._size(delta_x), largest))

    def gaps(self, ranks: int = 6) -> tuple[Floats, Floats]:
        """The mean gaps behind the first `ranks` particles; and P(first gap > i dx) by i, where
        dx is 0.1 for bbm."""
        both = self._picked(self._solution.gaps(ranks))
        return both[:ranks], both[ranks:]

    def ancestor_law(self) -> tuple[Floats, Floats]:
        """Times t, and the probability that the particles at or beyond Xmin have a common
        ancestor at t. Without Xmin, those beyond the tip's median, if any."""
        law = self._solution.ancestor_law
        return law.points.copy(), self._picked(law)
