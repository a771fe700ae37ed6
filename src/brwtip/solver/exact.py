"""The solver as its users see it: `Exact`, the object that `brwtip.exact` returns.

Each exact quantity is one method of `Exact`. The method says what to compute and to what tolerance,
leaves the choice of numerical method and grid to `refinement.py`, and passes the result through
`checks.py`. Its decorator `_quantity` enters it in `QUANTITIES`, from which the command line, the
files and the studies learn of it.

Planning a study reads these declarations, so no kernel is imported until a solver is made.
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
from brwtip.solver.log_count import (
    Inversion,
    LaplaceTransform,
    inverted,
    laplace_transform,
    log_moments,
)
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
Declared = TypeVar("Declared", bound=Callable[..., Any])
QUANTITIES: list[Quantity] = []  # filled by `_quantity`, in the order of the methods of `Exact`

# A grid is refined until its error is within these tolerances. See docs/exact.md, "Errors".
_LN_MEAN_TOLERANCE = 2e-6
_MOMENTS_TOLERANCE = 1e-3
_PROBABILITY_TOLERANCE = 1e-6  # for p_n and the law of the tip
_GAPS_TOLERANCE = 1e-4
_ANCESTOR_TOLERANCE = 1e-4
_WIDE = 140  # the γ0 Δx beyond which the first two tolerances grow with the window
_COARSEST_MEAN_ERROR = 0.02  # a bound on the error of ln <n> on the coarsest grid


def _quantity(key: str, datasets: str, **declared: Any) -> Callable[[Declared], Declared]:
    """Return a decorator that enters a method of `Exact` in `QUANTITIES`, and leaves it unchanged.

    The arguments are the fields of `Quantity`, with the datasets' names separated by spaces.
    """

    def declare(method: Declared) -> Declared:
        QUANTITIES.append(Quantity(key, tuple(datasets.split()), name=method.__name__, **declared))
        return method

    return declare


def request_for(question: Question, delta_x: Sequence[float] = (), **keys: int) -> Request:
    """Return a request for the quantities whose keys are given as True, or as a count above 0."""
    wanted = ((each, keys[each.key]) for each in QUANTITIES if keys.get(each.key))
    return Request(question, tuple(delta_x), tuple(wanted))


def _ln_p_effort(question: Question, size: float, count: int) -> Effort:
    """Return the work for the condition's probability, which is at most that of an FKPP table."""
    needs_table = uses_table(question) and not question.condition.is_free
    return Effort(tables=1 if needs_table else 0)


def _mean_effort(question: Question, size: float, count: int) -> Effort:
    """Return the work for ln <n> at one window."""
    if likely_needs_untilted_rows(question):
        return Effort(implicit_runs=10, replays=6)
    return Effort(implicit_runs=10, adjoint_passes=0 if uses_implicit_scheme(question) else 1)


def _law_effort(question: Question, size: float, count: int) -> Effort:
    """Return the work for the law of ln n at one window. A wide window needs more values of λ."""
    growth = size * question.model.gamma0 if uses_implicit_scheme(question) else 0
    return Effort(
        implicit_runs=8 + 11 * growth / (growth + 150),
        replays=45 if question.condition.is_forced else 35,
    )


def _small_counts_effort(question: Question, size: float, count: int) -> Effort:
    """Return the work for p_1 to p_count at one window.

    Each p_n takes two complex values of λ, and each of those costs the recursion as much as four
    real ones.
    """
    return Effort(implicit_runs=2.5 * (count + 1), replays=8 * count)


def _gaps_effort(question: Question, size: float, count: int) -> Effort:
    """Return the work for `count` mean gaps, which is that for the p_n at many windows."""
    e_folds = 16 if question.condition.is_forced else 10
    windows = e_folds / question.walk.typical_tilt if question.walk.has_sites else 48
    return Effort(*(windows * part for part in _small_counts_effort(question, size, count)))


def _ancestor_effort(question: Question, size: float, count: int) -> Effort:
    """Return the work for the ancestor's law, which the recursion computes wherever it can."""
    return Effort(adjoint_passes=1) if has_recursion(question) else Effort(implicit_runs=100)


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

    def __init__(self, sequences: "RefinementSequences", is_watched: bool = False) -> None:
        self._sequences = sequences
        self._question = sequences.question
        self._is_watched = is_watched
        # Results are kept, and shared with `errors`, since a value's error is asked for separately.
        self._cache: dict[object, Any] = {}
        self._gives_errors = False

    def __repr__(self) -> str:
        prefix = "errors of " if self._gives_errors else ""
        return f"<Exact {prefix}{self._question.label}>"

    def _once(self, key: object, solve: Callable[[], Found]) -> Found:
        """Return the result of `solve`, which is called only the first time that a key is seen."""
        if key not in self._cache:
            self._cache[key] = solve()
        return self._cache[key]

    def _answer(self, name: str, solve: Callable[[], Bounded]) -> tuple[Floats, Floats]:
        """Return copies of a result's points and values; or its points and errors, for `errors`.

        The name is shown in the status line. It is also the result's key, so it must be unique.
        """
        with watched(f"exact {self._question.label}", self._is_watched) as activity:
            activity.stage(name)
            found = self._once(name, solve)
        numbers = found.error if self._gives_errors else found.value
        return found.points.copy(), numbers.copy()

    def _by_window(
        self, name: str, solve: Callable[[float], Bounded], delta_x: Any
    ) -> list[tuple[Floats, Floats]]:
        """Return the `_answer` for each size in `delta_x`, as a flat list in the given order.

        The sizes are checked first, and a warning names any that lies between two sites.
        """
        given = np.ravel(np.asarray(delta_x, object))
        sizes = [checked_window(self._question, size) for size in given]
        for note in self._question.roundings(tuple(sizes)):
            warnings.warn(note, Note, stacklevel=3)
        # The widest window comes first, because its pass of the recursion serves the others.
        found = {
            size: self._answer(f"{name} at Δx = {size}", partial(solve, size))
            for size in sorted(set(sizes), reverse=True)
        }
        return [found[size] for size in sizes]

    def _tolerance_factor(self, size: float) -> float:
        """Return the factor by which tolerances grow in wide windows: (γ0 Δx / 140)², and at
        least 1."""
        if not self._question.walk.has_front:
            return 1
        return max(1, size * self._question.model.gamma0 / _WIDE) ** 2

    def _transform(self, size: float) -> LaplaceTransform:
        """Return the Laplace transform of the law of n, from which all of the law of ln n comes."""

        def solve() -> LaplaceTransform:
            tolerance = _MOMENTS_TOLERANCE * self._tolerance_factor(size)
            transform = self._sequences.refine(
                lambda levels: laplace_transform(levels, self._question, size, tolerance)
            )
            checks.check_moments(log_moments(transform), self._mean_for_checks(size))
            return transform

        return self._once(("transform", size), solve)

    def _inverted(self, size: float) -> Inversion:
        """Return the median and the density of ln n."""

        def solve() -> Inversion:
            transform = self._transform(size)
            inversion = inverted(transform)
            checks.check_median(inversion.median, log_moments(transform))
            return inversion

        return self._once(("inverted", size), solve)

    def _mean_for_checks(self, size: float) -> Bounded | None:
        """Return ln <n> from the coarsest grid, which is cheap; or None if it is out of range."""

        def coarsest(levels: Sequence[Method]) -> Bounded | None:
            has_grid = len(levels) > 1
            grid_error = _COARSEST_MEAN_ERROR * self._tolerance_factor(size) if has_grid else 0
            value, error, _ = levels[0].bounded_ln_mean_n(size)
            return Bounded.of(value, error + grid_error) if np.isfinite(value).all() else None

        try:
            return self._sequences.refine(coarsest)
        except OutOfRange:
            return None

    @property
    def errors(self) -> "Exact":
        """A view of this solver whose methods return absolute errors in place of values.

        For example, `errors.ln_n_moments(10)` is the pair of errors of `ln_n_moments(10)`.
        """
        errors = copy.copy(self)
        errors._gives_errors = True
        return errors

    @property
    def xmin(self) -> float | None:
        """The least position that the tip may have, also if `alpha` or `tip` sets it; or None."""
        return self._question.condition.least

    @property
    @_quantity("ln_p_tail", "ln_p_tail", effort=_ln_p_effort)
    def ln_p_tail(self) -> float:
        """The logarithm of the probability of the condition.

        The condition is xmin ≤ X ≤ xmax, or X = tip, or for a free tip that any particle is alive.
        For bbm with `tip`, the probability is a density.
        """
        _, values = self._answer("ln_p_tail", self._sequences.ln_p_tail)
        return float(values[0])

    @_quantity(
        "tip_law",
        "tip_position tip_probability",
        effort=lambda *_: Effort(implicit_runs=10, replays=1),
        help="Compute the law of the tip.",
        has_points=True,
    )
    def tip_law(self) -> tuple[Floats, Floats]:
        """Return positions, and the probability that the tip is at each.

        For bbm the positions are the centres of equal cells. At T = inf they are measured from the
        tip's median if the tip is free, and from Xmin if it is far ahead.

        >>> import brwtip
        >>> positions, probabilities = brwtip.exact(10).tip_law()
        """

        def law(method: Method) -> Bounded:
            positions, probabilities = method.tip_law()
            return Bounded.of(probabilities, method.noise, positions)

        held_at = self._question.condition.held_at
        if np.isfinite(held_at):
            return self._answer("tip_law", lambda: Bounded.of(1.0, points=[held_at]))
        prefer_recursion = uses_table(self._question)
        solve = partial(self._sequences.solve, law, _PROBABILITY_TOLERANCE, prefer_recursion)
        return self._answer("tip_law", lambda: checks.as_whole_law(solve()))

    @_quantity(
        "means",
        "ln_mean_n",
        effort=_mean_effort,
        by_window=True,
        headings=("ln ⟨n⟩",),
    )
    def ln_mean_n(self, delta_x: SizeList | float) -> Floats:
        """Return ln <n>, the logarithm of the mean number of particles in the window.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip
        >>> brwtip.exact(10).ln_mean_n([5, 2]).shape
        (2,)
        """

        def solve(size: float) -> Bounded:
            tolerance = _LN_MEAN_TOLERANCE * self._tolerance_factor(size)
            found = self._sequences.solve(lambda method: method.bounded_ln_mean_n(size), tolerance)
            checks.check_mean(found)
            return found

        means = _stacked(self._by_window("ln_mean_n", solve, delta_x), delta_x, 1)[..., 0]
        return means[()]  # The index turns a 0-d array into a number.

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
        """Return the mean and the standard deviation of ln n.

        Args:
            delta_x: the size of the window; or a list of sizes, which gives two arrays.
            ln_mean_n: has no effect, as the solver needs no hint.

        >>> import brwtip
        >>> mean, sd = brwtip.exact(10).ln_n_moments(5)
        """
        found = self._by_window("ln_n_moments", lambda s: log_moments(self._transform(s)), delta_x)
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
        """Return the median of ln n. It is refused if n is small, or its law too narrow.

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
        """Return values of ln n, and the probability density of ln n at each.

        The density is refused wherever the median is.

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
        effort=_small_counts_effort,
        help="Compute p_n up to this n.",
        by_window=True,
        is_counted=True,
    )
    def p_n(self, delta_x: SizeList | float, largest: int = 6) -> Floats:
        """Return the probabilities P(n = 1), ..., P(n = largest).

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
            found = self._sequences.solve(
                lambda m: small_count_law(m, size, last), _PROBABILITY_TOLERANCE
            )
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
        """Return the mean gaps between the leading particles, and the tail of the first gap's law.

        Entry i of the tail is P(first gap > i h). Here h is the distance between sites that can be
        occupied at one time; for bbm it is 0.1 √(variance / rate).

        Args:
            ranks: the number of gaps.

        >>> import brwtip
        >>> means, first_gap_tail = brwtip.exact(20, model={"dt": 0.1, "dx": 0.3}).gaps(2)
        """
        ranks = checked_count(ranks)
        request_for(self._question, gaps=ranks).check()

        def solve() -> Bounded:
            law = partial(gap_law, question=self._question, ranks=ranks)
            values, errors, _ = self._sequences.solve(law, _GAPS_TOLERANCE)
            # The first `ranks` values are the means, and the rest is the tail.
            means = values[:ranks].clip(0)
            tail = checks.as_tail(Bounded.of(values[ranks:], errors[ranks:])).value
            return Bounded.of(np.append(means, np.minimum.accumulate(tail)), errors)

        _, both = self._answer(f"{ranks} gaps", solve)
        return both[:ranks], both[ranks:]

    @_quantity(
        "ancestor",
        "ancestor_time ancestor_tail",
        effort=_ancestor_effort,
        help="Compute the law of the common ancestor's time.",
        has_points=True,
    )
    def ancestor_law(self) -> tuple[Floats, Floats]:
        """Return times t, and the probability that the particles at or beyond Xmin have a common
        ancestor at t.

        Without an Xmin, the particles beyond the tip's median are taken, given that there are any.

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
        solve = partial(self._sequences.solve, law, _ANCESTOR_TOLERANCE, prefer_recursion=True)
        return self._answer("ancestor_law", lambda: checks.as_tail(solve()))

    @_quantity(
        "first_branching",
        "first_branching_time first_branching_tail",
        effort=lambda *_: Effort(tables=1, adjoint_passes=1),
        help="Compute the law of the first branching's time.",
        has_points=True,
    )
    def first_branching_law(self) -> tuple[Floats, Floats]:
        """Return times t, a leap apart, and the probability that the first particle has not yet
        branched at t.

        >>> import brwtip
        >>> times, single = brwtip.exact(10, xmax=0).first_branching_law()
        """
        solve = self._sequences.first_branching_law
        return self._answer("first_branching_law", lambda: checks.as_tail(solve()))


def _stacked(found: list[tuple[Floats, Floats]], delta_x: Any, width: int) -> Floats:
    """Return the windows' values as one array: the shape of `delta_x`, and an axis of `width`."""
    return np.reshape([values for _, values in found], (*np.shape(delta_x), width))


def solvers_for(questions: Sequence[Question], is_watched: bool = False) -> list[Exact]:
    """Return a solver for each question. The solvers share their work where they can.

    If `is_watched`, they show a status line during long calls.
    """
    from brwtip.solver.refinement import sequences_for

    for question in questions:
        request_for(question, means=True).check()
    with watched("exact", is_watched) as activity:
        activity.stage("finding xmin")
        return [Exact(sequences, is_watched) for sequences in sequences_for(questions)]


def solver_for(question: Question) -> Exact:
    return solvers_for([question])[0]


# A report's heading for each dataset that holds one number for each window.
HEADINGS = {
    name: text
    for each in QUANTITIES
    for name, text in zip(each.datasets, each.headings, strict=False)
}
