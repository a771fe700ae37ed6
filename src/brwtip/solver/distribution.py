"""What the generating function says of n: its log moments, small values, and the gaps."""

import math
from itertools import count

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.table import Table
from brwtip.solver.generating import generating_function

MAX_SMALL_N = 8
_NEGLIGIBLE_TERM = 1e-6
_SERIES_RADIUS, _SERIES_POINTS = 0.6, 18
_GAP_E_FOLDS = 30


def log_moments(table: Table, span: int, log_mean: float) -> tuple[float, float]:
    """The mean and standard deviation of ln n.

    E[exp(-n e^y)] is the tail probability of Y = ln E - ln n, with E exponential. Its moments are
    trapezoid sums over y, taken as differences from the case of a constant n = <n>.
    """
    first = second = 0.0
    for offsets in (count(0), count(-1, -1)):
        for offset in offsets:
            y = offset - log_mean
            log_gap = y if y < -30 else math.log(-math.expm1(-math.exp(y)))
            tail = generating_function(table, span, log_gap)
            excess = tail - math.exp(-math.exp(offset))
            first, second = first + excess, second + 2 * offset * excess
            if (tail if offset >= 0 else abs(excess)) < _NEGLIGIBLE_TERM:
                break
    variance = second - first**2 + 2 * np.euler_gamma * first
    return log_mean - first, math.sqrt(max(variance, 0.0))


def check_small_n(largest: int) -> None:
    if largest not in range(1, MAX_SMALL_N + 1):
        raise BrwtipError(f"exact p_n and gaps go from 1 to {MAX_SMALL_N}, not {largest}")


def small_count_law(table: Table, span: int, largest: int) -> Floats:
    """p_n for n = 1 to `largest`: the Taylor series of the generating function."""
    check_small_n(largest)

    def over_lambda(points: Floats) -> Floats:
        return np.array([generating_function(table, span, math.log1p(-x)) / x for x in points])

    domain = [-_SERIES_RADIUS, _SERIES_RADIUS]
    series = Chebyshev.interpolate(over_lambda, _SERIES_POINTS - 1, domain)
    return np.pad(series.convert(kind=Polynomial).coef.astype(float), (0, largest))[:largest]


def leader_depth_law(table: Table, ranks: int) -> Floats:
    """[d, k-1]: the probability that particle k+1 lies more than d sites behind the tip."""
    deepest = math.ceil(_GAP_E_FOLDS / table.problem.walk.critical_tilt)
    rows = []
    for span in range(deepest):
        rows.append(np.cumsum(small_count_law(table, span, ranks)))
        if rows[-1][-1] < 1e-5:
            return np.array(rows)
    raise BrwtipError(
        f"mean gaps are undefined: with probability {rows[-1][-1]:.2g} there are no more than "
        f"{ranks} particles near the tip; raise T or ask for fewer ranks"
    )
