"""A row read as the law of the tip: P(X ≥ site), and the site at which that takes a given value."""

import math
from collections.abc import Callable

import numpy as np

from brwtip.support.arrays import Floats

_INTERPOLATION_POINTS = 8


class Tail:
    """Of a tip that stands on a site."""

    def __init__(self, first: int, logs: Floats, survival: float) -> None:
        """`logs` are ln u, from the site `first` on."""
        self._first, self._logs, self.log_survival = first, logs, math.log(survival)
        # -ln u, made monotone, which changes only rounding noise and the window's left edge.
        self._rarities = -np.maximum.accumulate(self._logs[::-1])[::-1]

    def log_tail(self, site: float) -> float:
        """ln P(X ≥ site)."""
        offset = site - self._first
        return self.log_survival if offset <= 0 else min(self._log_at(offset), self.log_survival)

    def _log_at(self, offset: float) -> float:
        return float(self._logs[int(offset)]) if offset < len(self._logs) else -math.inf

    def share(self, floor: float, ceiling: float) -> float:
        """P(X ≤ ceiling | X ≥ floor)."""
        return -math.expm1(self.log_tail(ceiling + 1) - self.log_tail(floor))

    def log_between(self, floor: float, ceiling: float) -> float:
        """ln P(floor ≤ X ≤ ceiling)."""
        share = self.share(floor, ceiling)
        return self.log_tail(floor) + math.log(share) if share > 0 else -math.inf

    def quantile(self, floor: float, ceiling: float, log_share: float) -> float:
        """Given these bounds, the farthest site that the tip reaches with this probability."""
        passing = 1 - self.share(floor, ceiling)
        if passing:
            log_share = np.logaddexp(log_share + math.log1p(-passing), math.log(passing))
        return min(max(self.site_with_tail(self.log_tail(floor) + log_share), floor), ceiling)

    def site_with_tail(self, log_tail: float) -> float:
        """The farthest site that the tip reaches with at least this probability."""
        return self._first + max(int(self._rarities.searchsorted(-log_tail, "right")) - 1, 0)

    def median(self) -> float:
        """Where u crosses half its plateau; between two sites, along a straight line."""
        half = self.log_survival + math.log(0.5)
        site = self.site_with_tail(half)
        above, below = np.exp([self.log_tail(site), self.log_tail(site + 1)])
        return site + (float((above - math.exp(half)) / (above - below)) if below else 0.0)


class SmoothTail(Tail):
    """Of a tip that can be anywhere: ln u is interpolated between the sites."""

    def _curve(self, index: int) -> Callable[[float], float]:
        from scipy.interpolate import BarycentricInterpolator  # slow, and only bbm needs it

        size = _INTERPOLATION_POINTS
        start = min(max(index + 1 - size // 2, 0), len(self._logs) - size)
        weights = np.array([(-1.0) ** k * math.comb(size - 1, k) for k in range(size)])
        points = np.arange(start, start + size)
        return BarycentricInterpolator(points, self._logs[points], wi=weights)

    def _log_at(self, offset: float) -> float:
        if offset < self._logs.argmax():
            return 0.0  # the row fades out at its left end, where u is 1
        if offset >= len(self._logs):
            return -math.inf
        return float(self._curve(int(offset))(offset))

    def share(self, floor: float, ceiling: float) -> float:
        """For a single point, a density: that for each site's width."""
        if floor == ceiling:
            return (self.log_tail(floor - 1e-3) - self.log_tail(floor + 1e-3)) / 2e-3
        return -math.expm1(self.log_tail(ceiling) - self.log_tail(floor))

    def site_with_tail(self, log_tail: float) -> float:
        from scipy.optimize import brentq

        index = int(super().site_with_tail(log_tail)) - self._first
        curve = self._curve(index)
        if not curve(index) >= log_tail >= curve(index + 1):  # only within rounding of u = 1
            return self._first + index
        return self._first + float(brentq(lambda at: curve(at) - log_tail, index, index + 1))

    def median(self) -> float:
        return self.site_with_tail(math.log(0.5))
