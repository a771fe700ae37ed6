"""Rows of BBM without a tilt; see `fkpp/raw.py`.

Both halves obey ∂f = f''/2 + c (f - f²), with c = 1 for u and c = -1 for 1 - u. D, a small change
of f, obeys ∂D = D''/2 + c (1 - 2 f) D. As in `fkpp.py`, the linear part is applied exactly.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from brwtip.fkpp.convolution import WIDE, convolve
from brwtip.fkpp.frame import Frame
from brwtip.problem.bbm import UNTILTED_SIGMAS, BrownianWalk
from brwtip.support.arrays import Floats, Values

_LINEAR_BELOW = 1e-17
_HALF_SUBSTEP_SIGMA = 2.0  # sites
_START_SIGMAS = 37  # where a Gaussian leaves the range of doubles


def untilted_margin(walk: BrownianWalk, steps: int) -> int:
    return math.ceil(UNTILTED_SIGMAS * walk.sigma)


@lru_cache(maxsize=64)
def _taps(sigma: float, max_displacement: int, parts: int) -> Floats:
    """A complex row is two real ones in turn, which must not mix."""
    taps = np.zeros(parts * (2 * max_displacement + 1))
    taps[::parts] = np.exp(-((np.arange(-max_displacement, max_displacement + 1) / sigma) ** 2) / 2)
    return np.pad(taps / taps.sum(), (0, -len(taps) % WIDE))


def _linear(half: Values, sigma: float, max_displacement: int, log_growth: float) -> Values:
    parts = half.itemsize // 8
    taps, size = _taps(sigma, max_displacement, parts), parts * half.shape[1]
    source, result = np.zeros(size + len(taps)), np.zeros(half.shape, half.dtype)
    for row, target in zip(half.view(float), result.view(float), strict=True):
        source[parts * max_displacement :][:size] = row
        convolve(source, taps, target, math.exp(log_growth))
    return result


def _by_substeps(walk: BrownianWalk, half: Values, sign: float) -> Values:
    """Lawson's fourth-order Runge-Kutta method."""
    substeps = round(walk.sigma**2 / (2 * _HALF_SUBSTEP_SIGMA**2))
    rate = sign * walk.lifetimes / substeps
    factors = -rate * np.array([[1.0], [2.0]])[: len(half)]

    def carried(values: Values) -> Values:
        return _linear(values, _HALF_SUBSTEP_SIGMA, 23, rate / 2)

    def slope(values: Values) -> Values:
        return np.asarray(factors * values[0] * values)

    for _ in range(substeps):
        middle, k1 = carried(half), carried(slope(half))
        k2 = slope(middle + k1 / 2)
        k3 = slope(middle + k2 / 2)
        k4 = slope(carried(middle + k3))
        half = carried(middle + (k1 + 2 * k2 + 2 * k3) / 6) + k4 / 6
    return half


def advance_half(
    walk: BrownianWalk, frame: Frame, extinctions: Floats, half: Values, is_rear: bool
) -> Values:
    """Where f is tiny, the whole step is one convolution."""
    max_displacement, sign = untilted_margin(walk, 1), -1.0 if is_rear else 1.0
    result = _linear(half, walk.sigma, max_displacement, sign * walk.lifetimes)
    matters = np.flatnonzero(abs(half[0]) > _LINEAR_BELOW)
    low, high = (
        max(matters[0] - 2 * max_displacement, 0),
        min(matters[-1] + 2 * max_displacement, half.shape[1]),
    )
    stepped = _by_substeps(walk, half[:, low:high].copy(), sign)
    result[:, low + max_displacement : high - max_displacement] = stepped[
        :, max_displacement:-max_displacement
    ]
    return result


def untilted_start(
    walk: BrownianWalk, span: float, log_complement: complex
) -> tuple[int, Values, list[BrownianWalk]]:
    """Diffusion over a time so short that branching can be applied after it. That time is the
    shorter, the finer the walk's grid, so that refining the one refines both."""
    from scipy.special import ndtr  # slow, and every model's table loads this module

    levels = round(walk.sigma / 4) + 4
    walks = [replace(walk, lifetimes=walk.lifetimes / 4**level) for level in range(levels, 0, -1)]
    width, time = span * 2**levels / walk.sigma, walks[0].lifetimes
    first = -math.ceil(_START_SIGMAS * walk.sigma)
    x = np.arange(first, width * walk.sigma - first) / walk.sigma
    gap, kept = np.exp(log_complement), -np.expm1(log_complement)
    short, tail = kept * ndtr(x) + gap * ndtr(x - width), kept * ndtr(-x) + gap * ndtr(width - x)
    total = short + tail * math.exp(time)
    spared = np.exp(time * (1 - kept - 2 * gap * ndtr(width)))
    tip = kept * spared * np.exp(-(x**2) / 2) / (walk.sigma * math.sqrt(2 * math.pi))
    return first, np.array([short / total, tail * math.exp(time) / total, tip]), walks
