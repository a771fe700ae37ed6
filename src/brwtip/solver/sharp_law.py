"""The median and the density of ln S, where single particles carry much of a weighted sum S.

`log_count.inverted` cannot serve there. It sees the law blurred, and cannot tell whether the heavy
particles make it lumpy. But a polymer's partition function is such a sum, and its law is mostly
smooth, because the many light particles fill the gaps. So it is looked at more closely here, with
`series.py`. See docs/exact.md, "Any weight in place of the count".
"""

import math
from collections.abc import Sequence

import numpy as np

from brwtip.solver.log_count import (
    DENSITY_STEP,
    WORST_DENSITY,
    WORST_MEDIAN,
    NarrowLaw,
    largest_nearby,
)
from brwtip.solver.method import Bounded, Method, NotConverged, converged
from brwtip.solver.series import WRAPPED, Series, shares
from brwtip.support.arrays import Floats

_POINTS = 2**13  # the points of a period at which a series is summed
_TERMS = 64  # the terms of the series for one octave of S
_MEDIAN_TERMS = 256  # the terms of the series around the median
_MEDIAN_SHARE = 0.44  # The period is chosen so that the median is about this share of it.
_NOISE_GAIN = 10  # A method's noise is magnified by at most this much in a cumulative probability.
_MOST_OCTAVES = 40  # A law that spans more octaves than this is refused.
_LEFT_OVER = 1e-4  # The density is given until this much of the law is left at either end.
_MEDIAN_TOLERANCE = 2e-3  # the error that a grid may leave in the median
_DENSITY_TOLERANCE = 2e-3  # the same for the density, relative to its peak
_LARGEST_LOG = 690  # A period beyond e to this power, either way, would not fit in a double.


def _lumpy() -> NarrowLaw:
    return NarrowLaw(
        "the law of ln S is too narrow or too lumpy to give its median or density, as a few "
        "particles carry most of the weight; widen delta_x, or let the weight fall more slowly"
    )


class _Octaves:
    """The law of S by one method, from a series for each octave, computed when it is first needed.

    Octave j has the S from 2^j to 2^(j + 1).
    """

    def __init__(self, method: Method, size: float) -> None:
        self._method, self._size = method, size
        self._series: dict[int, Series] = {}

    def __getitem__(self, octave: int) -> Series:
        if octave not in self._series:
            if len(self._series) == _MOST_OCTAVES or abs(octave) * math.log(2) > _LARGEST_LOG:
                raise _lumpy()
            period = 2.0 ** (octave + 2)
            self._series[octave] = Series.of(self._method, self._size, period, _TERMS)
        return self._series[octave]

    def ln_quantile(self, probability: float, ln_guess: float) -> float:
        """Return the ln S below which the smoothed law has this probability."""
        octave = math.floor(ln_guess / math.log(2))
        inside = slice(_POINTS // 4, None)
        while self[octave].cumulative(_POINTS)[inside][0] > probability:
            octave -= 1
        while (cumulative := self[octave].cumulative(_POINTS)[inside])[-1] < probability:
            octave += 1
        share = shares(_POINTS)[inside][np.argmax(cumulative >= probability)]
        return math.log(self[octave].period * share)

    def density(self, log_s: Floats) -> Bounded:
        """Return the smoothed density of ln S at these points, with the error of the smoothing."""
        octaves = np.floor(log_s / math.log(2)).astype(int)
        values, errors = np.empty((2, len(log_s)))
        for octave in np.unique(octaves):
            series, here = self[int(octave)], octaves == octave
            s = series.period * shares(_POINTS)
            density = s * series.density(_POINTS)
            change = abs(density - s * series.density(_POINTS, 0.75))
            change = largest_nearby(change, _POINTS // _TERMS)
            values[here], errors[here] = (
                np.interp(np.exp(log_s[here]), s, f) for f in (density, change)
            )
            errors[here] += _TERMS * (_NOISE_GAIN * series.noise + WRAPPED)
        return Bounded(values, errors, log_s)


def _ln_median(method: Method, size: float, period: float) -> Bounded:
    """Return the median of ln S, which must lie a little below half the period.

    The error spans all S at which the cumulative law may be 1/2, given what half the terms would
    change. Lumps too close together for the series to see can move it by half their distance.
    """
    series = Series.of(method, size, period, _MEDIAN_TERMS)
    cumulative = series.cumulative(_POINTS)
    change = abs(cumulative - series.cumulative(_POINTS, 0.5))
    error = largest_nearby(change, 4 * _POINTS // _MEDIAN_TERMS) + _NOISE_GAIN * series.noise
    # Farther from half the period, the law's edge at S = 0 rings.
    inside = slice(_POINTS // 4, None)
    log_s = np.log(period * shares(_POINTS)[inside])
    cumulative, error = cumulative[inside], error[inside] + WRAPPED
    may_be_above, may_be_below = cumulative + error >= 0.5, cumulative - error <= 0.5
    if may_be_above[0] or may_be_below[-1]:
        raise _lumpy()
    after = int(np.argmax(cumulative >= 0.5))
    median = np.interp(0.5, cumulative[after - 1 : after + 1], log_s[after - 1 : after + 1])
    spread = max(median - log_s[may_be_above][0], log_s[may_be_below][-1] - median, 0)
    return Bounded.of(median, spread + 1 / (_MEDIAN_SHARE * _MEDIAN_TERMS))


def sharp_median(levels: Sequence[Method], size: float, ln_guess: float) -> Bounded:
    """Return the median of ln S, given a guess at it. Raise NarrowLaw if its error is too large."""
    rough = _Octaves(levels[0], size).ln_quantile(0.5, ln_guess)
    period = math.exp(rough) / _MEDIAN_SHARE
    try:
        median = converged(levels, lambda m: _ln_median(m, size, period), _MEDIAN_TOLERANCE)
    except NotConverged:
        raise _lumpy() from None
    if median.error[0] > WORST_MEDIAN:
        raise _lumpy()
    return median


def sharp_density(levels: Sequence[Method], size: float, ln_guess: float) -> Bounded:
    """Return the density of ln S, given a typical ln S. Raise NarrowLaw if its error is too large.

    The law is seen smoothed over about a tenth of S, and is refused if that smoothing matters.
    """
    coarsest = _Octaves(levels[0], size)
    low, high = (coarsest.ln_quantile(p, ln_guess) for p in (_LEFT_OVER, 1 - _LEFT_OVER))
    low = max(low, levels[0].window_of(size).log_tip_weight)
    log_s = np.arange(low, high + DENSITY_STEP, DENSITY_STEP)
    # The check looks between the points too, where a narrow peak could hide.
    rough = coarsest.density(np.linspace(low, high, 20 * len(log_s) + 2))
    peak = rough.value.max()
    if rough.error.max() > WORST_DENSITY * peak:
        raise _lumpy()

    def density(method: Method) -> Bounded:
        return (coarsest if method is levels[0] else _Octaves(method, size)).density(log_s)

    try:
        found = converged(levels, density, _DENSITY_TOLERANCE * peak)
    except NotConverged:
        raise _lumpy() from None
    # A law that is lumpy anywhere may be so nearby, so the largest error is stated throughout.
    error = max(found.error.max(), rough.error.max())
    if error > WORST_DENSITY * peak:
        raise _lumpy()
    return Bounded.of(found.value.clip(0), error, log_s)
