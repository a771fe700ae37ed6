"""The implicit scheme as a `Method`, and the sharing of its runs among questions.

`refinement.py` calls `implicit_sequences`, which gives each question an `ImplicitMethod` at every
fineness. The method turns the question into a `PDEProblem` in the units of `equation.py`, has
`run.py` solve it, and reads the answer with `readout.py`.

The equations know neither T nor Xmin, which only say when and where d is read. So `SharedRuns` can
answer many questions with one run. See docs/exact.md, "The methods".
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brwtip.problem.question import MAX_STEPS, Question
from brwtip.solver.implicit.ancestor import reported_times, single_ancestor_law
from brwtip.solver.implicit.equation import GAMMA, equation_for
from brwtip.solver.implicit.grids import FRONT_SPACING, GridSpec, PDEProblem
from brwtip.solver.implicit.readout import Cells, cells_for, far_weights, tip_weights
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.vectors import lanes_of
from brwtip.solver.method import (
    RARE_MEAN,
    Bounded,
    Method,
    NotConverged,
    WindowOf,
    check_log_range,
    rough_ln_mean,
)
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

_FINENESSES = (0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11)  # the levels of the refinement sequence
_FRONT_FINENESS = 4  # the one fineness at which `front_position` is computed
_LEAST_SITES = 0.7  # With nodes fewer sites apart than this, a lattice's time step is unstable.
_LAMBDA_ONE = np.array([-np.inf])  # ln(1 - λ) for λ = 1
_LINEAR_E_FOLDS = 20  # For <n>, 1 - λ is taken this many e-folds below e^(-γ0 Δx).
# At most this share of the realizations has a tip or a line of descent beyond the grid's reach.
_LEFT_OUT = 2e-9
_GAUSSIAN_CELLS_UNTIL = 11  # From this T on, the tips beyond the last cell are within the `noise`.
# The tips beyond the last cell are taken to matter at most this many times as much as those in it.
_LEFT_OUT_MARGIN = 1e3
_LEFT_OUT_AT_INFINITY = 1e-22  # their share for a free tip at T = inf, with that margin
_MOST_LEFT_OUT = 1e-4  # A weighted mean is refused if those may carry a larger share of it.
# These lengths are in the equation's units.
_WIDE_CELL = 0.25  # the cells of the continuum for sums over the tip's position
_NARROW_CELL = 0.02  # the cells in which the tip's law is given
_POINT_CELL = 1e-5  # the cell that stands for a single position
_TIP_ROOM = 12  # Xmax must be this far from the left edge, where d is held fixed; less at small T.
_LAW_HALF_WIDTH = 28  # At T = inf, a free tip's law is given this far on either side of its median.
_FARTHEST_ANCHOR = -1e3  # Cells are aligned with Xmin, unless it lies this far behind v T.


class _Reader(NamedTuple):
    """How one question reads its answer from a shared run."""

    method: "ImplicitMethod"  # the question's method
    nodes: slice  # the run's nodes that matter at the question's end
    weights: Floats  # the weights of d on those nodes, from `ImplicitMethod.readout`


class SharedRuns:
    """The questions that are solved together at one fineness.

    Whichever of them asks for a window and a λ, the run is read for all that have the same grid,
    and their answers are kept until they ask too.
    """

    def __init__(self) -> None:
        self.members: list[ImplicitMethod] = []
        # The key is a member, a window's size, a number of lanes and an argument. The number of
        # lanes keeps real and complex runs apart.
        self._totals: dict[tuple[ImplicitMethod, float, int, complex], complex] = {}
        self._runs: dict[GridSpec, tuple[Run, list[_Reader]]] = {}

    def _prepare(self, grid: GridSpec, size: float) -> None:
        """Set up the run for all the members that have this grid at this window.

        Windows are asked for one after another, so only the latest run is kept.
        """
        problems = {member: member.problem_for(size) for member in self.members}
        problems = {member: each for member, each in problems.items() if each.grid == grid}
        run = Run(list(problems.values()))
        readers = []
        for member, problem in problems.items():
            nodes = run.nodes_of(problem)
            _, weights = member.readout(problem, run.x[nodes])
            readers.append(_Reader(member, nodes, weights))
        self._runs = {grid: (run, readers)}

    def totals(self, asker: "ImplicitMethod", size: float, arguments: Values) -> Values:
        """Return E[λ^n; the condition] for the asker's question, for each given argument.

        The values lack a factor that does not depend on λ, so only their ratios have a meaning.
        """
        problem = asker.problem_for(size)
        problem.check()
        lanes = lanes_of(arguments.dtype)
        keys = [(asker, size, lanes, each) for each in arguments]
        missing = arguments[[key not in self._totals for key in keys]]
        for start in range(0, len(missing), lanes):
            if problem.grid not in self._runs:
                self._prepare(problem.grid, size)
            run, readers = self._runs[problem.grid]
            batch = missing[start : start + lanes]
            for (member, nodes, weights), d in zip(readers, run.finish(batch), strict=True):
                # Each lane is summed alone, since a matrix product's rounding depends on its shape.
                for argument, lane in zip(batch, d[nodes].T, strict=True):
                    self._totals[member, size, lanes, argument] = (weights * lane).sum()
        return np.array([self._totals[key] for key in keys])


class ImplicitMethod(Method):
    """Solves a question by the implicit scheme at one fineness.

    It joins `shared`, if that is given, and otherwise has its runs to itself.
    """

    lanes = lanes_of(float)
    noise = 1e-11  # This is only rounding. Refinement finds the far larger error of the grid.

    def __init__(
        self,
        question: Question,
        fineness: float,
        shared: SharedRuns | None = None,
        window_of: WindowOf = Window,
    ) -> None:
        walk = question.walk
        self._question = question
        self.window_of = window_of
        self._shared = shared or SharedRuns()
        self._equation = equation_for(question.model)
        self._is_far_ahead = question.is_limit and question.condition.is_forced

        # A site at time T lies at x = (site - _frame_site) × _site_length.
        self._site_length = walk.dx / self._equation.unit_length
        if question.is_limit:  # Only distances matter at T = inf.
            self._frame_site = 0.0
            bounds = (-math.inf, math.inf)
        else:
            self._frame_site = walk.front_speed * question.steps
            bounds = (question.floor, question.ceiling)
        floor, self._ceiling = ((site - self._frame_site) * self._site_length for site in bounds)
        # The tip's cells are aligned with this x: Xmin, or else the first site from v T on.
        if floor > _FARTHEST_ANCHOR:
            self._anchor = floor
        else:
            self._anchor = (math.ceil(self._frame_site) - self._frame_site) * self._site_length

        T = question.T / self._equation.unit_time
        self._problem = PDEProblem(self._equation, T, floor, 0.0, fineness)  # It has no window.
        if self._ceiling < self._problem.left_edge + min(_TIP_ROOM, 2 * T**0.5):
            raise BrwtipError(f"{question.label}: the tip lies too far behind the front to resolve")
        self._shared.members.append(self)

    def problem_for(self, size: float) -> PDEProblem:
        """Return the PDE problem for a window of this size, which is in the model's units."""
        width = self._question.sites_within(size) * self._site_length
        return replace(self._problem, width=width, window=self.window_of(size))

    def _cells(self, problem: PDEProblem, spacing: float) -> Cells:
        """Return the cells in which the tip may be: those of `cells_for`, ending at any Xmax."""
        cells = cells_for(problem, self._anchor, spacing)
        length = self._ceiling - cells.start
        if length >= cells.edges[-1]:
            return cells
        if self._equation.is_lattice:
            return cells._replace(number=min(round(length / cells.spacing) + 1, cells.number))
        number = max(math.ceil(length / cells.spacing), 1)
        return Cells(cells.start, length / number, number)

    def readout(self, problem: PDEProblem, x: Floats) -> tuple[float, Floats]:
        """Return a `log_scale` and weights that take d on the nodes x to E[λ^n; the condition].

        That mean is exp(log_scale) × (weights @ d). For a tip held at one point of the continuum it
        is a density, in the model's units. For a tip far ahead at T = inf, the scale is 0.
        """
        if self._is_far_ahead:
            return -math.inf, far_weights(x)
        cells = self._cells(problem, _WIDE_CELL)
        unit = 1.0
        if problem.floor == self._ceiling and not self._equation.is_lattice:
            cells = Cells(problem.floor - _POINT_CELL / 2, _POINT_CELL, 1)
            unit = _POINT_CELL * self._equation.unit_length
        log_scale, weights = tip_weights(problem, x, cells)
        return log_scale, weights.sum(axis=0) / unit

    @cached_property
    def _at_lambda_one(self) -> tuple[Floats, Floats]:
        """The nodes, and the final d on them for λ = 1, which is the tip's tilted density."""
        self._problem.check()
        run = Run([self._problem])
        nodes = run.nodes_of(self._problem)
        return run.x[nodes], run.finish(_LAMBDA_ONE)[0, nodes, 0]

    def ln_p_tail(self) -> float:
        x, d = self._at_lambda_one
        log_scale, weights = self.readout(self._problem, x)
        return log_scale + math.log(weights @ d)

    def _log_tilted_weight(self, problem: PDEProblem) -> float:
        """Return ln of the largest φ(d) e^(γ0 d) in the window, which is γ0 Δx for a count."""
        gamma0 = self._question.model.gamma0
        return GAMMA * problem.width + problem.window.log_excess(lambda depths: gamma0 * depths)

    @property
    def generating_noise(self) -> float:
        """The error from rounding, and from the tips that lie beyond the last cell."""
        return self.noise if self._problem.T > _GAUSSIAN_CELLS_UNTIL else _LEFT_OUT

    @cached_property
    def _left_out_tips(self) -> "tuple[float, ImplicitMethod]":
        """A generous bound on the share of tips beyond the last cell, and a method for such a tip.

        A tip far ahead has few particles behind it, so these tips can matter for a tiny E[λ^n].
        """
        question, problem = self._question, self._problem
        if question.is_limit:
            far = Question(model=question.model, T=question.T, xmin=math.inf)
            return _LEFT_OUT_AT_INFINITY, ImplicitMethod(
                far, problem.fineness, None, self.window_of
            )
        cells = cells_for(problem, self._anchor, _WIDE_CELL)
        site = round(self._frame_site + (cells.start + cells.edges[-1]) / self._site_length)
        far = Question(model=question.model, T=question.T, tip=question.position(site))
        method = ImplicitMethod(far, problem.fineness, None, self.window_of)
        share = math.exp(method.ln_p_tail() - self.ln_p_tail())
        if not self._equation.is_lattice:  # The probability of one position is a density.
            share *= self._equation.unit_length
        return _LEFT_OUT_MARGIN * share, method

    def noise_of_small(self, size: float, arguments: Floats, values: Floats) -> Floats:
        """Return the error from rounding, which is relative, and from the tips left out."""
        problem = self._problem
        rounding = self.noise * abs(values)
        if self._is_far_ahead or problem.floor == self._ceiling:
            return rounding
        flat = super().noise_of_small(size, arguments, values)
        if problem.T <= _GAUSSIAN_CELLS_UNTIL:
            return flat
        try:
            share, far = self._left_out_tips
            return np.minimum(rounding + share * abs(far.generating(size, arguments)), flat)
        except BrwtipError:  # Such a tip is out of the scheme's range.
            return flat

    def generating(self, size: float, arguments: Values) -> Values:
        problem = self.problem_for(size)
        # The tilted g starts from (1 - a particle's factor) e^(γ0 d), and that bracket is about 1
        # at most.
        log_largest = self._log_tilted_weight(problem) + arguments.real.max()
        check_log_range(min(log_largest, GAMMA * problem.width))
        # Dividing by the total for λ = 1 on the same grid cancels most of the grid's error.
        totals = self._shared.totals(self, size, np.append(_LAMBDA_ONE, arguments))
        return np.asarray(totals[1:] / totals[0])

    def ln_mean_n(self, size: float) -> float:
        """Return ln <n>, from E[λ^n] = 1 - (1 - λ) <n> at a tiny 1 - λ.

        An imaginary 1 - λ is taken. The second term then stays apart from the first, and no digit
        is lost to a subtraction. The result is NaN if this grid gives no positive <n>.
        """
        problem = self.problem_for(size)
        log_complement = -self._log_tilted_weight(problem) - _LINEAR_E_FOLDS
        (total,) = self._shared.totals(self, size, np.array([log_complement + 0.5j * math.pi]))
        share = -total.imag / total.real  # This is |1 - λ| <n>.
        if abs(share) < 1:
            # The imaginary part spans the deficit of ln <n>, on top of the e-folds of the tail.
            check_log_range(problem.tail_e_folds - math.log(abs(share) or 1e-300) - _LINEAR_E_FOLDS)
        return math.log(share) - log_complement if share > 0 else math.nan

    def bounded_ln_mean_n(self, size: float) -> Bounded:
        """Return ln <n> and its noise. Raise NotConverged if a weight favours what the grid omits.

        A weight may lie at depths that only rare realizations fill. Its mean is then far below the
        rough estimate, which knows only the front, and those that are left out count for more.
        """
        window = self.window_of(size)
        value = self.ln_mean_n(size)
        if window.is_counted or math.isnan(value):
            return Bounded.of(value, self.noise)
        left_out = _LEFT_OUT * math.exp(min(rough_ln_mean(self._question, window) - value, 700))
        if left_out > _MOST_LEFT_OUT:
            raise NotConverged(RARE_MEAN)
        return Bounded.of(value, self.noise + left_out)

    def _law_on(self, cells: Cells, x: Floats, d: Floats) -> Floats:
        """Return the probability of each cell, given that the tip is in one of them."""
        _, weights = tip_weights(self._problem, x, cells)
        law = weights @ d
        return np.asarray(law / law.sum())

    def _median(self) -> float:
        """Return the x at which P(X ≥ x) is 1/2. Between sites it is linear, as for the table."""
        cells = cells_for(self._problem, self._anchor, _NARROW_CELL / 10)
        lower_tail = np.append(0, np.cumsum(self._law_on(cells, *self._at_lambda_one)))
        return cells.start + float(np.interp(0.5, lower_tail, cells.edges))

    def front_position(self) -> float:
        """Return the tip's median in the model's units, which for a free tip is m_T."""
        return (self._frame_site + self._median() / self._site_length) * self._question.walk.dx

    def tip_law(self) -> tuple[Floats, Floats]:
        problem, walk = self._problem, self._question.walk
        x, d = self._at_lambda_one
        cells = self._cells(problem, _NARROW_CELL)
        origin = -self._frame_site * self._site_length  # the x from which positions are measured
        if self._is_far_ahead:
            # There d is flat on the scale of the law, which is thus exponential from Xmin on.
            origin = 0
            cells = cells_for(replace(problem, floor=0), 0, _NARROW_CELL)
            d = np.ones_like(d)
        elif self._question.is_limit:
            origin = self._median()
            half = math.ceil(_LAW_HALF_WIDTH / cells.spacing)
            cells = Cells(origin - half * cells.spacing, cells.spacing, 2 * half)

        centres = cells.edges[:-1] + (0 if self._equation.is_lattice else cells.spacing / 2)
        sites = (cells.start - origin + centres) / self._site_length
        if self._equation.is_lattice:
            positions = np.round(np.round(sites) * walk.dx, 9)  # These are the decimals users type.
        else:
            positions = sites * walk.dx
        return positions, self._law_on(cells, x, d)

    def ancestor_law(self) -> tuple[Floats, Floats]:
        problem = self._problem
        if self._equation.is_lattice:
            # The recursion answers for a lattice, unless there are too many steps for it.
            raise BrwtipError(
                f"on a lattice, the ancestor's law is limited to {MAX_STEPS:.0e} steps; lower T"
            )
        if problem.floor == self._ceiling:  # In a continuum, only one particle is at the tip.
            times = reported_times(problem.T)
            return times * self._equation.unit_time, np.ones(len(times))
        if self._question.condition.is_free:
            problem = replace(problem, floor=self._median())
        times, alone = single_ancestor_law(problem)
        return times * self._equation.unit_time, alone


def implicit_sequences(
    questions: Sequence[Question], window_of: WindowOf = Window
) -> list[list[ImplicitMethod]]:
    """Return, for each question, the implicit scheme on ever finer grids.

    At each fineness the questions share their runs. A lattice's sequence ends before its nodes
    would come too close together.
    """
    shared_runs = {fineness: SharedRuns() for fineness in _FINENESSES}
    return [
        [
            ImplicitMethod(question, fineness, shared, window_of)
            for fineness, shared in shared_runs.items()
            if _LEAST_SITES * equation_for(question.model).dx * fineness <= FRONT_SPACING
        ]
        for question in questions
    ]


def front_position(free: Question) -> float:
    """Return m_T, the position at which u(T, ·) crosses 1/2, for a question with a free tip."""
    return ImplicitMethod(free, _FRONT_FINENESS).front_position()
