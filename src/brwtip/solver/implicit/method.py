"""The implicit scheme behind the solver's interface, at one fineness."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from brwtip.problem.question import MAX_STEPS, Question
from brwtip.solver.implicit.ancestor import reported_times, single_ancestor_law
from brwtip.solver.implicit.equation import GAMMA, equation_for
from brwtip.solver.implicit.grids import FRONT_SPACING, Course, GridSpec
from brwtip.solver.implicit.readout import Cells, cells_for, far_weights, tip_weights
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.vectors import lanes_of
from brwtip.solver.method import Method, check_log_range
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

_FINENESSES = (0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11)
_LEAST_SITES = 0.7  # between nodes; with closer ones a lattice's step is unstable
_PLAIN = np.array([-np.inf])  # the log_complement of λ = 1
_WIDE_CELL, _NARROW_CELL = 0.25, 0.02  # for sums, and for the tip's law
_POINT_CELL = 1e-5  # stands for one position of the continuum
_TIP_ROOM = 12  # from the rear, where d is held fixed
_LINEAR_E_FOLDS = 20
_FRONT_FINENESS = 4
_LAW_BEHIND_MEDIAN = 28


class SharedRuns:
    """The questions that are solved together at one fineness. Whichever of them asks for a window
    and a λ, one run answers all that share its track."""

    def __init__(self) -> None:
        self.members: list[ImplicitMethod] = []
        self._totals: dict[tuple[ImplicitMethod, float, int, complex], complex] = {}
        self._runs: dict[GridSpec, tuple[Run, list[tuple[ImplicitMethod, slice, Floats]]]] = {}

    def _prepare(self, track: GridSpec, size: float) -> None:
        """Windows are asked for one after another, so only the last run is kept."""
        courses = {each: each.course_for(size) for each in self.members}
        courses = {each: course for each, course in courses.items() if course.track == track}
        run, readers = Run(list(courses.values())), []
        for each, course in courses.items():
            nodes = run.nodes_of(course)
            readers.append((each, nodes, each.readout(course, run.x[nodes])[1]))
        self._runs = {track: (run, readers)}

    def totals(self, asker: "ImplicitMethod", size: float, log_complements: Values) -> Values:
        """E[λ^n; the condition] for each 1 - λ = exp(log_complement), in a scale of the asker's own."""
        course, lanes = asker.course_for(size), lanes_of(log_complements.dtype)
        course.check()
        keys = [(asker, size, lanes, gap) for gap in log_complements]
        missing = log_complements[[key not in self._totals for key in keys]]
        for start in range(0, len(missing), lanes):
            if course.track not in self._runs:
                self._prepare(course.track, size)
            (run, readers), pack = self._runs[course.track], missing[start : start + lanes]
            for (each, nodes, weights), d in zip(readers, run.finish(pack), strict=True):
                # Lane by lane, since the order of a matrix product's sums depends on its shape.
                for gap, lane in zip(pack, d[nodes].T, strict=True):
                    self._totals[each, size, lanes, gap] = (weights * lane).sum()
        return np.array([self._totals[key] for key in keys])


class ImplicitMethod(Method):
    lanes = lanes_of(float)
    noise = 1e-11  # of rounding; the ladder finds the far larger error of the grid

    def __init__(
        self, question: Question, fineness: float, sweep: SharedRuns | None = None
    ) -> None:
        walk, self._sweep = question.walk, sweep or SharedRuns()
        self._question, self._equation = question, equation_for(question.model)
        self._site = walk.dx / self._equation.unit_length
        self._is_far = question.is_limit and question.condition.is_forced
        # The line v T, in sites; at T = inf only distances matter.
        self._line = 0.0 if question.is_limit else walk.front_speed * question.steps
        sites = (-math.inf, math.inf) if question.is_limit else (question.floor, question.ceiling)
        floor, self._ceiling = ((site - self._line) * self._site for site in sites)
        self._anchor = floor if floor > -1e3 else (math.ceil(self._line) - self._line) * self._site
        T = question.T / self._equation.unit_time
        self._course = Course(self._equation, T, floor, 0.0, fineness)
        if self._ceiling < self._course.rear + min(_TIP_ROOM, 2 * T**0.5):
            raise BrwtipError(f"{question.label}: the tip lies too far behind the front to resolve")
        self._sweep.members.append(self)

    def course_for(self, size: float) -> Course:
        return replace(self._course, width=self._question.sites_within(size) * self._site)

    def _cells(self, course: Course, spacing: float) -> Cells:
        """Those in which the tip may be."""
        cells = cells_for(course, self._anchor, spacing)
        if (length := self._ceiling - cells.start) >= cells.edges[-1]:
            return cells
        if self._equation.dx:
            return cells._replace(number=min(round(length / cells.spacing) + 1, cells.number))
        number = max(math.ceil(length / cells.spacing), 1)
        return Cells(cells.start, length / number, number)

    def readout(self, course: Course, x: Floats) -> tuple[float, Floats]:
        """From d on these nodes to E[λ^n; the condition]: ln of a scale, and weights."""
        if self._is_far:
            return -math.inf, far_weights(x)
        cells, unit = self._cells(course, _WIDE_CELL), 1.0
        if course.floor == self._ceiling and not self._equation.dx:
            cells = Cells(course.floor - _POINT_CELL / 2, _POINT_CELL, 1)
            unit = _POINT_CELL * self._equation.unit_length
        log_scale, weights = tip_weights(course, x, cells)
        return log_scale, weights.sum(axis=0) / unit

    @cached_property
    def _plain(self) -> tuple[Floats, Floats]:
        """The nodes, and d at the end for λ = 1."""
        self._course.check()
        run = Run([self._course])
        nodes = run.nodes_of(self._course)
        return run.x[nodes], run.finish(_PLAIN)[0, nodes, 0]

    def ln_p_tail(self) -> float:
        x, d = self._plain
        log_scale, weights = self.readout(self._course, x)
        return log_scale + math.log(weights @ d)

    def generating(self, size: float, log_complements: Values) -> Values:
        check_log_range(GAMMA * self.course_for(size).width + log_complements.real.max())
        # Dividing by λ = 1 on the same grid cancels most of the grid's error.
        totals = self._sweep.totals(self, size, np.append(_PLAIN, log_complements))
        return np.asarray(totals[1:] / totals[0])

    def ln_mean_n(self, size: float) -> float:
        """E[λ^n] = 1 - (1 - λ) <n> for tiny 1 - λ. If that is imaginary, the second term stays
        apart from the first, and no digit is lost to a subtraction."""
        course = self.course_for(size)
        log_complement = -GAMMA * course.width - _LINEAR_E_FOLDS
        (total,) = self._sweep.totals(self, size, np.array([log_complement + 0.5j * math.pi]))
        share = -total.imag / total.real
        if abs(share) < 1:
            check_log_range(course.tail_e_folds - math.log(abs(share) or 1e-300) - _LINEAR_E_FOLDS)
        return math.log(share) - log_complement if share > 0 else math.nan

    def _law_on(self, cells: Cells, x: Floats, d: Floats) -> Floats:
        law = tip_weights(self._course, x, cells)[1] @ d
        return np.asarray(law / law.sum())

    def _half_way(self) -> float:
        """The x at which P(X ≥ x) is 1/2; between sites, linearly, as for the table."""
        cells = cells_for(self._course, self._anchor, _NARROW_CELL / 10)
        short = np.append(0, np.cumsum(self._law_on(cells, *self._plain)))
        return cells.start + float(np.interp(0.5, short, cells.edges))

    def front_position(self) -> float:
        return (self._line + self._half_way() / self._site) * self._question.walk.dx

    def tip_law(self) -> tuple[Floats, Floats]:
        course, walk = self._course, self._question.walk
        x, d = self._plain
        cells, zero = self._cells(course, _NARROW_CELL), -self._line * self._site
        if self._is_far:
            cells, zero, d = cells_for(replace(course, floor=0), 0, _NARROW_CELL), 0, d * 0 + 1
        elif self._question.is_limit:
            zero = self._half_way()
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
        if course.floor == self._ceiling:  # one particle alone is there
            times = reported_times(course.T)
            return times * self._equation.unit_time, np.ones(len(times))
        if self._question.condition.is_free:
            course = replace(course, floor=self._half_way())
        times, alone = single_ancestor_law(course)
        return times * self._equation.unit_time, alone


def smooth_ladders(questions: Sequence[Question]) -> list[list[ImplicitMethod]]:
    """For each question the scheme on ever finer grids. They share their runs."""
    sweeps = {fineness: SharedRuns() for fineness in _FINENESSES}
    return [
        [
            ImplicitMethod(question, fineness, sweep)
            for fineness, sweep in sweeps.items()
            if _LEAST_SITES * equation_for(question.model).dx * fineness <= FRONT_SPACING
        ]
        for question in questions
    ]


def front_position(free: Question) -> float:
    """m_T, where u(T, ·) crosses 1/2."""
    return ImplicitMethod(free, _FRONT_FINENESS).front_position()
