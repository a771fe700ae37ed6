"""The law of the tip X, read from the last row of a table: its probabilities and quantiles.

u(T, ξ) is the tail P(X ≥ ξ). A `Table` uses these classes to find the probability of its condition,
and to draw tips. Positions are in sites. Probabilities are kept as logarithms, since they can be
smaller than any double.
"""

import math
from collections.abc import Callable

import numpy as np

from brwtip.support.arrays import Floats

_INTERPOLATION_POINTS = 8  # Between two sites, ln u is the polynomial through this many sites.
_HALF_DIFFERENCE = 1e-3  # A density is a difference over this many sites on either side.


class Tail:
    """The law of a tip that stands on a site of a lattice."""

    def __init__(self, first: int, logs: Floats, survival: float) -> None:
        """Take ln u from the site `first` on, as `logs`. Before that site, u is `survival`."""
        self._first = first
        self._logs = logs
        self.log_survival = math.log(survival)
        # A binary search needs -ln u to be rising. Making it so changes only rounding noise, and
        # the values at the window's left edge.
        self._minus_logs = -np.maximum.accumulate(self._logs[::-1])[::-1]

    def log_tail(self, site: float) -> float:
        """Return ln P(X ≥ site)."""
        offset = site - self._first
        return self.log_survival if offset <= 0 else min(self._log_at(offset), self.log_survival)

    def _log_at(self, offset: float) -> float:
        """Return ln u at this positive number of sites after the first."""
        return float(self._logs[int(offset)]) if offset < len(self._logs) else -math.inf

    def share(self, floor: float, ceiling: float) -> float:
        """Return P(X ≤ ceiling | X ≥ floor)."""
        return -math.expm1(self.log_tail(ceiling + 1) - self.log_tail(floor))

    def log_between(self, floor: float, ceiling: float) -> float:
        """Return ln P(floor ≤ X ≤ ceiling)."""
        share = self.share(floor, ceiling)
        return self.log_tail(floor) + math.log(share) if share > 0 else -math.inf

    def quantile(self, floor: float, ceiling: float, log_share: float) -> float:
        """Return the farthest site that the tip reaches with the probability exp(`log_share`).

        That probability is given floor ≤ X ≤ ceiling.
        """
        # Given only X ≥ floor, the tips that pass the ceiling reach the site as well.
        passing = 1 - self.share(floor, ceiling)
        if passing:
            log_share = np.logaddexp(log_share + math.log1p(-passing), math.log(passing))
        return min(max(self.site_with_tail(self.log_tail(floor) + log_share), floor), ceiling)

    def site_with_tail(self, log_tail: float) -> float:
        """Return the farthest site with ln P(X ≥ site) ≥ `log_tail`, or the first if there is
        none."""
        return self._first + max(int(self._minus_logs.searchsorted(-log_tail, "right")) - 1, 0)

    def median(self) -> float:
        """Return where u crosses half the survival probability, interpolated linearly between
        sites."""
        half = self.log_survival + math.log(0.5)
        site = self.site_with_tail(half)
        above, below = np.exp([self.log_tail(site), self.log_tail(site + 1)])
        return site + (float((above - math.exp(half)) / (above - below)) if below else 0.0)


class SmoothTail(Tail):
    """The law of a tip in a continuum, as in bbm. Between the sites, ln u is interpolated."""

    def _curve(self, index: int) -> Callable[[float], float]:
        """Return the polynomial for ln u between the offsets `index` and `index + 1` in the row."""
        from scipy.interpolate import BarycentricInterpolator  # Only bbm needs this slow import.

        size = _INTERPOLATION_POINTS
        start = min(max(index + 1 - size // 2, 0), len(self._logs) - size)
        # These are the barycentric weights of evenly spaced points.
        weights = np.array([(-1.0) ** k * math.comb(size - 1, k) for k in range(size)])
        points = np.arange(start, start + size)
        return BarycentricInterpolator(points, self._logs[points], wi=weights)

    def _log_at(self, offset: float) -> float:
        if offset < self._logs.argmax():
            return 0.0  # The row fades out at its left end, where u is really 1.
        if offset >= len(self._logs):
            return -math.inf
        return float(self._curve(int(offset))(offset))

    def share(self, floor: float, ceiling: float) -> float:
        """Return P(X ≤ ceiling | X ≥ floor). For a single point, return that as a density per
        site."""
        if floor == ceiling:
            fall = self.log_tail(floor - _HALF_DIFFERENCE) - self.log_tail(floor + _HALF_DIFFERENCE)
            return fall / (2 * _HALF_DIFFERENCE)
        return -math.expm1(self.log_tail(ceiling) - self.log_tail(floor))

    def site_with_tail(self, log_tail: float) -> float:
        """Return the point, in sites, at which ln P(X ≥ point) is `log_tail`."""
        from scipy.optimize import brentq

        index = int(super().site_with_tail(log_tail)) - self._first
        curve = self._curve(index)
        # The two sites fail to bracket the root only where u is within rounding of 1.
        if not curve(index) >= log_tail >= curve(index + 1):
            return self._first + index
        return self._first + float(brentq(lambda at: curve(at) - log_tail, index, index + 1))

    def median(self) -> float:
        """Return the point at which u is 1/2. No particle of bbm dies, so u levels off at 1."""
        return self.site_with_tail(math.log(0.5))
