"""Exact values from rows without a tilt: for a tip far behind the front, and for walks without one.

The generating function is that of `recursion/generating.py`. For bbm there is a grid to refine.
"""

import math
from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np

from brwtip.fkpp.rows import Row
from brwtip.fkpp.untilted import UntiltedTable, first_untilted_row, untilted_frame, untilted_rows
from brwtip.problem.bbm import BrownianWalk
from brwtip.problem.question import Question
from brwtip.problem.walks import SMALLEST_UNTILTED
from brwtip.solver.checks import check_equal
from brwtip.solver.implicit.stencils import gauss_points, interpolation
from brwtip.solver.method import MAX_LOG_RANGE, Bounded, Method, OutOfRange, Undefined
from brwtip.support.arrays import Floats, Values

_REFINEMENTS = (0.5, 1, 1.5, 2, 3)  # of the table's grid
_CELLS_PER_SITE = 4  # of that grid, for the tip's law
_LOG_NEGLIGIBLE = -32  # of the tip's law, at either end
_LINEAR_BELOW = 1e-7  # of 1 - E[λ^n]; its cubic term is then lost in rounding
_LINEAR_E_FOLDS = 40  # by which 1 - λ lies below 1 / n
_TWO_ROUTES = "the tip's law must add up to the probability of the condition"


class UntiltedMethod(Method):
    lanes = 1

    def __init__(self, table: UntiltedTable, refinement: float = 1) -> None:
        self._table, self._question, self._refinement = table, table.question, refinement
        self._walk = walk = table.question.walk
        if refinement != 1:
            assert isinstance(walk, BrownianWalk)
            self._walk = replace(walk, dx=walk.dx / refinement, sigma=walk.sigma * refinement)
        self._frame = untilted_frame(self._walk, self._question.steps)
        self._log_means: dict[float, float] = {}

    @property
    def noise(self) -> float:
        """Rounding adds up over the steps. Products of small values multiply it by their number."""
        return 1e-15 * (self._question.steps + 1000) * (1 - self._table.log_p_tail / 20)

    def _last_row(self, size: float, log_complement: complex) -> Row:
        walk, frame, span = self._walk, self._frame, self._walk.sites_within(size)
        if (
            not walk.fits_untilted_rows(frame.steps, span)
            or -MAX_LOG_RANGE > log_complement.real > -math.inf
        ):
            raise OutOfRange(
                f"delta_x={size:g} is too wide for the exact solver, without a front or far behind "
                "it; lower delta_x or T"
            )
        first = first_untilted_row(walk, frame, span, log_complement)
        return deque(untilted_rows(walk, frame, first, frame.steps, frame.leap), 1)[0]

    @cached_property
    def _whole(self) -> Row:
        """For λ = 1."""
        return self._last_row(0, -math.inf)

    @cached_property
    def _law(self) -> tuple[Floats, Floats, Floats]:
        """Where the tip may be, in this grid's sites, and the probability of each place. And by
        site of `_whole`, the weights that give their sum from D."""
        question, row = self._question, self._whole
        sites = row.first + np.arange(len(row.values), dtype=float)
        if self._walk.has_sites:
            allowed = (sites >= question.floor) & (sites <= question.ceiling)
            by_d = np.log(row.values[allowed].sum())
            error = self.noise / self._table.share_of_tail
            check_equal(_TWO_ROUTES, by_d, self._table.log_p_tail, error)
            return sites[allowed], row.values[allowed], allowed.astype(float)
        low = self._table.typical_site(-math.exp(_LOG_NEGLIGIBLE))
        high = self._table.typical_site(_LOG_NEGLIGIBLE)
        low, high = max(math.floor(low), question.floor), min(math.ceil(high), question.ceiling)
        cells = math.ceil((high - low) * _CELLS_PER_SITE)
        edges = self._refinement * np.linspace(low, high, cells + 1)
        points, weights = gauss_points(edges) if cells else (edges, np.array([1 / self._walk.dx]))
        # D may be steep, but its logarithm is smooth, and so is its ratio for two values of λ.
        onto_points, density = (
            interpolation(sites, points),
            np.maximum(row.values, SMALLEST_UNTILTED),
        )
        chances = weights * np.exp(onto_points @ np.log(density))
        centres = points.reshape(cells or 1, -1).mean(axis=1)
        law = chances.reshape(cells or 1, -1).sum(axis=1)
        return centres, law, chances @ onto_points / density

    def ln_p_tail(self) -> float:
        return math.log(self._law[1].sum())

    def tip_law(self) -> tuple[Floats, Floats]:
        sites, law, _ = self._law
        return self._walk.positions(sites, self._question.steps), law / law.sum()

    def ancestor_law(self) -> tuple[Floats, Floats]:
        raise Undefined(
            "the ancestor's exact law needs a law with γ0, and a tip near its front or ahead"
        )

    def generating(self, size: float, log_complements: Values) -> Values:
        _, law, weights = self._law
        sites, found = self._whole.first + np.flatnonzero(weights), []
        for log_complement in log_complements:
            row = self._last_row(size, log_complement)
            held = sites[(sites >= row.first) & (sites < row.first + len(row.values))]
            found.append(weights[held - self._whole.first] @ row.values[held - row.first])
        return np.array(found) / law.sum()

    def ln_mean_n(self, size: float) -> float:
        """Return ln <n>, from E[λ^n] at a tiny imaginary 1 - λ, as `smooth/method.py` does."""
        if size not in self._log_means:
            log_complement = self._linear_log_gap(size)
            with np.errstate(all="ignore"):  # |λ| > 1, so counts beyond the range overflow
                (total,) = self.generating(size, np.array([log_complement + 0.5j * math.pi]))
            if not (abs(total - 1) < _LINEAR_BELOW and -total.imag * self._law[1].sum() > 1e-300):
                raise OutOfRange(
                    f"<n> at delta_x={size:g} is out of the exact solver's range: it is too large, "
                    "or the tip is too unlikely; lower delta_x or T"
                )
            self._log_means[size] = math.log(-total.imag) - log_complement
        return self._log_means[size]

    def _linear_log_gap(self, size: float) -> float:
        """Return an ln(1 - λ) at which E[λ^n] is linear in 1 - λ.

        That must hold for the largest counts, however rare, because they may carry the mean. So it
        goes by the whole population, as far as doubles allow.
        """
        walk = self._walk
        log_largest = max(self._question.steps * walk.log_growth(0), 0)
        if walk.has_front:
            log_largest = min(size * self._question.model.gamma0, log_largest)
        least = max(-MAX_LOG_RANGE, math.log(SMALLEST_UNTILTED) - self._table.log_p_tail)
        return max(-log_largest - _LINEAR_E_FOLDS, least)

    def search_start(self, question: Question, size: float) -> tuple[float, float]:
        return self.ln_mean_n(size), 0.0


def untilted_sequence(table: UntiltedTable) -> list[Method]:
    table.log_p_tail  # noqa: B018  (it refuses a tip that cannot be held)
    refinements = (1,) if table.question.walk.has_sites else _REFINEMENTS
    return [UntiltedMethod(table, each) for each in refinements]


def _unbranched_below(table: UntiltedTable, bound: float) -> Floats:
    """By leap: the probability that the first particle is still single, and that X < bound."""
    walk, found = table.question.walk, []
    first, lines, offset, step = round(bound), np.ones(1), bound - round(bound), table.frame.steps
    for rows in table.leap_rows():
        for row in rows[-2::-1]:
            taps = walk.unbranched(step - row.step, offset)
            lines = np.convolve(lines, taps) if len(lines) else lines
            kept = np.flatnonzero(lines > SMALLEST_UNTILTED)
            start, stop = (kept[0], kept[-1] + 1) if len(kept) else (0, 0)
            first, lines = first - len(taps) // 2 + start, lines[start:stop]
            sites = first - row.first + np.arange(len(lines))
            below = np.interp(
                sites, np.arange(len(row.lower_tail)), row.lower_tail, 0, row.survival
            )
            found.append(lines @ below)
            offset, step = 0, row.step
    return np.array(found[:-1])


def first_branching_law(table: UntiltedTable) -> Bounded:
    """At the ends of the leaps. Until it first branches, the particle takes a plain random walk. So
    the chance is a sum over where it stands, times the chance of the condition from there."""
    question, walk = table.question, table.question.walk
    floor, ceiling = question.floor, question.ceiling + walk.has_sites
    scale = math.exp(-table.log_p_tail)
    if floor == ceiling:  # a density, in a continuum
        floor, ceiling, scale = floor - 1e-3, ceiling + 1e-3, scale / (2e-3 * walk.dx)
    last = table.checkpoints[-1]
    beyond = last.first + len(last.lower_tail) + 2 * walk.max_displacement(question.steps, 0)
    upper = _unbranched_below(table, min(ceiling, beyond))
    lower = _unbranched_below(table, floor) if floor > -math.inf else 0
    noise = 1e-15 * (question.steps + 1000) * (1 + upper * scale) + 1e-5 * (not walk.has_sites)
    if noise.max(initial=0) > 1e-3:
        raise Undefined("the first branching's law needs a tip that is not far ahead of the front")
    left = table.frame.leap * np.arange(len(upper), 0, -1)
    times = np.round(walk.dt * np.append(0, question.steps - left), 9)
    return Bounded(np.append(1, (upper - lower) * scale), np.append(0, noise), times)
