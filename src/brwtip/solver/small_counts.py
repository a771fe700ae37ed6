"""What the generating function's Taylor series says: the law of small n, and the gaps."""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev, Legendre, Polynomial

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.physics.problem import Question
from brwtip.solver.method import Method

MAX_SMALL_N = 8
BBM_GAP_STEP = 0.1  # between the distances at which the first gap's law is given
_SERIES_RADIUS, _SERIES_POINTS = 0.6, 18
_GAP_E_FOLDS = 30
_NEGLIGIBLE = 1e-5
_PANELS = (0, 1, 3, 7, 15, 31, 63, 127)  # of distance, in bbm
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


def _depths_by_site(method: Method, question: Question, ranks: int) -> tuple[Floats, Floats]:
    walk, rows = question.walk, []
    for span in range(math.ceil(_GAP_E_FOLDS / walk.critical_tilt)):
        rows.append(_beyond(method, span * walk.dx, ranks))
        if rows[-1][-1] < _NEGLIGIBLE:
            return np.sum(rows, axis=0) * walk.dx, np.array(rows)[:, 0]
    raise _too_few(rows[-1][-1], ranks)


def _depths_by_quadrature(method: Method, ranks: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_PANEL_POINTS)
    depths, first_tail = np.zeros(ranks), []
    for low, high in pairwise(_PANELS):
        distances = low + (high - low) * (1 + nodes) / 2
        rows = np.array([_beyond(method, distance, ranks) for distance in distances])
        depths += (high - low) / 2 * weights @ rows
        curve = Legendre.fit(distances, rows[:, 0], _PANEL_POINTS - 1)
        first_tail.append(curve(np.arange(low, high - BBM_GAP_STEP / 2, BBM_GAP_STEP)))
        if rows[-1, -1] < _NEGLIGIBLE:
            return depths, np.concatenate(first_tail)
        if rows[-1, -1] > (1 - _NEGLIGIBLE) * rows[0, -1] and rows[-1, -1] < 1 - _NEGLIGIBLE:
            break  # a wider window holds nobody more
    raise _too_few(rows[-1, -1], ranks)


def gap_law(method: Method, question: Question, ranks: int) -> tuple[Floats, Floats]:
    """The mean gaps, and P(first gap > distance) at even steps from 0."""
    if question.continuous:
        depths, first_tail = _depths_by_quadrature(method, ranks)
    else:
        depths, first_tail = _depths_by_site(method, question, ranks)
    return np.diff(depths, prepend=0), first_tail
