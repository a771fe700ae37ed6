"""The law of ln n, from the generating function.

With E an exponential number, E[exp(-n e^y)] is the probability that ln E - ln n exceeds y. So it
is the tail of -ln n, blurred by a known noise. Moments follow by subtracting the noise's, and the
density by dividing Fourier transforms: that of ln E is Γ(1 + ik).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d
from scipy.special import gamma, ndtr

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.physics.problem import Question
from brwtip.solver.method import MAX_LOG_RANGE, Bounded, Method, NotConverged, check_log_range

_STEP = 0.5  # in y; trapezoid sums then err by exp(-π² / step)
_START = -16.0  # of y + ln <n>; before it the tail is 1, by Markov's inequality
_NEGLIGIBLE = 1e-8
_SURPRISE = 2e-5  # where interpolation misses by less, it misses the next level by far less
_MIDPOINT = np.array([-5, 49, -245, 1225, 1225, -245, 49, -5]) / 2048
_DENSITY_STEP = 0.1
_HIGHEST_FREQUENCY = 5.5  # beyond it, dividing by Γ magnifies errors more than 1000 times
_WORST_MEDIAN, _WORST_DENSITY = 0.02, 0.02  # absolute, and relative to the peak


class NarrowLaw(BrwtipError):
    """The law of ln n has detail finer than the noise that blurs it."""


class BlurredTail(NamedTuple):
    centre: float  # about ln <n>
    offsets: Floats  # y + centre
    tail: Floats


def _halve(
    offsets: Floats, tail: Floats, rough: NDArray[np.bool], tail_at: Callable[[Floats], Floats]
) -> tuple[Floats, Floats, NDArray[np.bool]]:
    """Add the midpoints: computed in rough intervals, interpolated in the others."""
    middles = (offsets[1:] + offsets[:-1]) / 2
    guess = np.convolve(np.pad(tail, 3, "edge"), _MIDPOINT, "valid")
    # The tail falls, so a midpoint lies between its neighbours.
    guess = np.clip(guess, np.minimum(tail[1:], tail[:-1]), np.maximum(tail[1:], tail[:-1]))
    found, wanted = guess.copy(), rough & (abs(np.diff(tail)) > _NEGLIGIBLE) & (middles > _START)
    found[middles <= _START] = 1
    if wanted.any():
        found[wanted] = tail_at(middles[wanted])
    rough = maximum_filter1d(abs(found - guess) > _SURPRISE, 3)
    places = np.arange(1, len(tail))
    return np.insert(offsets, places, middles), np.insert(tail, places, found), rough.repeat(2)


def blurred_tail(method: Method, question: Question, size: float, centre: float) -> BlurredTail:
    """The step starts near the law's expected width. It is then halved again and again, but new
    points are computed only where interpolation has just been surprised."""
    growth = size * question.model.gamma0
    spread = 0.55 * growth ** (2 / 3) if question.conditioned else 1.3

    def tail_at(offsets: Floats) -> Floats:
        y = offsets - centre
        log_gaps = np.where(y < -30, y, np.log(-np.expm1(-np.exp(np.clip(y, -30, 30)))))
        if not np.isfinite(tail := method.generating(size, log_gaps)).all():
            raise NotConverged("the exact solver does not converge here: its scheme is unstable")
        return tail

    step = 2.0 ** round(math.log2(max(spread / 2, 4)))
    first, farthest = min(-step, _START), MAX_LOG_RANGE + centre - growth
    tail = np.ones(1)
    while tail[-1] > _NEGLIGIBLE:
        offsets = first + step * np.arange(len(tail), len(tail) + method.lanes, dtype=float)
        if growth > MAX_LOG_RANGE:
            check_log_range(growth + offsets[0] - centre)
            offsets = offsets[offsets <= farthest]
        tail = np.append(tail, tail_at(offsets))
    tail = tail[: np.flatnonzero(tail <= _NEGLIGIBLE)[0] + 1]
    offsets, rough = first + step * np.arange(len(tail), dtype=float), np.ones(len(tail) - 1, bool)
    while offsets[1] - offsets[0] > _STEP:
        offsets, tail, rough = _halve(offsets, tail, rough, tail_at)
    return BlurredTail(centre, offsets, tail)


def log_moments(blurred: BlurredTail) -> Bounded:
    """The mean and standard deviation of ln n, as differences from those of a constant n."""
    centre, offsets, tail = blurred
    excess = _STEP * (tail - np.exp(-np.exp(np.minimum(offsets, 30))))
    first, second = excess.sum(), 2 * offsets @ excess
    variance = max(second - first**2 + 2 * np.euler_gamma * first, 0.0)
    # Interpolated points are good to about a hundredth of a surprise.
    noise = _SURPRISE / 100 * (offsets[-1] - offsets[0]) * np.array([1, 1 / (variance**0.5 + 0.01)])
    return Bounded.of([max(centre - first, 0), math.sqrt(variance)], noise)


class Inversion(NamedTuple):
    median: Bounded
    density: Bounded  # at falling values of ln n, from a start that depends only on the centre


def inverted(blurred: BlurredTail) -> Inversion:
    """The frequencies are cut where signal gives way to noise; the error is what a lower cut
    would change. The law of a whole number is seen smoothed."""
    centre, offsets, tail = blurred
    k = np.arange(0, _HIGHEST_FREQUENCY, math.pi / (offsets[-1] - offsets[0]))
    # By parts, against a normal law that is wide enough for the step to resolve.
    excess = _STEP * (tail - ndtr(-offsets / 1.5))
    transform = np.exp(-((1.5 * k) ** 2) / 2) + 1j * k * (
        np.exp(1j * np.outer(k, offsets)) @ excess
    )
    transform /= gamma(1 + 1j * k)
    envelope = maximum_filter1d(abs(transform), max(round(0.5 / k[1]), 1))
    cut = k[envelope.argmin()]

    shortfall = np.arange(offsets[0], offsets[-1], _DENSITY_STEP)
    waves = np.exp(-1j * np.outer(shortfall, k))
    densities, medians = [], []
    for highest in (cut, 0.8 * cut):
        density = k[1] / math.pi * ((waves @ (transform * (k <= highest))).real - 0.5)
        share = cumulative_simpson(density, x=shortfall, initial=0)
        crossings = CubicSpline(shortfall, share).solve(0.5, extrapolate=False)
        densities.append(density)
        medians.append(centre - crossings[0] if len(crossings) else math.nan)
    # n is a whole number, so its median may lie a step from that of the smoothed law.
    median_error = abs(medians[0] - medians[1]) + math.exp(-medians[0])
    density_error = abs(densities[0] - densities[1]).max()
    if not (median_error <= _WORST_MEDIAN and density_error <= _WORST_DENSITY * densities[0].max()):
        raise NarrowLaw(
            "the law of ln n is too narrow, or n too small, to give its median and density; "
            "widen delta_x or raise T, or use p_n for small n"
        )
    density = Bounded.of(densities[0], density_error, centre - shortfall)
    return Inversion(Bounded.of(medians[0], median_error), density)
