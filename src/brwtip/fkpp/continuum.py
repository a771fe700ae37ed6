"""The FKPP equation of BBM, ∂u = u''/2 + u - u², by fourth-order Lawson Runge-Kutta.

The linear part is applied exactly, as a Gaussian convolution, so the front's speed has no error.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from brwtip.arrays import Floats
from brwtip.fkpp.convolution import convolve
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.lattice import NO_CUT
from brwtip.fkpp.rows import Row, advance_linear_part, fill_saturated, log_tails, make_row, next_row
from brwtip.jit import kernel, subroutine
from brwtip.physics.walks import GaussianWalk

_REFINEMENTS = 14  # branching is neglected for the first 4^-14 of a step


@subroutine
def _diffused(frame: Frame, values: Floats) -> Floats:
    taps = frame.half_taps
    reach = (np.flatnonzero(taps)[-1] + 1) // 2
    padded = np.zeros(len(values) + len(taps))
    inside = padded[reach:]
    for i in range(len(values)):
        inside[i] = values[i]
    result = np.zeros(len(values))
    convolve(padded, taps, result, 1.0)
    return result


@kernel
def advance_continuum(frame: Frame, row: Row) -> Row:
    advanced, w, scale = advance_linear_part(frame, row, 1, len(row.tail))
    fill_saturated(row, w, scale, frame.reach[1])
    dt = frame.duration / frame.substeps
    growth = math.exp(frame.log_growth / (2 * frame.substeps))
    for _ in range(frame.substeps if len(w) else 0):
        middle_scale = scale * growth
        middle = _diffused(frame, w)
        k1 = _diffused(frame, -dt * scale * w * w)
        k2 = -dt * middle_scale * (middle + k1 / 2) ** 2
        k3 = -dt * middle_scale * (middle + k2 / 2) ** 2
        scale = middle_scale * growth
        k4 = -dt * scale * _diffused(frame, middle + k3) ** 2
        w = _diffused(frame, middle + (k1 + 2 * k2 + 2 * k3) / 6) + k4 / 6
    return next_row(frame, row, 1, advanced, w, NO_CUT)


def first_continuum_row(walk: GaussianWalk, frame: Frame) -> Row:
    """u after one step.

    No fixed grid resolves the initial jump. So start far finer, from pure diffusion, and double
    the spacing each time the solution has doubled in width.
    """
    reach = 2 * int(frame.reach[1])
    sites = np.arange(-reach, reach + 1)
    first, log_u = -reach, log_ndtr(-sites / walk.sigma)
    for level in range(_REFINEMENTS, 0, -1):
        fine_walk = GaussianWalk(walk.dt / 4**level, walk.dx / 2**level)
        # The same tilt per site at every level keeps the far tail accurate; no window applies.
        fine = frame._replace(
            duration=fine_walk.dt,
            log_growth=fine_walk.log_growth(frame.tilt),
            steps=4,
            follows_line=False,
            margin=4.0 * reach,
        )
        row = _from_logs(fine, first, log_u)
        for _ in range(3):
            row = advance_continuum(fine, row)
        first, log_u = -(-row.first // 2), log_tails(frame, row)[row.first % 2 :: 2]
    return _from_logs(frame, first, log_u)


def _from_logs(frame: Frame, first: int, log_u: Floats) -> Row:
    log_scale = frame.log_growth - frame.tilt * first
    values = np.exp(log_u - log_scale + frame.tilt * np.arange(len(log_u)))
    return make_row(frame, 1, first, log_scale, values)
