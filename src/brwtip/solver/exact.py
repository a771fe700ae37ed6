"""The solver as its users see it: `Exact`, the object that `brwtip.exact` returns.

Each exact quantity is one method of `Exact`. The method says what to compute and to what tolerance,
leaves the choice of numerical method and grid to `refinement.py`, and passes the result through
`checks.py`. Its decorator `_quantity` enters it in `QUANTITIES`, from which the command line, the
files and the studies learn of it.

Planning a study reads these declarations, so no kernel is imported until a solver is made.
"""

import copy
import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.question import Question
from brwtip.solver import checks, efforts
from brwtip.solver.applicability import checked_window, uses_table
from brwtip.solver.lambdas import log_rates
from brwtip.solver.log_count import (
    Inversion,
    LaplaceTransform,
    NarrowLaw,
    inverted,
    laplace_transform,
    log_moments,
    transform_of,
)
from brwtip.solver.method import RARE_MEAN, Bounded, Method, NotConverged, OutOfRange, Undefined
from brwtip.solver.mode import ln_mode
from brwtip.solver.request import Effort, Quantity, Request, checked_count
from brwtip.solver.sharp_law import sharp_density, sharp_median
from brwtip.solver.small_counts import gap_law, small_count_law
from brwtip.solver.weights import Weight, WeightFunction
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError, Note
from brwtip.support.progress import watched
from brwtip.support.validation import numbers_in

if TYPE_CHECKING:
    from brwtip.solver.refinement import RefinementSequences

SizeList = Sequence[float] | Floats
Found = TypeVar("Found")
Declared = TypeVar("Declared", bound=Callable[..., Any])
QUANTITIES: list[Quantity] = []  # filled by `_quantity`, in the order of the methods of `Exact`

# A grid is refined until its error is within these tolerances. See docs/exact.md, "Errors".
_LN_MEAN_TOLERANCE = 2e-6
_MOMENTS_TOLERANCE = 1e-3
_PROBABILITY_TOLERANCE = 1e-6  # for p_n, E[λ^n] and the law of the tip
_MODE_TOLERANCE = 2e-3
_GAPS_TOLERANCE = 1e-4
_ANCESTOR_TOLERANCE = 1e-4
_WIDE = 140  # the γ0 Δx beyond which the tolerances of means, moments and E[λ^n] grow
_COARSEST_MEAN_ERROR = 0.02  # a bound on the error of ln <n> on the coarsest grid


def _quantity(key: str, datasets: str, **declared: Any) -> Callable[[Declared], Declared]:
    """Return a decorator that enters a method of `Exact` in `QUANTITIES`, and leaves it unchanged.

    The arguments are the fields of `Quantity`, with the datasets' names separated by spaces.
    """

    def declare(method: Declared) -> Declared:
        QUANTITIES.append(Quantity(key, tuple(datasets.split()), name=method.__name__, **declared))
        return method

    return declare


def request_for(
    question: Question,
    delta_x: Sequence[float] = (),
    *,
    beta: float | None = None,
    ln_complements: ArrayLike = (),
    **keys: int,
) -> Request:
    """Return a request for the quantities whose keys are given as True, or as a count above 0.

    With `beta`, those that depend on a window are for the sum of e^(-βd) in place of the count. The
    generating function is asked for by giving `ln_complements`, its values of ln(1 - λ).
    """
    logs = tuple(numbers_in(ln_complements, "ln_complements").ravel().tolist())
    keys |= {"generating": len(logs)}
    wanted = ((each, keys[each.key]) for each in QUANTITIES if keys.get(each.key))
    return Request(question, tuple(delta_x), tuple(wanted), beta, logs)


class Exact:
    """Exact values for one model, time and condition. Each is computed when it is asked for.

    Where a method takes `delta_x`, that is the size of one window, or a list of sizes. A list gives
    a result for each, in the order of the list. `errors` has the same methods, and gives each
    value's absolute error in its place. `weighted` gives a solver for a weighted sum in place of
    the count n.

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
        self._is_weighted = not sequences.window_of(0).is_counted

    def __repr__(self) -> str:
        prefix = "errors of " if self._gives_errors else ""
        suffix = ", weighted" if self._is_weighted else ""
        return f"<Exact {prefix}{self._question.label}{suffix}>"

    def _once(self, key: object, solve: Callable[[], Found]) -> Found:
        """Return the result of `solve`, which is called only the first time that a key is seen.

        A NarrowLaw is kept too, since it can take as long to find as a result.
        """
        if key not in self._cache:
            try:
                self._cache[key] = solve()
            except NarrowLaw as refusal:
                self._cache[key] = refusal
        found = self._cache[key]
        if isinstance(found, NarrowLaw):
            raise found
        return cast(Found, found)

    def _answer(
        self, name: str, solve: Callable[[], Bounded], further: object = None
    ) -> tuple[Floats, Floats]:
        """Return copies of a result's points and values; or its points and errors, for `errors`.

        The name is shown in the status line. It is also the result's key, together with any
        `further` argument of the quantity, so the two must be unique.
        """
        with watched(f"exact {self._question.label}", self._is_watched) as activity:
            activity.stage(name)
            found = self._once((name, further), solve)
        numbers = found.error if self._gives_errors else found.value
        return found.points.copy(), numbers.copy()

    def _by_window(
        self, name: str, solve: Callable[[float], Bounded], delta_x: Any, further: object = None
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
            size: self._answer(f"{name} at Δx = {size}", partial(solve, size), further)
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
            if self._sequences.window_of(size).log_tip_weight == -math.inf:
                raise Undefined(
                    "the weight is 0 at the tip, so its sum S is 0 whenever no other particle has "
                    "any, and ln S has no law; ask for ln_mean_n or generating, or give the depth "
                    "0 a weight"
                )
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

    def _part_of_law(
        self, part: str, sharply: Callable[[Sequence[Method], float, float], Bounded], size: float
    ) -> Bounded:
        """Return the median or the density of ln n, whichever `part` of an `Inversion` is named.

        If a weighted sum is not smooth enough for that inversion, the result is found `sharply`.
        """
        try:
            found: Bounded = getattr(self._inverted(size), part)
        except NarrowLaw:
            if not self._is_weighted:
                raise
            moments = log_moments(self._transform(size))
            found = self._sequences.refine(lambda levels: sharply(levels, size, moments.value[0]))
            if part == "median":
                checks.check_median(found, moments)
        return found

    def _check_counted(self, name: str) -> None:
        """Refuse the method of this name if the solver has a weight."""
        if self._is_weighted:
            raise BrwtipError(
                f"{name} needs whole numbers of particles, and this solver sums a weight; ask the "
                "solver from which `weighted` made it"
            )

    def _mean_for_checks(self, size: float) -> Bounded | None:
        """Return ln <n> from the coarsest grid, which is cheap; or None if it is out of range."""

        def coarsest(levels: Sequence[Method]) -> Bounded | None:
            has_grid = len(levels) > 1
            grid_error = _COARSEST_MEAN_ERROR * self._tolerance_factor(size) if has_grid else 0
            value, error, _ = levels[0].ln_mean_for_checks(size)
            return Bounded.of(value, error + grid_error) if np.isfinite(value).all() else None

        try:
            # The coarsest grid's error is known only for a count.
            return self._mean(size) if self._is_weighted else self._sequences.refine(coarsest)
        except (OutOfRange, NotConverged):
            return None

    def _mean(self, size: float) -> Bounded:
        """Return ln <n>, with its error."""

        def solve() -> Bounded:
            window = self._sequences.window_of(size)
            if window.log_heaviest == -math.inf:
                raise Undefined(
                    f"the weight is 0 throughout the window of delta_x={size:g}, so the mean of "
                    "its sum is 0, and has no logarithm"
                )
            tolerance = _LN_MEAN_TOLERANCE * self._tolerance_factor(size)
            found = self._sequences.solve(lambda method: method.bounded_ln_mean_n(size), tolerance)
            if self._is_weighted and found.value[0] == -math.inf:
                raise OutOfRange(RARE_MEAN)
            checks.check_mean(found, window.log_tip_weight)
            return found

        return self._once(("mean", size), solve)

    def weighted(self, f: WeightFunction) -> "Exact":
        """Return a solver for S, the sum of f(depth) over the particles in the window.

        Its `ln_mean_n`, `ln_n_moments`, `ln_median_n`, `ln_n_density` and `generating` are those of
        S. The three about ln S need f(0) > 0. What needs whole numbers is refused: `p_n`, `gaps`
        and `ln_mode_n`. The other methods do not depend on a weight.

        Args:
            f: takes an array of distances behind the tip, and returns their weights, which must be
                finite and not negative. For bbm it may have jumps, but a spike narrower than
                0.00125 / γ0 may go unseen.

        >>> import brwtip, numpy as np
        >>> polymer = brwtip.exact(20).weighted(lambda d: np.exp(-2 * d))
        >>> round(polymer.ln_n_moments(8)[0], 4)
        1.6952
        """
        if self._is_weighted:
            raise BrwtipError(
                "this solver already has a weight; call `weighted` on the one that it was made from"
            )
        sequences = self._sequences.with_windows(Weight(f, self._question).window_of)
        solver = Exact(sequences, self._is_watched)
        return solver.errors if self._gives_errors else solver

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
    @_quantity("ln_p_tail", "ln_p_tail", effort=efforts.ln_p)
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
        effort=efforts.mean,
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
        means = _stacked(self._by_window("ln_mean_n", self._mean, delta_x), delta_x, 1)[..., 0]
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
        effort=efforts.law,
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
        "log_moments",
        "ln_median_n",
        effort=efforts.law,
        by_window=True,
        headings=("ln median",),
        weighted_effort=efforts.sharp_median,
    )
    def ln_median_n(self, delta_x: Any) -> Any:
        """Return the median of ln n. It is refused if n is small, or its law too narrow or lumpy.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip
        >>> median = brwtip.exact(10).ln_median_n(5)
        """
        solve = partial(self._part_of_law, "median", sharp_median)
        found = self._by_window("ln_median_n", solve, delta_x)
        medians = _stacked(found, delta_x, 1)[..., 0]
        return medians if np.ndim(delta_x) else float(medians)

    @overload
    def ln_n_density(self, delta_x: float) -> tuple[Floats, Floats]: ...
    @overload
    def ln_n_density(self, delta_x: SizeList) -> list[tuple[Floats, Floats]]: ...
    @_quantity(
        "density",
        "density_ln_n density",
        effort=efforts.law,
        help="Compute the probability density of ln n.",
        weighted_effort=efforts.sharp_density,
        by_window=True,
        has_points=True,
    )
    def ln_n_density(self, delta_x: Any) -> Any:
        """Return values of ln n, and the probability density of ln n at each.

        For a count, the density is refused wherever the median is.

        Args:
            delta_x: the size of the window; or a list of sizes, which gives a list of such pairs.

        >>> import brwtip
        >>> log_n, density = brwtip.exact(10).ln_n_density(5)
        """
        solve = partial(self._part_of_law, "density", sharp_density)
        found = self._by_window("ln_n_density", solve, delta_x)
        return found if np.ndim(delta_x) else found[0]

    @overload
    def ln_mode_n(self, delta_x: float) -> float: ...
    @overload
    def ln_mode_n(self, delta_x: SizeList) -> Floats: ...
    @_quantity(
        "mode",
        "ln_mode_n",
        effort=efforts.mode,
        help="Compute ln of the mode of n: the count with the largest p_n.",
        by_window=True,
        needs_whole_numbers=True,
    )
    def ln_mode_n(self, delta_x: Any) -> Any:
        """Return ln of the mode of n, which is the count with the largest probability p_n.

        This is not the peak of `ln_n_density`, which is where n p_n is largest, and lies far
        higher. It is refused if the errors of the p_n leave it open by more than 0.1.

        Args:
            delta_x: the size of the window, or a list of sizes.

        >>> import brwtip, math
        >>> round(math.exp(brwtip.exact(10).ln_mode_n(1)))
        3
        """
        self._check_counted("ln_mode_n")

        def solve(size: float) -> Bounded:
            request_for(self._question, [size], mode=True).check()
            mode = partial(ln_mode, question=self._question, size=size)
            return self._sequences.solve(mode, _MODE_TOLERANCE)

        modes = _stacked(self._by_window("ln_mode_n", solve, delta_x), delta_x, 1)[..., 0]
        return modes if np.ndim(delta_x) else float(modes)

    @_quantity(
        "generating", "generating", effort=efforts.generating, by_window=True, takes_lambdas=True
    )
    def generating(
        self,
        delta_x: SizeList | float,
        lambdas: ArrayLike | None = None,
        *,
        ln_complements: ArrayLike | None = None,
    ) -> Floats:
        """Return the generating function E[λ^n]. Its errors are absolute.

        The result has the shape of `delta_x`, followed by that of the values of λ.

        Args:
            delta_x: the size of the window, or a list of sizes.
            lambdas: one λ or several, from 0 to 1.
            ln_complements: values of ln(1 - λ), in place of `lambdas`. In a wide window the λ that
                matter are near 1 - 1 / n, which a double would round to 1.

        >>> import brwtip
        >>> brwtip.exact(20).generating(5, [0.999, 1]).round(4)
        array([0.2371, 1.    ])
        >>> round(float(brwtip.exact(1000).generating(40, ln_complements=-60)), 1)
        0.5
        """
        y = log_rates(lambdas, ln_complements)

        def solve(size: float) -> Bounded:
            if not y.size:
                return Bounded.of(())

            def values(method: Method) -> Bounded:
                found = transform_of(method, size, y.ravel())
                return Bounded.of(found, method.generating_noise)

            tolerance = _PROBABILITY_TOLERANCE * self._tolerance_factor(size)
            return checks.as_probabilities(self._sequences.solve(values, tolerance))

        found = self._by_window("generating", solve, delta_x, y.tobytes())
        return _stacked(found, delta_x, y.size).reshape((*np.shape(delta_x), *y.shape))[()]

    @_quantity(
        "small_n",
        "p_n",
        effort=efforts.small_counts,
        help="Compute p_n up to this n.",
        by_window=True,
        is_counted=True,
        needs_whole_numbers=True,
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
        self._check_counted("p_n")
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
        effort=efforts.gaps,
        help="Compute this many mean gaps.",
        is_counted=True,
        needs_whole_numbers=True,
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
        self._check_counted("gaps")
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
        effort=efforts.ancestor,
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
