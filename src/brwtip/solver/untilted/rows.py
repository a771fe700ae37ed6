"""Advancing the solver's untilted rows from τ = 0 to T, for one window and one λ.

A row splits the survival probability on each site into three *parts*: the lower tail, the tail g,
and D. The last two are defined in `recursion/generating.py`: at time T, D(ξ) = E[λ^n; X = ξ]. (In a
continuum D is a density, which takes no share.) An array called `parts` has the shape (3, sites),
and holds them in this order.

As in the table's rows of `fkpp/untilted.py`, small parts are never found by subtraction, the
largest is set to what the others leave, and values below 1e-280 are cut. Here all the leaps are
taken in compiled code, and a `Band` may leave out the sites that do not matter. Far from the front,
where two of the parts are tiny, the equation is linear, and a whole leap is one convolution.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from brwtip.fkpp.convolution import WIDE, convolve
from brwtip.fkpp.interface import untilted_margin
from brwtip.problem.walks import ALIVE, SMALLEST_UNTILTED, Walk
from brwtip.support.arrays import Floats, Ints, Values
from brwtip.support.jit import by_model, helper, kernel, subroutine
from brwtip.support.signals import uninterrupted

_from_the_model = by_model("solver")
# These index the first axis of `parts`. As plain ints, numba would compile a helper once for each.
_LOWER_TAIL, _TAIL, _D = np.arange(3)
_LEAPS_PER_CALL = 256  # A signal is handled only between calls of the kernel.
_NEVER_LINEAR = -1.0, np.zeros(1), np.zeros(1)  # With this `linear_leap`, no site is linear.
FAR = 2**60  # No row reaches this site, nor its negative.


@_from_the_model
def parts_equation(walk: Walk, is_complex: bool) -> Any:
    """Return the constants that `parts_step` needs, as a NamedTuple of the model's own type."""


@_from_the_model
def linear_leap(walk: Walk, steps: int) -> tuple[float, Floats, Floats]:
    """Return the size below which parts evolve linearly, and the taps of these steps if they do.

    The first taps are for behind the front, and the second for ahead of it. Both extend over
    `untilted_margin` sites either way. If the size is negative, no site is treated as linear.
    """


@_from_the_model
def parts_step(equation: Any, extinction: float, old: Values, new: Values, lost: int) -> None:
    """Advance the parts `old` by one step, and write them to `new`, which has the same sites.

    `extinction` is the probability of extinction before the step. The `lost` sites at either end of
    `old` are unknown. Of `new`, `untilted_margin` of one step more are, and need not be written.
    """


class PartsRow(NamedTuple):
    """The three parts at one time."""

    step: int  # the time τ, in steps
    first: int  # the site of the first column
    parts: Values

    @property
    def d(self) -> Values:
        """D, by site."""
        return np.asarray(self.parts[_D])


class Band(NamedTuple):
    """The sites that a row keeps after each leap. What becomes of the others is in `band.py`."""

    starts: Ints  # the first site that is kept
    stops: Ints  # the first site beyond those that are kept
    last_at_front: int  # After this step, the band lies wholly behind the front.


class _Leap(NamedTuple):
    """The constants of a leap."""

    equation: Any  # what `parts_equation` gave
    has_sites: bool  # whether D takes a share of the survival probability
    steps: int  # its number of steps
    reach: int  # `untilted_margin` of one step
    # These three are what `linear_leap` gave, with the taps laid out for `convolve`.
    linear_below: float
    behind: Floats
    ahead: Floats


@helper
def _set_largest(parts: Values, survival: float) -> None:
    """On each site, set the largest of the three parts to what the others leave."""
    lower_tail, tail, d = parts[_LOWER_TAIL], parts[_TAIL], parts[_D]
    for i in range(len(d)):
        below, above, at = lower_tail[i], tail[i], d[i]
        # The parts add up to a positive number, so one of them has a large real part.
        is_at = at.real > max(below.real, above.real)
        is_below = below.real > above.real
        d[i] = survival - below - above if is_at else at
        lower_tail[i] = survival - at - above if is_below and not is_at else below
        tail[i] = above if is_below or is_at else survival - at - below


@helper
def _is_below(parts: Values, tail: np.integer, site: int, level: float) -> bool:
    """Return whether both D and one of the two tails are at most this level, on this site."""
    first, second = parts[tail, site], parts[_D, site]
    return bool(max(abs(first.real), abs(first.imag), abs(second.real), abs(second.imag)) <= level)


@helper
def _copy(source: Values, target: Values) -> None:
    """Copy as many values as fit in both arrays. Numba's own slice assignment is far slower."""
    for i in range(min(len(source), len(target))):
        target[i] = source[i]


@subroutine
def _columns(parts: Values, start: int, stop: int) -> Values:
    """Return a copy of these columns."""
    copied = np.empty((3, stop - start), parts.dtype)
    for part in range(3):
        _copy(parts[part, start:], copied[part])
    return copied


@subroutine
def _on_sites(row: PartsRow, start: int, size: int, survival: float, beyond: np.integer) -> Values:
    """Return the row's parts on `size` sites from `start` on.

    Before the row, the tail is the whole survival probability. After it, the part `beyond` is.
    """
    parts = np.zeros((3, size), row.parts.dtype)
    begin = min(max(row.first - start, 0), size)
    for part in range(3):
        _copy(row.parts[part, max(start - row.first, 0) :], parts[part, begin:])
    for i in range(begin):
        parts[_TAIL, i] = survival
    for i in range(max(row.first + row.parts.shape[1] - start, 0), size):
        parts[beyond, i] = survival
    return parts


@subroutine
def _leaped(leap: _Leap, fates: Floats, old: Values) -> Values:
    """Return the parts one leap later. `fates` starts at the time of `old`.

    A margin of sites is lost at either end, and `WIDE` more at the last, which padded taps read.
    """
    margin, survival = leap.reach * leap.steps, fates[leap.steps, 0]
    known = old.shape[1] - WIDE
    size = known - 2 * margin
    new = np.zeros((3, size), old.dtype)

    # Column i of `new` depends on the columns from i to i + 2 × margin of `old`. Those from `low`
    # up to `high` depend on one at which the equation is not linear, and so take every step.
    low, high = 0, known
    while low < known and _is_below(old, _LOWER_TAIL, low, leap.linear_below):
        low += 1
    while high > low and _is_below(old, _TAIL, high - 1, leap.linear_below):
        high -= 1
    low, high = max(low - 2 * margin, 0), min(high, size)
    if low < high:
        before = _columns(old, low, high + 2 * margin)
        after = np.zeros_like(before)
        for step in range(leap.steps):
            parts_step(leap.equation, fates[step, 1], before, after, leap.reach * step)
            before, after = after, before
        if leap.has_sites:
            _set_largest(before, survival)
        for part in range(3):
            _copy(before[part, margin:], new[part, low:high])

    zones = (_LOWER_TAIL, _TAIL, leap.behind, 0, low), (_TAIL, _LOWER_TAIL, leap.ahead, high, size)
    for small, large, taps, start, stop in zones:
        for tiny in (small, _D):
            source, target = old[tiny, start:], new[tiny, start:stop]
            convolve(source.view(np.float64), taps, target.view(np.float64), 1.0)
        # The subtraction changes only the imaginary part, which later steps need for <n>.
        for i in range(start, stop):
            new[large, i] = survival - new[small, i] - leap.has_sites * new[_D, i]
    return new


@kernel
def _leaps(leap: _Leap, count: int, fates: Floats, band: Band, row: PartsRow) -> PartsRow:
    """Return the row `count` leaps later. `band` starts with the first of those leaps.

    fates[τ] has the probabilities of survival and of extinction after τ steps.
    """
    margin = leap.reach * leap.steps
    for number in range(count):
        # The row grows by one margin on either side, as far as the band allows.
        start = max(row.first - margin, band.starts[number])
        stop = min(row.first + row.parts.shape[1] + margin, band.stops[number])
        size = max(stop - start, 1)
        beyond = _LOWER_TAIL if row.step <= band.last_at_front else _TAIL
        old = _on_sites(row, start - margin, size + 2 * margin + WIDE, fates[row.step, 0], beyond)
        new = _leaped(leap, fates[row.step :], old)

        # The ends that no longer change are dropped, but for one site each.
        low, high = 0, size
        while low + 1 < high and _is_below(new, _LOWER_TAIL, low + 1, SMALLEST_UNTILTED):
            low += 1
        while high - 2 > low and _is_below(new, _TAIL, high - 2, SMALLEST_UNTILTED):
            high -= 1
        row = PartsRow(row.step + leap.steps, start + low, _columns(new, low, high))
    return row


@lru_cache(maxsize=64)
def _leap_of(walk: Walk, steps: int, is_complex: bool, every_step: bool) -> _Leap:
    """Return the constants of a leap of this many steps."""
    linear_below, *both_taps = _NEVER_LINEAR if every_step else linear_leap(walk, steps)
    # A complex row is read as real and imaginary parts in turn. A zero after each tap keeps them
    # from mixing.
    spaced = (np.kron(taps, [1, 0]) if is_complex else taps for taps in both_taps)
    behind, ahead = (np.pad(taps, (0, -len(taps) % WIDE)) for taps in spaced)
    equation, reach = parts_equation(walk, is_complex), untilted_margin(walk, 1)
    return _Leap(equation, walk.has_sites, steps, reach, linear_below, behind, ahead)


def fates_of(walk: Walk, steps: int) -> Floats:
    """Return the probabilities of survival and of extinction, with a row for each τ up to T."""
    if not walk.can_die:
        return np.tile(ALIVE, (steps + 1, 1))
    fates = [ALIVE]
    for _ in range(steps):
        fates.append(walk.fate_after(fates[-1]))
    return np.array(fates)


def advanced(
    walk: Walk,
    leap: int,
    fates: Floats,
    row: PartsRow,
    band: Band | None = None,
    every_step: bool = False,
) -> PartsRow:
    """Return the row at the last time of `fates`.

    Without a band, no site is left out. With `every_step`, none is treated as linear either. A mean
    needs that, since a splitting too rare to change any probability may add much to it.
    """
    last_step = len(fates) - 1
    leaps = -((row.step - last_step) // leap)
    starts, stops, last_at_front = band or (np.full(leaps, -FAR), np.full(leaps, FAR), last_step)
    done = 0
    while left := last_step - row.step:
        steps = min(leap, left)  # The last leap may be shorter.
        count = min(left // steps, _LEAPS_PER_CALL)
        constants = _leap_of(walk, steps, np.iscomplexobj(row.parts), every_step)
        with uninterrupted():
            row = _leaps(
                constants, count, fates, Band(starts[done:], stops[done:], last_at_front), row
            )
        done += count
    return row


def first_row(first: int, parts: Values, finer: list[Walk]) -> PartsRow:
    """Return the row at τ = 0, or for bbm after its first step, from what `untilted_start` gave."""
    row = PartsRow(0, first, np.ascontiguousarray(parts))
    for fine in finer:
        # The row is one step of this walk old. Three more make it one step of the next walk, whose
        # sites are twice as far apart. D is a density per site, so it doubles with their width.
        _, first, parts = advanced(fine, 1, fates_of(fine, 4), row._replace(step=1))
        on_even_sites = parts[:, first % 2 :: 2] * np.array([[1], [1], [2]])
        row = PartsRow(1, (first + 1) // 2, on_even_sites)
    return row
