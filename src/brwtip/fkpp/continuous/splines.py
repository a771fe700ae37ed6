"""Reading the solution between the points of its grid, by cubic splines in both directions.

A reader first finds the `Instant` for a time, and can then look up any number of places at that
time. Each lookup gives a value together with its derivative with respect to y.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.continuous.grid import SPEED, Grid, scales
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

# Far ahead of the front, u falls faster than exp(-_BOUND_RATE × distance), since that is under γ0.
_BOUND_RATE = 1.25
_BOUND_MARGIN = 0.02  # in ln u, for what lies between the points of the grid
_LEAST_LOG_BOUND = -40.0  # A lower bound would save nothing, even over 10¹² lifetimes.
_MOST_ITERATIONS = 50  # Newton's method takes about four.


class Splines(NamedTuple):
    """The solution on a grid, as the B-spline coefficients of each of the `Remainders`."""

    grid: Grid
    odds: Floats
    tail: Floats
    density: Floats
    log_bound: float  # At all times, ln u ≤ log_bound - _BOUND_RATE × (y - front).


class Instant(NamedTuple):
    """What all lookups at one time have in common."""

    tau: float  # the time left
    front: float  # the rough place of the front, in y
    width: float  # the scale of the grid's columns
    row: int  # the first of the four rows of coefficients that matter
    weights: tuple[float, float, float, float]  # the weights of those rows


def _coefficients(values: Floats) -> Floats:
    """Return the B-spline coefficients for values on a grid. They have one more on every side."""
    from scipy.interpolate import CubicSpline  # The other samplers are spared this slow import.

    for axis, size in enumerate(values.shape):
        spline = CubicSpline(np.arange(size), values, axis)
        knots = np.arange(-1, size + 1)
        values = spline(knots) - spline(knots, 2) / 6
    return np.ascontiguousarray(values)


def solved_on(grid: Grid, fineness: int) -> Splines:
    """Solve the FKPP equation on a grid of this fineness, and return the solution."""
    from brwtip.fkpp.continuous.equation import solve  # This too imports scipy.

    remainders = solve(grid, fineness)
    times = grid.times[1:, None]
    _, fronts, widths = np.array([scales(tau) for tau in times[:, 0]]).T[:, :, None]
    y = fronts + widths * np.sinh(grid.q)
    log_u = remainders.tail[1:] - y * (SPEED + y / (2 * times))
    log_bound = float((log_u + _BOUND_RATE * (y - fronts)).max()) + _BOUND_MARGIN
    odds, tail, density = map(_coefficients, remainders)
    return Splines(grid, odds, tail, density, log_bound)


@inlined
def _weights(f: float) -> tuple[float, float, float, float]:
    """Return the four cubic B-splines that overlap a cell, at the share f of its length."""
    g = 1 - f
    return g * g * g / 6, 2 / 3 - f * f * (1 - f / 2), 2 / 3 - g * g * (1 - g / 2), f * f * f / 6


@inlined
def instant_at(splines: Splines, tau: float) -> Instant:
    """Return the `Instant` at which the time τ > 0 is left."""
    clock, front, width = scales(tau)
    place = clock / splines.grid.clock_step
    row = int(place)
    return Instant(tau, front, width, row, _weights(place - row))


@inlined
def _between_rows(values: Floats, instant: Instant, column: int) -> float:
    """Return the coefficient of one column at this instant."""
    row, (a, b, c, d) = instant.row, instant.weights
    earlier = a * values[row, column] + b * values[row + 1, column]
    return float(earlier + c * values[row + 2, column] + d * values[row + 3, column])


@inlined
def remainder(grid: Grid, values: Floats, instant: Instant, y: float) -> tuple[float, float]:
    """Return the spline with the coefficients `values` at y, and its derivative.

    Both are NaN behind the grid, where u is 1 to all digits. No particle gets ahead of the grid.
    """
    z = (y - instant.front) / instant.width
    cosh = math.sqrt(1 + z * z)
    place = (math.copysign(math.log(abs(z) + cosh), z) - grid.first_q) / grid.q_step
    if place < 0:
        return math.nan, math.nan
    if not place < grid.columns - 1:
        raise BrwtipError("a particle left the places that the FKPP table covers")
    column = int(place)
    f = place - column
    c0, c1 = _between_rows(values, instant, column), _between_rows(values, instant, column + 1)
    c2, c3 = _between_rows(values, instant, column + 2), _between_rows(values, instant, column + 3)
    w0, w1, w2, w3 = _weights(f)
    rise = (1 - f) ** 2 / 2 * (c1 - c0) + (0.5 + f * (1 - f)) * (c2 - c1) + f * f / 2 * (c3 - c2)
    return w0 * c0 + w1 * c1 + w2 * c2 + w3 * c3, rise / (grid.q_step * instant.width * cosh)


@inlined
def log_odds(splines: Splines, instant: Instant, y: float) -> tuple[float, float]:
    """Return ψ = ln[u / (1 - u)] at y, and its derivative. Behind the grid, ψ is infinite."""
    value, slope = remainder(splines.grid, splines.odds, instant, y)
    if math.isnan(value):
        return math.inf, math.nan
    pace = y / instant.tau
    return value - y * (SPEED + pace / 2), slope - SPEED - pace


@inlined
def bound_on_u(splines: Splines, lead: float) -> float:
    """Return a number that u never exceeds this far ahead of the front."""
    log_bound = splines.log_bound - _BOUND_RATE * lead
    # Most calls fall outside this range, and are spared the exponential.
    if not _LEAST_LOG_BOUND < log_bound < 0:
        return math.exp(_LEAST_LOG_BOUND) if log_bound < 0 else 1.0
    return math.exp(log_bound)


@helper
def place_with(splines: Splines, instant: Instant, wanted: float, y: float) -> float:
    """Return the place at which ψ has the `wanted` value, by Newton's method from y.

    ψ is flattest near the front and steeper on both sides, so the method converges from anywhere.
    """
    for _ in range(_MOST_ITERATIONS):
        value, slope = log_odds(splines, instant, y)
        step = (wanted - value) / slope
        y += step
        # The error that is left is about the square of the last step.
        if abs(step) < 1e-5 * instant.width + 1e-14 * abs(y):
            return y
    raise BrwtipError("no place in the FKPP table has the probability that was drawn")
