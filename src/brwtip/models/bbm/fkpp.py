"""The FKPP equation of BBM, ∂u = u''/2 + u - u², by fourth-order Lawson Runge-Kutta.

The linear part is applied exactly, as a Gaussian convolution, so the front's speed has no error.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import convolve, padded_taps
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import (
    NO_CUT,
    Row,
    advance_linear_part,
    fill_saturated,
    log_tails,
    make_row,
    next_row,
)
from brwtip.problem.bbm import BrownianWalk
from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel, subroutine
from brwtip.support.signals import uninterrupted

_REFINEMENTS = 14  # branching is neglected for the first 4^-14 of a step
_HALF_SUBSTEP_SIGMA = 2.0  # sites; over so many, its quadrature is exact to rounding


class Diffusion(NamedTuple):
    sigma: float  # sites, over a step
    lifetimes: float  # in a step
    substeps: int
    half_taps: Floats  # the linear part, over half a substep


def equation_of(walk: BrownianWalk, tilt: float) -> Diffusion:
    substeps = round(walk.variance(tilt) / (2 * _HALF_SUBSTEP_SIGMA**2))
    half = BrownianWalk(1.0, 1.0, _HALF_SUBSTEP_SIGMA, 0.0)
    return Diffusion(walk.sigma, walk.lifetimes, substeps, padded_taps(half.kernel(1, tilt)))


@subroutine
def _diffused(taps: Floats, values: Floats) -> Floats:
    """The values blurred by a Gaussian: the heat equation, solved exactly for half a substep."""
    max_displacement = (np.flatnonzero(taps)[-1] + 1) // 2
    padded = np.zeros(len(values) + len(taps))
    inside = padded[max_displacement:]
    for i in range(len(values)):
        inside[i] = values[i]
    result = np.zeros(len(values))
    convolve(padded, taps, result, 1.0)
    return result


@kernel
def advance(equation: Diffusion, frame: Frame, row: Row, steps: int) -> Row:
    """Advance ∂u = u''/2 + u - u² by one leap, which for bbm is one step.

    Write E for the exact evolution under u''/2 + u, a Gaussian blur that also grows. Lawson's
    method applies Runge-Kutta's four stages to the term -u² alone, and carries each stage to the
    end of the substep with E. Here E over half a substep is `_diffused`, and the growth is in the
    scale.
    """
    advanced, w, scale = advance_linear_part(frame, row, steps, len(row.tail))
    fill_saturated(row, w, scale, frame.max_displacement[steps])
    dt, taps = equation.lifetimes / equation.substeps, equation.half_taps
    growth = math.exp(frame.log_growth / (2 * equation.substeps))
    for _ in range(equation.substeps if len(w) else 0):
        middle_scale = scale * growth
        middle = _diffused(taps, w)
        k1 = _diffused(taps, -dt * scale * w * w)
        k2 = -dt * middle_scale * (middle + k1 / 2) ** 2
        k3 = -dt * middle_scale * (middle + k2 / 2) ** 2
        scale = middle_scale * growth
        k4 = -dt * scale * _diffused(taps, middle + k3) ** 2
        w = _diffused(taps, middle + (k1 + 2 * k2 + 2 * k3) / 6) + k4 / 6
    return next_row(frame, row, steps, advanced, w, NO_CUT, row.survival)


@uninterrupted()
def first_rows(equation: Diffusion, frame: Frame) -> list[Row]:
    """No fixed grid resolves the initial jump. So the first step starts far finer, from pure
    diffusion, and the spacing doubles each time the solution has doubled in width."""
    from scipy.special import log_ndtr  # slow, and every model's table loads this module

    max_displacement = 2 * int(frame.max_displacement[1])
    first, log_u = (
        -max_displacement,
        log_ndtr(-np.arange(-max_displacement, max_displacement + 1) / equation.sigma),
    )
    for level in range(_REFINEMENTS, 0, -1):
        lifetimes = equation.lifetimes / 4**level
        # The same tilt per site at every level keeps the far tail accurate; no window applies.
        fine = frame._replace(
            equation=equation._replace(lifetimes=lifetimes),
            log_growth=lifetimes + (frame.tilt * equation.sigma) ** 2 / 2,
            steps=4,
            follows_target=False,
            margin=4.0 * max_displacement,
        )
        row = _from_logs(fine, first, log_u)
        for _ in range(3):
            row = advance(fine.equation, fine, row, 1)
        first, log_u = (
            -(-row.first // 2),
            log_tails(row.values, row.log_scale, frame.tilt)[row.first % 2 :: 2],
        )
    return [make_row(frame, 0, 0, 0.0, np.ones(1)), _from_logs(frame, first, log_u)]


def _from_logs(frame: Frame, first: int, log_u: Floats) -> Row:
    log_scale = frame.log_growth - frame.tilt * first
    values = np.exp(log_u - log_scale + frame.tilt * np.arange(len(log_u)))
    return make_row(frame, 1, first, log_scale, values)
