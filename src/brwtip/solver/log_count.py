"""The law of ln n, from the generating function: its moments, its median and its density.

`Exact` first calls `laplace_transform`, which evaluates a method's E[λ^n] at λ = exp(-e^y), on an
even grid of y. That is E[exp(-n e^y)], the Laplace transform of the law of n at the argument e^y.
It falls from 1 to 0 as y rises past -ln n.

With E an exponential random number of mean 1, the transform is also P(ln E - ln n > y). So it is
the tail of -ln n plus an independent term whose law is known. `log_moments` subtracts the moments
of that term. `inverted` divides by its Fourier transform, which is Γ(1 + ik).

If the window has a weight, n stands for the sum S of the weights, which must not be 0.

See docs/exact.md, "The generating function" and "Errors".
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from brwtip.problem.question import Question
from brwtip.solver.method import MAX_LOG_RANGE, Bounded, Method, NotConverged, check_log_range
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values
from brwtip.support.errors import BrwtipError

_STEP = 0.5  # the final step in y; trapezoid sums then err by exp(-π² / step)
_NEGLIGIBLE = 1e-7  # The grid of y ends where the transform is this near to 1, and to 0.
# Where interpolation in y misses by less than this, it is trusted for all the finer steps.
_INTERPOLATION_TOLERANCE = 2e-5
_COARSE_ABOVE = 0.5  # On a lattice with a larger γ0 δx, no value of y is interpolated.
# Halving the step divides what interpolation misses by at least this; by 256 for a smooth curve.
_GAIN_PER_HALVING = 16
# These weights interpolate a midpoint from its eight nearest neighbours, and from six of them.
_MIDPOINT_FROM_EIGHT = np.array([-5, 49, -245, 1225, 1225, -245, 49, -5]) / 2048
_MIDPOINT_FROM_SIX = np.array([0, 3, -25, 150, 150, -25, 3, 0]) / 256
_MOST_PROBES = 7  # the most values of y that are computed again by the next coarser level
_PROBED_ABOVE = 1e-3  # The transform is probed only where it is about this far from 0 and from 1.
_CHANGES_NEARBY = 4  # A change between levels is taken to hold for this many y on either side.
_ROOM = 18  # Sums over y extend at least this far on either side of the transform's middle.
_DECONVOLUTION_GAIN = 3  # the most by which taking out ln E magnifies a smooth error
DENSITY_STEP = 0.1  # the spacing of the values of ln n at which the density is given
_HIGHEST_FREQUENCY = 5.5  # Beyond it, dividing by Γ magnifies errors more than 1000 times.
_REFERENCE_SD = 1.5  # the width of a normal law that is wide enough for `_STEP` to resolve
WORST_MEDIAN = 0.02  # the largest error of a median of ln n that is not refused
WORST_DENSITY = 0.02  # the largest error of a density that is not refused, relative to its peak
TransformAt = Callable[[Floats], Floats]  # computes the transform at given values of y


class NarrowLaw(BrwtipError):
    """The law of ln n has detail too fine to be recovered from its Laplace transform."""


class LaplaceTransform(NamedTuple):
    """E[exp(-n e^y)] = P(ln E - ln n > y), from where it is 1 to where it is 0."""

    y: Floats  # rising, in even steps
    value: Floats  # the transform at each y
    error: Floats  # the absolute error of each value
    window: Window  # the window whose particles make up n

    @property
    def error_profile(self) -> Floats:
        """A bound, by y, on how a method's error falls off as the transform nears 1 or 0."""
        return np.sqrt(abs(self.value * (1 - self.value)))


def largest_nearby(values: Floats, radius: int) -> Floats:
    """Return, for each entry, the largest value within `radius` entries of it."""
    padded = np.pad(values, radius, "edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * radius + 1)
    return np.asarray(around.max(axis=1))


def transform_of(method: Method, size: float, y: Values) -> Values:
    """Return E[exp(-n e^y)] at each y, which may be complex. Raise if a value is not finite."""
    values = method.generating(size, method.window_of(size).arguments_at(y))
    if not np.isfinite(values).all():
        raise NotConverged("the exact solver does not converge here: its scheme is unstable")
    return values


def _bracketed(
    transform_at: TransformAt, start: float, step: float, lanes: int, farthest: float
) -> tuple[Floats, Floats]:
    """Return the multiples y of `step` over which the transform falls from 1 to 0, and its values.

    They run from the last y at which it is 1 to the first at which it is 0, within `_NEGLIGIBLE`.
    The search begins near `start`, and computes `lanes` values at a time. The transform falls all
    the way, so a poor start costs time and changes nothing. Beyond y = `farthest`, the method's
    tilted values would not fit in a double.
    """
    onward = step * np.arange(1, lanes + 1, dtype=float)
    origin = step * (min(start, farthest - step * lanes) // step)
    y = origin + onward[: max(lanes - 1, 1)]  # The first call leaves a lane free for λ = 1.
    values = transform_at(y)
    while values[-1] > _NEGLIGIBLE:
        check_log_range(MAX_LOG_RANGE + (y[-1] + step - farthest))
        higher = y[-1] + onward
        higher = higher[higher <= farthest]
        y, values = np.append(y, higher), np.append(values, transform_at(higher))
    while values[0] < 1 - _NEGLIGIBLE:
        lower = y[0] - onward[::-1]
        y, values = np.append(lower, y), np.append(transform_at(lower), values)
    last = np.flatnonzero(values <= _NEGLIGIBLE)[0]
    first = np.flatnonzero(values[:last] >= 1 - _NEGLIGIBLE)[-1]
    return y[first : last + 1], values[first : last + 1]


def _halved(
    known: LaplaceTransform, doubts: Floats, transform_at: TransformAt, tolerance: float
) -> tuple[LaplaceTransform, Floats]:
    """Return the transform at half the step in y, and the doubt of each of its intervals.

    An interval's *doubt* is what interpolation last missed by nearby. It may have hit by luck, so
    the doubt is raised to the difference between interpolating from six points and from eight. A
    midpoint is computed if its doubt exceeds the tolerance, and otherwise interpolated.
    """
    y, values, errors, window = known
    middles = (y[1:] + y[:-1]) / 2
    falls = abs(np.diff(values))
    padded = np.pad(values, 3, "edge")
    found = np.convolve(padded, _MIDPOINT_FROM_EIGHT, "valid")
    rougher = np.convolve(padded, _MIDPOINT_FROM_SIX, "valid")
    doubts = np.maximum(doubts, largest_nearby(abs(found - rougher), 1))

    wanted = (doubts > tolerance) & (falls > _NEGLIGIBLE)
    misses = np.zeros(len(middles))
    if wanted.any():
        computed = transform_at(middles[wanted])
        misses[wanted] = abs(computed - found[wanted])
        found[wanted] = computed
    # The transform falls, so a midpoint lies between its neighbours.
    found = np.clip(found, np.minimum(values[1:], values[:-1]), np.maximum(values[1:], values[:-1]))
    new_errors = np.where(wanted, 0, np.minimum(doubts / _GAIN_PER_HALVING, falls))
    doubts = np.maximum(largest_nearby(misses, 1), _GAIN_PER_HALVING * new_errors)

    places = np.arange(1, len(values))
    halved = LaplaceTransform(
        np.insert(y, places, middles),
        np.insert(values, places, found),
        np.insert(errors, places, new_errors),
        window,
    )
    return halved, doubts.repeat(2)


def can_have_narrow_peaks(question: Question) -> bool:
    """Return True if the law of ln n may have small, separate peaks, which interpolation can miss.

    They arise on a coarse lattice, where neighbouring sites hold very different counts.
    """
    walk = question.walk
    return walk.has_sites and (not walk.has_front or walk.critical_tilt > _COARSE_ABOVE)


def _on_one_level(method: Method, question: Question, size: float) -> LaplaceTransform:
    """Return the transform from one method, with all its errors but that of the method's grid.

    The step in y starts near the law's expected width, and is halved until it is `_STEP`. Every y
    is a multiple of its step, so that questions which share their runs also share most values of λ.
    """
    window = method.window_of(size)
    rough_ln_mean, growth = method.search_start(question, size)
    farthest = math.inf
    if growth > MAX_LOG_RANGE:
        farthest = MAX_LOG_RANGE - growth - window.log_excess(lambda d: growth / size * d)
    transform_at = partial(transform_of, method, size)
    # This is roughly the standard deviation of ln n, which grows as Δx^(2/3) behind a forced tip.
    spread = 0.55 * growth ** (2 / 3) if question.condition.is_forced else 1.3
    step = 2.0 ** round(math.log2(max(spread / 2, 4)))
    # The transform starts as 1 - <n> e^y, which tells where it is still negligibly far from 1.
    start = math.log(_NEGLIGIBLE) - rough_ln_mean - step
    y, values = _bracketed(transform_at, start, step, method.lanes, farthest)
    found = LaplaceTransform(y, values, np.zeros(len(y)), window)
    doubts = np.full(len(y) - 1, np.inf)
    # A weight can give any model separate peaks.
    is_smooth = window.is_counted and not can_have_narrow_peaks(question)
    tolerance = _INTERPOLATION_TOLERANCE if is_smooth else 0.0
    while found.y[1] - found.y[0] > _STEP:
        found, doubts = _halved(found, doubts, transform_at, tolerance)
    return found._replace(error=found.error + _NEGLIGIBLE + 2 * method.noise * found.error_profile)


def _grid_error(found: LaplaceTransform, finer_at: TransformAt, coarser_at: TransformAt) -> Floats:
    """Return, by y, a bound on the error that the finer level's grid leaves in the transform.

    The two levels are compared at a few y, and the error profile is scaled to cover their
    differences. Those are about five times the error that is left. With a weight, the transform
    may fall in several separate stages, so the levels are compared at every y.
    """
    profile = found.error_profile
    if not found.window.is_counted:
        changes = abs(coarser_at(found.y) - finer_at(found.y))
        return largest_nearby(changes, _CHANGES_NEARBY)
    probed = np.flatnonzero(profile**2 > _PROBED_ABOVE)
    spacing = _STEP
    while len(probed) > _MOST_PROBES:
        spacing *= 2
        probed = probed[found.y[probed] % spacing == 0]
    changes = abs(coarser_at(found.y[probed]) - finer_at(found.y[probed]))
    return np.asarray((changes / profile[probed]).max() * profile)


def _with_far_tails(found: LaplaceTransform, question: Question) -> LaplaceTransform:
    """Return the transform of a weighted sum, continued as far as its law can reach.

    What is left beyond either end is tiny, and for a count it is also near. But a weight can put it
    hundreds of e-folds away, where it matters for the moments. So the transform is continued by
    ones and zeros, with errors that cover what is left.
    """
    y, values, error, window = found
    if window.is_counted:
        return found
    walk = question.walk
    # S is roughly at most the whole population with the largest weight, and at most the sum over a
    # window that is as full as behind a front.
    log_population = math.inf if question.is_limit else question.steps * walk.log_growth(0)
    log_largest = window.log_heaviest + max(log_population, 0)
    if walk.has_front:
        gamma0 = question.model.gamma0
        log_full = gamma0 * window.size + window.log_excess(lambda depths: gamma0 * depths)
        log_largest = min(log_largest, log_full)
    before = max(math.ceil((y[0] + log_largest) / _STEP), 0)
    after = max(math.ceil((-window.log_tip_weight - y[-1]) / _STEP), 0)
    # The errors hold `_NEGLIGIBLE` for the cut, in whose place comes what was really left.
    left = abs(np.array([1 - values[0], values[-1]])) + error[[0, -1]] - _NEGLIGIBLE
    return LaplaceTransform(
        y[0] + _STEP * np.arange(-before, len(y) + after),
        np.pad(values, (before, after), constant_values=(1, 0)),
        np.pad(error, (before, after), constant_values=tuple(left)),
        window,
    )


def laplace_transform(
    levels: Sequence[Method], question: Question, size: float, tolerance: float
) -> LaplaceTransform:
    """Return the transform of the law of n in a window of this size, with its errors.

    It comes from the coarsest level whose grid leaves an error within the tolerance in the moments
    of ln n. Raise NotConverged if no level does.
    """
    if len(levels) == 1:
        return _with_far_tails(_on_one_level(levels[0], question, size), question)
    for coarser, finer in pairwise(levels):
        found = _on_one_level(finer, question, size)
        grid_error = _grid_error(
            found, partial(transform_of, finer, size), partial(transform_of, coarser, size)
        )
        change = log_moments(found._replace(error=grid_error)).error.max()
        if change <= tolerance:
            return _with_far_tails(found._replace(error=found.error + grid_error), question)
    raise NotConverged.by(change, tolerance)


def _centred(transform: LaplaceTransform) -> tuple[float, LaplaceTransform]:
    """Return a typical ln n, called the centre, and the transform by the offset y + centre.

    The transform is then nearest to 1/2 at the offset 0. It is continued by ones and zeros, so that
    the offsets extend to at least `_ROOM` on either side.
    """
    y, values, error, window = transform
    centre = -y[abs(values - 0.5).argmin()]
    room = round(_ROOM / _STEP)
    before = max(room - round((-centre - y[0]) / _STEP), 0)
    after = max(room - round((y[-1] + centre) / _STEP), 0)
    offsets = y[0] + centre + _STEP * np.arange(-before, len(y) + after)
    values = np.pad(values, (before, after), constant_values=(1, 0))
    error = np.pad(error, (before, after), constant_values=error.min())
    return centre, LaplaceTransform(offsets, values, error, window)


def log_moments(transform: LaplaceTransform) -> Bounded:
    """Return the mean and the standard deviation of ln n, as two values with their errors.

    The moments of ln E - ln n are integrals of its tail. They are taken as differences from those
    for the constant n = e^centre, whose tail is exp(-e^offset), so that the integrand vanishes at
    both ends. The mean of ln E is minus Euler's constant.
    """
    centre, (offsets, values, error, window) = _centred(transform)
    excess = _STEP * (values - np.exp(-np.exp(np.minimum(offsets, 30))))
    # These are the differences in the first and the second moment.
    first, second = excess.sum(), 2 * offsets @ excess
    sd = math.sqrt(max(second - first**2 + 2 * np.euler_gamma * first, 0.0))
    variance_error = 2 * _STEP * abs(offsets - first + np.euler_gamma) @ error
    sd_error = variance_error / max(sd, math.sqrt(variance_error), 1e-300)
    mean = max(centre - first, window.log_tip_weight)
    return Bounded.of([mean, sd], [_STEP * error.sum(), sd_error])


class Inversion(NamedTuple):
    """The law of ln n, as it is recovered from the Laplace transform."""

    median: Bounded  # the median of ln n
    density: Bounded  # the density by rising ln n, without the empty stretches at either end


def _median_of(points: Floats, cumulative: Floats) -> float:
    """Return the point at which a cumulative law passes 1/2, by a cubic through the four nearest.

    The result is NaN if the law does not rise steadily there, or passes 1/2 too near an end.
    """
    after = int(np.argmax(cumulative >= 0.5))
    near = slice(after - 2, after + 2)
    if not (2 <= after < len(points) - 1 and (np.diff(cumulative[near]) > 0).all()):
        return math.nan
    return float(np.polynomial.Polynomial.fit(cumulative[near], points[near], 3)(0.5))


def inverted(transform: LaplaceTransform) -> Inversion:
    """Return the median and the density of ln n. Raise NarrowLaw if their errors are too large.

    The characteristic function of centre - ln n is that of ln E + centre - ln n, over Γ(1 + ik).
    The division magnifies errors at high frequencies k, so those are cut where the signal gives way
    to noise. The stated error is what a lower cut would change, and what the transform's own error
    can. Although n is a whole number, its law is seen smoothed.
    """
    from scipy.special import gamma, ndtr

    centre, (offsets, values, error, window) = _centred(transform)
    # The period is twice the offsets' range, and phases count from the first offset.
    period = 2 * (offsets[-1] - offsets[0])
    k = np.arange(0, _HIGHEST_FREQUENCY, 2 * math.pi / period)
    # The characteristic function comes from the tail by an integration by parts. A normal law's
    # tail is subtracted so that the integrand vanishes at both ends, and its part is added exactly.
    excess = _STEP * (values - ndtr(-offsets / _REFERENCE_SD))
    spectrum = 1j * k * np.fft.rfft(excess, round(period / _STEP))[: len(k)].conj()
    spectrum += np.exp(-((_REFERENCE_SD * k) ** 2) / 2 - 1j * k * offsets[0])
    spectrum /= gamma(1 + 1j * k)
    # The signal falls with k and the noise rises, so the cut is where their envelope is least.
    envelope = largest_nearby(np.abs(spectrum), round(0.25 / k[1]))
    cut = k[envelope.argmin()]

    # The density is a Fourier series, and so is its integral from the first offset.
    below_centre = np.arange(offsets[0], offsets[-1], DENSITY_STEP)  # values of centre - ln n
    k = k[1:]

    def series(terms: Values) -> Floats:
        """Return the Fourier series with these terms for k > 0, at each of `below_centre`."""
        sums = np.fft.fft(np.append(0, terms), round(period / DENSITY_STEP))
        return sums[: len(below_centre)].real

    def density_and_median(highest: float) -> tuple[Floats, float]:
        """Return the density and the median of ln n, from the frequencies up to `highest`."""
        terms = 2 / period * spectrum[1:] * (k <= highest)
        integral = series(1j * terms / k)
        cumulative = (below_centre - below_centre[0]) / period + integral - integral[0]
        return 1 / period + series(terms), centre - _median_of(below_centre, cumulative)

    density, median = density_and_median(cut)
    rougher_density, rougher_median = density_and_median(0.8 * cut)
    peak = density.max()
    cumulative_error = _DECONVOLUTION_GAIN * error.max()
    at_median = np.interp(centre - median, below_centre, density)
    # Particles are whole, so the median may lie one particle from that of the smoothed law.
    one_particle = math.exp(min(window.log_heaviest - median, 0))
    median_error = abs(median - rougher_median) + cumulative_error / at_median + one_particle
    density_error = abs(density - rougher_density).max() + cumulative_error * max(4 * peak, 0.5)
    if not (median_error <= WORST_MEDIAN and density_error <= WORST_DENSITY * peak):
        raise NarrowLaw(
            "the law of ln n is too narrow, or n too small, to give its median and density; "
            "widen delta_x or raise T, or use p_n for small n"
        )

    # The density is kept from five points before it rises above its error, until only 1e-4 of the
    # law is left. That order is by falling ln n, so it is reversed.
    log_n = centre - below_centre
    first = np.argmax(density > 2 * density_error)
    last = np.argmax(np.cumsum(density) / density.sum() > 1 - 1e-4)
    kept = np.arange(max(int(first) - 5, 0), int(last) + 1)[::-1]
    kept = kept[log_n[kept] >= window.log_tip_weight]
    return Inversion(
        Bounded.of(median, median_error), Bounded.of(density[kept], density_error, log_n[kept])
    )
