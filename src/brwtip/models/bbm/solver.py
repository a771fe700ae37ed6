"""The exact solver's step of an untilted row for BBM, as `solver/untilted/rows.py` declares it.

The equations and the method are those of `untilted.py`, for a function f that is the lower tail
behind the front, and the tail g ahead of it. The solver's D is a small change of f, and so obeys
∂D/∂τ = D''/2 + c (1 - 2 f) D.

An array called `half` has the shape (2, sites), and holds f and D.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import convolve
from brwtip.models.bbm.untilted import (
    HALF_SUBSTEP_SIGMA,
    HALF_SUBSTEP_SITES,
    LINEAR_BELOW,
    gaussian_taps,
    substeps_of,
    untilted_margin,
)
from brwtip.problem.bbm import BrownianWalk
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import subroutine

# A convolution over half a substep reads up to this many sites beyond either end of its result.
# The last two are read only by the zeros that pad its taps.
_EDGE = HALF_SUBSTEP_SITES + 2


class BrownianPartsStep(NamedTuple):
    """The constants of one step of the three parts."""

    lifetimes: float  # The length of the step.
    substeps: int  # The number of substeps in it.
    margin: int  # The Gaussian of the step is cut at this many sites.
    substep_taps: Floats  # The Gaussian of half a substep.


def parts_equation(walk: BrownianWalk, is_complex: bool) -> BrownianPartsStep:
    taps = gaussian_taps(HALF_SUBSTEP_SIGMA, HALF_SUBSTEP_SITES, 2 if is_complex else 1)
    return BrownianPartsStep(walk.lifetimes, substeps_of(walk), untilted_margin(walk, 1), taps)


def linear_leap(walk: BrownianWalk, steps: int) -> tuple[float, Floats, Floats]:
    """Return a step's linear part: a Gaussian, with decay behind the front and growth ahead."""
    margin = untilted_margin(walk, steps)
    bell = gaussian_taps(walk.sigma, margin, 1)[: 2 * margin + 1]
    return LINEAR_BELOW, math.exp(-walk.lifetimes) * bell, math.exp(walk.lifetimes) * bell


@subroutine
def _carry(taps: Floats, growth: float, old: Values, new: Values) -> None:
    """Write to `new` the half `old` after half a substep of the linear part alone.

    The `_EDGE` sites at either end of `new` are left as they are.
    """
    for part in range(2):
        target = new[part, _EDGE:-_EDGE].view(np.float64)
        for i in range(len(target)):
            target[i] = 0.0
        convolve(old[part, _EDGE - HALF_SUBSTEP_SITES :].view(np.float64), taps, target, growth)


@subroutine
def _by_substeps(step: BrownianPartsStep, sign: float, f: Values, d: Values) -> Values:
    """Return the half that holds f and D, one step later, with `_EDGE` more sites at either end.

    `sign` is the c of the equations. The names are those of `_by_substeps` in `untilted.py`.
    """
    size = len(f) + 2 * _EDGE
    work = np.zeros((5, 2, size), f.dtype)
    half, middle, k1, first, second = work[0], work[1], work[2], work[3], work[4]
    for i in range(len(f)):
        half[0, _EDGE + i], half[1, _EDGE + i] = f[i], d[i]
    rate = sign * step.lifetimes / step.substeps
    taps, growth = step.substep_taps, math.exp(rate / 2)
    for _ in range(step.substeps):
        # The nonlinear term is -c f × f for f, and -2 c f × D for D.
        for i in range(size):
            first[0, i] = -rate * half[0, i] * half[0, i]
            first[1, i] = -2 * rate * half[0, i] * half[1, i]
        _carry(taps, growth, half, middle)
        _carry(taps, growth, first, k1)
        # `first` receives the point at which k4 is taken, and `second` the rest of the result.
        for i in range(size):
            f0, d0, f_k1, d_k1 = middle[0, i], middle[1, i], k1[0, i], k1[1, i]
            f1, d1 = f0 + 0.5 * f_k1, d0 + 0.5 * d_k1
            f_k2, d_k2 = -rate * f1 * f1, -2 * rate * f1 * d1
            f2, d2 = f0 + 0.5 * f_k2, d0 + 0.5 * d_k2
            f_k3, d_k3 = -rate * f2 * f2, -2 * rate * f2 * d2
            first[0, i], first[1, i] = f0 + f_k3, d0 + d_k3
            second[0, i] = f0 + (f_k1 + 2 * (f_k2 + f_k3)) * (1 / 6)
            second[1, i] = d0 + (d_k1 + 2 * (d_k2 + d_k3)) * (1 / 6)
        _carry(taps, growth, first, middle)
        _carry(taps, growth, second, half)
        for i in range(size):
            half[0, i] -= rate / 6 * middle[0, i] * middle[0, i]
            half[1, i] -= rate / 3 * middle[0, i] * middle[1, i]
    return half


@subroutine
def parts_step(
    step: BrownianPartsStep, extinction: float, old: Values, new: Values, lost: int
) -> None:
    """Advance the lower tail up to the first site on which it is at least 1/2, and the tail beyond.

    No particle of bbm dies, so `extinction` is not used.
    """
    start, stop = lost + step.margin, old.shape[1] - lost - step.margin
    seam = start
    while seam < stop and abs(old[0, seam]) < 0.5:
        seam += 1
    for tail, sign, begin, end in ((0, -1.0, start, seam), (1, 1.0, seam, stop)):
        if begin < end:
            around = slice(begin - step.margin, end + step.margin)
            half = _by_substeps(step, sign, old[tail, around], old[2, around])
            f, d = half[0, _EDGE + step.margin :], half[1, _EDGE + step.margin :]
            small, large, at = new[tail, begin:end], new[1 - tail, begin:end], new[2, begin:end]
            for i in range(end - begin):
                small[i], large[i], at[i] = f[i], 1 - f[i], d[i]
