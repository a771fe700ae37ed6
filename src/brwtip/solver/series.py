"""The law of S near one size, as a Fourier series whose terms are E[λ^S] at complex λ.

`log_count.py` uses real λ only, which is cheap but blurs the law over about 0.5 in ln S. A series
resolves far finer detail, but only near one size. `mode.py` and `sharp_law.py` use it.

Damp the law of S by exp(-A S / P), and wrap it around a circle of length P, the *period*. The
result has the Fourier coefficients E[exp(-s S)] at s = (A + 2πik) / P. Up to S = P / 2, what the
wrapping adds is smaller than the law itself by e^-A. The series is ended by a smooth filter, so
that the law's edge at S = 0 does not ring. See docs/exact.md, "The generating function".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.solver.log_count import transform_of
from brwtip.solver.method import Method
from brwtip.support.arrays import Floats, Values

_DAMPING = 16  # the A above
WRAPPED = math.exp(-_DAMPING)  # the share of the law beyond the period that is mixed into a sum
_FILTER_STEEPNESS = 4.2  # The filter is erfc(z) / 2, for z from minus this to plus this.


class Series(NamedTuple):
    """The Fourier series of a law on one period. Its sums are given at S = period × `shares`."""

    period: float
    terms: Values  # E[exp(-s S)] for k = 0, 1, ...
    noise: float  # the error of the terms that no finer grid would remove

    @classmethod
    def of(cls, method: Method, size: float, period: float, count: int) -> "Series":
        """Return the series with the terms up to k = `count`, for a window of this size."""
        y = np.log(_rates(count + 1)) - math.log(period)
        terms = transform_of(method, size, y)
        # The first term is real, and the largest.
        first = method.window_of(size).arguments_at(y[:1].real)
        return cls(period, terms, method.noise_of_small(size, first, terms[:1].real)[0])

    def _summed(self, terms: Values, points: int) -> Floats:
        sums = np.fft.irfft(terms, points)[: points // 2] * points
        return np.asarray(sums * np.exp(_DAMPING * shares(points)))

    def _filtered(self, kept: float) -> Values:
        """Return the share `kept` of the terms, brought smoothly down to 0."""
        from scipy.special import erfc

        z = np.linspace(-_FILTER_STEEPNESS, _FILTER_STEEPNESS, round(kept * len(self.terms)))
        return np.asarray(self.terms[: len(z)] * erfc(z) / 2)

    def probabilities(self) -> Floats:
        """Return P(S = 0), P(S = 1), ... for a count, up to half the period. Nothing is filtered.

        The period must be twice the last k. The series is then Cauchy's formula.
        """
        return self._summed(self.terms, round(self.period)) / self.period

    def density(self, points: int, kept: float = 1) -> Floats:
        """Return the smoothed density of S at `shares(points)`, from a share of the terms."""
        return self._summed(self._filtered(kept), points) / self.period

    def cumulative(self, points: int, kept: float = 1) -> Floats:
        """Return the smoothed P(S ≤ x) at `shares(points)`, from a share of the terms."""
        terms = self._filtered(kept)
        return self._summed(terms / _rates(len(terms)), points)


def _rates(count: int) -> Values:
    """Return s times the period, for this many terms."""
    return np.asarray(_DAMPING + 2j * math.pi * np.arange(count))


def shares(points: int) -> Floats:
    """Return S / period from 0 to just below 1/2, in steps of 1 / `points`."""
    return np.arange(points // 2) / points
