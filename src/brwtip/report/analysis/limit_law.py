"""The conjectured limit of (γ0 Δx - ln n) / Δx^(2/3): (γ0² / 2)^(1/3) inf_s (√2 Y_s + 1/(2s)).

Y is a Bessel-3 process from 0. It meets the curve (z - 1/(2s)) / √2 with a probability that solves
a heat equation, so the law is computed without sampling.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from brwtip.problem.question import Question
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

_ROOTS = np.linspace(0, math.sqrt(5.5), 41)  # of the levels; the tail is below 1e-8 at the end
_POINTS = 150
_NUDGE = 0.02


def _stays_above(cross: float, points: int) -> Floats:
    """By level z, the probability that √2 Y + (1 - 2 cross Y) / 2s stays above z.

    That is, that Y stays above a curve b(s). Y is Brownian motion weighted by its height. With
    x = Y - b, φ(s, x) = Y P(stay above from here) solves a backward heat equation with drift -b',
    and φ = x once b has levelled off. Time is in units of 1 / 2z, where b is 0, and runs on a
    logarithmic grid. All levels are solved as one banded system.
    """
    from scipy.linalg import solve_banded

    level = _ROOTS[1:, None] ** 2
    x = 0.5 * np.sinh(np.linspace(0, math.asinh(4000), points))
    below, above = np.diff(x)[:-1], np.diff(x)[1:]
    bend = np.array([1 / below, -1 / below - 1 / above, 1 / above]) / (below + above)
    slope = np.array([-above / below, above / below - below / above, below / above])
    slope /= below + above
    times = np.geomspace(1e7, 1, 2 * points)
    curve = level**1.5 * (times - 1) / (times - math.sqrt(2) * cross * level)
    deficit = np.zeros((len(level), points - 2))  # x - φ, which vanishes at the curve
    for ds, rise in zip(-np.diff(times), -np.diff(curve).T[..., None], strict=True):
        lower, own, upper = (ds * bend[:, None] - rise * slope[:, None]) / 2  # Crank-Nicolson
        own[:, -1] += upper[:, -1]  # far above the curve the deficit is flat
        lower[:, 0] = upper[:, -1] = 0
        known = (1 + own) * deficit + lower * np.roll(deficit, 1) + upper * np.roll(deficit, -1)
        bands = [np.roll(-upper.ravel(), 1), 1 - own.ravel(), np.roll(-lower.ravel(), -1)]
        deficit = solve_banded((1, 1), bands, (known + rise).ravel()).reshape(deficit.shape)
    inner = x[1:-1]
    density_over_height = math.sqrt(2 / math.pi) * inner * np.exp(-(inner**2) / 2)
    return np.append(1, np.trapezoid((inner - deficit) * density_over_height, inner))


@cache
def _tail_by_root(cross: float) -> Any:
    """Extrapolated from two grids. The tail leaves 1 as z^(3/2), which is smooth in √z."""
    from scipy.interpolate import CubicSpline

    coarse, fine = (_stays_above(cross, points) for points in (_POINTS, 2 * _POINTS - 1))
    return CubicSpline(_ROOTS, (4 * fine - coarse) / 3)


def infimum_tail() -> tuple[Floats, Floats]:
    """Levels z, and P(inf > z)."""
    levels = np.linspace(0, _ROOTS[-1] ** 2, 1101)
    return levels, np.minimum.accumulate(np.clip(_tail_by_root(0)(np.sqrt(levels)), 0, 1))


def _infimum_moments(cross: float) -> dict[str, float]:
    tail, roots = _tail_by_root(cross), np.linspace(0, _ROOTS[-1], 1001)
    mean, square = (np.trapezoid(2 * k * roots ** (2 * k - 1) * tail(roots), roots) for k in (1, 2))
    (median,) = tail.solve(0.5, extrapolate=False) ** 2
    return {"mean": float(mean), "sd": math.sqrt(square - mean**2), "median": float(median)}


def _unit(question: Question) -> float:
    """Of the scaled deficit. The walk's variance drops out: it only rescales s."""
    return float((question.model.gamma0**2 / 2) ** (1 / 3))


def limit_tail(question: Question) -> tuple[Floats, Floats]:
    """Levels of the scaled deficit, and the probability that it lies above each."""
    levels, tail = infimum_tail()
    return levels * _unit(question), tail


def limit_moments(question: Question) -> dict[str, float]:
    """The scaled deficit's mean, sd and median."""
    return {name: value * _unit(question) for name, value in _infimum_moments(0).items()}


def first_corrections(question: Question) -> dict[str, float]:
    """How many times Δx^(1/3) each of those is expected to fall short, in γ0 Δx - ln n.

    A side branch that starts Y behind the front has only Δx - Y left to spread. In the cost
    (Δx - Y)² / 2s the cross term is smaller than the rest by Δx^(1/3).
    """
    before, after = _infimum_moments(-_NUDGE), _infimum_moments(_NUDGE)
    return {k: (before[k] - after[k]) / (2 * _NUDGE) * math.sqrt(_unit(question)) for k in before}


def scaled_deficit(ensemble: StudyEnsemble, column: int) -> Floats:
    size = ensemble.delta_x[column]
    return np.asarray(
        (ensemble.spec.model.gamma0 * size - ensemble.log_n[:, column]) / size ** (2 / 3)
    )
