"""The FKPP table: checkpoints of u, from which any stretch of time is replayed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, repeat, starmap

import numpy as np
from numpy.typing import ArrayLike

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import first_rows, make_frame
from brwtip.fkpp.rows import Row, log_tails, make_row
from brwtip.fkpp.slabs import Slab, packed, rows_from
from brwtip.fkpp.tails import SmoothTail, Tail
from brwtip.fkpp.truncation import Truncator
from brwtip.problem.cost import LEAPS_PER_SLAB, leaps_per_checkpoint
from brwtip.problem.question import Question
from brwtip.problem.walks import Walk
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import Progress, silent

_STEPS_PER_FINE_SLAB = 512
_LEAST_SHARE = 1e-5  # of u, for each e-fold; differences of u are good to 1e-10 behind the front
_LOW_BELOW = 1e-3


def tail_from(walk: Walk, first: int, logs: Floats, survival: float) -> Tail:
    return (Tail if walk.has_sites else SmoothTail)(first, logs, survival)


def _slabs(stretches: Iterator[list[Row]], most_moves: int | None) -> Iterator[Slab]:
    """Rows are let go as they are packed."""
    for rows in stretches:
        moves = most_moves or len(rows)
        while len(rows) > 1:
            start = (len(rows) - 2) // moves * moves
            yield packed(rows[start:])
            del rows[start + 1 :]


def _by_slab(
    frame: Frame, abridger: Truncator, row: Row, last_step: int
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
        last = self.checkpoints[-1]
        logs = log_tails(last.values, last.log_scale, self.frame.tilt)
        return tail_from(self.question.walk, last.first, logs, last.survival)

    @property
    def tilted(self) -> "Table":
        """The rows that the leap sampler's field goes by, and that a file holds."""
        return self

    @property
    def is_resolved(self) -> bool:
        """Whether the condition is more than a rounding error in the difference of two u."""
        is_open = self.question.ceiling == math.inf
        return is_open or self.final.share(*self._bounds) > _LEAST_SHARE * self.frame.tilt

    @property
    def is_low(self) -> bool:
        """Whether the condition lies in the tip's left tail, where u is close to its plateau."""
        return self.final.share(-math.inf, self.question.ceiling) < _LOW_BELOW

    @cached_property
    def log_p_tail(self) -> float:
        """ln of the probability of the condition; of its density, for one point of a continuum."""
        if self.final.log_tail(self.question.floor) == -math.inf:
            raise BrwtipError("this law's table cannot hold a tip so far ahead; bring it nearer")
        if not self.is_resolved:
            cause = "no particle can be there, or its range is too narrow"
            if self.is_low:
                cause = "it lies far behind the front, and T is too long to follow that tail"
            words = self.question.condition.in_words()
            raise BrwtipError(f"a tip with {words} is too unlikely to resolve: {cause}")
        return self._as_stated(self.final.log_between(*self._bounds))

    def _as_stated(self, log_between: float) -> float:
        """A density is for a unit of length, and not for a site."""
        walk, (floor, ceiling) = self.question.walk, self._bounds
        return log_between - (floor == ceiling and not walk.has_sites) * math.log(walk.dx)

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

    def _rows_from(self, row: Row, last_step: int, stride: int) -> list[Row]:
        return rows_from(self.frame, row, last_step, stride)

    def leap_rows(self) -> Iterator[list[Row]]:
        """Stretches of one row a leap, from τ = T down to 0."""
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield [earlier, later]
            else:
                yield self._rows_from(earlier, later.step, self.frame.leap)

    def leap_slabs(self) -> Iterator[Slab]:
        """The rows of `leap_rows`, abridged where they are wide."""
        abridger = Truncator(self.frame)
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield packed([earlier, later])
                continue
            slabs = list(starmap(packed, _by_slab(self.frame, abridger, earlier, later.step)))
            while slabs:
                yield slabs.pop()

    def lower_tail_slabs(self) -> Iterator[Slab]:
        """For each of `leap_slabs`, the same rows with the tip's left tail; or one empty row."""
        return repeat(packed([make_row(self.frame, 0, 0, 0.0, np.empty(0))]))

    def step_rows(self, leaps: int) -> Iterator[list[Row]]:
        """Stretches of one row a step, each this many leaps long, from τ = T down to 0."""
        for rows in self.leap_rows():
            for start in reversed(range(0, len(rows) - 1, leaps)):
                last = rows[min(start + leaps, len(rows) - 1)]
                yield self._rows_from(rows[start], last.step, 1)

    def step_slabs(self, most_steps: int | None = None) -> Iterator[Slab]:
        return _slabs(self.step_rows(_STEPS_PER_FINE_SLAB // self.frame.leap), most_steps)

    @property
    def around_front(self) -> "Table":
        """The unconditioned table with the same rows, for events that need no rare tip."""
        return self if self.question.floor == -math.inf else self._free

    @cached_property
    def _free(self) -> "Table":
        return tilted_table(self.question.free, leap=self.frame.leap)


def frame_for(question: Question, lead: float = 0, leap: int | None = None) -> Frame:
    return make_frame(question.walk, question.steps, question.floor, lead, leap)


def tilted_table(
    question: Question, progress: Progress = silent, lead: float = 0, leap: int | None = None
) -> Table:
    """For a question without alpha. `lead` widens its rows by so many sites."""
    frame = frame_for(question, lead, leap)
    checkpoints, abridger = first_rows(frame.equation, frame), Truncator(frame)
    stretch = leaps_per_checkpoint(frame.steps // frame.leap) * frame.leap
    while (row := checkpoints[-1]).step < frame.steps:
        for rows, _ in _by_slab(frame, abridger, row, min(row.step + stretch, frame.steps)):
            row = rows[-1]
        # As a table read from a file would have it, so that both replay to the same bits.
        checkpoints.append(
            make_row(frame, row.step, row.first, row.log_scale, row.values, row.survival)
        )
        progress(row.step / frame.steps)
    return Table(question, frame, checkpoints)
