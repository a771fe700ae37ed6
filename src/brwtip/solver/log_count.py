"""The law of ln n, from the generating function.

With E an exponential number, E[exp(-n e^y)] is the probability that ln E - ln n exceeds y. So it
is the tail of -ln n, blurred by a known noise. Moments follow by subtracting the noise's, and the
density by dividing Fourier transforms: that of ln E is Γ(1 + ik).
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from brwtip.problem.question import Question
from brwtip.solver.method import MAX_LOG_RANGE, Bounded, Method, NotConverged, check_log_range
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

_STEP = 0.5  # in y; trapezoid sums then err by exp(-π² / step)
_NEGLIGIBLE = 1e-7  # of the tail, or of 1 less the tail
_INTERPOLATION_TOLERANCE = (
    2e-5  # where interpolation misses by less, it is trusted with all the finer levels
)
_GAIN_A_LEVEL = 16  # the least by which it then misses less. For a smooth curve that is 256
_MIDPOINTS = (  # the weights of eight neighbours, and of six
    np.array([-5, 49, -245, 1225, 1225, -245, 49, -5]) / 2048,
    np.array([0, 3, -25, 150, 150, -25, 3, 0]) / 256,
)
_PROBES, _PROBED_ABOVE = 7, 1e-3  # points that a coarser grid repeats, and the least tail at them
_ROOM = 18  # in y, on either side of the tail's middle
_SHARPENING = 3  # the most that taking out the blur magnifies a smooth error
_DENSITY_STEP = 0.1
_HIGHEST_FREQUENCY = 5.5  # beyond it, dividing by Γ magnifies errors more than 1000 times
_WORST_MEDIAN, _WORST_DENSITY = 0.02, 0.02  # absolute, and relative to the peak
TailAt = Callable[[Floats], Floats]


class NarrowLaw(BrwtipError):
    """The law of ln n has detail finer than the noise that blurs it."""


class LaplaceTransform(NamedTuple):
    """P(ln E - ln n > y), from where it is 1 to where it is 0."""

    y: Floats
    tail: Floats
    error: Floats

    @property
    def shape(self) -> Floats:
        """A bound on how a method's error falls off towards either end, where the tail is sure."""
        return np.sqrt(abs(self.tail * (1 - self.tail)))


def _largest_nearby(values: Floats, reach: int) -> Floats:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)
    return np.asarray(around.max(axis=1))


def _tail_at(method: Method, size: float, y: Floats) -> Floats:
    log_complements = np.where(y < -30, y, np.log(-np.expm1(-np.exp(np.clip(y, -30, 30)))))
    if not np.isfinite(tail := method.generating(size, log_complements)).all():
        raise NotConverged("the exact solver does not converge here: its scheme is unstable")
    return tail


def _bracketed(
    tail_at: TailAt, start: float, step: float, lanes: int, growth: float
) -> tuple[Floats, Floats]:
    """At multiples of the step: from the last at which the tail is 1 to the first at which it is 0.
    It falls all the way, so a poor start costs time and changes nothing."""
    farthest = MAX_LOG_RANGE - growth if growth > MAX_LOG_RANGE else math.inf
    onward = step * np.arange(1, lanes + 1, dtype=float)
    y = step * (min(start, farthest - step * lanes) // step) + onward[: max(lanes - 1, 1)]
    tail = tail_at(y)  # with a lane to spare, for λ = 1
    while tail[-1] > _NEGLIGIBLE:
        if y[-1] + step > farthest:
            check_log_range(growth + y[-1] + step)
        later = (y[-1] + onward)[y[-1] + onward <= farthest]
        y, tail = np.append(y, later), np.append(tail, tail_at(later))
    while tail[0] < 1 - _NEGLIGIBLE:
        earlier = y[0] - onward[::-1]
        y, tail = np.append(earlier, y), np.append(tail_at(earlier), tail)
    last = np.flatnonzero(tail <= _NEGLIGIBLE)[0]
    kept = slice(np.flatnonzero(tail[:last] >= 1 - _NEGLIGIBLE)[-1], last + 1)
    return y[kept], tail[kept]


def _halved(
    known: LaplaceTransform, doubts: Floats, tail_at: TailAt
) -> tuple[LaplaceTransform, Floats]:
    """Add the midpoints. They are computed in the intervals that are still in doubt, and
    interpolated in the others.

    An interval is in doubt if interpolation last missed nearby by more than a surprise. It may have
    hit by luck, so an interval is also in doubt if two more points change its midpoint by as much.
    """
    y, tail, _ = known
    middles, falls = (y[1:] + y[:-1]) / 2, abs(np.diff(tail))
    found, rougher = (np.convolve(np.pad(tail, 3, "edge"), each, "valid") for each in _MIDPOINTS)
    doubts = np.maximum(doubts, _largest_nearby(abs(found - rougher), 1))
    wanted, misses = (
        (doubts > _INTERPOLATION_TOLERANCE) & (falls > _NEGLIGIBLE),
        np.zeros(len(middles)),
    )
    if wanted.any():
        computed = tail_at(middles[wanted])
        misses[wanted], found[wanted] = abs(computed - found[wanted]), computed
    # The tail falls, so a midpoint lies between its neighbours.
    found = np.clip(found, np.minimum(tail[1:], tail[:-1]), np.maximum(tail[1:], tail[:-1]))
    guessed = np.where(wanted, 0, np.minimum(doubts / _GAIN_A_LEVEL, falls))
    doubts = np.maximum(_largest_nearby(misses, 1), _GAIN_A_LEVEL * guessed)
    places = np.arange(1, len(tail))
    added = zip(known, (middles, found, guessed), strict=True)
    return LaplaceTransform(*(np.insert(old, places, new) for old, new in added)), doubts.repeat(2)


def _on_one_grid(method: Method, question: Question, size: float) -> LaplaceTransform:
    """The step starts near the law's expected width, and is halved again and again. All points are
    multiples of their step, so that questions which share their runs also share most points."""
    (rough, growth), tail_at = method.search_start(question, size), partial(_tail_at, method, size)
    spread = 0.55 * growth ** (2 / 3) if question.condition.is_forced else 1.3
    step = 2.0 ** round(math.log2(max(spread / 2, 4)))
    start = math.log(_NEGLIGIBLE) - rough - step
    y, tail = _bracketed(tail_at, start, step, method.lanes, growth)
    found, doubts = LaplaceTransform(y, tail, np.zeros(len(y))), np.full(len(y) - 1, np.inf)
    while found.y[1] - found.y[0] > _STEP:
        found, doubts = _halved(found, doubts, tail_at)
    return found._replace(error=found.error + _NEGLIGIBLE + 2 * method.noise * found.shape)


def _grid_error(found: LaplaceTransform, tail_at: TailAt, coarser_at: TailAt) -> Floats:
    """What the last refinement changed at a few points, which is about five times what is left."""
    shape = found.shape
    probed, stride = np.flatnonzero(shape**2 > _PROBED_ABOVE), _STEP
    while len(probed) > _PROBES:
        stride *= 2
        probed = probed[found.y[probed] % stride == 0]
    changes = abs(coarser_at(found.y[probed]) - tail_at(found.y[probed]))
    return np.asarray((changes / shape[probed]).max() * shape)


def blurred_tail(
    ladder: Sequence[Method], question: Question, size: float, tolerance: float
) -> LaplaceTransform:
    """On the coarsest grid that gives the moments of ln n within the tolerance."""
    if len(ladder) == 1:
        return _on_one_grid(ladder[0], question, size)
    for coarser, method in pairwise(ladder):
        found = _on_one_grid(method, question, size)
        of_grid = _grid_error(found, *(partial(_tail_at, each, size) for each in (method, coarser)))
        if (change := log_moments(found._replace(error=of_grid)).error.max()) <= tolerance:
            return found._replace(error=found.error + of_grid)
    raise NotConverged.by(change, tolerance)


def _centred(blurred: LaplaceTransform) -> tuple[float, LaplaceTransform]:
    """A typical ln n; and the tail by y + that, with room on both sides."""
    y, tail, error = blurred
    centre, room = -y[abs(tail - 0.5).argmin()], round(_ROOM / _STEP)
    more = (
        max(room - round((-centre - y[0]) / _STEP), 0),
        max(room - round((y[-1] + centre) / _STEP), 0),
    )
    offsets = y[0] + centre + _STEP * np.arange(-more[0], len(y) + more[1])
    padded = np.pad(tail, more, constant_values=(1, 0))
    return centre, LaplaceTransform(
        offsets, padded, np.pad(error, more, constant_values=error.min())
    )


def log_moments(blurred: LaplaceTransform) -> Bounded:
    """The mean and standard deviation of ln n, as differences from those of a constant n."""
    centre, (offsets, tail, error) = _centred(blurred)
    excess = _STEP * (tail - np.exp(-np.exp(np.minimum(offsets, 30))))
    first, second = excess.sum(), 2 * offsets @ excess
    sd = math.sqrt(max(second - first**2 + 2 * np.euler_gamma * first, 0.0))
    of_variance = 2 * _STEP * abs(offsets - first + np.euler_gamma) @ error
    of_sd = of_variance / max(sd, math.sqrt(of_variance), 1e-300)
    return Bounded.of([max(centre - first, 0), sd], [_STEP * error.sum(), of_sd])


class Inversion(NamedTuple):
    median: Bounded
    density: Bounded  # by rising ln n, from n = 1, and without the empty stretches at either end


def _half_way(points: Floats, shares: Floats) -> float:
    """Where the rising shares pass 1/2, by the cubic through the four nearest."""
    after = int(np.argmax(shares >= 0.5))
    near = slice(after - 2, after + 2)
    if not (2 <= after < len(points) - 1 and (np.diff(shares[near]) > 0).all()):
        return math.nan
    return float(np.polynomial.Polynomial.fit(shares[near], points[near], 3)(0.5))


def inverted(blurred: LaplaceTransform) -> Inversion:
    """The frequencies are cut where signal gives way to noise; the error is what a lower cut
    would change, and what the tail's own error can. The law of a whole number is seen smoothed."""
    from scipy.special import gamma, ndtr

    centre, (offsets, tail, error) = _centred(blurred)
    # The period is twice the offsets' range, and phases count from the first offset.
    period = 2 * (offsets[-1] - offsets[0])
    k = np.arange(0, _HIGHEST_FREQUENCY, 2 * math.pi / period)
    # By parts, against a normal law that is wide enough for the step to resolve.
    excess = _STEP * (tail - ndtr(-offsets / 1.5))
    transform = 1j * k * np.fft.rfft(excess, round(period / _STEP))[: len(k)].conj()
    transform += np.exp(-((1.5 * k) ** 2) / 2 - 1j * k * offsets[0])
    transform /= gamma(1 + 1j * k)
    envelope = _largest_nearby(np.abs(transform), round(0.25 / k[1]))
    cut = k[envelope.argmin()]

    # The density is a Fourier series, and so is its integral from the first offset.
    shortfall, k = np.arange(offsets[0], offsets[-1], _DENSITY_STEP), k[1:]

    def series(terms: Values) -> Floats:
        return np.fft.fft(np.append(0, terms), round(period / _DENSITY_STEP))[: len(shortfall)].real

    densities, medians = [], []
    for highest in (cut, 0.8 * cut):
        terms = 2 / period * transform[1:] * (k <= highest)
        integral = series(1j * terms / k)
        share = (shortfall - shortfall[0]) / period + integral - integral[0]
        densities.append(1 / period + series(terms))
        medians.append(centre - _half_way(shortfall, share))
    peak, of_share = densities[0].max(), _SHARPENING * error.max()
    height = np.interp(centre - medians[0], shortfall, densities[0])
    # n is a whole number, so its median may lie a step from that of the smoothed law.
    median_error = abs(medians[0] - medians[1]) + of_share / height + math.exp(-medians[0])
    density_error = abs(densities[0] - densities[1]).max() + of_share * max(4 * peak, 0.5)
    if not (median_error <= _WORST_MEDIAN and density_error <= _WORST_DENSITY * peak):
        raise NarrowLaw(
            "the law of ln n is too narrow, or n too small, to give its median and density; "
            "widen delta_x or raise T, or use p_n for small n"
        )
    share, logs = np.cumsum(densities[0]) / densities[0].sum(), centre - shortfall
    first, last = np.argmax(densities[0] > 2 * density_error), np.argmax(share > 1 - 1e-4)
    kept = np.arange(max(int(first) - 5, 0), int(last) + 1)[::-1]
    kept = kept[logs[kept] >= 0]
    density = Bounded.of(densities[0][kept], density_error, logs[kept])
    return Inversion(Bounded.of(medians[0], median_error), density)
