"""The mode of n: the count whose probability p_n is the largest.

This is not the peak of the density of ln n, which is that of n p_n and lies far higher. The mode
is deep in the lower tail of a wide law, so p_n is computed there to relative accuracy, one *octave*
of n at a time, by `series.py`. Real λ show which octaves to try. `Exact.ln_mode_n` calls this
module. See docs/exact.md, "The mode".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.problem.question import Question
from brwtip.solver.log_count import NarrowLaw, can_have_narrow_peaks, largest_nearby, transform_of
from brwtip.solver.method import Bounded, Method
from brwtip.solver.series import WRAPPED, Series, shares
from brwtip.support.arrays import Floats

# The p_n for n below 2 to this power are computed without smoothing: for bbm and fine lattices, and
# for any other law, whose p_n may zigzag because its particles come in broods.
_EXACT_OCTAVES = 6
_EXACT_OCTAVES_OF_ANY_LAW = 9
_TERMS = 64  # the terms of an octave's series
_TERMS_FOR_NARROW_PEAKS = 256  # the same for a law that can have narrow peaks
_FEWER_TERMS = 0.75  # The error of smoothing is the change with only this share of the terms.
_SPIKE_MARGIN = 2  # The filter ends at half the terms, and so spreads a spike twice as far.
_MOST_POINTS = 2**14  # p_n is given at no more than this many points of a period.
# A method's noise is spread over the counts near n, so a smoothed p_n errs by this / n of it.
_NOISE_GAIN = 10
_BLURRED_PEAK = 30  # Blurring is taken to lower a peak of p_n by at most this factor.
_MOST_OCTAVES = 24  # The search is given up if it needs more octaves than this.
_WORST_MODE = 0.1  # the largest error of ln of the mode that is not refused


class _Probabilities(NamedTuple):
    """Values of p_n with their errors, at rising n."""

    n: Floats
    p: Floats
    error: Floats


def _blurred(method: Method, question: Question, size: float) -> Bounded:
    """Return the mean of p_m for m near n, with its noise, for log2 n = 0, 1, ... as the points.

    That mean is s E[exp(-s m)] at s = 1 / n. The values end where it can only fall further.
    """
    rough_ln_mean, _ = method.search_start(question, size)
    last = max(math.ceil(rough_ln_mean / math.log(2)), 0)
    values = np.empty(0)
    while len(values) <= last or values[-1] < 0.5:
        further = len(values) + np.arange(method.lanes - 1 or 1)  # One lane is left for λ = 1.
        values = np.append(values, transform_of(method, size, -math.log(2) * further))
        # The transform is at most 1, so no later mean can exceed s itself.
        if (values / 2.0 ** np.arange(len(values))).max() > _BLURRED_PEAK / 2.0 ** len(values):
            break
    octaves = np.arange(len(values), dtype=float)
    arguments = method.window_of(size).arguments_at(-math.log(2) * octaves)
    noise = method.noise_of_small(size, arguments, values)
    return Bounded(values / 2**octaves, noise / 2**octaves, octaves)


def _in_octave(method: Method, question: Question, size: float, octave: int) -> _Probabilities:
    """Return the smoothed p_n for n from 2^octave to just below twice that."""
    terms = _TERMS_FOR_NARROW_PEAKS if can_have_narrow_peaks(question) else _TERMS
    series = Series.of(method, size, 2.0 ** (octave + 2), terms)
    points = int(min(series.period, _MOST_POINTS))
    p = series.density(points)
    change = largest_nearby(abs(p - series.density(points, _FEWER_TERMS)), points // terms)
    if not question.model.is_like_bbm:
        # Such a law may favour a single count, as when the window holds all of a fixed number of
        # particles. Smoothing spreads that over period / terms counts, and only a part is changed.
        change *= series.period / terms / (1 - _FEWER_TERMS) * _SPIKE_MARGIN
    n, p, change = (each[points // 4 :] for each in (series.period * shares(points), p, change))
    return _Probabilities(n, p, change + _NOISE_GAIN * series.noise / n)


def _below_octave(method: Method, size: float, octave: int) -> _Probabilities:
    """Return p_n without smoothing, for n from 1 to just below 2^octave."""
    series = Series.of(method, size, 2.0 ** (octave + 1), 2**octave)
    p = series.probabilities()[1:]
    # Undoing the damping magnifies rounding by up to the inverse root of `WRAPPED`.
    rounding = 1e-14 * abs(series.terms[0]) / math.sqrt(WRAPPED)
    return _Probabilities(np.arange(1.0, len(p) + 1), p, np.full_like(p, series.noise + rounding))


def _unresolved(why: str) -> NarrowLaw:
    return NarrowLaw(f"the exact solver cannot place the mode of n: {why}")


def ln_mode(method: Method, question: Question, size: float) -> Bounded:
    """Return ln of the mode of n, with all of its error that no finer grid would remove.

    The error spans every n whose p_n may be the largest, given the errors of the p_n. So it is 0 if
    one count is sure to be the likeliest. Raise NarrowLaw if it is too large.
    """
    exact_below = _EXACT_OCTAVES if question.model.is_like_bbm else _EXACT_OCTAVES_OF_ANY_LAW
    blurred, noise, octaves = _blurred(method, question, size)
    if not blurred.max() > _NOISE_GAIN * noise.max():
        raise _unresolved("the errors of some p_n exceed the largest one; lower delta_x")
    is_promising = blurred > blurred.max() / _BLURRED_PEAK
    if not can_have_narrow_peaks(question):
        # A smooth law is searched from each peak of the blurred one.
        is_promising &= blurred == largest_nearby(blurred, 1)

    # The octave just below `exact_below` stands for all the smaller counts too.
    wanted = {max(int(octave), exact_below - 1) for octave in octaves[is_promising]}
    found: dict[int, _Probabilities] = {}
    while wanted:
        if len(found) + len(wanted) > _MOST_OCTAVES:
            raise _unresolved("p_n is too flat, or has peaks that are too narrow")
        for octave in wanted:
            if octave < exact_below:
                found[octave] = _below_octave(method, size, exact_below)
            else:
                found[octave] = _in_octave(method, question, size, octave)
        n, p, error = map(np.concatenate, zip(*map(found.get, sorted(found)), strict=True))
        error = error + WRAPPED * p.max()
        rivals = n[p + error >= (p - error).max()]
        # Where p_n may be largest at an end of an octave, the search goes on into the next.
        wanted = {octave + 1 for octave, each in found.items() if each.n[-1] in rivals}
        wanted |= {octave - 1 for octave, each in found.items() if each.n[0] in rivals[rivals > 1]}
        wanted -= found.keys()

    mode = n[p.argmax()]
    ln_error = abs(np.log(rivals / mode)).max()
    if mode >= 2**exact_below:
        # Smoothing hides any preference for multiples of a brood, and points may be far apart.
        broods = getattr(question.model, "broods", ())
        twins = max((len(brood.children) for brood in broods), default=2) - 1
        ln_error += twins / mode + 4 / _MOST_POINTS
    if ln_error > _WORST_MODE:
        raise _unresolved(
            f"counts from {rivals[0]:.6g} to {rivals[-1]:.6g} are equally likely, within its errors"
        )
    return Bounded.of(math.log(mode), ln_error)
