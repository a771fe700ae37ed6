"""`UntiltedMethod`: the tip's law, E[λ^n] and <n>, from the last of the rows of `rows.py`.

At time T such a row has D(ξ) = E[λ^n; X = ξ]. For bbm the rows are on a grid, which is refined, and
D is a density. `refinement.py` decides when this method answers. See docs/exact.md, "The methods".
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.untilted import UntiltedTable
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
from brwtip.solver.untilted.band import ancestors_band, for_window
from brwtip.solver.untilted.rows import Band, PartsRow, advanced, fates_of, first_row
from brwtip.solver.untilted.start import StartAt, untilted_start_for
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values

_REFINEMENTS = (0.5, 1, 1.5, 2, 3)  # how many times finer than the table's each grid of bbm is
_CELLS_PER_SITE = 4  # cells of the tip's law in bbm, for each site of the table's grid
_LOG_NEGLIGIBLE = -32  # ln of the share of that law which is left out at either end
_LINEAR_BELOW = 1e-7  # If 1 - E[λ^n] is less than this, its cubic term is lost in rounding.
_LAGGING_SITES = 3  # The largest count allows for a tip that lags by this many sites.
_LINEAR_E_FOLDS = 40  # For <n>, 1 - λ is taken this many e-folds below 1 / n for the largest n.
_TWO_ROUTES = "the tip's law must add up to the probability of the condition"
_BAND_FROM_LIFETIMES = 25  # In a shorter time, a band would save too little to be worth finding.
# These two are shares of the method's `noise`:
_BAND_CUT = 1e-6  # A band leaves out the sites on which the tip's ancestor has a smaller chance.
_BAND_TOLERANCE = 0.1  # It is used only if it changes E[λ^n] by less than this.
# That is tested where E[λ^n] has first fallen to this value, which leaves it above 1/3.
_TESTED_BELOW = 0.8
_TEST_OFFSETS = np.arange(0, 60, 1.5)  # The search for that λ takes these values of y + ln <n>.


class _TipLaw(NamedTuple):
    """The law of the tip where the condition allows it, not divided by the condition's chance."""

    sites: Floats  # where the tip may be, in this level's sites; for bbm, the centres of cells
    probabilities: Floats  # the probability of each, or the density if bbm's tip is held fixed
    weights: Floats  # by site of the last row for λ = 1: the weights that sum D over those places


def _rounding(table: UntiltedTable) -> float:
    """Return the error of rounding, which adds up over the steps.

    It is larger for a rare tip, whose probability is a product of many small values.
    """
    return 1e-15 * (table.question.steps + 1000) * (1 - table.log_p_tail / 20)


def _estimated_band(table: UntiltedTable) -> Band | None:
    """Return the band on the table's own grid, or None if none is worth trying."""
    walk, steps = table.question.walk, table.question.steps
    if not walk.has_front or steps * walk.log_growth(0) < _BAND_FROM_LIFETIMES:
        return None
    return ancestors_band(table, _BAND_CUT * _rounding(table))


class UntiltedMethod(Method):
    """Solves a table's question by advancing untilted rows from τ = 0 to T, once for each λ.

    For bbm, the grid is `refinement` times as fine as the table's. `estimate_band` gives the
    table's band, if one is to be tried.
    """

    lanes = 1

    def __init__(
        self,
        table: UntiltedTable,
        refinement: float = 1,
        window_of: WindowOf = Window,
        estimate_band: Callable[[], Band | None] = lambda: None,
    ) -> None:
        self._table = table
        self.window_of = window_of
        self._question = table.question
        self._refinement = refinement
        self._walk = walk = table.question.walk
        if refinement != 1:
            assert isinstance(walk, BrownianWalk)
            self._walk = replace(walk, dx=walk.dx / refinement, sigma=walk.sigma * refinement)
        self._estimate_band = estimate_band
        self._bands: dict[float, Band | None] = {}  # the band that passed its test, by window size
        # ln <n>, by the window's size and by whether it is from whole rows
        self._log_means: dict[tuple[float, bool], float] = {}
        self._starts: dict[Window, StartAt] = {}  # the start of the rows, for the latest window

    @property
    def noise(self) -> float:
        return _rounding(self._table)

    @cached_property
    def _fates(self) -> Floats:
        return fates_of(self._walk, self._question.steps)

    def _last_row(
        self, window: Window, argument: complex, band: Band | None = None, every_step: bool = False
    ) -> PartsRow:
        """Return the row at τ = T for one window and one λ. `advanced` explains the shortcuts."""
        walk, frame, size = self._walk, self._table.frame, window.size
        span = walk.sites_within(size)
        is_too_near_one = -math.inf < argument.real + window.log_heaviest < -MAX_LOG_RANGE
        if not walk.fits_untilted_rows(frame.steps, span) or is_too_near_one:
            raise OutOfRange(
                f"delta_x={size:g} is too wide for the exact solver when the law has no front, or "
                "the tip is far behind it; lower delta_x or T"
            )
        if window not in self._starts:
            self._starts = {window: untilted_start_for(walk, window)}
        first = first_row(*self._starts[window](argument))
        return advanced(walk, frame.leap, self._fates, first, band, every_step)

    @cached_property
    def _tip_row(self) -> PartsRow:
        """The row at τ = T for λ = 1, in which D is the law of the tip."""
        return self._last_row(Window(0), -math.inf)

    @cached_property
    def _law(self) -> _TipLaw:
        """The part of the tip's law that meets the condition, from `_tip_row`."""
        question, table, row = self._question, self._table, self._tip_row
        sites = row.first + np.arange(len(row.d), dtype=float)
        if self._walk.has_sites:
            allowed = (sites >= question.floor) & (sites <= question.ceiling)
            log_p_from_d = np.log(row.d[allowed].sum())
            error = self.noise / table.share_of_tail
            check_equal(_TWO_ROUTES, log_p_from_d, table.log_p_tail, error)
            return _TipLaw(sites[allowed], row.d[allowed], allowed.astype(float))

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
        density = np.maximum(row.d, SMALLEST_UNTILTED)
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
        return self._generating(size, arguments, self._band(size))

    def _generating(
        self, size: float, arguments: Values, band: Band | None, every_step: bool = False
    ) -> Values:
        """Return E[λ^n] for each argument, from whole rows or within a band."""
        _, law, weights = self._law
        sites = self._tip_row.first + np.flatnonzero(weights)
        totals = []
        for argument in arguments:
            row = self._last_row(self.window_of(size), argument, band, every_step)
            held = sites[(sites >= row.first) & (sites < row.first + len(row.d))]
            totals.append(weights[held - self._tip_row.first] @ row.d[held - row.first])
        return np.array(totals) / law.sum()

    def _band(self, size: float) -> Band | None:
        """Return the band for a window of this size; or None, if its rows must be whole."""
        if size not in self._bands:
            self._bands[size] = None
            if estimate := self._estimate_band():
                band = for_window(estimate, self._refinement, self._walk.sites_within(size))
                # Without a mean there is no λ at which to test the band.
                with suppress(OutOfRange):
                    self._bands[size] = band if self._agrees_with_whole_rows(size, band) else None
        return self._bands[size]

    def _agrees_with_whole_rows(self, size: float, band: Band) -> bool:
        """Return whether a band leaves E[λ^n] unchanged, at a λ where that is near neither 0 nor 1.

        There it responds both to realizations that are dropped and to particles that are removed.
        """
        for y in _TEST_OFFSETS - self._ln_mean(size, band):
            argument = self.window_of(size).arguments_at(np.array([y]))
            (within,) = self._generating(size, argument, band)
            if within < _TESTED_BELOW:
                (whole,) = self._generating(size, argument, None)
                return bool(abs(within - whole) < _BAND_TOLERANCE * self.noise * whole)
        return False

    def ln_mean_n(self, size: float) -> float:
        """Return ln <n> from whole rows, since it may rest on realizations that a band drops."""
        return self._ln_mean(size, None)

    def ln_mean_for_checks(self, size: float) -> Bounded:
        return Bounded.of(self._ln_mean(size, self._band(size)), self.noise)

    def _ln_mean(self, size: float, band: Band | None) -> float:
        """Return ln <n>, from E[λ^n] at a tiny imaginary 1 - λ, as `implicit/method.py` does."""
        key = size, band is None
        if key not in self._log_means:
            window = self.window_of(size)
            log_complement = self._linear_log_complement(window)
            argument = np.array([log_complement + 0.5j * math.pi])
            # For bbm, every step would double the time, and change far less than its grid does.
            every_step = band is None and self._walk.has_sites
            # Here |λ| > 1, so counts beyond the solver's range overflow. That is caught below.
            with np.errstate(all="ignore"):
                (total,) = self._generating(size, argument, band, every_step)
            is_linear = abs(total - 1) < _LINEAR_BELOW
            if is_linear and not (window.is_counted or self._outweighs_cut(window, -total.imag)):
                raise OutOfRange(RARE_MEAN)
            # The imaginary part must not have underflowed before it was divided by P(condition).
            if not (is_linear and -total.imag * self._law.probabilities.sum() > 1e-300):
                raise OutOfRange(
                    f"<n> at delta_x={size:g} is out of the exact solver's range: it is too large, "
                    "or the tip is too unlikely; lower delta_x or T"
                )
            self._log_means[key] = math.log(-total.imag) - log_complement
        return self._log_means[key]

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
        """Return a computed ln <n>, since the usual estimate assumes a tip at a front; and the tilt
        across the window, which is 0."""
        return self._ln_mean(size, self._band(size)), 0.0


def untilted_sequence(table: UntiltedTable, window_of: WindowOf = Window) -> list[Method]:
    """Return the method's levels for a table's question. A walk on sites has only one."""
    table.log_p_tail  # noqa: B018  (Reading it refuses a tip that cannot be held.)
    refinements = (1,) if table.question.walk.has_sites else _REFINEMENTS
    estimate_band = cache(partial(_estimated_band, table))  # The levels share one estimate.
    return [UntiltedMethod(table, each, window_of, estimate_band) for each in refinements]
