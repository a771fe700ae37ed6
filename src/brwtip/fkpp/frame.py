"""The tilt and the moving window in which a solution is carried.

Rows hold w = u exp(θξ) / Λ^step. With θ at the saddle point of the line to Xmin, w is a bell
around that line whose height is a power of time, however small u is.
"""

import math
from typing import Any, NamedTuple

from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined


class Frame(NamedTuple):
    equation: Any  # the model's own constants at this tilt; their type selects its kernels
    steps: int
    leap: int  # steps
    tilt: float
    log_growth: float
    max_displacement: Ints  # by number of steps
    taps: Floats  # by number of steps: the linearised evolution
    follows_target: bool  # otherwise the window's left edge follows the front
    speed: float
    spread: float
    margin: float
    log_ceiling: float  # bound on ln w


@inlined
def window(frame: Frame, step: int) -> tuple[int, int]:
    """Sites outside this range lie on a share of about 1e-10 of the paths to the tip."""
    centre = frame.speed * step
    half = frame.spread * math.sqrt(step * (1 - step / frame.steps)) + frame.margin
    return (int(centre - half) if frame.follows_target else -(2**62)), int(centre + half) + 1
