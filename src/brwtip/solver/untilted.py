"""The solver's method for a tip far behind the front, and for walks that have no front.

Tilted rows cannot serve there, so this method advances the untilted rows of `fkpp/untilted.py`
through every step. They carry g and D, which are defined in `recursion/generating.py`: at time T,
D(ξ) = E[λ^n; X = ξ]. For bbm the rows are on a grid, which is refined, and D is a density.

The law of the first branching's time is here too, because it needs untilted rows for any question.
`refinement.py` calls both. See docs/exact.md, "The methods", and docs/method.md, "Both tails".
"""

import math
from collections import deque
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.rows import Row
from brwtip.fkpp.untilted import UntiltedTable, first_untilted_row, untilted_frame, untilted_rows
from brwtip.problem.bbm import BrownianWalk
from brwtip.problem.question import Question
from brwtip.problem.walks import SMALLEST_UNTILTED
from brwtip.solver.checks import check_equal
from brwtip.solver.implicit.stencils import gauss_points, interpolation
from brwtip.solver.method import (
    MAX_LOG_RANGE,
    RARE_MEAN,
    Bounded,
    Method,
    OutOfRange,
    Undefined,
    WindowOf,
)
from brwtip.solver.untilted_start import StartAt, untilted_start_for
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values

_REFINEMENTS = (0.5, 1, 1.5, 2, 3)  # how many times finer than the table's each grid of bbm is
_CELLS_PER_SITE = 4  # cells of the tip's law in bbm, for each site of the table's grid
_LOG_NEGLIGIBLE = -32  # ln of the share of that law which is left out at either end
_LINEAR_BELOW = 1e-7  # If 1 - E[λ^n] is less than this, its cubic term is lost in rounding.
_LAGGING_SITES = 3  # The largest count allows for a tip that lags by this many sites.
_LINEAR_E_FOLDS = 40  # For <n>, 1 - λ is taken this many e-folds below 1 / n for the largest n.
_TWO_ROUTES = "the tip's law must add up to the probability of the condition"
# These three are for the first branching's law:
_POINT_HALF_WIDTH = 1e-3  # One position in bbm is widened by this many sites on either side.
_BBM_GRID_ERROR = 1e-5  # the error that is stated for the grid of bbm
_WORST_ERROR = 1e-3  # A law with a larger error is refused.


class _TipLaw(NamedTuple):
    """The law of the tip where the condition allows it, not divided by the condition's chance."""

    sites: Floats  # where the tip may be, in this level's sites; for bbm, the centres of cells
    probabilities: Floats  # the probability of each, or the density if bbm's tip is held fixed
    weights: Floats  # by site of the last row for λ = 1: the weights that sum D over those places


class UntiltedMethod(Method):
    """Solves a table's question by advancing untilted rows from τ = 0 to T, once for each λ.

    For bbm, the grid is `refinement` times as fine as the table's.
    """

    lanes = 1

    def __init__(
        self, table: UntiltedTable, refinement: float = 1, window_of: WindowOf = Window
    ) -> None:
        self._table = table
        self.window_of = window_of
        self._question = table.question
        self._refinement = refinement
        self._walk = walk = table.question.walk
        if refinement != 1:
            assert isinstance(walk, BrownianWalk)
            self._walk = replace(walk, dx=walk.dx / refinement, sigma=walk.sigma * refinement)
        self._frame = untilted_frame(self._walk, self._question.steps)
        self._log_means: dict[float, float] = {}  # ln <n>, by the window's size
        self._starts: dict[Window, StartAt] = {}  # the start of the rows, for the latest window

    @property
    def noise(self) -> float:
        """The error of rounding, which adds up over the steps.

        It is larger for a rare tip, whose probability is a product of many small values.
        """
        return 1e-15 * (self._question.steps + 1000) * (1 - self._table.log_p_tail / 20)

    def _last_row(self, window: Window, argument: complex) -> Row:
        """Return the row at τ = T for one window and one λ. Its `values` are D."""
        walk, frame, size = self._walk, self._frame, window.size
        span = walk.sites_within(size)
        is_too_near_one = -math.inf < argument.real + window.log_heaviest < -MAX_LOG_RANGE
        if not walk.fits_untilted_rows(frame.steps, span) or is_too_near_one:
            raise OutOfRange(
                f"delta_x={size:g} is too wide for the exact solver when the law has no front, or "
                "the tip is far behind it; lower delta_x or T"
            )
        if window not in self._starts:
            self._starts = {window: untilted_start_for(walk, window)}
        first = first_untilted_row(walk, frame, self._starts[window](argument))
        rows = untilted_rows(walk, frame, first, frame.steps, frame.leap)
        return deque(rows, maxlen=1)[0]  # Only the last row is kept in memory.

    @cached_property
    def _tip_row(self) -> Row:
        """The row at τ = T for λ = 1, in which D is the law of the tip."""
        return self._last_row(Window(0), -math.inf)

    @cached_property
    def _law(self) -> _TipLaw:
        """The part of the tip's law that meets the condition, from `_tip_row`."""
        question, table, row = self._question, self._table, self._tip_row
        sites = row.first + np.arange(len(row.values), dtype=float)
        if self._walk.has_sites:
            allowed = (sites >= question.floor) & (sites <= question.ceiling)
            log_p_from_d = np.log(row.values[allowed].sum())
            error = self.noise / table.share_of_tail
            check_equal(_TWO_ROUTES, log_p_from_d, table.log_p_tail, error)
            return _TipLaw(sites[allowed], row.values[allowed], allowed.astype(float))

        # In a continuum, the density D is integrated over cells, which are the same on all levels.
        low = max(math.floor(table.tip_quantile(-math.exp(_LOG_NEGLIGIBLE))), question.floor)
        high = min(math.ceil(table.tip_quantile(_LOG_NEGLIGIBLE)), question.ceiling)
        cells = math.ceil((high - low) * _CELLS_PER_SITE)
        edges = self._refinement * np.linspace(low, high, cells + 1)
        if cells:
            points, weights = gauss_points(edges)
        else:  # The tip is held at one point, so the result is a density in the model's units.
            points, weights, cells = edges, np.array([1 / self._walk.dx]), 1
        # D may be steep, but its logarithm is smooth, and so is its ratio for two values of λ.
        onto_points = interpolation(sites, points)
        density = np.maximum(row.values, SMALLEST_UNTILTED)
        chances = weights * np.exp(onto_points @ np.log(density))
        centres = points.reshape(cells, -1).mean(axis=1)
        law = chances.reshape(cells, -1).sum(axis=1)
        return _TipLaw(centres, law, chances @ onto_points / density)

    def ln_p_tail(self) -> float:
        return math.log(self._law.probabilities.sum())

    def tip_law(self) -> tuple[Floats, Floats]:
        sites, law, _ = self._law
        return self._walk.positions(sites, self._question.steps), law / law.sum()

    def ancestor_law(self) -> tuple[Floats, Floats]:
        raise Undefined(
            "the ancestor's exact law needs a law with γ0, and a tip near its front or ahead"
        )

    def generating(self, size: float, arguments: Values) -> Values:
        _, law, weights = self._law
        sites = self._tip_row.first + np.flatnonzero(weights)
        totals = []
        for argument in arguments:
            row = self._last_row(self.window_of(size), argument)
            held = sites[(sites >= row.first) & (sites < row.first + len(row.values))]
            totals.append(weights[held - self._tip_row.first] @ row.values[held - row.first])
        return np.array(totals) / law.sum()

    def ln_mean_n(self, size: float) -> float:
        """Return ln <n>, from E[λ^n] at a tiny imaginary 1 - λ, as `implicit/method.py` does."""
        if size not in self._log_means:
            window = self.window_of(size)
            log_complement = self._linear_log_complement(window)
            # Here |λ| > 1, so counts beyond the solver's range overflow. That is caught below.
            with np.errstate(all="ignore"):
                (total,) = self.generating(size, np.array([log_complement + 0.5j * math.pi]))
            is_linear = abs(total - 1) < _LINEAR_BELOW
            if is_linear and not (window.is_counted or self._outweighs_cut(window, -total.imag)):
                raise OutOfRange(RARE_MEAN)
            # The imaginary part must not have underflowed before it was divided by P(condition).
            if not (is_linear and -total.imag * self._law.probabilities.sum() > 1e-300):
                raise OutOfRange(
                    f"<n> at delta_x={size:g} is out of the exact solver's range: it is too large, "
                    "or the tip is too unlikely; lower delta_x or T"
                )
            self._log_means[size] = math.log(-total.imag) - log_complement
        return self._log_means[size]

    def _log_largest_counts(self, depths: Floats) -> Floats:
        """Return ln of the largest count down to each depth that may matter for a mean.

        That is the whole population, or e^(γ0 × depth) if this is less.
        """
        walk = self._walk
        log_population = max(self._question.steps * walk.log_growth(0), 0)
        if not walk.has_front:
            return np.full_like(depths, log_population)
        # A tip that lags by a few sites has a fuller window, which matters on a steep front.
        of_a_lag = _LAGGING_SITES * walk.critical_tilt
        return np.minimum(depths * self._question.model.gamma0 + of_a_lag, log_population)

    def _outweighs_cut(self, window: Window, share: float) -> bool:
        """Return whether `share`, which is (1 - λ) <S>, is far above all that the rows' cut loses.

        A weight can span so many e-folds that the factors of numerous light particles are cut.
        Each particle can lose up to the cut, so <n> is computed if the largest count leaves doubt.
        """
        if not share > 0:
            return False
        log_allowed = math.log(share) - math.log(SMALLEST_UNTILTED) + math.log(self.noise)
        (log_largest,) = self._log_largest_counts(np.array([window.size], float))
        if log_largest < log_allowed:
            return True
        return UntiltedMethod(self._table, self._refinement).ln_mean_n(window.size) < log_allowed

    def _linear_log_complement(self, window: Window) -> float:
        """Return an ln(1 - λ) at which E[λ^n] is linear in 1 - λ.

        That must hold for the largest counts, however rare, because they may carry the mean. So the
        value is set by those, as far as doubles allow.
        """
        (log_largest,) = self._log_largest_counts(np.array([window.size], float))
        log_largest += window.log_excess(self._log_largest_counts)
        least = max(-MAX_LOG_RANGE, math.log(SMALLEST_UNTILTED) - self._table.log_p_tail)
        return float(max(-log_largest - _LINEAR_E_FOLDS, least - window.log_heaviest))

    def search_start(self, question: Question, size: float) -> tuple[float, float]:
        """Return the true ln <n>, since the usual estimate assumes a tip at a front; and the tilt
        across the window, which is 0."""
        return self.ln_mean_n(size), 0.0


def untilted_sequence(table: UntiltedTable, window_of: WindowOf = Window) -> list[Method]:
    """Return the method's levels for a table's question. A walk on sites has only one."""
    table.log_p_tail  # noqa: B018  (Reading it refuses a tip that cannot be held.)
    refinements = (1,) if table.question.walk.has_sites else _REFINEMENTS
    return [UntiltedMethod(table, each, window_of) for each in refinements]


def _unbranched_below(table: UntiltedTable, bound: float) -> Floats:
    """Return the probability that the first particle has not yet branched, and that X < bound.

    There is one value for the end of each leap but the last, by rising time. `bound` is in sites.
    """
    walk = table.question.walk
    # `unbranched` is the probability that the particle has not branched, by its distance to the
    # bound, from the site `first` on. A bound between sites is met by an offset in the first leap.
    unbranched = np.ones(1)
    first = round(bound)
    offset = bound - first
    steps_left = table.frame.steps
    found = []
    for rows in table.leap_rows():
        for row in rows[-2::-1]:
            taps = walk.unbranched(steps_left - row.step, offset)
            if len(unbranched):
                unbranched = np.convolve(unbranched, taps)
            kept = np.flatnonzero(unbranched > SMALLEST_UNTILTED)
            start, stop = (kept[0], kept[-1] + 1) if len(kept) else (0, 0)
            unbranched = unbranched[start:stop]
            first = first - len(taps) // 2 + start
            # The row's lower tail is the chance that the tip falls short from each distance.
            indices = first - row.first + np.arange(len(unbranched))
            falls_short = np.interp(
                indices, np.arange(len(row.lower_tail)), row.lower_tail, 0, row.survival
            )
            found.append(unbranched @ falls_short)
            offset = 0
            steps_left = row.step
    return np.array(found[:-1])


def first_branching_law(table: UntiltedTable) -> Bounded:
    """Return the probability that the first particle has not yet branched, given the condition.

    The points are the times at which the leaps start, in the model's units. Until it first
    branches, the particle takes a plain random walk. So the probability is a sum over where it
    stands, times the chance of the condition from there.
    """
    question, walk = table.question, table.question.walk
    # The condition is written as floor ≤ X < ceiling, in sites.
    floor = question.floor
    ceiling = question.ceiling + 1 if walk.has_sites else question.ceiling
    scale = math.exp(-table.log_p_tail)
    if floor == ceiling:  # The tip is held at one point of a continuum, which has a density.
        floor, ceiling = floor - _POINT_HALF_WIDTH, ceiling + _POINT_HALF_WIDTH
        scale = scale / (2 * _POINT_HALF_WIDTH * walk.dx)
    last = table.checkpoints[-1]
    # No tip gets this far, so this site can stand for an infinite ceiling.
    beyond = last.first + len(last.lower_tail) + 2 * walk.max_displacement(question.steps, 0)
    upper = _unbranched_below(table, min(ceiling, beyond))
    lower = _unbranched_below(table, floor) if floor > -math.inf else 0

    # Rounding is relative to `upper`, of which a tip far ahead has only a tiny share.
    error = 1e-15 * (question.steps + 1000) * (1 + upper * scale)
    if not walk.has_sites:
        error = error + _BBM_GRID_ERROR
    if error.max(initial=0) > _WORST_ERROR:
        raise Undefined("the first branching's law needs a tip that is not far ahead of the front")
    steps_left = table.frame.leap * np.arange(len(upper), 0, -1)
    times = np.round(walk.dt * np.append(0, question.steps - steps_left), 9)
    return Bounded(np.append(1, (upper - lower) * scale), np.append(0, error), times)
