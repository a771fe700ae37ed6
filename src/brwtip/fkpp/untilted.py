"""Raw rows, which have no tilt and hold both tails of the tip's law to relative accuracy.

They serve where the tilted rows cannot: for a tip far behind the front, where 1 - u is too small to
be had by subtraction, and for walks that have no front to tilt by. Such a row has `tail`, which is
u, and `short`, which is plateau - u. Each is advanced by a recursion without subtractions, on the
half of the sites where it is the smaller one. Values below 1e-280 are cut.

The exact solver starts from other values, and carries its D in `values`. Its rows split the plateau
into three parts: `tail` is its g, then comes D, and `short` is the rest, plateau - g - D. (In a
continuum D is a density, which takes no share.) The largest part is always set to what the others
leave. If it were advanced on its own, their sum would be off by rounding, and an excess acts like
particles that are not there: wherever the tip keeps the top speed, these multiply without bound.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import advance_half, equation_of, untilted_margin, untilted_start
from brwtip.fkpp.rows import Row
from brwtip.fkpp.slabs import Slab, packed
from brwtip.fkpp.table import Table, tail_from
from brwtip.fkpp.tails import Tail
from brwtip.problem.cost import LEAPS_PER_SLAB
from brwtip.problem.question import Question
from brwtip.problem.walks import ALIVE, SMALLEST_UNTILTED, Fate, Walk
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import Progress, silent

LEAST_LOG_PROBABILITY = -560  # what is cut is then e^-85 of it
_OVERLAP = 1e-6  # of the plateau: each half is advanced until the other has fallen to this
_IMPOSSIBLE_BELOW = 1e-9  # a share of a tail that may be mere rounding


def untilted_frame(walk: Walk, steps: int, leap: int | None = None) -> Frame:
    """With no window, and with the one step that the step and tree samplers need."""
    max_displacement = np.array([0, walk.max_displacement(1, 0)])
    leap = leap or walk.leap_length(walk.typical_tilt)
    equation, growth = equation_of(walk, 0.0), walk.log_growth(0)
    return Frame(
        equation, steps, leap, 0.0, growth, max_displacement, np.ones((1, 1)), False, *[0.0] * 4
    )


def _span_above(parts: Values, level: float) -> tuple[int, int]:
    """Return the start and stop of the sites that matter, with one to spare at either end.

    `parts` holds `short`, `tail` and any D. Before these sites, all but `tail` are under the level.
    After them, all but `short` are.
    """
    is_above = abs(parts) > level
    start = int(np.argmax(is_above[::2].any(axis=0)))
    past_the_end = int(np.argmax(is_above[1:, ::-1].any(axis=0)))
    return max(start - 1, 0), parts.shape[1] - max(past_the_end - 1, 0)


def _row_of(step: int, first: int, fate: Fate, parts: Values) -> Row:
    """Return the row with these parts, without the ends where they no longer change."""
    start, stop = _span_above(parts, SMALLEST_UNTILTED)
    lower_tail, tail, *tip = parts[:, start:stop].copy()
    values = tip[0] if tip else tail[:0]
    return Row(step, first + start, 0.0, values, tail, fate.survival, lower_tail, fate.extinction)


def _share_of_d(walk: Walk, parts: Values) -> Values:
    """Return, by site, how much of the plateau is D's."""
    return parts[2] if len(parts) == 3 and walk.has_sites else np.zeros_like(parts[0])


def _fates(walk: Walk, row: Row, steps: int) -> list[Fate]:
    """Return the probabilities of survival and extinction at the row, and after each step."""
    fates = [Fate(row.survival, row.extinction)]
    for _ in range(steps):
        fates.append(walk.fate_after(fates[-1]))
    if fates[-1].survival < math.exp(LEAST_LOG_PROBABILITY):
        raise BrwtipError(
            f"this law survives to T={(row.step + steps) * walk.dt:.12g} with a probability below "
            f"e^{LEAST_LOG_PROBABILITY}, which is the limit"
        )
    return fates


def advance_untilted(walk: Walk, frame: Frame, row: Row, steps: int) -> Row:
    """Return the row this many steps later, which are a leap at most."""
    max_displacement, (*earlier, fate) = untilted_margin(walk, steps), _fates(walk, row, steps)
    extinctions, survival = np.array([each.extinction for each in earlier]), fate.survival
    known = np.array(
        [row.lower_tail, row.tail, row.values] if len(row.values) else [row.lower_tail, row.tail]
    )
    pad = 2 * max_displacement
    parts = np.zeros((len(known), known.shape[1] + 2 * pad), known.dtype)
    parts[:, pad:-pad] = known
    parts[0, -pad:] = parts[1, :pad] = row.survival

    # The two halves overlap, and each is spoilt within `reach` of its ends.
    start, stop = _span_above(known, _OVERLAP * row.survival)
    stop += 2 * pad
    rear = advance_half(walk, frame, extinctions, parts[::2, :stop].copy(), True)
    ahead = advance_half(walk, frame, extinctions, parts[1:, start:].copy(), False)
    overlap = start + max_displacement
    is_ahead = np.append(abs(rear[0, overlap : stop - max_displacement]) >= survival / 2, True)
    seam = overlap + int(np.argmax(is_ahead))
    parts[::2, :seam], parts[1:, seam:] = rear[:, :seam], ahead[:, seam - start :]

    left = survival - _share_of_d(walk, parts)
    parts[1, :seam], parts[0, seam:] = left[:seam] - parts[0, :seam], left[seam:] - parts[1, seam:]
    is_mostly_d = abs(_share_of_d(walk, parts)[overlap:seam]) > abs(parts[1, overlap:seam])
    for site in overlap + np.flatnonzero(is_mostly_d):
        parts[1, site] = ahead[0, site - start]
        parts[2, site] = survival - parts[0, site] - parts[1, site]
    return _row_of(
        row.step + steps,
        row.first - max_displacement,
        fate,
        parts[:, max_displacement:-max_displacement],
    )


def first_untilted_row(
    walk: Walk, frame: Frame, span: float = 0, log_complement: complex | None = None
) -> Row:
    """Return the row at τ = 0, or for bbm after its first step.

    With a `log_complement` the row is the solver's, for a window of `span` sites and 1 - λ = exp(log_complement).
    """
    first, parts, finer = untilted_start(
        walk, span, -math.inf if log_complement is None else log_complement
    )
    if log_complement is None:
        parts = np.array([parts[0], parts[1] + _share_of_d(walk, parts)])
    row = _row_of(0, first, ALIVE, parts)
    for fine in finer:
        for _ in range(3):
            row = advance_untilted(fine, frame, row, 1)
        parts = np.array([row.lower_tail, row.tail])
        if len(row.values):  # a density, for sites that are now twice as wide
            parts = np.vstack([parts, 2 * row.values])
        row = _row_of(1, -(-row.first // 2), ALIVE, parts[:, row.first % 2 :: 2])
    return row


def untilted_rows(walk: Walk, frame: Frame, row: Row, last_step: int, stride: int) -> Iterator[Row]:
    """`row` and one every `stride` steps after it, ending at `last_step`."""
    yield row
    while row.step < last_step:
        yield (row := advance_untilted(walk, frame, row, min(stride, last_step - row.step)))


@dataclass(frozen=True)
class UntiltedTable(Table):
    """A table of such rows. A walk with a front also has its tilted one, for the leap sampler."""

    tilted_rows: Table | None = None

    @property
    def tilted(self) -> Table:
        """Without a front, u at time T under a tilt of 0, which is all that a file needs."""
        last = self.checkpoints[-1]
        kept = [last._replace(values=last.tail[last.tail > 0])]
        return self.tilted_rows or Table(self.question, self.frame, kept)

    def _tail(self, first: int, values: Floats) -> Tail:
        logs = np.log(values[values > 0])
        return tail_from(self.question.walk, first, logs, self.checkpoints[-1].survival)

    @cached_property
    def final(self) -> Tail:
        return self._tail(self.checkpoints[-1].first, self.checkpoints[-1].tail)

    @cached_property
    def mirrored(self) -> Tail:
        """The law of -X."""
        last = self.checkpoints[-1]
        beyond = last.first + len(last.lower_tail) - 1
        return self._tail(self.question.walk.has_sites - beyond, last.lower_tail[::-1])

    @cached_property
    def _side(self) -> tuple[int, Tail, float, float]:
        """The tail in which the condition is not a small difference: its sign, and its bounds."""
        floor, ceiling = self._bounds
        if self.mirrored.log_tail(-ceiling) < self.final.log_tail(floor):
            return -1, self.mirrored, -ceiling, -floor
        return 1, self.final, floor, ceiling

    @property
    def share_of_tail(self) -> float:
        """The probability of the condition, as a share of the tail from which it is read."""
        _, tail, *bounds = self._side
        return tail.share(*bounds)

    @cached_property
    def log_p_tail(self) -> float:
        _, tail, *bounds = self._side
        is_in_range = tail.log_tail(bounds[0]) > LEAST_LOG_PROBABILITY
        if not (is_in_range and self.share_of_tail > _IMPOSSIBLE_BELOW):
            raise BrwtipError(
                f"a tip with {self.question.condition.in_words()} is impossible, or has a "
                f"probability below e^{LEAST_LOG_PROBABILITY}, which is the limit"
            )
        return self._as_stated(tail.log_between(*bounds))

    def typical_site(self, log_share: float) -> float:
        sign, tail, *bounds = self._side
        if sign < 0:
            log_share = math.log(max(-math.expm1(log_share), 1e-17))
        return sign * tail.quantile(bounds[0], bounds[1], log_share)

    def _rows_from(self, row: Row, last_step: int, stride: int) -> list[Row]:
        return list(untilted_rows(self.question.walk, self.frame, row, last_step, stride))

    def lower_tail_slabs(self) -> Iterator[Slab]:
        return map(packed, self.leap_rows())

    @property
    def around_front(self) -> Table:
        return self


def untilted_table(
    question: Question, tilted: Table | None = None, progress: Progress = silent
) -> UntiltedTable:
    """Its checkpoints are a slab apart."""
    walk = question.walk
    frame = untilted_frame(walk, question.steps, tilted.frame.leap if tilted else None)
    first = first_untilted_row(walk, frame)
    checkpoints = [first._replace(step=0)] * first.step  # no sampler reads that of bbm at τ = 0
    for number, row in enumerate(untilted_rows(walk, frame, first, frame.steps, frame.leap)):
        if number % LEAPS_PER_SLAB == 0 or row.step == frame.steps:
            checkpoints.append(row)
            progress(row.step / frame.steps)
    return UntiltedTable(question, frame, checkpoints, tilted)
