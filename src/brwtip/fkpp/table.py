"""The FKPP table: checkpoints of u, from which any stretch of time is replayed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq

from brwtip.arrays import Floats
from brwtip.cost import LEAPS_PER_SLAB, leaps_per_checkpoint
from brwtip.fkpp.continuum import first_continuum_row
from brwtip.fkpp.frame import Frame, make_frame
from brwtip.fkpp.rows import Row, log_tails, make_row
from brwtip.fkpp.slabs import Slab, packed, rows_from
from brwtip.physics.problem import Problem
from brwtip.physics.walks import GaussianWalk

_LEAPS_PER_FINE_SLAB = 8
_INTERPOLATION_POINTS = 8
Progress = Callable[[float], None]  # told the fraction done


def silent(fraction: float) -> None:
    """Progress that nobody watches."""


def _slabs(stretches: Iterator[list[Row]], most_moves: int | None) -> Iterator[Slab]:
    """Rows are let go as they are packed."""
    for rows in stretches:
        moves = most_moves or len(rows)
        while len(rows) > 1:
            start = (len(rows) - 2) // moves * moves
            yield packed(rows[start:])
            del rows[start + 1 :]


@dataclass(frozen=True)
class Table:
    problem: Problem  # with alpha already turned into xmin
    frame: Frame
    checkpoints: list[Row]  # by increasing τ, from 0 to T

    @property
    def floor(self) -> float:
        """The site of Xmin."""
        return -math.inf if self.problem.xmin is None else self.problem.site_from(self.problem.xmin)

    @cached_property
    def _final_logs(self) -> Floats:
        return log_tails(self.frame, self.checkpoints[-1])

    @cached_property
    def _rarities(self) -> Floats:
        """-ln u, made monotone, which changes only rounding noise and the window's left edge."""
        return -np.maximum.accumulate(self._final_logs[::-1])[::-1]

    def _interpolant(self, index: int) -> BarycentricInterpolator:
        size = _INTERPOLATION_POINTS
        start = min(max(index + 1 - size // 2, 0), len(self._final_logs) - size)
        weights = np.array([(-1.0) ** k * math.comb(size - 1, k) for k in range(size)])
        points = np.arange(start, start + size)
        return BarycentricInterpolator(points, self._final_logs[points], wi=weights)

    def log_tail(self, site: float) -> float:
        """ln P(tip ≥ site) at time T."""
        offset = site - self.checkpoints[-1].first
        if offset <= 0:
            return 0.0
        if self.frame.continuous:
            if offset < self._final_logs.argmax():
                return 0.0  # the row fades out at its left end, where u is 1
            return min(float(self._interpolant(int(offset))(offset)), 0.0)
        return min(float(self._final_logs[int(offset)]), 0.0)

    @cached_property
    def log_p_tail(self) -> float:
        """ln P(X ≥ Xmin)."""
        return self.log_tail(self.floor)

    def site_with_tail(self, log_tail: float) -> float:
        """The farthest site that the tip reaches with at least this probability."""
        index = max(int(self._rarities.searchsorted(-log_tail, "right")) - 1, 0)
        first = self.checkpoints[-1].first
        if not self.frame.continuous:
            return first + index
        curve = self._interpolant(index)
        if not curve(index) >= log_tail >= curve(index + 1):  # only within rounding of u = 1
            return first + index
        return first + float(brentq(lambda offset: curve(offset) - log_tail, index, index + 1))

    @cached_property
    def mark(self) -> float:
        """The site beyond which particles are traced to an ancestor: Xmin, or the tip's median."""
        return self.site_with_tail(math.log(0.5)) if self.problem.xmin is None else self.floor

    def draw_tip(self, rng: np.random.Generator) -> float:
        return max(self.site_with_tail(self.log_p_tail + math.log1p(-rng.random())), self.floor)

    def position(self, sites: ArrayLike) -> Floats:
        """Physical positions; on the lattice, the decimals a user would type."""
        positions = np.asarray(sites, dtype=float) * self.problem.walk.dx
        return positions if self.frame.continuous else np.round(positions, 9)

    def leap_rows(self) -> Iterator[list[Row]]:
        """Stretches of one row a leap, from τ = T down to 0."""
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield [earlier, later]
            else:
                yield rows_from(self.frame, earlier, later.step, self.frame.leap)

    def leap_slabs(self) -> Iterator[Slab]:
        return _slabs(self.leap_rows(), LEAPS_PER_SLAB)

    def step_rows(self, leaps: int) -> Iterator[list[Row]]:
        """Stretches of one row a step, each this many leaps long, from τ = T down to 0."""
        for rows in self.leap_rows():
            for start in reversed(range(0, len(rows) - 1, leaps)):
                last = rows[min(start + leaps, len(rows) - 1)]
                yield rows_from(self.frame, rows[start], last.step, 1)

    def step_slabs(self, most_steps: int | None = None) -> Iterator[Slab]:
        return _slabs(self.step_rows(_LEAPS_PER_FINE_SLAB), most_steps)

    @cached_property
    def around_front(self) -> "Table":
        """The unconditioned table with the same rows, for events that need no rare tip."""
        if self.problem.xmin is None:
            return self
        return build_table(self.problem.free, leap=self.frame.leap)


def frame_for(problem: Problem, lead: float = 0, leap: int | None = None) -> Frame:
    floor = None if problem.xmin is None else problem.site_from(problem.xmin)
    return make_frame(problem.walk, problem.steps, floor, lead, leap)


def _solve(problem: Problem, frame: Frame, progress: Progress = silent) -> Table:
    checkpoints = [make_row(frame, 0, 0, 0.0, np.ones(1))]
    if isinstance(problem.walk, GaussianWalk):
        checkpoints.append(first_continuum_row(problem.walk, frame))
    stretch = leaps_per_checkpoint(frame.steps // frame.leap) * frame.leap
    while (row := checkpoints[-1]).step < frame.steps:
        last_step = min(row.step + stretch, frame.steps)
        row = rows_from(frame, row, last_step, frame.leap)[-1]
        # As a table read from a file would have it, so that both replay to the same bits.
        checkpoints.append(make_row(frame, row.step, row.first, row.log_scale, row.values))
        progress(row.step / frame.steps)
    return Table(problem, frame, checkpoints)


def front_position(problem: Problem) -> float:
    """m_T, where u(T, ·) crosses 1/2."""
    table = build_table(problem.free)
    site = table.site_with_tail(math.log(0.5))
    if not problem.continuous and site < problem.steps:
        above, below = np.exp([table.log_tail(site), table.log_tail(site + 1)])
        site += (above - 0.5) / (above - below)
    return site * problem.walk.dx


def with_xmin(problem: Problem) -> Problem:
    """The same problem, with any alpha turned into the first site that satisfies it."""
    if problem.alpha is None:
        return problem.problem
    return problem.problem.at_distance_from(front_position(problem))


def build_table(
    problem: Problem, progress: Progress = silent, lead: float = 0, leap: int | None = None
) -> Table:
    problem = with_xmin(problem)
    return _solve(problem, frame_for(problem, lead, leap), progress)
