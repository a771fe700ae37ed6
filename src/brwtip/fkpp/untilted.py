"""Untilted rows, which hold both tails of the tip's law to relative accuracy, and their table.

They serve where tilted rows cannot: for a tip far behind the front, where 1 - u is too small to be
found by subtraction, and for walks that have no front to take a tilt from. `building.py` decides
when they are needed. See docs/method.md, "Both tails".

Such a row has `tail`, which is u, and `lower_tail`, which is the survival probability less u. Each
is advanced by a recursion without subtractions, on the *half* of the sites where it is the smaller
one: the lower tail behind the front, and the tail ahead of it. Values below 1e-280 are cut.

An array called `parts` has the shape (2, sites), and holds the lower tail and the tail. The larger
part is always set to what the other leaves. If it were advanced on its own, their sum would be off
by rounding. An excess acts like particles that are not there, and wherever the tip keeps the top
speed, these multiply without bound.

The exact solver has rows of its own with a third part; see `solver/untilted/rows.py`.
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

# A condition must be likelier than e to this power. What is cut from the rows is then at most e^-85
# of its probability.
LEAST_LOG_PROBABILITY = -560
# Each half extends past the front, until the other half's tail has fallen to this share of the
# survival probability.
_OVERLAP = 1e-6
# A condition with a smaller share of its tail may be mere rounding, and counts as impossible.
_IMPOSSIBLE_BELOW = 1e-9

# These index the first axis of `parts`.
_LOWER_TAIL = 0
_TAIL = 1


def untilted_frame(walk: Walk, steps: int, leap: int | None = None) -> Frame:
    """Return the frame for untilted rows, whose tilt is 0 and whose window and taps are unused.

    Its largest displacements go up to only one step, as the step and tree samplers need them.
    """
    return Frame(
        equation=equation_of(walk, 0.0),
        steps=steps,
        leap=leap or walk.leap_length(walk.typical_tilt),
        tilt=0.0,
        log_growth=walk.log_growth(0),
        max_displacement=np.array([0, walk.max_displacement(1, 0)]),
        taps=np.ones((1, 1)),
        follows_target=False,
        speed=0.0,
        spread=0.0,
        margin=0.0,
        log_ceiling=0.0,
    )


def _span_above(parts: Values, level: float) -> tuple[int, int]:
    """Return the start and stop of the columns that matter, with one to spare at either end.

    Before these columns the lower tail is under the level, and after them the tail is.
    """
    is_above = abs(parts) > level
    start = int(np.argmax(is_above[_LOWER_TAIL]))
    past_the_end = int(np.argmax(is_above[_TAIL, ::-1]))
    return max(start - 1, 0), parts.shape[1] - max(past_the_end - 1, 0)


def _row_of(step: int, first: int, fate: Fate, parts: Values) -> Row:
    """Return the row with these parts, without the ends where they no longer change."""
    start, stop = _span_above(parts, SMALLEST_UNTILTED)
    lower_tail, tail = parts[:, start:stop].copy()
    return Row(step, first + start, 0.0, tail[:0], tail, fate.survival, lower_tail, fate.extinction)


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
    margin = untilted_margin(walk, steps)
    *earlier, fate = _fates(walk, row, steps)
    extinctions = np.array([each.extinction for each in earlier])
    survival = fate.survival
    known = np.array([row.lower_tail, row.tail])

    # The row grows by one margin on either side, and a second margin is needed to compute that.
    # Outside the row, one of the two tails is the whole survival probability.
    pad = 2 * margin
    parts = np.zeros((len(known), known.shape[1] + 2 * pad), known.dtype)
    parts[:, pad:-pad] = known
    parts[_TAIL, :pad] = row.survival
    parts[_LOWER_TAIL, -pad:] = row.survival

    # Each half comes back wrong within one margin of its ends, so the two must overlap.
    start, stop = _span_above(known, _OVERLAP * row.survival)
    stop += 2 * pad
    behind = advance_half(walk, frame, extinctions, parts[_LOWER_TAIL, :stop], True)
    ahead = advance_half(walk, frame, extinctions, parts[_TAIL, start:], False)

    # They are joined at the seam: the first site of the overlap on which the lower tail is at least
    # half the survival probability.
    overlap = start + margin
    is_ahead = np.append(abs(behind[overlap : stop - margin]) >= survival / 2, True)
    seam = overlap + int(np.argmax(is_ahead))
    parts[_LOWER_TAIL, :seam] = behind[:seam]
    parts[_TAIL, seam:] = ahead[seam - start :]
    parts[_TAIL, :seam] = survival - parts[_LOWER_TAIL, :seam]
    parts[_LOWER_TAIL, seam:] = survival - parts[_TAIL, seam:]
    return _row_of(row.step + steps, row.first - margin, fate, parts[:, margin:-margin])


def first_untilted_row(walk: Walk, frame: Frame) -> Row:
    """Return the untilted row at τ = 0, or for bbm after its first step."""
    first, (lower_tail, g, d), finer = untilted_start(walk, 0, -math.inf)
    # At λ = 1, u is the solver's g + D. In a continuum D is a density, which adds nothing.
    parts = np.array([lower_tail, g + d if walk.has_sites else g])
    row = _row_of(0, first, ALIVE, parts)
    for fine in finer:
        # The row is one step of this walk old. Three more make it one step of the next walk, whose
        # sites are twice as far apart.
        for _ in range(3):
            row = advance_untilted(fine, frame, row, 1)
        parts = np.array([row.lower_tail, row.tail])
        on_even_sites = parts[:, row.first % 2 :: 2]
        row = _row_of(1, (row.first + 1) // 2, ALIVE, on_even_sites)
    return row


def untilted_rows(
    walk: Walk, frame: Frame, row: Row, last_step: int, interval: int
) -> Iterator[Row]:
    """Yield `row`, and one row every `interval` steps after it, the last being at `last_step`."""
    yield row
    while row.step < last_step:
        row = advance_untilted(walk, frame, row, min(interval, last_step - row.step))
        yield row


@dataclass(frozen=True)
class UntiltedTable(Table):
    """A table of untilted rows, which reads its condition from the tail that resolves it."""

    # A walk with a front also has its tilted table, for the leap sampler.
    tilted_rows: Table | None = None

    @property
    def tilted(self) -> Table:
        """The table of tilted rows, which the leap sampler's field uses and a file holds.

        A walk without a front has none. It gets a table with just u at the time T, under a tilt of
        0, which is all that a file needs.
        """
        last = self.checkpoints[-1]
        kept = [last._replace(values=last.tail[last.tail > 0])]
        return self.tilted_rows or Table(self.question, self.frame, kept)

    def _tail(self, first: int, values: Floats) -> Tail:
        """Return the law that has these tail probabilities from the site `first` on."""
        logs = np.log(values[values > 0])
        return tail_from(self.question.walk, first, logs, self.checkpoints[-1].survival)

    @cached_property
    def final(self) -> Tail:
        return self._tail(self.checkpoints[-1].first, self.checkpoints[-1].tail)

    @cached_property
    def mirrored(self) -> Tail:
        """The law of -X, whose tail is the lower tail of the tip X."""
        last = self.checkpoints[-1]
        last_site = last.first + len(last.lower_tail) - 1
        # The lower tail at ξ is P(X < ξ). On a lattice that is P(-X ≥ 1 - ξ), and in a continuum it
        # is P(-X ≥ -ξ).
        first = 1 - last_site if self.question.walk.has_sites else -last_site
        return self._tail(first, last.lower_tail[::-1])

    @cached_property
    def _side(self) -> tuple[int, Tail, float, float]:
        """The side from which the condition is not a small difference of two probabilities.

        It is given as a sign s, the law of s × X, and the first and the last site allowed for s ×
        X.
        """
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
        return self._in_model_units(tail.log_between(*bounds))

    def tip_quantile(self, log_share: float) -> float:
        sign, tail, *bounds = self._side
        if sign < 0:  # The mirrored tip reaches the mirrored site with the opposite probability.
            log_share = math.log(max(-math.expm1(log_share), 1e-17))
        return sign * tail.quantile(bounds[0], bounds[1], log_share)

    def _rows_from(self, row: Row, last_step: int, interval: int) -> list[Row]:
        return list(untilted_rows(self.question.walk, self.frame, row, last_step, interval))

    def lower_tail_slabs(self) -> Iterator[Slab]:
        return map(packed, self.leap_rows())

    @property
    def around_front(self) -> Table:
        """This table itself, since untilted rows have no window and so cover the front too."""
        return self


def untilted_table(
    question: Question, tilted: Table | None = None, progress: Progress = silent
) -> UntiltedTable:
    """Advance untilted rows from τ = 0 to T, and return their table, with checkpoints a slab apart.

    `tilted` is the tilted table of the same question, if its walk has a front.
    """
    walk = question.walk
    frame = untilted_frame(walk, question.steps, tilted.frame.leap if tilted else None)
    first = first_untilted_row(walk, frame)
    checkpoints = []
    if first.step > 0:  # The rows of bbm start after one step. No sampler reads this stand-in.
        checkpoints.append(first._replace(step=0))
    for number, row in enumerate(untilted_rows(walk, frame, first, frame.steps, frame.leap)):
        if number % LEAPS_PER_SLAB == 0 or row.step == frame.steps:
            checkpoints.append(row)
            progress(row.step / frame.steps)
    return UntiltedTable(question, frame, checkpoints, tilted)
