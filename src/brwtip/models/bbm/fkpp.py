"""The tilted rows of BBM's FKPP table: the functions that `fkpp/interface.py` declares.

With time in lifetimes and a unit variance, the equation is ∂u/∂τ = u''/2 + u - u². It is solved by
Lawson's fourth-order Runge-Kutta method. That applies the linear part exactly, as a Gaussian
convolution, so the front's speed has no error. See docs/method.md, "The FKPP table".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import convolve, padded_taps
from brwtip.fkpp.frame import NO_CUT, Frame
from brwtip.fkpp.rows import Row, advance_linear_part, fill_saturated, log_tails, make_row, next_row
from brwtip.problem.bbm import BrownianWalk
from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel, subroutine
from brwtip.support.signals import uninterrupted

# The solution starts on a grid that is halved this many times. Branching is neglected for the first
# 4^-14 of a step.
_REFINEMENTS = 14
# Half a substep spreads a particle by this many sites. For so wide a Gaussian, a sum over the sites
# equals the integral up to rounding.
_HALF_SUBSTEP_SIGMA = 2.0


class Diffusion(NamedTuple):
    """The constants of BBM's equation at one tilt."""

    sigma: float  # The standard deviation of a particle's displacement over one step, in sites.
    lifetimes: float  # The length of a step, in lifetimes.
    substeps: int  # The number of Runge-Kutta steps in one step.
    half_taps: Floats  # The tilted Gaussian of half a substep, padded for `convolve`.


def equation_of(walk: BrownianWalk, tilt: float) -> Diffusion:
    substeps = round(walk.variance(tilt) / (2 * _HALF_SUBSTEP_SIGMA**2))
    half = BrownianWalk(dt=1.0, dx=1.0, sigma=_HALF_SUBSTEP_SIGMA, lifetimes=0.0)
    return Diffusion(walk.sigma, walk.lifetimes, substeps, padded_taps(half.kernel(1, tilt)))


@subroutine
def _diffused(taps: Floats, values: Floats) -> Floats:
    """Return the values convolved with the Gaussian `taps`, on the same sites.

    This solves the heat equation exactly for half a substep. Values outside the array count as 0.
    """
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
    """Return the row one leap later, which for bbm is one step.

    Write E for the exact evolution under u''/2 + u, a Gaussian convolution that also grows.
    Lawson's method applies Runge-Kutta's four stages k1 to k4 to the term -u² alone, and carries
    each stage to the end of the substep with E. Here E over half a substep is `_diffused`, and the
    growth is in the scale. The tilted values w give u = scale × w, so for them that term is -scale
    × w².
    """
    advanced, w, scale = advance_linear_part(frame, row, steps, len(row.tail))
    fill_saturated(row, w, scale, frame.max_displacement[steps])
    dt = equation.lifetimes / equation.substeps
    taps = equation.half_taps
    growth = math.exp(frame.log_growth / (2 * equation.substeps))
    if len(w) > 0:  # The zone is empty once the window has left the front far behind.
        for _ in range(equation.substeps):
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
    """Return the rows at τ = 0 and after one step.

    No fixed grid resolves the initial jump of u from 1 to 0. So the first step starts on a far
    finer grid, from pure diffusion. At each level, three steps make the time four times as long and
    the solution twice as wide, and then the spacing of the sites is doubled.
    """
    # This import is slow, and the table of every model loads this module.
    from scipy.special import log_ndtr

    half_width = 2 * int(frame.max_displacement[1])
    first = -half_width
    log_u = log_ndtr(-np.arange(-half_width, half_width + 1) / equation.sigma)
    for level in range(_REFINEMENTS, 0, -1):
        lifetimes = equation.lifetimes / 4**level
        # The same tilt per site at every level keeps the far tail accurate. The window is made so
        # wide that it cuts nothing that matters.
        fine = frame._replace(
            equation=equation._replace(lifetimes=lifetimes),
            log_growth=lifetimes + (frame.tilt * equation.sigma) ** 2 / 2,
            steps=4,
            follows_target=False,
            margin=4.0 * half_width,
        )
        row = _from_logs(fine, first, log_u)
        for _ in range(3):
            row = advance(fine.equation, fine, row, 1)
        # The even sites become the sites of the next level.
        first = (row.first + 1) // 2
        log_u = log_tails(row.values, row.log_scale, frame.tilt)[row.first % 2 :: 2]
    return [make_row(frame, 0, 0, 0.0, np.ones(1)), _from_logs(frame, first, log_u)]


def _from_logs(frame: Frame, first: int, log_u: Floats) -> Row:
    """Return the tilted row at step 1 that has these values of ln u, from the site `first` on."""
    log_scale = frame.log_growth - frame.tilt * first
    values = np.exp(log_u - log_scale + frame.tilt * np.arange(len(log_u)))
    return make_row(frame, 1, first, log_scale, values)
