"""The law of the last common ancestor's time in bbm, by the implicit scheme.

This is the continuum's form of the computation in `recursion/adjoint.py`, which defines lines of
descent and their side branches. Let a(t, x) be the tilted density of the lines at time t whose side
branches all end behind Xmin. Here x is the line's distance to Xmin, less v (T - t). Then a obeys
the equation of d, with w taken at the time T - t that remains. The chance that one such line alone
leads to Xmin or beyond is the overlap ∫ a w dx, divided by its value at t = 0.

`ImplicitMethod.ancestor_law` calls this module. All is in the units of `equation.py`.
"""

import math

import numpy as np

from brwtip.solver.implicit.equation import GAMMA, exp_or_zero
from brwtip.solver.implicit.grids import GridSpec, PDEProblem
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.stencils import gauss_points, interpolation
from brwtip.solver.implicit.stepping import ORDER, make_buffers, make_scheme, take_step
from brwtip.solver.implicit.vectors import zero_vectors
from brwtip.solver.method import Undefined
from brwtip.support.arrays import Floats

_LONGEST = 1e8  # Beyond this T, doubles cannot tell the last times of the grid apart.
_REPORTED_TIMES = 801
_ROOM = 30.0  # A line that starts this far behind the left edge branches before it meets the front.


def reported_times(T: float) -> Floats:
    """Return the times from 0 to T at which the law is given.

    They are dense towards both ends, where the law changes within a lifetime.
    """
    half = np.append(0, np.geomspace(2e-3 * min(T, 1), T / 2, _REPORTED_TIMES // 2))
    return np.append(half, T - half[-2::-1])


def _times_up_to(grid: GridSpec, end: float) -> Floats:
    """Return the grid's times up to `end`, stretched a little so that the last is `end` itself."""
    times = grid.times(end)
    times = times[times <= end]
    return np.asarray(times * (end / times[-1]))


def _nodes_and_times(problem: PDEProblem, origin: float) -> tuple[Floats, Floats]:
    """Return the nodes and the times t for the density a, which starts at x = `origin`."""
    T, grid = problem.T, problem.grid
    low = min(problem.left_edge, origin - _ROOM * min(1, math.sqrt(T)))
    if problem.end < T:
        # Until t = T - end the line is alone and only diffuses, so the steps can start there.
        return grid.nodes([0], low, problem.end), T - _times_up_to(grid, problem.end)[::-1]
    # The steps are short at both ends, because a is sharp at t = 0, and w is sharp at t = T.
    half = _times_up_to(grid, T / 2)
    return grid.nodes([0, origin], low, problem.end), np.append(half, T - half[-2::-1])


def _w_at(problem: PDEProblem, x: Floats, times_left: Floats) -> Floats:
    """Return w for λ = 1, which is the tilted u, by time left and node. It takes one run."""
    run = Run([problem], x)
    history = [w[:, 0].copy() for w, _ in run.march(np.array([-np.inf]), range(len(run.times)))]
    logs = np.log(run.times)
    return interpolation(logs, np.clip(np.log(times_left), logs[0], logs[-1])) @ np.array(history)


def _first_lines(problem: PDEProblem, x: Floats, times: Floats, origin: float, g: float) -> Floats:
    """Return the density a, up to a constant factor, by time and node at the first `ORDER` times.

    It is the heat kernel from `origin`, and decays at the rate 2 g, with g taken at the origin.
    """
    # The origin may be huge, so the square of origin - x is expanded around the path to the target.
    on_path = origin if problem.end == problem.T else problem.excess_speed * problem.end
    apart, rest = on_path - x, origin - on_path
    t = times[:ORDER, None]
    exponent = -apart * (apart + 2 * rest) / (2 * t) - rest**2 / 2 * (times[0] - t) / (t * times[0])
    return exp_or_zero(exponent - 2 * g * t) / np.sqrt(t)


def _overlaps(problem: PDEProblem, x: Floats, times: Floats, start: Floats, w: Floats) -> Floats:
    """Return ∫ a w dx at each time, as a is advanced from `start`. `w` is by time and node."""
    points, weights = gauss_points(x)
    onto_points = interpolation(x, points)
    all_nodes = np.tile([0, len(x)], (len(times), 1))
    scheme = make_scheme(problem.equation, x, times, all_nodes)
    # `take_step` needs SIMD vectors, so all the lanes hold the same values.
    lines = zero_vectors((ORDER, len(x)), float)
    lines[:] = start[..., None]
    background = zero_vectors((len(x),), float)
    work = make_buffers(len(x), lines.dtype)
    overlaps = []
    for index, w_now in enumerate(w):
        if index >= ORDER:
            background[:] = w_now[:, None]
            take_step(scheme, index - ORDER, lines, background, 1.0, 0.0, work)
        overlaps.append(weights @ (onto_points @ (lines[index % ORDER, :, 0] * w_now)))
    return np.array(overlaps)


def single_ancestor_law(problem: PDEProblem) -> tuple[Floats, Floats]:
    """Return times t, and the probability that all the final particles beyond the problem's floor
    descend from one particle at t, given that there are any."""
    T = problem.T
    if T > _LONGEST:
        raise Undefined(f"the ancestor's law needs T up to {_LONGEST:g}")
    problem.check()
    origin = max(problem.floor, problem.left_edge - _ROOM)
    x, times = _nodes_and_times(problem, origin)
    w = _w_at(problem, x, T - times)
    g = math.exp(-GAMMA * origin) * (interpolation(x, np.array([origin])) @ w[0])[0]
    overlaps = _overlaps(problem, x, times, _first_lines(problem, x, times, origin, g), w)
    # The first time is not 0, and by then the chance has already fallen at the rate g.
    alone = overlaps / overlaps[0] * math.exp(-g * times[0])

    wanted = reported_times(T)
    found = interpolation(times, np.clip(wanted, times[0], times[-1])) @ alone
    found[0] = 1
    # The steps stop just short of T, so the last value is extrapolated.
    found[-1] = np.polyfit(T - times[-ORDER:], alone[-ORDER:], 1)[-1]
    return wanted, found
