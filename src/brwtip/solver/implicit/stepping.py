"""The time steps of the implicit scheme: the backward differentiation formula of order 5.

The two equations of `equation.py` have one form, so one kernel advances both:

    M ∂f/∂t = L f - r exp(-√2 x) (2 b + q f) f.

Here b is a *background* that is already known. For f = w it is 0, and q = 1. For f = d it is w, and
q = -δx. The nodes and the times are unevenly spaced, so `make_scheme` works out the weights for
each node and step beforehand. They do not depend on λ.

A function is stored at its last five times, with time k in *slot* k mod 5. Each of its values is a
SIMD vector with one lane for each λ. `run.py` and `ancestor.py` take the steps. See docs/exact.md,
"The methods".
"""

from typing import NamedTuple

import numpy as np

from brwtip.solver.implicit.equation import GAMMA, STENCIL, Equation, exp_or_zero
from brwtip.solver.implicit.stencils import stencil_weights
from brwtip.solver.implicit.vectors import load, reciprocal, store, zero_vectors
from brwtip.support.arrays import Floats, Ints, Values
from brwtip.support.jit import hot

ORDER = 5  # the number of earlier times that a step uses
_RADIUS = STENCIL // 2  # the nodes on either side of a stencil's centre
_FLOOR = 1e-290  # This is added everywhere, so that empty regions hold no slow subnormal numbers.


class Scheme(NamedTuple):
    """An equation, discretised on given nodes and times. Step k leads to time k + ORDER."""

    shift: Floats  # the stencil of M, by node and neighbour
    motion: Floats  # the stencil of L, by node and neighbour
    crowding: Floats  # the nonlinear term's factor r exp(-√2 x), by node
    change: Floats  # by step: the weights in ∂f/∂t of the five slots, and then of the new time
    forecast: Floats  # by step: the weights of the five slots that extrapolate f to the new time
    spans: Ints  # by step: the first node that the step changes, and the node after the last


def make_scheme(equation: Equation, x: Floats, times: Floats, spans: Ints) -> Scheme:
    """Return the weights of all the steps, for the nodes x and these times.

    `spans` is as in `Scheme`. It is narrowed to the nodes that have a whole stencil.
    """
    around = np.lib.stride_tricks.sliding_window_view
    offsets = around(x, STENCIL) - x[_RADIUS:-_RADIUS, None]
    end_nodes = ((_RADIUS, _RADIUS), (0, 0))
    shift = np.pad(stencil_weights(offsets, equation.shift_moments), end_nodes)
    motion = np.pad(stencil_weights(offsets, equation.motion_moments), end_nodes)

    lags = around(times, ORDER + 1) - times[ORDER:, None]
    # These moments give (f(t + δt) - f(t)) / δt, which for δt = 0 is the derivative.
    change = stencil_weights(lags, np.append(0, equation.dt ** np.arange(ORDER)))
    forecast = stencil_weights(lags[:, :-1], np.eye(ORDER)[0])
    # The weights are in the order of the times, and must be put in the order of the slots.
    slots = (np.arange(ORDER) - np.arange(len(lags))[:, None]) % ORDER
    change[:, :ORDER] = np.take_along_axis(change, slots, axis=1)
    forecast = np.take_along_axis(forecast, slots, axis=1)
    crowding = equation.rate * exp_or_zero(-GAMMA * x)
    return Scheme(shift, motion, crowding, change, forecast, spans.clip(_RADIUS, len(x) - _RADIUS))


class Buffers(NamedTuple):
    """Scratch arrays of SIMD vectors for `take_step`, which allocates nothing itself."""

    older: Values  # by node: the part of ∂f/∂t that comes from the earlier times
    guess: Values  # by node: f extrapolated to the new time
    factors: Values  # four vectors for each node: the u1, u2, u3 and y that elimination leaves
    constants: Values  # two vectors: zero, and `_FLOOR`


def make_buffers(nodes: int, dtype: np.dtype) -> Buffers:
    """Return scratch arrays for this many nodes, with real or complex lanes as `dtype` says."""
    constants = zero_vectors((2,), dtype)
    constants[1].view(float)[:] = _FLOOR
    older, guess = zero_vectors((2, nodes), dtype)
    return Buffers(older, guess, zero_vectors((4 * nodes,), dtype), constants)


@hot
def take_step(
    scheme: Scheme,
    step: int,
    past: Values,
    background: Values,
    share: float,
    q: float,
    work: Buffers,
) -> None:
    """Take step number `step`: replace the oldest of the five times in `past` by the next time.

    `past` has the shape (ORDER, nodes, lanes). At the new time, b is `share` × `background`.

    With ∂f/∂t = newest f + older, the equation at the top of this module is

        M (newest f + older) = L f - crowding (2 b + q f) f.

    One Newton step from the extrapolated `guess` solves it to the scheme's order. That is a linear
    system with seven bands, which is solved by Gaussian elimination without pivoting. Elimination
    leaves row i as f[i] + u1 f[i+1] + u2 f[i+2] + u3 f[i+3] = y, and needs only the three rows
    before it: the near one i - 1, the middle one i - 2, and the far one i - 3. The sums over slots
    and bands are written out, so that their terms can stay in registers.

    See docs/exact.md, "The methods".
    """
    low, high = scheme.spans[step, 0], scheme.spans[step, 1]
    older, factors = work.older, work.factors
    f = past[step % ORDER]  # This slot has the oldest time, and gets the new one.

    # The five earlier times give `older` and `guess`.
    t0, t1, t2, t3, t4 = past[0], past[1], past[2], past[3], past[4]
    c, e = scheme.change[step], scheme.forecast[step]
    c0, c1, c2, c3, c4, newest = c[0], c[1], c[2], c[3], c[4], c[5]
    e0, e1, e2, e3, e4 = e[0], e[1], e[2], e[3], e[4]
    for i in range(low - _RADIUS, high + _RADIUS):
        p0, p1, p2, p3, p4 = load(t0, i), load(t1, i), load(t2, i), load(t3, i), load(t4, i)
        store(older, i, c0 * p0 + c1 * p1 + c2 * p2 + c3 * p3 + c4 * p4)
        store(work.guess, i, e0 * p0 + e1 * p1 + e2 * p2 + e3 * p3 + e4 * p4)

    # Elimination goes from left to right. The nodes outside the span keep their values, so the
    # three rows before it just say that f is that value.
    zero, floor = load(work.constants, 0), load(work.constants, 1)
    far1 = far2 = far3 = middle1 = middle2 = middle3 = near1 = near2 = near3 = zero
    far_y, middle_y, near_y = load(f, low - 3), load(f, low - 2), load(f, low - 1)
    for i in range(low, high):
        node = np.uint64(i)  # An unsigned index spares numba's test for a negative one.
        m, motion, crowding = scheme.shift[node], scheme.motion[node], scheme.crowding[node]
        # a0 to a6 are the bands of the linear part, newest M - L.
        a0, a1 = newest * m[0] - motion[0], newest * m[1] - motion[1]
        a2, a3 = newest * m[2] - motion[2], newest * m[3] - motion[3]
        a4, a5 = newest * m[4] - motion[4], newest * m[5] - motion[5]
        a6 = newest * m[6] - motion[6]
        # Newton's method replaces f² by 2 guess f - guess².
        guess = load(work.guess, i)
        own = (crowding * q) * guess
        diagonal = a3 + (2 * crowding * share) * load(background, i) + 2.0 * own
        y = floor + own * guess
        for k in range(STENCIL):
            y = y - m[k] * load(older, i + k - _RADIUS)
        # The far, middle and near rows are subtracted a0, l1 and l2 times.
        l1 = a1 - a0 * far1
        l2 = a2 - a0 * far2 - l1 * middle1
        pivot = reciprocal(diagonal - a0 * far3 - l1 * middle2 - l2 * near1)
        u1 = (a4 - l1 * middle3 - l2 * near2) * pivot
        u2 = (a5 - l2 * near3) * pivot
        u3 = a6 * pivot
        y = (y - a0 * far_y - l1 * middle_y - l2 * near_y) * pivot
        store(factors, 4 * i, u1)
        store(factors, 4 * i + 1, u2)
        store(factors, 4 * i + 2, u3)
        store(factors, 4 * i + 3, y)
        far1, far2, far3, far_y = middle1, middle2, middle3, middle_y
        middle1, middle2, middle3, middle_y = near1, near2, near3, near_y
        near1, near2, near3, near_y = u1, u2, u3, y

    # Back substitution goes from right to left, with f1, f2 and f3 at the next three nodes.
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
    """Take the steps from `start` to `stop - 1` for w and d, in place.

    Each step advances w first, because the new w is the background of d. `dx` is the lattice's
    spacing, or 0 for bbm.
    """
    for step in range(start, stop):
        newest_w = w[step % ORDER]
        take_step(scheme, step, w, newest_w, 0.0, 1.0, work)
        take_step(scheme, step, d, newest_w, 1.0, -dx, work)
