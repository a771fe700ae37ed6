"""The tilt and the moving window in which a solution is carried.

Rows hold w = u exp(θξ) / Λ^step. With θ at the saddle point of the line to Xmin, w is a bell
around that line whose height is a power of time, however small u is.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Ints
from brwtip.fkpp.convolution import padded_taps
from brwtip.jit import inlined
from brwtip.physics.walks import GaussianWalk, LatticeWalk, Walk

_WINDOW_SIGMAS = 7.5
_MARGIN_E_FOLDS = 40


class Frame(NamedTuple):
    continuous: bool
    steps: int
    leap: int  # steps
    tilt: float
    log_growth: float
    right: float  # one lattice step: the weights of w(ξ-1), w(ξ+1) and w(ξ)(2-u(ξ))
    left: float
    branch: float
    reach: Ints  # by number of steps
    taps: Floats  # by number of steps: the linearised evolution
    duration: float  # of a bbm step
    substeps: int
    half_taps: Floats  # linearised bbm over half a substep
    follows_line: bool  # otherwise the window's left edge follows the front
    speed: float
    spread: float
    margin: float
    log_ceiling: float  # bound on ln w


@lru_cache(maxsize=16)  # the solver asks for the same frames thousands of times
def make_frame(
    walk: Walk, steps: int, floor: float | None = None, lead: float = 0, leap: int | None = None
) -> Frame:
    """The frame for a tip at or beyond site `floor`, widened by `lead` sites on both sides."""
    outruns = floor is not None and floor > walk.front_speed * steps
    speed = floor / steps if floor is not None and outruns else walk.front_speed
    # At the lattice's top speed the saddle point is at infinity: aim half a site short.
    tilt = walk.saddle_tilt(speed - 0.5 / steps)
    leap = leap or walk.leap_length(tilt)
    kernels = [np.ones(1)] + [walk.kernel(count, tilt) for count in range(1, leap + 1)]
    taps = np.zeros((leap + 1, len(kernels[-1]) + 2))
    for row, weights in zip(taps, kernels, strict=True):
        row[: len(weights)] = weights
    right, stay, left = walk.moves(tilt) if isinstance(walk, LatticeWalk) else (0.0, 0.0, 0.0)
    gaussian = isinstance(walk, GaussianWalk)
    # Half a substep spreads over two grid points, which makes its quadrature exact to rounding.
    substeps = max(1, round(walk.variance(tilt) / 8))
    half_taps = GaussianWalk(4.0, 1.0).kernel(1, tilt) if gaussian else taps[0]
    return Frame(
        continuous=gaussian,
        steps=steps,
        leap=leap,
        tilt=tilt,
        log_growth=walk.log_growth(tilt),
        right=right,
        left=left,
        branch=stay / 2,
        reach=np.array([len(weights) // 2 for weights in kernels]),
        taps=taps,
        duration=walk.dt,
        substeps=substeps,
        half_taps=padded_taps(half_taps),
        follows_line=outruns,
        speed=speed,
        spread=_WINDOW_SIGMAS * math.sqrt(walk.variance(tilt)),
        margin=_MARGIN_E_FOLDS / tilt + 12 + lead + (len(kernels[-1]) // 2 if gaussian else 0),
        log_ceiling=0.0,
    )


@inlined
def window(frame: Frame, step: int) -> tuple[int, int]:
    """Sites outside this range lie on a share of about 1e-10 of the paths to the tip."""
    centre = frame.speed * step
    half = frame.spread * math.sqrt(step * (1 - step / frame.steps)) + frame.margin
    return (int(centre - half) if frame.follows_line else -(2**62)), int(centre + half) + 1
