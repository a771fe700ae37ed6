"""Advancing a wide row through a whole slab, with every leap taken only near the front.

Far ahead of the front the equation is linear, so there all the leaps of a slab are one convolution.
The rows in between are then abridged: they end a little beyond the sites where u² matters. The leap
sampler needs no more, since the far part of a row hardly changes its shape within a slab.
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

_TAP_FLOOR = 1e-17  # of a kernel's peak: lost in rounding
_INFLUENCE_FLOOR = 1e-12  # likewise; a site matters to another if its tap is above this
_LEAST_SAVING = 2  # a whole row's width, over that of the part which takes every leap


class Truncator:
    """For one frame."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._leap = frame, leap_shifts(frame)
        self._drift, self._variance = self._leap.mean, self._leap.variance
        self._sums: list[Shifts] = []
        self._influences: list[Shifts] = []

    def _suits(self, row: Row, last_step: int) -> bool:
        """Whether the slab from `row` to this step is a full one, and its rows are both wide enough
        to gain from abridging and smooth enough for kernels that are cut."""
        leaps, size = row.step / self._frame.leap, len(row.values)
        sigma = math.sqrt(LEAPS_PER_SLAB * self._variance)
        if last_step - row.step != LEAPS_PER_SLAB * self._frame.leap:
            return False
        at_the_end = window(self._frame, last_step)[1] + LEAPS_PER_SLAB * self._drift - row.first
        if min(size, at_the_end) < _LEAST_SAVING * (len(row.tail) + 15 * sigma):
            return False
        # The row is a bell around its line, whose logarithm is steepest at the far end.
        ahead = row.first + size + leaps * self._drift
        return ahead * sigma <= leaps * self._variance

    def _far_part(self, row: Row, first: int, stop: int) -> Floats:
        """The tilted values on these sites at the slab's end.

        Both the kernel and the row are smooth, so a sum over every few sites gives the same as one
        over all. That would keep any ripple of its own period, which the last leap, taken on every
        site, wipes out.
        """
        leap, long = self._leap, self._sums[-2]
        first, stop = first + leap.first, stop + leap.last
        period = max(2 * int((math.sqrt(self._variance) + 1) / 2) - 1, 1)
        waves = np.fft.rfft(long.weights, 2 * len(long.weights))
        if abs(waves[len(waves) // 16 :]).max() > 1e-14:
            period = 1  # the walk has not yet forgotten its preference for some sites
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
        """`row` and one for each leap up to this step, of which only the first and the last are
        whole. None if this slab cannot be abridged, or would gain little."""
        if not self._suits(row, last_step):
            return None
        if not self._sums:
            self._sums = self._leap.up_to(LEAPS_PER_SLAB, _TAP_FLOOR)
            self._influences = [each.trimmed(_INFLUENCE_FLOOR) for each in self._sums]
        frame, rows, near = self._frame, [row], row
        # From this site on, the last row owes nothing to the sites where u² matters.
        seam = row.first + len(row.tail) - self._influences[-1].first
        seam = max(seam, row.first - self._sums[-2].first - self._leap.first)
        for left in range(LEAPS_PER_SLAB, 0, -1):
            near = _cut(near, seam + self._influences[left].last)
            near = advance(frame.equation, frame, near, frame.leap)
            stop = seam + round((left - 1) * self._drift)
            if not near.first < stop <= near.first + len(near.values):  # as near the top speed
                return None
            rows.append(_cut(near, stop))
        near = rows.pop()
        far = self._far_part(row, seam, max(window(frame, last_step)[1], seam + 1))
        values = np.append(near.values, far)
        values = values[: np.flatnonzero(values >= NEGLIGIBLE)[-1] + 1]
        return [
            *rows,
            make_row(frame, last_step, near.first, near.log_scale, values, near.survival),
        ]


def _cut(row: Row, stop: int) -> Row:
    """Up to this site, which lies beyond its tail."""
    return row._replace(values=row.values[: stop - row.first])
