"""The exact solver's quantities. Each is one method, which declares all that is known of it.

Planning a study reads these declarations, so no kernel is imported until there is a solver.
"""

import copy
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np

from brwtip.problem.cost import likely_needs_untilted_rows
from brwtip.problem.question import Question
from brwtip.solver import checks
from brwtip.solver.applicability import (
    checked_window,
    has_recursion,
    uses_implicit_scheme,
    uses_table,
)
from brwtip.solver.log_count import Inversion, LaplaceTransform, blurred_tail, inverted, log_moments
from brwtip.solver.method import Bounded, Method, OutOfRange, Undefined
from brwtip.solver.request import Effort, Quantity, Request, checked_count
from brwtip.solver.small_counts import gap_law, small_count_law
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError, Note
from brwtip.support.progress import watched

if TYPE_CHECKING:
    from brwtip.solver.refinement import RefinementSequences

SizeList = Sequence[float] | Floats
Found = TypeVar("Found")
Giver = TypeVar("Giver", bound=Callable[..., Any])
QUANTITIES: list[Quantity] = []
_WIDE = 140  # γ0 Δx, beyond which tolerances grow with the window
_COARSEST_MEAN_ERROR = 0.02  # a bound on the error of ln <n> on the coarsest grid


def _quantity(key: str, datasets: str, **declared: Any) -> Callable[[Giver], Giver]:
    def declare(method: Giver) -> Giver:
        QUANTITIES.append(Quantity(key, tuple(datasets.split()), name=method.__name__, **declared))
        return method

    return declare


def request_for(question: Question, delta_x: Sequence[float] = (), **keys: int) -> Request:
    """For the quantities whose keys are true, or are given their counts."""
    wanted = ((each, keys[each.key]) for each in QUANTITIES if keys.get(each.key))
    return Request(question, tuple(delta_x), tuple(wanted))


def _law_effort(question: Question, size: float, _: int) -> Effort:
    """The law in a wide window needs more values of λ."""
    growth = size * question.model.gamma0 if uses_implicit_scheme(question) else 0
    return Effort(8 + 11 * growth / (growth + 150), 45 if question.condition.is_forced else 35)


def _series_effort(question: Question, size: float, count: int) -> Effort:
    """A complex λ costs the recursion as much as four real ones, and each p_n takes two."""
    return Effort(packs=2.5 * (count + 1), replays=8 * count)


def _gaps_effort(question: Question, size: float, count: int) -> Effort:
    e_folds = 16 if question.condition.is_forced else 10
    windows = e_folds / question.walk.typical_tilt if question.walk.has_sites else 48
    return Effort(*(windows * part for part in _series_effort(question, size, count)))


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

    def __init__(self, ladders: "RefinementSequences", is_watched: bool = False) -> None:
        self._ladders, self._question, self._is_watched = ladders, ladders.question, is_watched
        self._memory: dict[object, Any] = {}  # a value is asked for again with its error
        self._gives_errors = False

    def __repr__(self) -> str:
        return f"<Exact {'errors of ' * self._gives_errors}{self._question.label}>"

    def _once(self, name: object, solve: Callable[[], Found]) -> Found:
        if name not in self._memory:
            self._memory[name] = solve()
        return self._memory[name]

    def _found(self, name: str, solve: Callable[[], Bounded]) -> tuple[Floats, Floats]:
        """Points, and values or errors. The name tells it from all others."""
        with watched(f"exact {self._question.label}", self._is_watched) as activity:
            activity.stage(name)
            found = self._once(name, solve)
        return found.points.copy(), (found.error if self._gives_errors else found.value).copy()

    def _by_window(
        self, name: str, solve: Callable[[float], Bounded], delta_x: Any
    ) -> list[tuple[Floats, Floats]]:
        given = np.ravel(np.asarray(delta_x, object))
        sizes = [checked_window(self._question, size) for size in given]
        for note in self._question.roundings(tuple(sizes)):
            warnings.warn(note, Note, stacklevel=3)
        # Widest first: its pass of the recursion serves the others.
        found = {
            size: self._found(f"{name} at Δx = {size}", partial(solve, size))
            for size in sorted(set(sizes), reverse=True)
        }
        return [found[size] for size in sizes]

    def _widening(self, size: float) -> float:
        """Return the factor by which tolerances grow in wide windows: (γ0 Δx / 140)², and at
        least 1."""
        walk = self._question.walk
        return max(1, size * self._question.model.gamma0 / _WIDE) ** 2 if walk.has_front else 1

    def _blurred(self, size: float) -> LaplaceTransform:
        def solve() -> LaplaceTransform:
            tolerance = 1e-3 * self._widening(size)
            climb = partial(blurred_tail, question=self._question, size=size, tolerance=tolerance)
            blurred = self._ladders.climb(climb)
            checks.check_moments(log_moments(blurred), self._mean_for_checks(size))
            return blurred

        return self._once(("blurred", size), solve)

    def _inverted(self, size: float) -> Inversion:
        def solve() -> Inversion:
            inversion = inverted(blurred := self._blurred(size))
            checks.check_median(inversion.median, log_moments(blurred))
            return inversion

        return self._once(("inverted", size), solve)

    def _mean_for_checks(self, size: float) -> Bounded | None:
        """Return ln <n> from the coarsest grid, which is cheap; or None if it is out of range."""

        def coarsest(ladder: Sequence[Method]) -> Bounded | None:
            of_grid = _COARSEST_MEAN_ERROR * self._widening(size) if len(ladder) > 1 else 0
            value = ladder[0].ln_mean_n(size)
            return Bounded.of(value, ladder[0].noise + of_grid) if np.isfinite(value) else None

        try:
            return self._ladders.climb(coarsest)
        except OutOfRange:
            return None

    @property
    def errors(self) -> "Exact":
        """For example, `errors.ln_n_moments(10)` is the pair of errors of `ln_n_moments(10)`."""
        errors = copy.copy(self)
        errors._gives_errors = True
        return errors

    @property
    def xmin(self) -> float | None:
        """The least position of the tip, also if alpha or tip set it; None if it has none."""
        return self._question.condition.least

    @property
    @_quantity(
        "ln_p_tail",
        "ln_p_tail",
        effort=lambda question, *_: Effort(
            tables=uses_table(question) and not question.condition.is_free
        ),
    )
    def ln_p_tail(self) -> float:
        """ln of the probability of the condition: xmin ≤ X ≤ xmax, X = tip, or for a free tip that
        any particle is alive. For bbm with `tip` it is a density."""
        return float(self._found("ln_p_tail", self._ladders.ln_p_tail)[1][0])

    @_quantity(
        "tip_law",
        "tip_position tip_probability",
        effort=lambda *_: Effort(packs=10, replays=1),
        help="Compute the law of the tip.",
        has_points=True,
    )
    def tip_law(self) -> tuple[Floats, Floats]:
        """Positions, and the probability that the tip is there.

        For bbm they are the centres of equal cells. At T = inf they are measured from the tip's
        median if it is free, and from Xmin if it is far ahead.

        >>> import brwtip
        >>> positions, probabilities = brwtip.exact(10).tip_law()
        """

        def law(method: Method) -> Bounded:
            positions, probabilities = method.tip_law()
            return Bounded.of(probabilities, method.noise, positions)

        if np.isfinite(held_at := self._question.condition.held_at):
            return self._found("tip_law", lambda: Bounded.of(1.0, points=[held_at]))
        by_steps = uses_table(self._question)
        solve = partial(self._ladders.solve, law, 1e-6, by_steps)
        return self._found("tip_law", lambda: checks.as_whole_law(solve()))

    @_quantity(
        "means",
        "ln_mean_n",
        effort=lambda question, *_: (
            Effort(10, replays=6)
            if likely_needs_untilted_rows(question)
            else Effort(10, passes=not uses_implicit_scheme(question))
        ),
        by_window=True,
        headings=("ln ⟨n⟩",),
    )
    def ln_mean_n(self, delta_x: SizeList | float) -> Floats:
        """ln <n>.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip
        >>> brwtip.exact(10).ln_mean_n([5, 2]).shape
        (2,)
        """

        def solve(size: float) -> Bounded:
            tolerance = 2e-6 * self._widening(size)
            found = self._ladders.solve(lambda m: Bounded.of(m.ln_mean_n(size), m.noise), tolerance)
            checks.check_mean(found)
            return found

        return _stacked(self._by_window("ln_mean_n", solve, delta_x), delta_x, 1)[..., 0][()]

    @overload
    def ln_n_moments(
        self, delta_x: float, ln_mean_n: float | None = None
    ) -> tuple[float, float]: ...
    @overload
    def ln_n_moments(
        self, delta_x: SizeList, ln_mean_n: SizeList | None = None
    ) -> tuple[Floats, Floats]: ...
    @_quantity(
        "log_moments",
        "mean_ln_n sd_ln_n",
        effort=_law_effort,
        help="Compute <ln n>, its spread and its median (the slow part).",
        by_window=True,
        headings=("⟨ln n⟩", "s.d. of ln n"),
        by_default=True,
    )
    def ln_n_moments(self, delta_x: Any, ln_mean_n: Any = None) -> Any:
        """The mean and the standard deviation of ln n.

        Args:
            delta_x: the size of the window; or a list of sizes, which gives two arrays.
            ln_mean_n: has no effect, as the solver needs no hint.

        >>> import brwtip
        >>> mean, sd = brwtip.exact(10).ln_n_moments(5)
        """
        found = self._by_window("ln_n_moments", lambda s: log_moments(self._blurred(s)), delta_x)
        both = _stacked(found, delta_x, 2)
        return (both[..., 0], both[..., 1]) if np.ndim(delta_x) else tuple(both.tolist())

    @overload
    def ln_median_n(self, delta_x: float) -> float: ...
    @overload
    def ln_median_n(self, delta_x: SizeList) -> Floats: ...
    @_quantity(
        "log_moments", "ln_median_n", effort=_law_effort, by_window=True, headings=("ln median",)
    )
    def ln_median_n(self, delta_x: Any) -> Any:
        """The median of ln n. Refused where n is small, or its law too narrow to resolve.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip
        >>> median = brwtip.exact(10).ln_median_n(5)
        """
        found = self._by_window("ln_median_n", lambda size: self._inverted(size).median, delta_x)
        medians = _stacked(found, delta_x, 1)[..., 0]
        return medians if np.ndim(delta_x) else float(medians)

    @overload
    def ln_n_density(self, delta_x: float) -> tuple[Floats, Floats]: ...
    @overload
    def ln_n_density(self, delta_x: SizeList) -> list[tuple[Floats, Floats]]: ...
    @_quantity(
        "density",
        "density_ln_n density",
        effort=_law_effort,
        help="Compute the probability density of ln n.",
        by_window=True,
        has_points=True,
    )
    def ln_n_density(self, delta_x: Any) -> Any:
        """Values of ln n, and its probability density there. Refused where the median is.

        Args:
            delta_x: the size of the window; or a list of sizes, which gives a list of such pairs.

        >>> import brwtip
        >>> log_n, density = brwtip.exact(10).ln_n_density(5)
        """
        found = self._by_window("ln_n_density", lambda size: self._inverted(size).density, delta_x)
        return found if np.ndim(delta_x) else found[0]

    @_quantity(
        "small_n",
        "p_n",
        effort=_series_effort,
        help="Compute p_n up to this n.",
        by_window=True,
        is_counted=True,
    )
    def p_n(self, delta_x: SizeList | float, largest: int = 6) -> Floats:
        """P(n = 1), ..., P(n = largest).

        Args:
            delta_x: the size of the window; or a list of sizes, which gives a row for each.
            largest: the last n, up to 1000. The cost grows in proportion.

        >>> import brwtip
        >>> brwtip.exact(10).p_n([1, 2], largest=3).shape
        (2, 3)
        """
        last = checked_count(largest)

        def solve(size: float) -> Bounded:
            request_for(self._question, [size], small_n=last).check()
            found = self._ladders.solve(lambda m: small_count_law(m, size, last), 1e-6)
            return checks.as_small_counts(found, self._mean_for_checks(size))

        return _stacked(self._by_window(f"p_n up to {last}", solve, delta_x), delta_x, last)

    @_quantity(
        "gaps",
        "mean_gaps first_gap_tail",
        effort=_gaps_effort,
        help="Compute this many mean gaps.",
        is_counted=True,
    )
    def gaps(self, ranks: int = 6) -> tuple[Floats, Floats]:
        """The mean gaps between leading particles; and by i, P(first gap > i steps).

        A step is the distance between sites that can be occupied at one time; for bbm it is
        0.1 √(variance / rate).

        Args:
            ranks: the number of gaps.

        >>> import brwtip
        >>> means, first_gap_tail = brwtip.exact(20, model={"dt": 0.1, "dx": 0.3}).gaps(2)
        """
        ranks = checked_count(ranks)
        request_for(self._question, gaps=ranks).check()

        def solve() -> Bounded:
            law = partial(gap_law, question=self._question, ranks=ranks)
            values, errors, _ = self._ladders.solve(law, 1e-4)
            tail = checks.as_tail(Bounded.of(values[ranks:], errors[ranks:])).value
            return Bounded.of(
                np.append(values[:ranks].clip(0), np.minimum.accumulate(tail)), errors
            )

        _, both = self._found(f"{ranks} gaps", solve)
        return both[:ranks], both[ranks:]

    @_quantity(
        "ancestor",
        "ancestor_time ancestor_tail",
        effort=lambda question, *_: Effort(passes=1) if has_recursion(question) else Effort(100),
        help="Compute the law of the common ancestor's time.",
        has_points=True,
    )
    def ancestor_law(self) -> tuple[Floats, Floats]:
        """Times t, and the probability that the particles at or beyond Xmin have a common
        ancestor at t. Without Xmin, those beyond the tip's median, if any.

        >>> import brwtip
        >>> times, alone = brwtip.exact(10, 20).ancestor_law()
        """

        def law(method: Method) -> Bounded:
            times, alone = method.ancestor_law()
            return Bounded.of(alone, method.noise, times)

        if self._question.is_limit:
            raise BrwtipError(
                "at T=inf the common ancestor's time has no law, as it lies either near the start "
                "or near the end; give a finite T"
            )
        if self._question.condition.is_capped:
            raise Undefined("the ancestor's exact law is not known under xmax")
        solve = partial(self._ladders.solve, law, 1e-4, by_steps=True)
        return self._found("ancestor_law", lambda: checks.as_tail(solve()))

    @_quantity(
        "first_branching",
        "first_branching_time first_branching_tail",
        effort=lambda *_: Effort(tables=1, passes=1),
        help="Compute the law of the first branching's time.",
        has_points=True,
    )
    def first_branching_law(self) -> tuple[Floats, Floats]:
        """Times t, a leap apart, and the probability that the first particle is still single at t.

        >>> import brwtip
        >>> times, single = brwtip.exact(10, xmax=0).first_branching_law()
        """
        solve = self._ladders.first_branching_law
        return self._found("first_branching_law", lambda: checks.as_tail(solve()))


def _stacked(found: list[tuple[Floats, Floats]], delta_x: Any, width: int) -> Floats:
    """The values, in the shape of `delta_x` with one more axis."""
    return np.reshape([values for _, values in found], (*np.shape(delta_x), width))


def solvers_for(questions: Sequence[Question], is_watched: bool = False) -> list[Exact]:
    """They share their work. Those that are watched show a status line in long calls."""
    from brwtip.solver.refinement import sequences_for

    for question in questions:
        request_for(question, means=True).check()
    with watched("exact", is_watched) as activity:
        activity.stage("finding xmin")
        return [Exact(ladders, is_watched) for ladders in sequences_for(questions)]


def solver_for(question: Question) -> Exact:
    return solvers_for([question])[0]


# Of the values that are one number for each window, by dataset.
HEADINGS = {
    name: text
    for each in QUANTITIES
    for name, text in zip(each.datasets, each.headings, strict=False)
}
