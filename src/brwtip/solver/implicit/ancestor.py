"""The law of the last common ancestor's time in bbm.

Let a(t, x) be the density of lines at time t whose side branches all end behind Xmin. It obeys the
equation of d, with w taken at the time T - t that remains. The chance that one such line alone
leads beyond Xmin is the overlap ∫ a w dx, over its value at t = 0.
"""

import math

import numpy as np

from brwtip.solver.implicit.equation import GAMMA, exp_or_zero
from brwtip.solver.implicit.grids import Course, GridSpec
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.stencils import gauss_points, interpolation
from brwtip.solver.implicit.stepping import ORDER, make_buffers, make_scheme, take_step
from brwtip.solver.implicit.vectors import zero_vectors
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_LONGEST = 1e8  # beyond, doubles cannot tell the last moments apart
_TIMES = 801
_ROOM = 30.0  # a line that starts this far behind the rear branches before it meets the front


def reported_times(T: float) -> Floats:
    """Dense towards both ends, where the law changes within a lifetime."""
    half = np.append(0, np.geomspace(2e-3 * min(T, 1), T / 2, _TIMES // 2))
    return np.append(half, T - half[-2::-1])


def _times_up_to(track: GridSpec, end: float) -> Floats:
    """Stretched a little, so that the last is `end`."""
    times = track.times(end)
    times = times[times <= end]
    return np.asarray(times * (end / times[-1]))


def single_ancestor_law(course: Course) -> tuple[Floats, Floats]:
    """Times, and the probability that all particles beyond the floor have one ancestor then."""
    T, track = course.T, course.track
    if T > _LONGEST:
        raise BrwtipError(f"the ancestor's law needs T up to {_LONGEST:g}")
    course.check()
    origin = max(course.floor, course.rear - _ROOM)
    low = min(course.rear, origin - _ROOM * min(1, math.sqrt(T)))
    if course.end < T:  # until then the line is alone, and only diffuses
        x = track.nodes([0], low, course.end)
        times = T - _times_up_to(track, course.end)[::-1]
    else:
        x = track.nodes([0, origin], low, course.end)
        half = _times_up_to(track, T / 2)
        times = np.append(half, T - half[-2::-1])

    run = Run([course], x)
    history = [w[:, 0].copy() for w, _ in run.march(np.array([-np.inf]), range(len(run.times)))]
    logs = np.log(run.times)
    w = interpolation(logs, np.clip(np.log(T - times), logs[0], logs[-1])) @ np.array(history)

    reached = origin if course.end == T else course.lead * course.end
    g = math.exp(-GAMMA * origin) * (interpolation(x, np.array([origin])) @ w[0])[0]
    t, apart, left = times[:ORDER, None], reached - x, origin - reached
    exponent = -apart * (apart + 2 * left) / (2 * t) - left**2 / 2 * (times[0] - t) / (t * times[0])
    start = exp_or_zero(exponent - 2 * g * t) / np.sqrt(t)

    points, weights = gauss_points(x)
    onto_points = interpolation(x, points)
    scheme = make_scheme(course.equation, x, times, np.tile([0, len(x)], (len(times), 1)))
    lines, rival = zero_vectors((ORDER, len(x)), float), zero_vectors((len(x),), float)
    lines[:], work, overlaps = start[..., None], make_buffers(len(x), lines.dtype), []
    for number, remaining in enumerate(w):
        if number >= ORDER:
            rival[:] = remaining[:, None]
            take_step(scheme, number - ORDER, lines, rival, 1.0, 0.0, work)
        overlaps.append(weights @ (onto_points @ (lines[number % ORDER, :, 0] * remaining)))
    alone = np.array(overlaps) / overlaps[0] * math.exp(-g * times[0])

    wanted = reported_times(T)
    found = interpolation(times, np.clip(wanted, times[0], times[-1])) @ alone
    found[0] = 1
    found[-1] = np.polyfit(T - times[-ORDER:], alone[-ORDER:], 1)[-1]
    return wanted, found
