"""`Table`: the solution u up to the time T, stored as checkpoints from which it is replayed.

All rows together would not fit in memory. `tilted_table` advances u from τ = 0 to T once, and keeps
a few rows. A table then serves two purposes:

- Its last row is the law of the tip. That gives the probability of the condition, and draws of X.
- Samplers and the solver go through its rows from τ = T down to 0. Each stretch between two
  checkpoints is computed again when they come to it.

Callers get a table from `building.build_table`. See docs/method.md, "The FKPP table".
"""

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

_STEPS_PER_FINE_SLAB = 512  # A slab with a row for every step spans at most this many steps.
# Differences of u are good to only 1e-10 behind the front. So P(X ≤ ceiling | X ≥ floor) must
# exceed this number times the tilt, which is the number of e-folds of u across a site.
_LEAST_SHARE = 1e-5
_LOW_BELOW = 1e-3  # The tip is held low if P(X ≤ ceiling), given survival, is under this.


def tail_from(walk: Walk, first: int, logs: Floats, survival: float) -> Tail:
    """Return the law of the tip, given `logs`, which are ln u from the site `first` on."""
    kind = Tail if walk.has_sites else SmoothTail
    return kind(first, logs, survival)


def _split_into_slabs(stretches: Iterator[list[Row]], most_steps: int | None) -> Iterator[Slab]:
    """Yield each stretch of rows as slabs of up to `most_steps` steps, from high τ to low.

    Neighbouring slabs share a row. Rows are deleted from a stretch once they are packed, to save
    memory.
    """
    for rows in stretches:
        steps = most_steps or len(rows)
        while len(rows) > 1:
            start = (len(rows) - 2) // steps * steps
            yield packed(rows[start:])
            del rows[start + 1 :]


def _by_slab(
    frame: Frame, truncator: Truncator, row: Row, last_step: int
) -> Iterator[tuple[list[Row], bool]]:
    """Yield one row a leap from `row` up to `last_step`, a slab at a time, by increasing τ.

    Each item is a slab's list of rows, and whether those are truncated.
    """
    while row.step < last_step:
        end = min(row.step + LEAPS_PER_SLAB * frame.leap, last_step)
        truncated = truncator.rows_from(row, end)
        rows = truncated or rows_from(frame, row, end, frame.leap)
        yield rows, truncated is not None
        row = rows[-1]


@dataclass(frozen=True)
class Table:
    """The solution of the FKPP equation for one question, in tilted rows."""

    question: Question  # Any alpha has already been replaced by xmin.
    frame: Frame
    checkpoints: list[Row]  # The stored rows, by increasing τ from 0 to T.

    @cached_property
    def final(self) -> Tail:
        """The law of the tip without its condition, which is u at the time T."""
        last = self.checkpoints[-1]
        logs = log_tails(last.values, last.log_scale, self.frame.tilt)
        return tail_from(self.question.walk, last.first, logs, last.survival)

    @property
    def tilted(self) -> "Table":
        """The table of tilted rows, which the leap sampler's field uses and a file holds.

        Only an `UntiltedTable` gives another table than itself.
        """
        return self

    @property
    def is_resolved(self) -> bool:
        """Whether the condition's probability, a difference of two u, is well above rounding."""
        is_open = self.question.ceiling == math.inf
        return is_open or self.final.share(*self._bounds) > _LEAST_SHARE * self.frame.tilt

    @property
    def is_low(self) -> bool:
        """Whether the condition lies in the tip's lower tail, where u has all but levelled off."""
        return self.final.share(-math.inf, self.question.ceiling) < _LOW_BELOW

    @cached_property
    def log_p_tail(self) -> float:
        """The logarithm of the probability of the condition.

        For a tip held at one point of a continuum, it is that of the density in model units. Raise
        a BrwtipError if the rows cannot resolve the condition.
        """
        if self.final.log_tail(self.question.floor) == -math.inf:
            raise BrwtipError("this law's table cannot hold a tip so far ahead; bring it nearer")
        if not self.is_resolved:
            cause = "no particle can be there, or its range is too narrow"
            if self.is_low:
                cause = "it lies far behind the front, and T is too long to follow that tail"
            words = self.question.condition.in_words()
            raise BrwtipError(f"a tip with {words} is too unlikely to resolve: {cause}")
        return self._in_model_units(self.final.log_between(*self._bounds))

    def _in_model_units(self, log_between: float) -> float:
        """Return a log density per site as one per unit length, and a log probability as it is."""
        walk = self.question.walk
        floor, ceiling = self._bounds
        is_density = floor == ceiling and not walk.has_sites
        return log_between - math.log(walk.dx) if is_density else log_between

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """The first and the last site that the tip may be on."""
        return self.question.floor, self.question.ceiling

    def tip_quantile(self, log_share: float) -> float:
        """Return a quantile of the tip, given the condition.

        It is the farthest site that the tip reaches with the probability exp(`log_share`).
        """
        return self.final.quantile(*self._bounds, log_share)

    @cached_property
    def mark(self) -> float:
        """The site from which on particles are traced to their common ancestor.

        It is that of Xmin, or the tip's median if the condition has no lower bound.
        """
        floor = self.question.floor
        return floor if floor > -math.inf else self.tip_quantile(math.log(0.5))

    def draw_tip(self, rng: np.random.Generator) -> float:
        """Return a site for the tip, drawn from its law given the condition."""
        floor, ceiling = self._bounds
        return floor if floor == ceiling else self.tip_quantile(math.log1p(-rng.random()))

    def position(self, sites: ArrayLike) -> Floats:
        """Return the positions of these sites at the time T, in model units."""
        return self.question.walk.positions(sites, self.frame.steps)

    def _rows_from(self, row: Row, last_step: int, interval: int) -> list[Row]:
        """Return `row`, and one row every `interval` steps up to `last_step`, of this table's
        kind."""
        return rows_from(self.frame, row, last_step, interval)

    def leap_rows(self) -> Iterator[list[Row]]:
        """Yield the stretches between checkpoints from τ = T down to 0, with one row a leap.

        Within a stretch, the rows are by increasing τ, and include both ends.
        """
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield [earlier, later]
            else:
                yield self._rows_from(earlier, later.step, self.frame.leap)

    def leap_slabs(self) -> Iterator[Slab]:
        """Yield slabs with one row a leap, from τ = T down to 0. Wide rows are truncated."""
        truncator = Truncator(self.frame)
        for later, earlier in pairwise(reversed(self.checkpoints)):
            if later.step - earlier.step <= self.frame.leap:
                yield packed([earlier, later])
                continue
            slabs = list(starmap(packed, _by_slab(self.frame, truncator, earlier, later.step)))
            while slabs:
                yield slabs.pop()

    def lower_tail_slabs(self) -> Iterator[Slab]:
        """Yield, for each of the tilted table's `leap_slabs`, the untilted rows at the same times.

        The leap sampler reads the tip's lower tail from them. A plain `Table` has none, and yields
        a slab with one empty row for ever.
        """
        return repeat(packed([make_row(self.frame, 0, 0, 0.0, np.empty(0))]))

    def step_rows(self, leaps: int) -> Iterator[list[Row]]:
        """Yield stretches of up to `leaps` leaps from τ = T down to 0, with one row a step."""
        for rows in self.leap_rows():
            for start in reversed(range(0, len(rows) - 1, leaps)):
                last = rows[min(start + leaps, len(rows) - 1)]
                yield self._rows_from(rows[start], last.step, 1)

    def step_slabs(self, most_steps: int | None = None) -> Iterator[Slab]:
        """Yield slabs with one row a step, from τ = T down to 0, of at most `most_steps` steps."""
        stretches = self.step_rows(_STEPS_PER_FINE_SLAB // self.frame.leap)
        return _split_into_slabs(stretches, most_steps)

    @property
    def around_front(self) -> "Table":
        """A table with rows at the same times, whose window follows the front and not the target.

        It gives the probabilities of events that need no rare tip.
        """
        return self if self.question.floor == -math.inf else self._free

    @cached_property
    def _free(self) -> "Table":
        return tilted_table(self.question.free, leap=self.frame.leap)


def frame_for(question: Question, lead: float = 0, leap: int | None = None) -> Frame:
    """Return the frame for a question without alpha. `lead` and `leap` are as in `make_frame`."""
    return make_frame(question.walk, question.steps, question.floor, lead, leap)


def tilted_table(
    question: Question, progress: Progress = silent, lead: float = 0, leap: int | None = None
) -> Table:
    """Advance u from τ = 0 to T, and return the table of its checkpoints.

    The question must have no alpha. `lead` widens the rows by that many sites on both sides, and
    `leap`, if given, sets the number of steps in a leap.
    """
    frame = frame_for(question, lead, leap)
    checkpoints = first_rows(frame.equation, frame)
    truncator = Truncator(frame)
    stretch = leaps_per_checkpoint(frame.steps // frame.leap) * frame.leap
    while checkpoints[-1].step < frame.steps:
        row = checkpoints[-1]
        for rows, _ in _by_slab(frame, truncator, row, min(row.step + stretch, frame.steps)):
            row = rows[-1]
        # The row is rebuilt as it would be from a file, so that both replay to the same bits.
        checkpoints.append(
            make_row(frame, row.step, row.first, row.log_scale, row.values, row.survival)
        )
        progress(row.step / frame.steps)
    return Table(question, frame, checkpoints)
