"""The implicit scheme behind the solver's interface, at one fineness."""

import math
from dataclasses import replace

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.physics.problem import MAX_STEPS, Question
from brwtip.solver.method import Method, check_log_range
from brwtip.solver.smooth.ancestor import reported_times, single_ancestor_law
from brwtip.solver.smooth.course import FRONT_SPACING, Course
from brwtip.solver.smooth.equation import GAMMA, Values, equation_for
from brwtip.solver.smooth.readout import Cells, cells_for, far_weights, tip_weights

_FINENESSES = (0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8)
_LEAST_SITES = 0.7  # between nodes; with closer ones a lattice's step is unstable
_PLAIN = np.array([-np.inf])  # the log_gap of λ = 1
_WIDE_CELL, _NARROW_CELL = 0.25, 0.02  # for sums, and for the tip's law
_POINT_CELL = 1e-5  # stands for one position of the continuum
_TIP_ROOM = 12  # from the rear, where d is held fixed
_LINEAR_E_FOLDS = 20
_FRONT_FINENESS = 4
_LAW_BEHIND_MEDIAN = 28


class Smooth(Method):
    lanes = 12

    def __init__(self, question: Question, fineness: float) -> None:
        walk = question.walk
        self._question, self._equation = question, equation_for(question.model)
        self._site = walk.dx / self._equation.unit_length
        self._is_far = question.is_limit and question.conditioned
        # The line v T, in sites; at T = inf only distances matter.
        self._line = 0.0 if question.is_limit else walk.front_speed * question.steps
        floor, self._anchor = -math.inf, (math.ceil(self._line) - self._line) * self._site
        if question.least is not None and not question.is_limit:
            floor = (question.floor - self._line) * self._site
            self._anchor = floor if floor > -1e3 else self._anchor
        T = question.T / self._equation.unit_time
        self._course = Course(self._equation, T, floor, 0.0, fineness)
        if question.tip is not None and floor < self._course.rear + min(_TIP_ROOM, 2 * T**0.5):
            raise BrwtipError(f"tip={question.tip:.12g} lies too far behind the front to resolve")

    def _for_window(self, size: float) -> Course:
        return replace(self._course, width=self._question.sites_within(size) * self._site)

    def _totals(self, course: Course, log_gaps: Values) -> tuple[float, Values]:
        """E[λ^n; the condition] by lane, as ln of a scale, and values."""
        x, d = course.finish(log_gaps)
        if self._is_far:
            return -math.inf, far_weights(x, d)
        if self._question.tip is None:
            cells, unit = cells_for(course, self._anchor, _WIDE_CELL), 1.0
        elif self._equation.dx:
            cells, unit = Cells(course.floor, self._equation.dx, 1), 1.0
        else:
            cells = Cells(course.floor - _POINT_CELL / 2, _POINT_CELL, 1)
            unit = _POINT_CELL * self._equation.unit_length
        log_scale, weights = tip_weights(course, x, d, cells)
        return log_scale, weights.sum(axis=0) / unit

    def ln_p_tail(self) -> float:
        log_scale, (total,) = self._totals(self._course, _PLAIN)
        return log_scale + math.log(total)

    def generating(self, size: float, log_gaps: Floats) -> Floats:
        course = self._for_window(size)
        check_log_range(GAMMA * course.width + log_gaps.max())
        # Dividing by λ = 1 on the same grid cancels most of the grid's error.
        _, totals = self._totals(course, np.append(_PLAIN, log_gaps))
        return np.asarray(totals[1:] / totals[0])

    def ln_mean_n(self, size: float) -> float:
        """E[λ^n] = 1 - (1 - λ) <n> for tiny 1 - λ. If that is imaginary, the second term stays
        apart from the first, and no digit is lost to a subtraction."""
        course = self._for_window(size)
        log_gap = -GAMMA * course.width - _LINEAR_E_FOLDS
        _, (total,) = self._totals(course, np.array([log_gap + 0.5j * math.pi]))
        share = -total.imag / total.real
        if abs(share) < 1:
            check_log_range(course.tail_e_folds - math.log(abs(share) or 1e-300) - _LINEAR_E_FOLDS)
        return math.log(share) - log_gap if share > 0 else math.nan

    def _law_on(self, cells: Cells, x: Floats, d: Values) -> Floats:
        law = tip_weights(self._course, x, d, cells)[1][:, 0]
        return np.asarray(law / law.sum())

    def _half_way(self, x: Floats, d: Values) -> float:
        """The x at which P(X ≥ x) is 1/2; between sites, linearly, as for the table."""
        cells = cells_for(self._course, self._anchor, _NARROW_CELL / 10)
        short = np.append(0, np.cumsum(self._law_on(cells, x, d)))
        return cells.start + float(np.interp(0.5, short, cells.edges))

    def front_position(self) -> float:
        half_way = self._half_way(*self._course.finish(_PLAIN))
        return (self._line + half_way / self._site) * self._question.walk.dx

    def tip_law(self) -> tuple[Floats, Floats]:
        course, walk = self._course, self._question.walk
        x, d = course.finish(_PLAIN)
        cells, zero = cells_for(course, self._anchor, _NARROW_CELL), -self._line * self._site
        if self._is_far:
            cells, zero, d = cells_for(replace(course, floor=0), 0, _NARROW_CELL), 0, d * 0 + 1
        elif self._question.is_limit:
            zero = self._half_way(x, d)
            behind = math.ceil(_LAW_BEHIND_MEDIAN / cells.spacing)
            cells = Cells(zero - behind * cells.spacing, cells.spacing, 2 * behind)
        centres = cells.edges[:-1] + (0 if self._equation.dx else cells.spacing / 2)
        sites = (cells.start - zero + centres) / self._site
        positions = np.round(np.round(sites) * walk.dx, 9) if self._equation.dx else sites * walk.dx
        return positions, self._law_on(cells, x, d)

    def ancestor_law(self) -> tuple[Floats, Floats]:
        course = self._course
        if self._equation.dx:
            raise BrwtipError(f"the ancestor's law on a lattice needs up to {MAX_STEPS:.0e} steps")
        if self._question.tip is not None:  # one particle alone is there
            times = reported_times(course.T)
            return times * self._equation.unit_time, np.ones(len(times))
        if not self._question.conditioned:
            course = replace(course, floor=self._half_way(*course.finish(_PLAIN)))
        times, alone = single_ancestor_law(course)
        return times * self._equation.unit_time, alone


def smooth_ladder(question: Question) -> list[Smooth]:
    site = equation_for(question.model).dx
    return [Smooth(question, f) for f in _FINENESSES if _LEAST_SITES * site * f <= FRONT_SPACING]


def front_position(free: Question) -> float:
    """m_T, where u(T, ·) crosses 1/2."""
    return Smooth(free, _FRONT_FINENESS).front_position()
