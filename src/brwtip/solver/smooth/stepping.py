"""Implicit time steps: the backward differentiation formula of order 5, on uneven steps.

Both functions obey M ∂f/∂t = L f - r exp(-√2 x) (rival + q f) f. For w there is no rival and
q = 1; for d the rival is 2 w and q = -δx. Many values of λ, the lanes, advance side by side.
"""

import numpy as np

from brwtip.arrays import Floats
from brwtip.jit import hot
from brwtip.solver.smooth.equation import GAMMA, STENCIL, Equation, Values, exp_or_zero
from brwtip.solver.smooth.stencils import stencil_weights

ORDER = 5  # earlier times that a step uses
_REACH = STENCIL // 2
_FLOOR = 1e-290  # added everywhere, so that empty regions never hold slow subnormal numbers


@hot
def _combine(past: Values, first: Floats, second: Floats, one: Values, other: Values) -> None:
    """Two weighted sums of the function at its last five times, the rows of `past`: the known part
    of the time derivative, and the polynomial's forecast, which is Newton's first guess."""
    p0, p1, p2, p3, p4 = past[0], past[1], past[2], past[3], past[4]
    a0, a1, a2, a3, a4 = first[0], first[1], first[2], first[3], first[4]
    b0, b1, b2, b3, b4 = second[0], second[1], second[2], second[3], second[4]
    for i in range(len(one)):
        one[i] = a0 * p0[i] + a1 * p1[i] + a2 * p2[i] + a3 * p3[i] + a4 * p4[i]
    for i in range(len(one)):
        other[i] = b0 * p0[i] + b1 * p1[i] + b2 * p2[i] + b3 * p3[i] + b4 * p4[i]


@hot
def _solve_step(
    shift: Floats,
    motion: Floats,
    crowding: Floats,
    newest: float,
    older: Values,
    guess: Values,
    rival: Values,
    q: float,
    floor: complex,
    factors: Values,
    f: Values,
) -> None:
    """One Newton step, from `guess`, for M (newest f + older) = L f - crowding (2 rival + q f) f.

    That is a system with seven bands in each lane. Elimination leaves row i as
    f[i] + u1 f[i+1] + u2 f[i+2] + u3 f[i+3] = y, with (u1, u2, u3, y) in `factors[i]`.
    The three nodes at either end keep their values.
    """
    nodes, lanes = f.shape
    for i in range(_REACH):
        for lane in range(lanes):
            factors[i, 3, lane] = f[i, lane]
    for i in range(_REACH, nodes - _REACH):
        m, c = shift[i], crowding[i]
        m0, m1, m2, m3, m4, m5, m6 = m[0], m[1], m[2], m[3], m[4], m[5], m[6]
        a0, a1 = newest * m0 - motion[i, 0], newest * m1 - motion[i, 1]
        a2, a3 = newest * m2 - motion[i, 2], newest * m3 - motion[i, 3]
        a4, a5 = newest * m4 - motion[i, 4], newest * m5 - motion[i, 5]
        a6 = newest * m6 - motion[i, 6]
        far, middle, near, row = factors[i - 3], factors[i - 2], factors[i - 1], factors[i]
        for j in range(lanes):
            known = m0 * older[i - 3, j] + m1 * older[i - 2, j] + m2 * older[i - 1, j]
            known += m3 * older[i, j] + m4 * older[i + 1, j]
            known += m5 * older[i + 2, j] + m6 * older[i + 3, j]
            own = c * q * guess[i, j]
            row[3, j] = own * guess[i, j] - known + floor
            row[2, j] = a3 + 2 * (c * rival[i, j] + own)
        for j in range(lanes):
            l1 = a1 - a0 * far[0, j]
            l2 = a2 - a0 * far[1, j] - l1 * middle[0, j]
            pivot = 1 / (row[2, j] - a0 * far[2, j] - l1 * middle[1, j] - l2 * near[0, j])
            row[0, j] = (a4 - l1 * middle[2, j] - l2 * near[1, j]) * pivot
            row[1, j] = (a5 - l2 * near[2, j]) * pivot
            row[2, j] = a6 * pivot
            row[3, j] = (row[3, j] - a0 * far[3, j] - l1 * middle[3, j] - l2 * near[3, j]) * pivot
    for i in range(nodes - _REACH - 1, _REACH - 1, -1):
        row = factors[i]
        for j in range(lanes):
            later = row[0, j] * f[i + 1, j] + row[1, j] * f[i + 2, j] + row[2, j] * f[i + 3, j]
            f[i, j] = row[3, j] - later


class Scheme:
    """An equation on given nodes and times."""

    def __init__(self, equation: Equation, x: Floats, times: Floats) -> None:
        around = np.lib.stride_tricks.sliding_window_view
        offsets = around(x, STENCIL) - x[_REACH:-_REACH, None]
        self.shift, self.motion = (
            np.pad(stencil_weights(offsets, moments), ((_REACH, _REACH), (0, 0)))
            for moments in (equation.shift_moments, equation.motion_moments)
        )
        self.crowding = equation.rate * exp_or_zero(-GAMMA * x)
        lags = around(times, ORDER + 1) - times[ORDER:, None]
        # (f(t + δt) - f(t)) / δt, which for δt = 0 is the derivative.
        self.change = stencil_weights(lags, np.append(0, equation.dt ** np.arange(ORDER)))
        self.forecast = stencil_weights(lags[:, :-1], np.eye(ORDER)[0])
        # Time k is kept in slot k mod 5: put the weights in the order of the slots.
        slots = (np.arange(ORDER) - np.arange(len(lags))[:, None]) % ORDER
        self.change[:, :ORDER] = np.take_along_axis(self.change, slots, axis=1)
        self.forecast = np.take_along_axis(self.forecast, slots, axis=1)


class Unknown:
    """One function at its last five times, by node and lane."""

    def __init__(self, scheme: Scheme, start: Values, q: float) -> None:
        self._scheme, self._past, self._q, self._steps = scheme, start.copy(), q, 0
        self._older, self._guess, self._no_rival = np.zeros_like(self._past[:3])
        self._factors = np.zeros((start.shape[1], 4, start.shape[2]), start.dtype)
        self._floor = _FLOOR * (1 + 1j if np.iscomplexobj(start) else 1)

    @property
    def now(self) -> Values:
        return self._past[(self._steps - 1) % ORDER]

    def advance(self, rival: Values | None = None) -> None:
        """To the scheme's next time, at which `rival` is w."""
        scheme, step = self._scheme, self._steps
        change, past = scheme.change[step], self._past.reshape(ORDER, -1)
        _combine(past, change, scheme.forecast[step], self._older.ravel(), self._guess.ravel())
        self._steps += 1
        _solve_step(
            scheme.shift,
            scheme.motion,
            scheme.crowding,
            change[ORDER],
            self._older,
            self._guess,
            self._no_rival if rival is None else rival,
            self._q,
            self._floor,
            self._factors,
            self.now,
        )
