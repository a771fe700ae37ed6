"""Raw rows, which have no tilt and hold both tails of the tip's law to relative accuracy.

They serve where the tilted rows cannot: for a tip far behind the front, where 1 - u is too small to
be had by subtraction, and for walks that have no front to tilt by. Such a row has `tail`, which is
u, and `short`, which is plateau - u. Each is advanced by a recursion without subtractions, on the
half of the sites where it is the smaller one. Values below 1e-280 are cut.

The exact solver starts from other values, for which `tail` is its g, and carries D in `values`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwtip.arrays import Floats, Values
from brwtip.cost import LEAPS_PER_SLAB
from brwtip.errors import BrwtipError
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import advance_half, equation_of, raw_reach, raw_start
from brwtip.fkpp.rows import Row
from brwtip.fkpp.slabs import Slab, packed
from brwtip.fkpp.table import Table, tail_from
from brwtip.fkpp.tails import Tail
from brwtip.physics.question import Question
from brwtip.physics.walks import SMALLEST_RAW, Walk
from brwtip.progress import Progress, silent

LEAST_LOG_PROBABILITY = -560  # what is cut is then e^-85 of it
_OVERLAP = 1e-6  # of the plateau: each half is advanced until the other has fallen to this
_IMPOSSIBLE_BELOW = 1e-9  # a share of a tail that may be mere rounding


def raw_frame(walk: Walk, steps: int, leap: int | None = None) -> Frame:
    """With no window, and with the one step that the step and tree samplers need."""
    reach = np.array([0, walk.reach(1, 0)])
    leap = leap or walk.leap_length(walk.typical_tilt)
    equation, growth = equation_of(walk, 0.0), walk.log_growth(0)
    return Frame(equation, steps, leap, 0.0, growth, reach, np.ones((1, 1)), False, *[0.0] * 4)


def _row_of(step: int, first: int, plateau: float, lines: Values) -> Row:
    """From `short`, `tail` and any D, without the ends where they are nothing."""
    sizes = abs(lines)
    start = int(np.argmax(sizes[::2].max(axis=0) > SMALLEST_RAW))
    stop = lines.shape[1] - int(np.argmax(sizes[1, ::-1] > SMALLEST_RAW))
    start = max(start - 1, 0)
    short, tail, *tip = lines[:, start : stop + 1].copy()
    return Row(step, first + start, 0.0, tip[0] if tip else tail[:0], tail, plateau, short)


def advance_raw(walk: Walk, frame: Frame, row: Row, steps: int) -> Row:
    """By a leap at most."""
    reach, plateaus = raw_reach(walk, steps), [row.plateau]
    for _ in range(steps):
        plateaus.append(walk.survival_after(plateaus[-1]))
    if (plateau := plateaus.pop()) < math.exp(LEAST_LOG_PROBABILITY):
        raise BrwtipError(
            f"this law survives to T={(row.step + steps) * walk.dt:.12g} with a probability below "
            f"e^{LEAST_LOG_PROBABILITY}, which is the limit"
        )
    pad, carried = 2 * reach, [row.values] * bool(len(row.values))
    lines = np.zeros((2 + len(carried), len(row.tail) + 2 * pad), row.tail.dtype)
    lines[:, pad:-pad] = row.short, row.tail, *carried
    lines[0, -pad:] = lines[1, :pad] = row.plateau
    start = max(int(np.argmax(abs(row.short) > _OVERLAP * row.plateau)) - 1, 0)
    stop = lines.shape[1] - max(int(np.argmax(abs(row.tail[::-1]) > _OVERLAP * row.plateau)) - 1, 0)
    rear = advance_half(walk, frame, np.array(plateaus), lines[::2, :stop].copy(), True)
    ahead = advance_half(walk, frame, np.array(plateaus), lines[1:, start:].copy(), False)
    is_ahead = np.append(abs(rear[0, start + reach : stop - reach]) >= plateau / 2, True)
    seam = start + reach + int(np.argmax(is_ahead))
    lines[::2, :seam], lines[1:, seam:] = rear[:, :seam], ahead[:, seam - start :]
    lines[1, :seam], lines[0, seam:] = plateau - lines[0, :seam], plateau - lines[1, seam:]
    return _row_of(row.step + steps, row.first - reach, plateau, lines[:, reach:-reach])


def first_raw_row(walk: Walk, frame: Frame, span: float = 0, log_gap: complex | None = None) -> Row:
    """At τ = 0, or for bbm after its first step. With a `log_gap` it is the solver's, for a window
    of `span` sites and 1 - λ = exp(log_gap)."""
    first, lines, finer = raw_start(walk, span, -math.inf if log_gap is None else log_gap)
    row = _row_of(0, first, 1.0, lines[: 2 if log_gap is None else 3])
    for fine in finer:
        for _ in range(3):
            row = advance_raw(fine, frame, row, 1)
        lines = np.array([row.short, row.tail, *[2 * row.values] * bool(len(row.values))])
        row = _row_of(1, -(-row.first // 2), 1.0, lines[:, row.first % 2 :: 2])
    return row


def raw_rows(walk: Walk, frame: Frame, row: Row, last_step: int, stride: int) -> Iterator[Row]:
    """`row` and one every `stride` steps after it, ending at `last_step`."""
    yield row
    while row.step < last_step:
        yield (row := advance_raw(walk, frame, row, min(stride, last_step - row.step)))


@dataclass(frozen=True)
class RawTable(Table):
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
        return tail_from(self.question.walk, first, logs, self.checkpoints[-1].plateau)

    @cached_property
    def final(self) -> Tail:
        return self._tail(self.checkpoints[-1].first, self.checkpoints[-1].tail)

    @cached_property
    def mirrored(self) -> Tail:
        """The law of -X."""
        last = self.checkpoints[-1]
        beyond = last.first + len(last.short) - 1
        return self._tail(self.question.walk.has_sites - beyond, last.short[::-1])

    @cached_property
    def _side(self) -> tuple[int, Tail, float, float]:
        """The tail in which the condition is not a small difference: its sign, and its bounds."""
        floor, ceiling = self._bounds
        if self.mirrored.log_tail(-ceiling) < self.final.log_tail(floor):
            return -1, self.mirrored, -ceiling, -floor
        return 1, self.final, floor, ceiling

    @cached_property
    def log_p_tail(self) -> float:
        _, tail, *bounds = self._side
        is_in_range = tail.log_tail(bounds[0]) > LEAST_LOG_PROBABILITY
        if not (is_in_range and tail.share(*bounds) > _IMPOSSIBLE_BELOW):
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
        return list(raw_rows(self.question.walk, self.frame, row, last_step, stride))

    def rear_slabs(self) -> Iterator[Slab]:
        return map(packed, self.leap_rows())

    @property
    def around_front(self) -> Table:
        return self


def raw_table(
    question: Question, tilted: Table | None = None, progress: Progress = silent
) -> RawTable:
    """Its checkpoints are a slab apart."""
    walk = question.walk
    frame = raw_frame(walk, question.steps, tilted.frame.leap if tilted else None)
    first = first_raw_row(walk, frame)
    checkpoints = [first._replace(step=0)] * first.step  # no sampler reads that of bbm at τ = 0
    for number, row in enumerate(raw_rows(walk, frame, first, frame.steps, frame.leap)):
        if number % LEAPS_PER_SLAB == 0 or row.step == frame.steps:
            checkpoints.append(row)
            progress(row.step / frame.steps)
    return RawTable(question, frame, checkpoints, tilted)
