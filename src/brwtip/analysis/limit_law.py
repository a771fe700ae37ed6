"""The conjectured limit of (γ0 Δx - ln n) / Δx^(2/3): (γ0² / 2)^(1/3) inf_s (√2 Y_s + 1/(2s)).

Y is a Bessel-3 process from 0. It meets the curve (z - 1/(2s)) / √2 with a probability that solves
a heat equation, so the law is computed without sampling.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded

from brwtip.analysis import estimators as est
from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity
from brwtip.arrays import Floats
from brwtip.physics.problem import Problem

_LEVELS = np.linspace(0, math.sqrt(5.5), 40) ** 2  # the tail is below 1e-8 at the end


def _stays_above(level: float, points: int) -> float:
    """P(inf > level): that Y stays above b(s) = (level - 1/(2s)) / √2.

    Y is Brownian motion weighted by its height. With x = Y - b, φ(s, x) = Y P(stay above from
    here) solves a backward heat equation with drift -b', and φ = x once b has levelled off.
    Time is in units of 1 / (2 level), where b is 0, and runs on a logarithmic grid.
    """
    height = level / math.sqrt(2) * math.sqrt(2 * level)  # b(∞), in the matching unit of length
    x = 0.5 * np.sinh(np.linspace(0, math.asinh(4000), points))
    below, above = np.diff(x)[:-1], np.diff(x)[1:]
    bend = np.array([1 / below, -1 / below - 1 / above, 1 / above]) / (below + above)
    slope = np.array([-above / below, above / below - below / above, below / above])
    slope /= below + above
    times = np.geomspace(1e5, 1, points)
    deficit = np.zeros(points - 2)  # x - φ, which vanishes at both ends
    for later, earlier in pairwise(times):
        ds, rise = later - earlier, height * (1 / earlier - 1 / later)
        change = (ds * bend - rise * slope) / 2  # Crank-Nicolson
        padded = np.concatenate([[0], deficit, deficit[-1:]])
        explicit = change[0] * padded[:-2] + change[1] * deficit + change[2] * padded[2:]
        bands = np.array([np.roll(-change[2], 1), 1 - change[1], np.roll(-change[0], -1)])
        bands[1, -1] -= change[2, -1]  # far above the curve the deficit is flat
        deficit = solve_banded((1, 1), bands, deficit + explicit + rise)
    inner = x[1:-1]
    density_over_height = math.sqrt(2 / math.pi) * inner * np.exp(-(inner**2) / 2)
    return float(np.trapezoid((inner - deficit) * density_over_height, inner))


@cache
def infimum_tail(points: int = 300) -> tuple[Floats, Floats]:
    """Levels z, and P(inf > z)."""
    tail = np.array([1.0] + [_stays_above(level, points) for level in _LEVELS[1:]])
    # The tail leaves 1 as z^(3/2), which is smooth in √z.
    levels = np.linspace(0, _LEVELS[-1], 1101)
    smooth = CubicSpline(np.sqrt(_LEVELS), tail)(np.sqrt(levels))
    return levels, np.minimum.accumulate(np.clip(smooth, 0, 1))


def limit_tail(problem: Problem) -> tuple[Floats, Floats]:
    """The same for the scaled deficit. The walk's variance drops out: it only rescales s."""
    levels, tail = infimum_tail()
    return levels * (problem.model.gamma0**2 / 2) ** (1 / 3), tail


def scaled_deficit(sample: Sample, column: int) -> Floats:
    size = sample.delta_x[column]
    return np.asarray((sample.spec.model.gamma0 * size - sample.log_n[:, column]) / size ** (2 / 3))


def limit_moments(problem: Problem) -> dict[str, float]:
    levels, tail = limit_tail(problem)
    mean = float(np.trapezoid(tail, levels))
    return {
        "mean": mean,
        "sd": math.sqrt(np.trapezoid(2 * levels * tail, levels) - mean**2),
        "median": float(np.interp(-0.5, -tail, levels)),
    }


def limit_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    levels, tail = limit_tail(sample.spec)
    limits = {f"limit_{name}": value for name, value in limit_moments(sample.spec).items()}
    for column in np.flatnonzero(sample.delta_x).tolist():
        values = np.sort(scaled_deficit(sample, column))
        mean, sd = est.jackknife_mean(values), est.jackknife_sd(values)
        ranks = (np.arange(len(values)) + 0.5) / len(values)
        yield identity(sample) | {
            "delta_x": sample.delta_x[column],
            "mean": float(mean.value),
            "mean_error": float(mean.error),
            "sd": float(sd.value),
            "sd_error": float(sd.error),
            "median": float(np.median(values)),
            "ks_distance": float(np.abs(1 - np.interp(values, levels, tail) - ranks).max()),
            **limits,
        }
