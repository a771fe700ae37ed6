"""The FKPP table: checkpoints of u, from which any stretch of time is replayed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import ArrayLike

from brwtip.arrays import Floats
from brwtip.cost import LEAPS_PER_SLAB, leaps_per_checkpoint
from brwtip.errors import BrwtipError
from brwtip.fkpp.abridging import Abridger
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import first_rows, make_frame, tail_of
from brwtip.fkpp.rows import Row, make_row
from brwtip.fkpp.slabs import Slab, packed, rows_from
from brwtip.fkpp.tails import Tail
from brwtip.physics.question import Question
from brwtip.progress import Progress, silent

_STEPS_PER_FINE_SLAB = 512
_LEAST_SHARE = 1e-5  # of u, for each e-fold; differences of u are good to 1e-10 behind the front


def _slabs(stretches: Iterator[list[Row]], most_moves: int | None) -> Iterator[Slab]:
    """Rows are let go as they are packed."""
    for rows in stretches:
        moves = most_moves or len(rows)
        while len(rows) > 1:
            start = (len(rows) - 2) // moves * moves
            yield packed(rows[start:])
            del rows[start + 1 :]


def _by_slab(
    frame: Frame, abridger: Abridger, row: Row, last_step: int
) -> Iterator[tuple[list[Row], bool]]:
    """One row a leap from `row` to this step, a slab at a time; and whether those are abridged."""
    while row.step < last_step:
        end = min(row.step + LEAPS_PER_SLAB * frame.leap, last_step)
        abridged = abridger.rows_from(row, end)
        rows = abridged or rows_from(frame, row, end, frame.leap)
        yield rows, abridged is not None
        row = rows[-1]


@dataclass(frozen=True)
class Table:
    question: Question  # with alpha already turned into xmin
    frame: Frame
    checkpoints: list[Row]  # by increasing τ, from 0 to T

    @cached_property
    def final(self) -> Tail:
        """u at time T."""
        return tail_of(self.frame.equation, self.frame, self.checkpoints[-1])

    @cached_property
    def log_p_tail(self) -> float:
        """ln of the probability of the condition; of its density, for one point of a continuum."""
        question, bounds = self.question, self._bounds
        if self.final.log_tail(question.floor) == -math.inf:
            raise BrwtipError("this law's table cannot hold a tip so far ahead; bring it nearer")
        if (
            question.ceiling < math.inf
            and not self.final.share(*bounds) > _LEAST_SHARE * self.frame.tilt
        ):
            raise BrwtipError(
                f"tip={question.tip:.12g} is too unlikely to resolve: no particle can be there, or "
                "it lies far behind the front"
            )
        is_density = question.floor == question.ceiling and not question.walk.has_sites
        return self.final.log_between(*bounds) - is_density * math.log(question.walk.dx)

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        return self.question.floor, self.question.ceiling

    def typical_site(self, log_share: float) -> float:
        """The farthest site that the tip reaches with this probability, given the condition."""
        return self.final.quantile(*self._bounds, log_share)

    @cached_property
    def mark(self) -> float:
        """The site beyond which particles are traced to an ancestor: Xmin, or the tip's median."""
        floor = self.question.floor
        return floor if floor > -math.inf else self.typical_site(math.log(0.5))

    def draw_tip(self, rng: np.random.Generator) -> float:
        floor, ceiling = self._bounds
        return floor if floor == ceiling else self.typical_site(math.log1p(-rng.random()))

    def position(self, sites: ArrayLike) -> Floats:
        """Of sites at time T."""
        return self.question.walk.positions(sites, self.frame.steps)

    def leap_rows(self) -> Iterator[list[Row]]:
        """Stretches of one row a leap, from τ = T down to 0."""
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield [earlier, later]
            else:
                yield rows_from(self.frame, earlier, later.step, self.frame.leap)

    def leap_slabs(self) -> Iterator[Slab]:
        """The rows of `leap_rows`, abridged where they are wide."""
        abridger = Abridger(self.frame)
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield packed([earlier, later])
                continue
            slabs = list(starmap(packed, _by_slab(self.frame, abridger, earlier, later.step)))
            while slabs:
                yield slabs.pop()

    def step_rows(self, leaps: int) -> Iterator[list[Row]]:
        """Stretches of one row a step, each this many leaps long, from τ = T down to 0."""
        for rows in self.leap_rows():
            for start in reversed(range(0, len(rows) - 1, leaps)):
                last = rows[min(start + leaps, len(rows) - 1)]
                yield rows_from(self.frame, rows[start], last.step, 1)

    def step_slabs(self, most_steps: int | None = None) -> Iterator[Slab]:
        return _slabs(self.step_rows(_STEPS_PER_FINE_SLAB // self.frame.leap), most_steps)

    @cached_property
    def around_front(self) -> "Table":
        """The unconditioned table with the same rows, for events that need no rare tip."""
        if self.question.floor == -math.inf:
            return self
        return build_table(self.question.free, leap=self.frame.leap)


def frame_for(question: Question, lead: float = 0, leap: int | None = None) -> Frame:
    return make_frame(question.walk, question.steps, question.floor, lead, leap)


def _solve(question: Question, frame: Frame, progress: Progress = silent) -> Table:
    checkpoints, abridger = first_rows(frame.equation, frame), Abridger(frame)
    stretch = leaps_per_checkpoint(frame.steps // frame.leap) * frame.leap
    while (row := checkpoints[-1]).step < frame.steps:
        for rows, _ in _by_slab(frame, abridger, row, min(row.step + stretch, frame.steps)):
            row = rows[-1]
        # As a table read from a file would have it, so that both replay to the same bits.
        checkpoints.append(
            make_row(frame, row.step, row.first, row.log_scale, row.values, row.plateau)
        )
        progress(row.step / frame.steps)
    return Table(question, frame, checkpoints)


def front_position(question: Question) -> float:
    """m_T, where u(T, ·) crosses half its plateau."""
    site, walk = build_table(question.free).final.median(), question.walk
    return site * walk.dx + walk.shift * question.steps


def with_xmin(question: Question) -> Question:
    """The same question, with any alpha turned into the first site that satisfies it."""
    if question.alpha is None:
        return question.question
    return question.at_distance_from(front_position(question))


def build_table(
    question: Question, progress: Progress = silent, lead: float = 0, leap: int | None = None
) -> Table:
    question.check_steps()
    question = with_xmin(question)
    table = _solve(question, frame_for(question, lead, leap), progress)
    table.log_p_tail  # noqa: B018  (it refuses a tip that cannot be held)
    return table
