"""Implicit time steps: the backward differentiation formula of order 5, on uneven steps.

Both functions obey M ∂f/∂t = L f - r exp(-√2 x) (2 rival + q f) f. For w there is no rival and
q = 1; for d the rival is w and q = -δx. A pack of values of λ, the lanes, advances side by side.
"""

from typing import NamedTuple

import numpy as np

from brwtip.solver.implicit.equation import GAMMA, STENCIL, Equation, exp_or_zero
from brwtip.solver.implicit.stencils import stencil_weights
from brwtip.solver.implicit.vectors import load, reciprocal, store, zero_vectors
from brwtip.support.arrays import Floats, Ints, Values
from brwtip.support.jit import hot

ORDER = 5  # earlier times that a step uses
REACH = STENCIL // 2
_FLOOR = 1e-290  # added everywhere, so that empty regions never hold slow subnormal numbers


class Scheme(NamedTuple):
    """An equation on given nodes and times. Step k leads to time k + ORDER."""

    shift: Floats  # M, by node and neighbour
    motion: Floats  # L, likewise
    crowding: Floats  # r exp(-√2 x), by node
    change: Floats  # by step: the weights of the five slots and of the new time in ∂f/∂t
    forecast: Floats  # by step: the weights of the five slots in the polynomial's next value
    spans: Ints  # by step: the first node that it changes, and the one after the last


def make_scheme(equation: Equation, x: Floats, times: Floats, spans: Ints) -> Scheme:
    around = np.lib.stride_tricks.sliding_window_view
    offsets = around(x, STENCIL) - x[REACH:-REACH, None]
    shift, motion = (
        np.pad(stencil_weights(offsets, moments), ((REACH, REACH), (0, 0)))
        for moments in (equation.shift_moments, equation.motion_moments)
    )
    lags = around(times, ORDER + 1) - times[ORDER:, None]
    # (f(t + δt) - f(t)) / δt, which for δt = 0 is the derivative.
    change = stencil_weights(lags, np.append(0, equation.dt ** np.arange(ORDER)))
    forecast = stencil_weights(lags[:, :-1], np.eye(ORDER)[0])
    # Time k is kept in slot k mod 5: put the weights in the order of the slots.
    slots = (np.arange(ORDER) - np.arange(len(lags))[:, None]) % ORDER
    change[:, :ORDER] = np.take_along_axis(change, slots, axis=1)
    forecast = np.take_along_axis(forecast, slots, axis=1)
    crowding = equation.rate * exp_or_zero(-GAMMA * x)
    return Scheme(shift, motion, crowding, change, forecast, spans.clip(REACH, len(x) - REACH))


class Buffers(NamedTuple):
    older: Values  # by node: the part of ∂f/∂t that comes from earlier times
    guess: Values  # by node: the forecast
    factors: Values  # by node, four packs: what elimination leaves
    constants: Values  # two packs: zero, and the floor


def make_buffers(nodes: int, dtype: np.dtype) -> Buffers:
    constants = zero_vectors((2,), dtype)
    constants[1].view(float)[:] = _FLOOR
    older, guess = zero_vectors((2, nodes), dtype)
    return Buffers(older, guess, zero_vectors((4 * nodes,), dtype), constants)


@hot
def take_step(
    scheme: Scheme, step: int, past: Values, rival: Values, share: float, q: float, work: Buffers
) -> None:
    """Replace the oldest of the five times in `past` by the next one, at which the rival is
    `share` times the given array.

    With ∂f/∂t = newest f + older, the equation is M (newest f + older) = L f - crowding (2 rival +
    q f) f. One Newton step from the forecast solves it to the scheme's order, and is a system with
    seven bands. Elimination leaves row i as f[i] + u1 f[i+1] + u2 f[i+2] + u3 f[i+3] = y, and needs
    only the three rows before it: the near, the middle and the far one.
    """
    low, high = scheme.spans[step, 0], scheme.spans[step, 1]
    older, factors, f = work.older, work.factors, past[step % ORDER]
    t0, t1, t2, t3, t4 = past[0], past[1], past[2], past[3], past[4]
    c, g = scheme.change[step], scheme.forecast[step]
    c0, c1, c2, c3, c4, newest = c[0], c[1], c[2], c[3], c[4], c[5]
    g0, g1, g2, g3, g4 = g[0], g[1], g[2], g[3], g[4]
    for i in range(low - REACH, high + REACH):
        p0, p1, p2, p3, p4 = load(t0, i), load(t1, i), load(t2, i), load(t3, i), load(t4, i)
        store(older, i, c0 * p0 + c1 * p1 + c2 * p2 + c3 * p3 + c4 * p4)
        store(work.guess, i, g0 * p0 + g1 * p1 + g2 * p2 + g3 * p3 + g4 * p4)

    # The nodes outside the span keep their values.
    zero, floor = load(work.constants, 0), load(work.constants, 1)
    far1 = far2 = far3 = middle1 = middle2 = middle3 = near1 = near2 = near3 = zero
    far_y, middle_y, near_y = load(f, low - 3), load(f, low - 2), load(f, low - 1)
    for i in range(low, high):
        node = np.uint64(i)  # unsigned indices spare a test for wrapping around
        m, motion, crowding = scheme.shift[node], scheme.motion[node], scheme.crowding[node]
        a0, a1 = newest * m[0] - motion[0], newest * m[1] - motion[1]
        a2, a3 = newest * m[2] - motion[2], newest * m[3] - motion[3]
        a4, a5 = newest * m[4] - motion[4], newest * m[5] - motion[5]
        a6 = newest * m[6] - motion[6]
        guess = load(work.guess, i)
        own = (crowding * q) * guess
        diagonal = a3 + (2 * crowding * share) * load(rival, i) + 2.0 * own
        y = floor + own * guess
        for k in range(STENCIL):
            y = y - m[k] * load(older, i + k - REACH)
        l1 = a1 - a0 * far1
        l2 = a2 - a0 * far2 - l1 * middle1
        pivot = reciprocal(diagonal - a0 * far3 - l1 * middle2 - l2 * near1)
        u1, u2, u3 = (a4 - l1 * middle3 - l2 * near2) * pivot, (a5 - l2 * near3) * pivot, a6 * pivot
        y = (y - a0 * far_y - l1 * middle_y - l2 * near_y) * pivot
        store(factors, 4 * i, u1)
        store(factors, 4 * i + 1, u2)
        store(factors, 4 * i + 2, u3)
        store(factors, 4 * i + 3, y)
        far1, far2, far3, far_y = middle1, middle2, middle3, middle_y
        middle1, middle2, middle3, middle_y = near1, near2, near3, near_y
        near1, near2, near3, near_y = u1, u2, u3, y

    f1, f2, f3 = load(f, high), load(f, high + 1), load(f, high + 2)
    for i in range(high - 1, low - 1, -1):
        found = load(factors, 4 * i + 3) - load(factors, 4 * i + 2) * f3
        found = found - load(factors, 4 * i + 1) * f2 - load(factors, 4 * i) * f1
        store(f, i, found)
        f1, f2, f3 = found, f1, f2


@hot
def take_steps(
    scheme: Scheme, start: int, stop: int, w: Values, d: Values, dx: float, work: Buffers
) -> None:
    """These steps of w, and of d with w as its rival."""
    for step in range(start, stop):
        newest_w = w[step % ORDER]
        take_step(scheme, step, w, newest_w, 0.0, 1.0, work)
        take_step(scheme, step, d, newest_w, 1.0, -dx, work)
