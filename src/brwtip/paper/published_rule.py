"""Exact values under the paper's published rule, which is biased: what its samples converge to.

The rule marks one particle, and leads it to Xmin or beyond. Let u be its chance to get there, and
v its chance to get within `depth` of Xmin, both one step later. Against a free particle's
probabilities, and up to the factor u, it jumps with the weights p_l and p_r, and splits with the
weight p_b (2 - u). Of that, p_b (2v - u) leaves a sibling that is kept, and this sibling is a free
particle given that it gets within the depth. With `keep: all`, v = 1.

So the mean of anything that multiplies, or adds up, over the siblings follows a linear recursion
along the marked line. Plain doubles are used, which suits an Xmin near the front.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from brwtip.problem.lattice import Lattice
from brwtip.problem.spec import Spec
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

_TIP_E_FOLDS, _TIP_NODES = 12, 12  # of the tip's law beyond Xmin; and sites at which it is solved
_REAR_E_FOLDS, _SIGMAS = 50, 2.7  # the moving window, behind the line v τ and ahead of the tip's
_STEP, _FIRST, _LINEAR, _NEGLIGIBLE = 1.5, -6, -12, 1e-4  # of the sum over y; see `log_moments`


def _walk_and_depth(spec: Spec) -> tuple[tuple[float, float, float], int]:
    """The model's probabilities; and in sites, a depth that keeps what the spec keeps."""
    assert isinstance(spec.model, Lattice) and spec.xmin is not None
    depth = spec.sites_within(spec.delta_x[-1]) if spec.keep == "tip" else 2 * spec.steps + 1
    return (spec.model.p_left, spec.model.p_right, spec.model.p_branch), int(depth)


def mean_beyond(spec: Spec) -> float:
    """The mean number of particles at or beyond Xmin, under the spec's own rule. For small T."""
    (left, right, branch), depth = _walk_and_depth(spec)
    distances = np.arange(-spec.steps - 1, spec.steps + 2)  # to Xmin

    def jumps(values: Floats) -> Floats:
        padded = np.pad(values, 1, "edge")
        return np.asarray(right * padded[:-2] + left * padded[2:])

    # The chance to get there, a free particle's mean number there, and u times the marked one's.
    u = free = marked = (distances <= 0).astype(float)
    for _ in range(spec.steps):
        v = np.append(np.ones(depth), u)[: len(u)]
        sibling = np.divide(free, v, out=np.zeros(len(v)), where=v > 0)
        marked = jumps(marked) + branch * ((2 - u) * marked + u * (2 * v - u) * sibling)
        u, free = jumps(u) + branch * u * (2 - u), jumps(free) + 2 * branch * free
    place = int(spec.floor) - distances[0]
    return float((marked if spec.rule == "published" else free)[place] / u[place])


@kernel
def _marked_means(
    walk: tuple[float, float, float],
    shifts: Ints,
    depth: int,
    leads: Ints,
    u: Floats,
    g: Floats,
    marked: Floats,
) -> tuple[Floats, Floats]:
    """Give each final particle a factor, and let 1 - g be the mean of their product for a free
    particle. For the marked one, u times that mean is M, with

        M ← p_r M(ξ-1) + p_l M(ξ+1) + p_b M [2 - u - (2v - u) g / v].

    Sites ξ count back from the tip, which lies `leads[k]` beyond Xmin for `marked[:, k]`. Each row
    of `g` is one choice of factors. The window moves on by `shifts[step]`, and its ends are held.
    Returns the last u and M.
    """
    left, right, branch = walk
    size, pad = len(u), leads[-1] + depth
    new_u, new_g, new_marked = u.copy(), g.copy(), marked.copy()
    behind, ratio = np.ones(pad + size), np.ones(pad + size)  # u, and u / v, with 1 on their left
    for shift in shifts:
        for i in range(size):
            behind[pad + i] = u[i]
        for i in range(size):
            ratio[pad + i] = u[i] / max(behind[pad + i - depth], 1e-300)
        for row in range(len(g)):
            rival = g[row, shift + 1 :]
            for k in range(len(leads)):
                old, new = marked[row, k, shift:], new_marked[row, k, 1:]
                own, share = (
                    behind[pad + shift + 1 - leads[k] :],
                    ratio[pad + shift + 1 - leads[k] :],
                )
                for i in range(size - 3):
                    splits = 2 - own[i] - (2 - share[i]) * rival[i]
                    new[i] = right * old[i] + left * old[i + 2] + branch * splits * old[i + 1]
        for old, new in [(u, new_u), (g[0], new_g[0]), (g[1], new_g[1])]:
            old, new = old[shift:], new[1:]
            for i in range(size - 3):
                new[i] = right * old[i] + left * old[i + 2] + branch * old[i + 1] * (2 - old[i + 1])
        u, new_u, g, new_g, marked, new_marked = new_u, u, new_g, g, new_marked, marked
    return u, marked


def generating(spec: Spec, size: float, gap: float) -> float:
    """E[λ^n] for 1 - λ = gap. For each tip X it is the mean with the factors 0 beyond X and λ in
    the window, less that with 0 at X too. A few X are solved, and a spline gives the others."""
    walk, depth = _walk_and_depth(spec)
    tilt, span, floor = spec.walk.critical_tilt, int(spec.sites_within(size)), int(spec.floor)
    leads = np.unique(np.round(_TIP_E_FOLDS / tilt * np.linspace(0, 1, _TIP_NODES) ** 2)).astype(
        int
    )
    moved = np.floor(spec.walk.front_speed * np.arange(spec.steps + 1)).astype(int)
    spread = _SIGMAS * math.sqrt(spec.walk.variance(tilt) * spec.steps)
    ahead = max(floor - moved[-1], 0) + leads[-1] + span + int(spread)
    sites = np.arange(-int(_REAR_E_FOLDS / tilt), ahead + 3)

    g = np.array([np.where(sites < cut, 1, gap * (sites <= span)) for cut in (0, 1)])
    marked = (1 - g[:, None]) * (sites <= leads[:, None])
    with uninterrupted():
        u, marked = _marked_means(
            walk,
            np.diff(moved),
            min(depth, len(sites)),
            leads,
            (sites <= 0).astype(float),
            g,
            marked,
        )
    place = floor - moved[-1] - sites[0]
    up_to, short_of = marked[:, np.arange(len(leads)), place + leads] / u[place]
    every = np.arange(leads[-1] + 1)
    level = CubicSpline(leads, (up_to - short_of) * np.exp(tilt * leads))
    return float(level(every) @ np.exp(-tilt * every))


class LogMoments(NamedTuple):
    ln_mean_n: float
    mean_ln_n: float
    lost: float  # of the total probability, by the spline and the windows; it shows their error


def log_moments(spec: Spec, size: float, centre: float) -> LogMoments:
    """`centre` is near ln <n>. With λ = exp(-e^y), <ln n> is `centre` less the integral over y of
    E[λ^n] - exp(-e^(y + centre)); and where y is very low, 1 - E[λ^n] = e^y <n>."""
    total = generating(spec, size, 0.0)

    def at(offset: float) -> float:
        return generating(spec, size, -math.expm1(-math.exp(offset - centre))) / total

    ln_mean = centre + math.log(1 - at(_LINEAR)) - _LINEAR
    offset, excess, tail = float(_FIRST), 0.0, 1.0
    while tail > _NEGLIGIBLE:
        tail = at(offset)
        excess += _STEP * (tail - math.exp(-math.exp(offset)))
        offset += _STEP
    return LogMoments(ln_mean, centre - excess, 1 - total)
