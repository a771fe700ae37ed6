"""The untilted rows of BBM: the functions that `fkpp/interface.py` declares for them.

`fkpp/untilted.py` explains these rows and their two halves. With time in lifetimes and a unit
variance, both halves obey ∂f/∂τ = f''/2 + c (f - f²). The sign c is 1 for f = u, ahead of the
front, and -1 for f = 1 - u, behind it. As in `fkpp.py`, the linear part is applied exactly.

An array called `half` holds f, by site.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from brwtip.fkpp.convolution import WIDE, convolve
from brwtip.fkpp.frame import Frame
from brwtip.problem.bbm import UNTILTED_SIGMAS, BrownianWalk
from brwtip.support.arrays import Floats, Values

LINEAR_BELOW = 1e-17  # Where f is smaller than this, f² is lost in rounding beside it.
HALF_SUBSTEP_SIGMA = 2.0  # Half a substep spreads a particle by this many sites.
HALF_SUBSTEP_SITES = 23  # That Gaussian is cut at this many sites.
# The first row spans this many standard deviations, where a Gaussian leaves the range of doubles.
_START_SIGMAS = 37


def untilted_margin(walk: BrownianWalk, steps: int) -> int:
    """Return the number of sites at which the Gaussian of a step is cut. A leap is one step."""
    return math.ceil(UNTILTED_SIGMAS * walk.sigma)


@lru_cache(maxsize=64)
def gaussian_taps(sigma: float, max_displacement: int, doubles: int) -> Floats:
    """Return the taps of a Gaussian of `sigma` sites, cut at `max_displacement` and padded.

    `doubles` is 1 for a real row. It is 2 for a complex one, which is read as real and imaginary
    parts in turn. A zero after each tap then keeps them from mixing.
    """
    taps = np.zeros(doubles * (2 * max_displacement + 1))
    taps[::doubles] = np.exp(
        -((np.arange(-max_displacement, max_displacement + 1) / sigma) ** 2) / 2
    )
    return np.pad(taps / taps.sum(), (0, -len(taps) % WIDE))


def _linear(half: Floats, sigma: float, max_displacement: int, log_growth: float) -> Floats:
    """Return f, convolved with a Gaussian of `sigma` sites, times exp(`log_growth`)."""
    taps, size = gaussian_taps(sigma, max_displacement, 1), len(half)
    source, result = np.zeros(size + len(taps)), np.zeros(size)
    source[max_displacement:][:size] = half
    convolve(source, taps, result, math.exp(log_growth))
    return result


def substeps_of(walk: BrownianWalk) -> int:
    """Return the number of substeps in a step."""
    return round(walk.sigma**2 / (2 * HALF_SUBSTEP_SIGMA**2))


def _by_substeps(walk: BrownianWalk, half: Floats, sign: float) -> Floats:
    """Return the half one step later, by Lawson's fourth-order Runge-Kutta method.

    `sign` is the c of the equations. `advance` in `fkpp.py` describes the method.
    """
    substeps = substeps_of(walk)
    rate = sign * walk.lifetimes / substeps

    def carried(values: Floats) -> Floats:
        """Return the values after half a substep of the linear part alone."""
        return _linear(values, HALF_SUBSTEP_SIGMA, HALF_SUBSTEP_SITES, rate / 2)

    def slope(values: Floats) -> Floats:
        """Return the nonlinear term, times the length of a substep."""
        return np.asarray(-rate * values * values)

    for _ in range(substeps):
        middle, k1 = carried(half), carried(slope(half))
        k2 = slope(middle + k1 / 2)
        k3 = slope(middle + k2 / 2)
        k4 = slope(carried(middle + k3))
        half = carried(middle + (k1 + 2 * k2 + 2 * k3) / 6) + k4 / 6
    return half


def advance_half(
    walk: BrownianWalk, frame: Frame, extinctions: Floats, half: Floats, is_behind: bool
) -> Floats:
    """Return the half one step later, as `fkpp.interface.advance_half` describes.

    Where f is tiny, the whole step is one convolution. The other sites are taken by substeps. No
    particle of bbm dies, so `extinctions` is not used.
    """
    margin = untilted_margin(walk, 1)
    sign = -1.0 if is_behind else 1.0
    result = _linear(half, walk.sigma, margin, sign * walk.lifetimes)
    nonlinear = np.flatnonzero(abs(half) > LINEAR_BELOW)
    low = max(nonlinear[0] - 2 * margin, 0)
    high = min(nonlinear[-1] + 2 * margin, len(half))
    stepped = _by_substeps(walk, half[low:high].copy(), sign)
    result[low + margin : high - margin] = stepped[margin:-margin]
    return result


def untilted_start(
    walk: BrownianWalk, span: float, log_complement: complex
) -> tuple[int, Values, list[BrownianWalk]]:
    """Return the start of the solver's rows, as `fkpp.interface.untilted_start` describes.

    No grid resolves the jumps that g has at τ = 0. So the parts are given after one step of the
    finest walk, which is so short that diffusion can be applied first and branching after it. A
    walk with a finer grid gets more levels, so that refining the grid also shortens that time.
    """
    # This import is slow, and the table of every model loads this module.
    from scipy.special import ndtr

    levels = round(walk.sigma / 4) + 4
    walks = [replace(walk, lifetimes=walk.lifetimes / 4**level) for level in range(levels, 0, -1)]
    time = walks[0].lifetimes
    # The window's width and the positions x are in standard deviations of that first diffusion.
    width = span * 2**levels / walk.sigma
    first = -math.ceil(_START_SIGMAS * walk.sigma)
    x = np.arange(first, width * walk.sigma - first) / walk.sigma
    complement, lam = np.exp(log_complement), -np.expm1(log_complement)  # These are 1 - λ and λ.

    # Diffusion smooths the two jumps of g: from 1 to 1 - λ at x = 0, and on to 0 at x = width.
    lower_tail = lam * ndtr(x) + complement * ndtr(x - width)
    tail = lam * ndtr(-x) + complement * ndtr(width - x)
    # Branching then makes g grow logistically, to g e^time / (1 - g + g e^time).
    total = lower_tail + tail * math.exp(time)
    # D spreads from a point of mass λ, and grows at the rate 1 - 2g, with g taken at x = 0.
    growth = np.exp(time * (1 - lam - 2 * complement * ndtr(width)))
    d = lam * growth * np.exp(-(x**2) / 2) / (walk.sigma * math.sqrt(2 * math.pi))
    return first, np.array([lower_tail / total, tail * math.exp(time) / total, d]), walks
