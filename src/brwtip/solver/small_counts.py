"""What the generating function's Taylor series says: the law of small n, and the gaps."""

import math
from functools import singledispatch
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev, Legendre, Polynomial

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.physics.brownian import BrownianWalk
from brwtip.physics.problem import Question
from brwtip.physics.walks import Walk
from brwtip.solver.method import Method
from brwtip.solver.reach import reach_of

MAX_SMALL_N = 8
_SERIES_RADIUS, _SERIES_POINTS = 0.6, 18
_GAP_E_FOLDS = 30
_NEGLIGIBLE = 1e-5
_PANELS = (0, 10, 30, 70, 150, 310, 630, 1270)  # of distance, in steps
_PANEL_POINTS = 8


def check_small_n(largest: int) -> None:
    if largest not in range(1, MAX_SMALL_N + 1):
        raise BrwtipError(f"exact p_n and gaps go from 1 to {MAX_SMALL_N}, not {largest}")


def small_count_law(method: Method, size: float, largest: int) -> Floats:
    """p_n for n = 1 to `largest`."""
    check_small_n(largest)

    def over_lambda(points: Floats) -> Floats:
        return method.generating(size, np.log1p(-points)) / points

    domain = [-_SERIES_RADIUS, _SERIES_RADIUS]
    series = Chebyshev.interpolate(over_lambda, _SERIES_POINTS - 1, domain)
    return np.pad(series.convert(kind=Polynomial).coef.astype(float), (0, largest))[:largest]


def _beyond(method: Method, distance: float, ranks: int) -> Floats:
    """[k - 1]: the probability that particle k + 1 lies more than this far behind the tip."""
    return np.cumsum(small_count_law(method, distance, ranks))


def _too_few(probability: float, ranks: int) -> BrwtipError:
    return BrwtipError(
        f"mean gaps are undefined: with probability {probability:.2g} there are no more than "
        f"{ranks} particles near the tip; raise T or ask for fewer ranks"
    )


@singledispatch
def _mean_depths(walk: Walk, method: Method, step: float, ranks: int) -> tuple[Floats, Floats]:
    """Of the particles after the first, summed over the sites; and the first gap's tail."""
    rows = []
    for span in range(math.ceil(_GAP_E_FOLDS / walk.critical_tilt)):
        rows.append(_beyond(method, span * step, ranks))
        if rows[-1][-1] < _NEGLIGIBLE:
            return np.sum(rows, axis=0) * step, np.array(rows)[:, 0]
    raise _too_few(rows[-1][-1], ranks)


@_mean_depths.register
def _by_quadrature(
    walk: BrownianWalk, method: Method, step: float, ranks: int
) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_PANEL_POINTS)
    depths, first_tail = np.zeros(ranks), []
    for low, high in pairwise(step * np.array(_PANELS)):
        distances = low + (high - low) * (1 + nodes) / 2
        rows = np.array([_beyond(method, distance, ranks) for distance in distances])
        depths += (high - low) / 2 * weights @ rows
        curve = Legendre.fit(distances, rows[:, 0], _PANEL_POINTS - 1)
        first_tail.append(curve(np.arange(low, high - step / 2, step)))
        if rows[-1, -1] < _NEGLIGIBLE:
            return depths, np.concatenate(first_tail)
        if rows[-1, -1] > (1 - _NEGLIGIBLE) * rows[0, -1] and rows[-1, -1] < 1 - _NEGLIGIBLE:
            break  # a wider window holds nobody more
    raise _too_few(rows[-1, -1], ranks)


def gap_law(method: Method, question: Question, ranks: int) -> tuple[Floats, Floats]:
    """The mean gaps, and P(first gap > distance) at even steps from 0."""
    depths, first_tail = _mean_depths(question.walk, method, reach_of(question).gap_step, ranks)
    return np.diff(depths, prepend=0), first_tail
