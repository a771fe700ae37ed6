"""A short cut through a slab of wide rows, which takes every leap only near the front.

At large T most of a row lies far ahead of the front, where the equation is linear. There all the
leaps of a slab are one convolution. So only the slab's first and last rows are computed whole. The
rows in between are *truncated*: they end a little beyond the sites where u² matters. The leap
sampler needs no more, since the far part of a row hardly changes its shape within a slab.

`table.py` tries this for each slab, and takes every leap on whole rows if it is declined. See
docs/method.md, "The FKPP table".
"""

import math

import numpy as np

from brwtip.fkpp.frame import Frame, window
from brwtip.fkpp.interface import advance
from brwtip.fkpp.rows import NEGLIGIBLE, Row, make_row
from brwtip.fkpp.shifts import Shifts, leap_shifts
from brwtip.problem.cost import LEAPS_PER_SLAB
from brwtip.support.arrays import Floats
from brwtip.support.signals import uninterrupted

_TAP_FLOOR = 1e-17  # Taps below this share of a kernel's peak are lost in rounding, and are cut.
# One site influences another if the tap between them is above this share of the kernel's peak.
_INFLUENCE_FLOOR = 1e-12
# A whole row must be this many times as wide as the part of it that takes every leap.
_LEAST_SAVING = 2


class Truncator:
    """Computes the truncated slabs of one frame, and keeps the kernels that they all share."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._leap = leap_shifts(frame)
        # These are moments of the shift over a leap. A shift is minus a displacement, so the drift
        # is negative for a path that moves to the right.
        self._drift, self._variance = self._leap.mean, self._leap.variance
        # Entry k of both lists is the law of the shift over k leaps, cut at _TAP_FLOOR and at
        # _INFLUENCE_FLOOR. They are filled when the first slab suits.
        self._sums: list[Shifts] = []
        self._influences: list[Shifts] = []

    def _suits(self, row: Row, last_step: int) -> bool:
        """Return whether the slab from `row` to this step can be truncated, and gains from it.

        It must have the full number of leaps. Its rows must be wide enough, and so smooth that
        kernels whose ends are cut still advance them correctly.
        """
        leaps = row.step / self._frame.leap
        size = len(row.values)
        sigma = math.sqrt(LEAPS_PER_SLAB * self._variance)
        if last_step - row.step != LEAPS_PER_SLAB * self._frame.leap:
            return False
        # The window may narrow, so that only this many of the row's sites drift into the last one.
        needed = window(self._frame, last_step)[1] + LEAPS_PER_SLAB * self._drift - row.first
        near_size = len(row.tail) + 15 * sigma  # About this many sites take every leap.
        if min(size, needed) < _LEAST_SAVING * near_size:
            return False
        # The row is a bell around the path to the target. Its logarithm is steepest at the far end,
        # with the slope ahead / (leaps × variance). That slope must not exceed 1 / sigma.
        ahead = row.first + size + leaps * self._drift
        return ahead * sigma <= leaps * self._variance

    def _far_part(self, row: Row, first: int, stop: int) -> Floats:
        """Return the tilted values on the sites from `first` to `stop`, one slab after `row`.

        All leaps but the last are one convolution. Both its kernel and the row are smooth, so a sum
        over every `period`-th site gives the same as one over all sites. Such a sum would keep any
        ripple of its own period. The last leap wipes that out, because it is taken on every site.
        """
        leap = self._leap
        long = self._sums[-2]  # This is the law over all leaps but one.
        first, stop = first + leap.first, stop + leap.last
        # The period is odd, and near the standard deviation of one leap.
        period = max(2 * int((math.sqrt(self._variance) + 1) / 2) - 1, 1)
        spectrum = np.fft.rfft(long.weights, 2 * len(long.weights))
        if abs(spectrum[len(spectrum) // 16 :]).max() > 1e-14:
            period = 1  # Short waves show that the walk still prefers some sites to others.
        taps = long.weights[::period] / long.weights[::period].sum()
        source = np.zeros(stop - first + len(long.weights) + period)
        known = row.values[first + long.first - row.first :][: len(source)]
        source[: len(known)] = known
        before_last = np.empty(stop - first)
        for phase in range(period):
            target = before_last[phase::period]
            target[:] = np.correlate(source[phase::period], taps)[: len(target)]
        return np.correlate(before_last, leap.weights)

    @uninterrupted()
    def rows_from(self, row: Row, last_step: int) -> list[Row] | None:
        """Return `row` and one row for each leap up to this step, all but the two ends truncated.

        Return None if this slab cannot be truncated, or would gain little.
        """
        if not self._suits(row, last_step):
            return None
        if not self._sums:
            self._sums = self._leap.up_to(LEAPS_PER_SLAB, _TAP_FLOOR)
            self._influences = [each.trimmed(_INFLUENCE_FLOOR) for each in self._sums]
        frame = self._frame
        rows = [row]
        near = row  # This is the part near the front, which takes every leap.
        # From this site on, the last row owes nothing to the sites where u² matters.
        seam = row.first + len(row.tail) - self._influences[-1].first
        # The far part must also need no site before the start of `row`.
        seam = max(seam, row.first - self._sums[-2].first - self._leap.first)
        for leaps_left in range(LEAPS_PER_SLAB, 0, -1):
            # Only the sites that can still influence those before the seam are advanced.
            near = _cut(near, seam + self._influences[leaps_left].last)
            near = advance(frame.equation, frame, near, frame.leap)
            # The row is kept up to the site that will have drifted to the seam by the end.
            stop = seam + round((leaps_left - 1) * self._drift)
            if not near.first < stop <= near.first + len(near.values):
                return None  # This happens near the walk's top speed.
            rows.append(_cut(near, stop))
        near = rows.pop()
        far = self._far_part(row, seam, max(window(frame, last_step)[1], seam + 1))
        values = np.append(near.values, far)
        values = values[: np.flatnonzero(values >= NEGLIGIBLE)[-1] + 1]
        last = make_row(frame, last_step, near.first, near.log_scale, values, near.survival)
        return [*rows, last]


def _cut(row: Row, stop: int) -> Row:
    """Return the row with only its values before the site `stop`, which lies beyond its `tail`."""
    return row._replace(values=row.values[: stop - row.first])
