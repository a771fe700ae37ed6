"""The FKPP equation of BBM, solved for the logarithm of the odds ψ = ln[u / (1 - u)].

One smooth function then holds both tails of the tip's law to relative accuracy. What is integrated
is the *remainder* r, which is left when the Gaussian of a single particle is taken out:

    ψ = r - √2 y - y² / 2τ,        ∂r/∂τ = r'' / 2 + r'² / 2 - (y / τ) r' - 1 / 2τ - u ψ'².

No large terms cancel in this form, so it keeps its digits up to τ = 10¹² and beyond. Information
flows away from the front on both sides, so the ends of the grid need no boundary condition.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.special import erfcx, expit, log_ndtr

from brwtip.fkpp.continuous.grid import SPEED, Grid, rates_of_scales, scales
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_START = 1e-16  # Up to this τ, which stands for 0, the first particle has not branched.
_STENCIL = 8  # A derivative is that of the polynomial through this many columns.
_TOLERANCE = 1e-9  # the error that one step in time may make, at a fineness of 1


class Remainders(NamedTuple):
    """Three functions on the grid, each with one row for each time.

    Each is the logarithm of something, plus √2 y + y² / 2τ.
    """

    odds: Floats  # for u / (1 - u)
    tail: Floats  # for u
    density: Floats  # for the tip's density -∂u/∂y, times the grid's width


class _Equation:
    """The equation for r on the columns of a grid, as ordinary differential equations in ln τ."""

    def __init__(self, grid: Grid) -> None:
        q, columns = grid.q, np.arange(grid.columns)
        self._sinh, self._cosh = np.sinh(q), np.cosh(q)
        # A stencil has one more column on the side of the front, from which information comes.
        # That damps the wiggles which an even stencil would let through.
        first = columns - _STENCIL // 2 + (q < 0)
        self._stencils = first.clip(0, grid.columns - _STENCIL)[:, None] + np.arange(_STENCIL)
        offsets = self._stencils - columns[:, None]
        # Row k of this inverse gives the polynomial's coefficient of degree k from its values.
        inverse = np.linalg.inv(offsets[:, :, None] ** np.arange(_STENCIL, dtype=float))
        by_q, twice_by_q = inverse[:, 1] / grid.q_step, 2 * inverse[:, 2] / grid.q_step**2
        # These are the weights of the derivatives with respect to sinh q.
        self._slope = by_q / self._cosh[:, None]
        self._curvature = (twice_by_q - np.tanh(q)[:, None] * by_q) / self._cosh[:, None] ** 2
        self._diagonals = _STENCIL - 1 - offsets

    def _places(self, tau: float) -> tuple[Floats, float]:
        """Return y on each column at this time, and the grid's width."""
        _, front, width = scales(tau)
        return front + width * self._sinh, width

    def start(self) -> Floats:
        """Return r at the first time, when u is the tail of a Gaussian."""
        z = (self._places(_START)[0] + SPEED * _START) / math.sqrt(_START)
        ahead = np.log(erfcx(abs(z) / math.sqrt(2)) / 2)  # ln of the tail, plus z² / 2
        return np.asarray(np.where(z > 0, ahead, log_ndtr(-z) + z**2 / 2) - log_ndtr(z))

    def _derivative(self, weights: Floats, r: Floats) -> Floats:
        # Differences are taken first, so that a large constant in r adds no rounding error.
        return np.asarray(np.einsum("ij,ij->i", weights, r[self._stencils] - r[:, None]))

    def _terms(self, r: Floats, tau: float) -> tuple[Floats, Floats, Floats, Floats, float]:
        """Return ψ, -ψ', r', the speed of the columns less y / τ, and the grid's width."""
        y, width = self._places(tau)
        slope = self._derivative(self._slope, r) / width
        moving, widening = rates_of_scales(tau)
        drift = (moving + widening * self._sinh - y) / tau
        return r - y * (SPEED + y / (2 * tau)), SPEED + y / tau - slope, slope, drift, width

    def rate(self, r: Floats, log_tau: float) -> Floats:
        """Return ∂r / ∂ ln τ on each column."""
        tau = math.exp(log_tau)
        log_odds, fall, slope, drift, width = self._terms(r, tau)
        curvature = self._derivative(self._curvature, r) / width**2
        by_tau = curvature / 2 + slope * (slope / 2 + drift) - expit(log_odds) * fall**2
        return np.asarray(tau * by_tau - 0.5)

    def jacobian(self, r: Floats, log_tau: float) -> Floats:
        """Return the derivatives of `rate` with respect to r, as the bands of a matrix."""
        tau = math.exp(log_tau)
        log_odds, fall, slope, drift, width = self._terms(r, tau)
        u = expit(log_odds)
        by_slope = (slope + drift + 2 * u * fall) / width
        bands = np.zeros((2 * _STENCIL - 1, len(r)))
        entries = self._curvature / (2 * width**2) + by_slope[:, None] * self._slope
        bands[self._diagonals, self._stencils] = entries
        bands[_STENCIL - 1] -= u * (1 - u) * fall**2
        return tau * bands

    def remainders(self, r: Floats, tau: float) -> tuple[Floats, Floats, Floats]:
        """Return one row of each of the `Remainders`."""
        log_odds, fall, _, _, width = self._terms(r, tau)
        log_lower_tail = -np.logaddexp(0, log_odds)
        return r, r + log_lower_tail, r + 2 * log_lower_tail + np.log(fall * width)


def solve(grid: Grid, fineness: int) -> Remainders:
    """Integrate the equation over the grid, and return its solution.

    The steps in time are chosen by scipy, with a tolerance that falls as `fineness` rises.
    """
    equation = _Equation(grid)
    times = grid.times.clip(min=_START)
    tolerance = _TOLERANCE / fineness**2
    rows, outcome = odeint(
        equation.rate,
        equation.start(),
        np.log(times),
        Dfun=equation.jacobian,
        ml=_STENCIL - 1,
        mu=_STENCIL - 1,
        rtol=tolerance,
        atol=tolerance,
        mxstep=10_000,
        full_output=True,
    )
    if "successful" not in outcome["message"]:
        raise BrwtipError(f"the FKPP equation could not be integrated: {outcome['message']}")
    return Remainders(*np.stack(list(map(equation.remainders, rows, times)), axis=1))
