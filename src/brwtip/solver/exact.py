"""The exact solver's public face."""

import copy
import warnings
from collections.abc import Callable, Sequence
from typing import Any, overload

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import Note
from brwtip.physics.problem import Question
from brwtip.solver.method import Bounded
from brwtip.solver.reach import checked_window
from brwtip.solver.request import Request, checked_small_n
from brwtip.solver.solution import Solution, solutions_of
from brwtip.watching import Watch, unwatched, watched

SizeList = Sequence[float] | Floats


class Exact:
    """Exact values for one model, time and condition. Each is computed when it is asked for.

    Where a method takes `delta_x`, that is the size of one window, or a list of sizes. A list gives
    a result for each, in the order of the list. `errors` has the same methods, and gives each
    value's absolute error in its place.

    >>> import brwtip
    >>> means, sds = brwtip.exact(10, 20).ln_n_moments([5, 2])
    >>> bool(means[0] > means[1])
    True
    """

    def __init__(self, asked: Question | Solution, watch: Watch = unwatched) -> None:
        self._solution = asked if isinstance(asked, Solution) else solutions_of([asked])[0]
        self._watch, self._gives_errors = watch, False

    def __repr__(self) -> str:
        return f"<Exact {'errors of ' * self._gives_errors}{self._solution.question.label}>"

    def _found(self, name: str, solve: Callable[[], Bounded]) -> tuple[Floats, Floats]:
        """Points, and values or errors."""
        with self._watch(f"exact {self._solution.question.label}") as activity:
            activity.stage(name)
            found = solve()
        return found.points.copy(), (found.error if self._gives_errors else found.value).copy()

    def _by_window(
        self, name: str, solve: Callable[[float], Bounded], delta_x: Any
    ) -> list[tuple[Floats, Floats]]:
        question = self._solution.question
        sizes = [checked_window(question, size) for size in np.ravel(np.asarray(delta_x, object))]
        for note in question.roundings(tuple(sizes)):
            warnings.warn(note, Note, stacklevel=3)
        # Widest first: its pass of the recursion serves the others.
        found = {
            size: self._found(f"{name} at Δx = {size:g}", lambda size=size: solve(size))  # type: ignore[misc]
            for size in sorted(set(sizes), reverse=True)
        }
        return [found[size] for size in sizes]

    @property
    def errors(self) -> "Exact":
        """For example, `errors.ln_n_moments(10)` is the pair of errors of `ln_n_moments(10)`."""
        errors = copy.copy(self)
        errors._gives_errors = True
        return errors

    @property
    def xmin(self) -> float | None:
        """The least position of the tip, also if alpha or tip set it; None if it is free."""
        return self._solution.question.least

    @property
    def ln_p_tail(self) -> float:
        """ln of the probability of the condition: X ≥ xmin, X = tip, or for a free tip that any
        particle is alive. For bbm with `tip` it is a density."""
        return float(self._found("ln_p_tail", lambda: self._solution.ln_p_tail)[1][0])

    def tip_law(self) -> tuple[Floats, Floats]:
        """Positions, and the probability that the tip is there.

        For bbm they are the centres of equal cells. At T = inf they are measured from the tip's
        median if it is free, and from Xmin if it is far ahead.

        >>> import brwtip
        >>> positions, probabilities = brwtip.exact(10).tip_law()
        """
        return self._found("tip_law", lambda: self._solution.tip_law)

    def ln_mean_n(self, delta_x: SizeList | float) -> Floats:
        """ln <n>.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip
        >>> brwtip.exact(10).ln_mean_n([5, 2]).shape
        (2,)
        """
        found = self._by_window("ln_mean_n", self._solution.ln_mean_n, delta_x)
        return _stacked(found, delta_x, 1)[..., 0][()]

    @overload
    def ln_n_moments(
        self, delta_x: float, ln_mean_n: float | None = None
    ) -> tuple[float, float]: ...
    @overload
    def ln_n_moments(
        self, delta_x: SizeList, ln_mean_n: SizeList | None = None
    ) -> tuple[Floats, Floats]: ...
    def ln_n_moments(self, delta_x: Any, ln_mean_n: Any = None) -> Any:
        """The mean and the standard deviation of ln n.

        Args:
            delta_x: the size of the window; or a list of sizes, which gives two arrays.
            ln_mean_n: has no effect, as the solver needs no hint.

        >>> import brwtip
        >>> mean, sd = brwtip.exact(10).ln_n_moments(5)
        """
        both = _stacked(
            self._by_window("ln_n_moments", self._solution.ln_n_moments, delta_x), delta_x, 2
        )
        return (both[..., 0], both[..., 1]) if np.ndim(delta_x) else tuple(both.tolist())

    @overload
    def ln_median_n(self, delta_x: float) -> float: ...
    @overload
    def ln_median_n(self, delta_x: SizeList) -> Floats: ...
    def ln_median_n(self, delta_x: Any) -> Any:
        """The median of ln n. Refused where n is small, or its law too narrow to resolve.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip
        >>> median = brwtip.exact(10).ln_median_n(5)
        """
        found = self._by_window("ln_median_n", self._solution.ln_median_n, delta_x)
        medians = _stacked(found, delta_x, 1)[..., 0]
        return medians if np.ndim(delta_x) else float(medians)

    @overload
    def ln_n_density(self, delta_x: float) -> tuple[Floats, Floats]: ...
    @overload
    def ln_n_density(self, delta_x: SizeList) -> list[tuple[Floats, Floats]]: ...
    def ln_n_density(self, delta_x: Any) -> Any:
        """Values of ln n, and its probability density there. Refused where the median is.

        Args:
            delta_x: the size of the window; or a list of sizes, which gives a list of such pairs.

        >>> import brwtip
        >>> log_n, density = brwtip.exact(10).ln_n_density(5)
        """
        found = self._by_window("ln_n_density", self._solution.ln_n_density, delta_x)
        return found if np.ndim(delta_x) else found[0]

    def p_n(self, delta_x: SizeList | float, largest: int = 6) -> Floats:
        """P(n = 1), ..., P(n = largest).

        Args:
            delta_x: the size of the window; or a list of sizes, which gives a row for each.
            largest: the last n, up to 1000. The cost grows in proportion.

        >>> import brwtip
        >>> brwtip.exact(10).p_n([1, 2], largest=3).shape
        (2, 3)
        """
        last = checked_small_n(largest)

        def solve(size: float) -> Bounded:
            Request(self._solution.question, (size,), small_n=last).check()
            return self._solution.p_n(size, last)

        return _stacked(self._by_window("p_n", solve, delta_x), delta_x, last)

    def gaps(self, ranks: int = 6) -> tuple[Floats, Floats]:
        """The mean gaps between leading particles; and by i, P(first gap > i steps).

        A step is the distance between sites that can be occupied at one time; for bbm it is
        0.1 √(variance / rate).

        Args:
            ranks: the number of gaps.

        >>> import brwtip
        >>> means, first_gap_tail = brwtip.exact(20, model={"dt": 0.1, "dx": 0.3}).gaps(2)
        """
        ranks = checked_small_n(ranks)
        Request(self._solution.question, gaps=ranks).check()
        _, both = self._found("gaps", lambda: self._solution.gaps(ranks))
        return both[:ranks], both[ranks:]

    def ancestor_law(self) -> tuple[Floats, Floats]:
        """Times t, and the probability that the particles at or beyond Xmin have a common
        ancestor at t. Without Xmin, those beyond the tip's median, if any.

        >>> import brwtip
        >>> times, alone = brwtip.exact(10, 20).ancestor_law()
        """
        return self._found("ancestor_law", lambda: self._solution.ancestor_law)


def _stacked(found: list[tuple[Floats, Floats]], delta_x: Any, width: int) -> Floats:
    """The values, in the shape of `delta_x` with one more axis."""
    return np.reshape([values for _, values in found], (*np.shape(delta_x), width))


def solvers_for(questions: Sequence[Question]) -> list[Exact]:
    """For a user's own calls: checked against the limits, and with a status line."""
    for question in questions:
        Request(question, means=True).check()
    with watched("exact") as activity:
        activity.stage("finding xmin")
        return [Exact(solution, watched) for solution in solutions_of(questions)]
