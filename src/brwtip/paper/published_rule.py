"""Exact values under the paper's published sampling rule, which is biased.

These are the values to which the step sampler converges with `rule: published`. `closing_note.py`,
the tests and the docs compare them with the true ones. See docs/method.md, "The correction to the
paper", and docs/verification.md, "The published rule".

The rule marks one particle, and leads it to Xmin or beyond. A free particle jumps left or right, or
splits, with the probabilities p_l, p_r and p_b. Let u be the chance that it has a descendant at or
beyond Xmin, and v the chance of one at or beyond Xmin - depth, both taken one step later. The
*depth* is the distance behind Xmin to which the sampler keeps particles; with `keep: all`, v = 1.

Up to factors of u that cancel along its line of descent, the marked particle jumps with the weights
p_l and p_r, and splits with the weight p_b (2 - u). Of that last weight, p_b (2v - u) leaves a
sibling that is kept. This sibling is a free particle, given that a descendant gets within the
depth.

So the mean of any product or sum over the siblings, multiplied by u, follows a linear recursion
along the marked line of descent. The recursions use plain doubles without a tilt, which suits an
Xmin near the front.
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

# The tip's law falls as exp(-γ0 (X - Xmin)), and is followed over this many factors of e.
_TIP_E_FOLDS = 12
# The recursion is solved for at most this many positions of the tip; a spline gives the others.
_TIP_NODES = 12

# The recursion is solved on a stretch of sites that moves at the front's speed. The stretch starts
# this many times 1 / γ0 behind a point that moves at that speed from the origin.
_E_FOLDS_BEHIND = 50
# The stretch has a margin ahead of this many times the diffusion length √(γ0 v'' T).
_SIGMAS_AHEAD = 2.7

# `log_moments` integrates over y = ln(-ln λ). Its *offset* is y + ln <n>, roughly.
# The sum that stands for the integral starts at this offset.
_FIRST_OFFSET = -6
# The terms of the sum are this far apart.
_OFFSET_STEP = 1.5
# The sum ends once E[λ^n] has fallen to this.
_NEGLIGIBLE = 1e-4
# At this offset 1 - E[λ^n] is still linear in n, and so gives <n>.
_LINEAR_OFFSET = -12


def _probabilities_and_depth(spec: Spec) -> tuple[tuple[float, float, float], int]:
    """Return the lattice's (p_l, p_r, p_b), and the depth in sites to which particles are kept.

    With `keep: all`, the depth is more than any two particles can be apart.
    """
    assert isinstance(spec.model, Lattice) and spec.xmin is not None
    depth = spec.sites_within(spec.delta_x[-1]) if spec.keep == "tip" else 2 * spec.steps + 1
    return (spec.model.p_left, spec.model.p_right, spec.model.p_branch), int(depth)


def mean_beyond(spec: Spec) -> float:
    """Return the mean number of particles at or beyond Xmin, under the spec's own rule.

    Every site is updated at every step, so the cost grows as T², and T should be small.
    """
    (p_left, p_right, p_branch), depth = _probabilities_and_depth(spec)
    # Each array is indexed by a particle's distance to Xmin, in sites.
    distances = np.arange(-spec.steps - 1, spec.steps + 2)

    def jumps(values: Floats) -> Floats:
        """Return the part of one step of a recursion that comes from jumping left or right."""
        padded = np.pad(values, 1, "edge")
        return np.asarray(p_right * padded[:-2] + p_left * padded[2:])

    # `free` is a free particle's mean number of descendants at or beyond Xmin, and `marked` is u
    # times that mean for the marked particle. Time runs backwards from T.
    u = free = marked = (distances <= 0).astype(float)
    for _ in range(spec.steps):
        v = np.append(np.ones(depth), u)[: len(u)]  # v(ξ) is u(ξ - depth).
        kept_sibling = np.divide(free, v, out=np.zeros(len(v)), where=v > 0)
        marked = jumps(marked) + p_branch * ((2 - u) * marked + u * (2 * v - u) * kept_sibling)
        u = jumps(u) + p_branch * u * (2 - u)
        free = jumps(free) + 2 * p_branch * free
    origin = int(spec.floor) - distances[0]
    # The corrected rule gives the true conditional mean, which is the free mean over u.
    mean_times_u = marked if spec.rule == "published" else free
    return float(mean_times_u[origin] / u[origin])


@kernel
def _marked_means(
    probabilities: tuple[float, float, float],
    shifts: Ints,
    depth: int,
    overshoots: Ints,
    u: Floats,
    g: Floats,
    marked: Floats,
) -> tuple[Floats, Floats]:
    """Run the recursions for u, g and M from the final time back to 0, and return u and M.

    Give each final particle a factor that depends on its distance ξ behind a supposed tip, and
    take the product over a particle's descendants. For a free particle the mean of that product is
    1 - g, and g follows the FKPP equation as u does; see docs/exact.md, "The generating function".
    For the marked particle the mean is M / u, and one step is

        M(ξ) ← p_r M(ξ - 1) + p_l M(ξ + 1) + p_b M(ξ) [2 - u - (2v - u) g / v].

    The module's docstring defines u and v. All lengths are in sites.

    - `probabilities` is (p_l, p_r, p_b), and `depth` is how far behind Xmin particles are kept.
    - `shifts` holds, for each step, the 0 or 1 sites by which the stretch of sites moves on. The
      values at the ends of the stretch are held fixed.
    - `overshoots` holds the distances X - Xmin of the supposed tips, in increasing order.
    - `u` has the shape (sites,), and is indexed by the distance to Xmin.
    - `g` has the shape (2, sites), for two choices of the factors, and is indexed by ξ.
    - `marked` is M, with the shape (2, overshoots, sites), and is indexed by ξ.

    The last three hold the values at the final time, and are overwritten.
    """
    p_left, p_right, p_branch = probabilities
    size = len(u)
    # u is read up to this many sites to the left of the stretch, where u and u / v are both 1.
    pad = overshoots[-1] + depth
    new_u, new_g, new_marked = u.copy(), g.copy(), marked.copy()
    padded_u, padded_u_over_v = np.ones(pad + size), np.ones(pad + size)
    for shift in shifts:
        for i in range(size):
            padded_u[pad + i] = u[i]
        for i in range(size):
            # v is u at `depth` sites to the left. The floor avoids 0 / 0 far ahead of the front.
            padded_u_over_v[pad + i] = u[i] / max(padded_u[pad + i - depth], 1e-300)
        # The slices are placed so that new[i], old[i + 1], sibling_g[i], own_u[i] and u_over_v[i]
        # all belong to the same particle.
        for choice in range(len(g)):
            sibling_g = g[choice, shift + 1 :]
            for k in range(len(overshoots)):
                old, new = marked[choice, k, shift:], new_marked[choice, k, 1:]
                own_u = padded_u[pad + shift + 1 - overshoots[k] :]
                u_over_v = padded_u_over_v[pad + shift + 1 - overshoots[k] :]
                for i in range(size - 3):
                    splits = 2 - own_u[i] - (2 - u_over_v[i]) * sibling_g[i]
                    new[i] = p_right * old[i] + p_left * old[i + 2] + p_branch * splits * old[i + 1]
        # u and both g take a step of the FKPP equation. See docs/method.md, "The FKPP equation".
        for old, new in [(u, new_u), (g[0], new_g[0]), (g[1], new_g[1])]:
            old, new = old[shift:], new[1:]
            for i in range(size - 3):
                new[i] = (
                    p_right * old[i]
                    + p_left * old[i + 2]
                    + p_branch * old[i + 1] * (2 - old[i + 1])
                )
        u, new_u = new_u, u
        g, new_g = new_g, g
        marked, new_marked = new_marked, marked
    return u, marked


def generating_function(spec: Spec, size: float, complement: float) -> float:
    """Return E[λ^n] under the published rule, for the window Δx = `size` and 1 - λ = `complement`.

    For one position X of the tip, give a final particle the factor 0 beyond X, λ in the window, and
    1 behind the window. The mean product is E[λ^n; tip ≤ X]. With the factor 0 at X too, it is
    E[λ^n; tip < X]. The difference of the two is summed over X: a few X are solved, and a spline
    gives the others.
    """
    probabilities, depth = _probabilities_and_depth(spec)
    # From here on, lengths are in sites, and `tilt` is γ0 in those units.
    tilt = spec.walk.critical_tilt
    window = int(spec.sites_within(size))
    xmin = int(spec.floor)
    # The solved tips are closest together near Xmin, where most of the probability lies.
    nodes = _TIP_E_FOLDS / tilt * np.linspace(0, 1, _TIP_NODES) ** 2
    overshoots = np.unique(np.round(nodes)).astype(int)

    # The stretch of sites has moved on by moved[k] after k steps.
    moved = np.floor(spec.walk.front_speed * np.arange(spec.steps + 1)).astype(int)
    margin = _SIGMAS_AHEAD * math.sqrt(spec.walk.variance(tilt) * spec.steps)
    ahead = max(xmin - moved[-1], 0) + overshoots[-1] + window + int(margin)
    sites = np.arange(-int(_E_FOLDS_BEHIND / tilt), ahead + 3)

    # At the final time, g is 1 less a particle's own factor. The first g allows a particle at the
    # supposed tip, ξ = 0, and the second does not. The marked particle ends at or beyond Xmin.
    in_window = np.where(sites <= window, complement, 0.0)
    g = np.array([np.where(sites < 0, 1, in_window), np.where(sites <= 0, 1, in_window)])
    marked = np.where(sites <= overshoots[:, None], 1 - g[:, None], 0.0)
    u = (sites <= 0).astype(float)
    with uninterrupted():
        u, marked = _marked_means(
            probabilities, np.diff(moved), min(depth, len(sites)), overshoots, u, g, marked
        )

    # The first particle is at this index of u, and an overshoot further on in M.
    origin = xmin - moved[-1] - sites[0]
    at_or_behind, behind = marked[:, np.arange(len(overshoots)), origin + overshoots] / u[origin]
    # Without its exponential decay, the term of each X varies slowly enough for a spline.
    flattened = CubicSpline(overshoots, (at_or_behind - behind) * np.exp(tilt * overshoots))
    every_overshoot = np.arange(overshoots[-1] + 1)
    return float(flattened(every_overshoot) @ np.exp(-tilt * every_overshoot))


class LogMoments(NamedTuple):
    """Exact moments of the count n in one window, under the published rule."""

    ln_mean_n: float  # The logarithm of the mean, ln <n>.
    mean_ln_n: float  # The mean of the logarithm, <ln n>.
    # `lost` is 1 less the total probability. The spline and the finite stretch of sites lose it,
    # so it shows the size of their error.
    lost: float


def log_moments(spec: Spec, size: float, centre: float) -> LogMoments:
    """Return ln <n> and <ln n> under the published rule, for the window Δx = `size`.

    `centre` must be near ln <n>; it places the values of λ that are solved. With λ = exp(-e^y),

        <ln n> = centre - ∫ dy {E[λ^n] - exp(-e^(y + centre))},

    and where y is very low, 1 - E[λ^n] = e^y <n>. The code works with the offset y + centre.
    """
    total_probability = generating_function(spec, size, 0.0)

    def generating_at(offset: float) -> float:
        complement = -math.expm1(-math.exp(offset - centre))
        return generating_function(spec, size, complement) / total_probability

    ln_mean_n = centre + math.log(1 - generating_at(_LINEAR_OFFSET)) - _LINEAR_OFFSET
    offset = float(_FIRST_OFFSET)
    integral = 0.0
    generating = 1.0
    while generating > _NEGLIGIBLE:
        generating = generating_at(offset)
        integral += _OFFSET_STEP * (generating - math.exp(-math.exp(offset)))
        offset += _OFFSET_STEP
    return LogMoments(ln_mean_n, centre - integral, 1 - total_probability)
