"""The conjectured law of ln n in wide windows, behind a tip that is far ahead of the front.

The *deficit* is γ0 Δx - ln n, and the *scaled deficit* is the deficit over Δx^(2/3). As Δx grows,
the scaled deficit should tend to the random number

    (γ0² / 2)^(1/3) × inf over s of (√2 Y_s + 1 / (2s)),

where Y is a Bessel-3 process that starts from 0. See docs/method.md, "The limit law".

The infimum lies above a level z if Y always stays above the curve (z - 1 / (2s)) / √2. The
probability of that solves a heat equation, so the law is computed without sampling. The figure
`limit_law` and the paper's study of wide windows compare it with sampled and exact values.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from brwtip.problem.question import Question
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

# The heat equation is solved for the levels z with these square roots. At the last level,
# P(infimum > z) is below 1e-8.
_LEVEL_ROOTS = np.linspace(0, math.sqrt(5.5), 41)
# The coarser of the two grids has this many heights above the curve.
_COARSE_POINTS = 150
# The grids end at this height and this time, in the units of `_stays_above`.
_TOP_HEIGHT = 2000
_LAST_TIME = 1e7
# The derivative by the strength of the cross term is a central difference with this step.
_CROSS_STEP = 0.02


def _stays_above(cross: float, points: int) -> Floats:
    """Return the probability that √2 Y + (1 - 2 cross Y) / (2s) stays above z at all times s.

    The result has one value for each level z of `_LEVEL_ROOTS`. `cross` is 0 for the limit law
    itself; see `first_corrections` for its use. The grid has `points` heights, and twice as many
    times.

    The condition says that Y stays above a curve b(s). Let x = Y - b be the height above the curve,
    and φ(s, x) = Y P(Y stays above the curve from here on). Since Y is Brownian motion weighted by
    its height, φ solves a backward heat equation with the drift -b'. It vanishes on the curve, and
    φ = x once b has levelled off. The unknown here is the loss x - φ.

    Time is in units of 1 / (2z), and heights are in the square root of that unit. So b is negative
    until the time 1, and Y cannot meet it before. The equation is integrated backwards to that
    time, on a logarithmic grid. All levels are solved together, as one tridiagonal system.
    """
    from scipy.linalg import solve_banded

    level = _LEVEL_ROOTS[1:, None] ** 2
    x = 0.5 * np.sinh(np.linspace(0, math.asinh(2 * _TOP_HEIGHT), points))
    # These are the three-point stencils of ½ d²/dx² and of d/dx, at each inner point. `below` and
    # `above` are the distances to the point's neighbours.
    below, above = np.diff(x)[:-1], np.diff(x)[1:]
    diffusion = np.array([1 / below, -1 / below - 1 / above, 1 / above]) / (below + above)
    slope = np.array([-above / below, above / below - below / above, below / above])
    slope /= below + above
    times = np.geomspace(_LAST_TIME, 1, 2 * points)
    curve = level**1.5 * (times - 1) / (times - math.sqrt(2) * cross * level)

    loss = np.zeros((len(level), points - 2))  # Its axes are the level and the inner point.
    for ds, rise in zip(-np.diff(times), -np.diff(curve).T[..., None], strict=True):
        # Take one Crank-Nicolson step back over the time ds, in which the curve gains `rise`.
        lower, diagonal, upper = (ds * diffusion[:, None] - rise * slope[:, None]) / 2
        diagonal[:, -1] += upper[:, -1]  # Far above the curve the loss is flat.
        lower[:, 0] = upper[:, -1] = 0  # The loss is 0 on the curve, and levels are not coupled.
        explicit = (1 + diagonal) * loss + lower * np.roll(loss, 1) + upper * np.roll(loss, -1)
        bands = [np.roll(-upper.ravel(), 1), 1 - diagonal.ravel(), np.roll(-lower.ravel(), -1)]
        loss = solve_banded((1, 1), bands, (explicit + rise).ravel()).reshape(loss.shape)

    # At the time 1, Y equals x. Average φ / Y over its density there, √(2/π) x² exp(-x² / 2).
    inner = x[1:-1]
    density_over_height = math.sqrt(2 / math.pi) * inner * np.exp(-(inner**2) / 2)
    # The level z = 0 was left out above, because its probability is 1.
    return np.append(1, np.trapezoid((inner - loss) * density_over_height, inner))


@cache
def _tail_spline(cross: float) -> Any:
    """Return P(infimum > z) as a cubic spline in √z.

    The tail falls from 1 as z^(3/2), which is smooth in √z but not in z. The values come from two
    grids, by Richardson's extrapolation for a scheme of second order.
    """
    from scipy.interpolate import CubicSpline

    coarse = _stays_above(cross, _COARSE_POINTS)
    fine = _stays_above(cross, 2 * _COARSE_POINTS - 1)
    return CubicSpline(_LEVEL_ROOTS, (4 * fine - coarse) / 3)


def infimum_tail() -> tuple[Floats, Floats]:
    """Return evenly spaced levels z, and P(inf over s of (√2 Y_s + 1 / (2s)) > z) at each."""
    levels = np.linspace(0, _LEVEL_ROOTS[-1] ** 2, 1101)
    tail = np.clip(_tail_spline(0)(np.sqrt(levels)), 0, 1)
    return levels, np.minimum.accumulate(tail)  # A spline may wiggle, but a tail never rises.


def _infimum_moments(cross: float) -> dict[str, float]:
    """Return the infimum's "mean", "sd" and "median", with a cross term of this strength."""
    tail = _tail_spline(cross)
    roots = np.linspace(0, _LEVEL_ROOTS[-1], 1001)

    def moment(k: int) -> Any:
        """Return ⟨z^k⟩ = ∫ k z^(k - 1) P(infimum > z) dz, which is integrated over √z."""
        return np.trapezoid(2 * k * roots ** (2 * k - 1) * tail(roots), roots)

    mean = moment(1)
    (median,) = tail.solve(0.5, extrapolate=False) ** 2
    return {"mean": float(mean), "sd": math.sqrt(moment(2) - mean**2), "median": float(median)}


def _prefactor(question: Question) -> float:
    """Return (γ0² / 2)^(1/3), the factor that turns the infimum into the scaled deficit.

    The walk's variance does not enter, because it only rescales the time s.
    """
    return float((question.model.gamma0**2 / 2) ** (1 / 3))


def limit_tail(question: Question) -> tuple[Floats, Floats]:
    """Return levels of the scaled deficit, and the limit law's probability to lie above each."""
    levels, tail = infimum_tail()
    return levels * _prefactor(question), tail


def limit_moments(question: Question) -> dict[str, float]:
    """Return the "mean", "sd" and "median" of the scaled deficit under the limit law."""
    return {name: value * _prefactor(question) for name, value in _infimum_moments(0).items()}


def first_corrections(question: Question) -> dict[str, float]:
    """Return the coefficient a of the first correction to the deficit's "mean", "sd" and "median".

    Each of the three is expected to be m Δx^(2/3) - a Δx^(1/3), where m is its value in
    `limit_moments`. The reason is that a side branch which starts a distance Y behind the front has
    only Δx - Y left to spread. In its cost (Δx - Y)² / (2s), the cross term is smaller than the
    rest by a factor Δx^(1/3). So a follows from the derivative of m by the strength of that term.
    """
    before, after = _infimum_moments(-_CROSS_STEP), _infimum_moments(_CROSS_STEP)
    scale = math.sqrt(_prefactor(question))
    return {name: (before[name] - after[name]) / (2 * _CROSS_STEP) * scale for name in before}


def scaled_deficit(ensemble: StudyEnsemble, column: int) -> Floats:
    """Return (γ0 Δx - ln n) / Δx^(2/3) for each realization, in the window with this index."""
    size = ensemble.delta_x[column]
    deficit = ensemble.spec.model.gamma0 * size - ensemble.log_n[:, column]
    return np.asarray(deficit / size ** (2 / 3))
