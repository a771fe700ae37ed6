"""From d on the nodes to probabilities of the tip's position."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats
from brwtip.solver.smooth.course import Course
from brwtip.solver.smooth.equation import GAMMA, Values, exp_or_zero
from brwtip.solver.smooth.stencils import gauss_points, interpolation

_E_FOLDS = 28  # of the tip's law that are kept, ahead of the front or of Xmin


class Cells(NamedTuple):
    """The sites of a lattice, or equal cells of the continuum."""

    start: float  # the first site, or the first cell's edge
    spacing: float
    number: int

    @property
    def edges(self) -> Floats:
        """Measured from the start."""
        return self.spacing * np.arange(self.number + 1.0)


def cells_for(course: Course, anchor: float, spacing: float) -> Cells:
    """Where the tip may be. One site, or one cell's edge, is at `anchor`.

    The spacing is for the continuum, and shrinks where the law is steep or narrow.
    """
    sigma = math.sqrt(course.T)
    spacing = course.equation.dx or spacing * min(1, sigma) / math.ceil(0.5 + course.lead / 4)
    start = anchor + spacing * math.ceil((max(course.floor, course.rear) - anchor) / spacing - 1e-9)
    length = max(-start, 0) + min(_E_FOLDS / (GAMMA + course.lead), 6 * sigma)
    return Cells(start, spacing, math.ceil(length / spacing))


def _diffused(
    course: Course, x: Floats, d: Values, cells: Cells, ahead: Floats
) -> tuple[float, Values]:
    """d at T, `ahead` of the cells' start, by the heat kernel: ln of a scale, and values."""
    left = course.T - course.end
    points, weights = gauss_points(x)
    # The square is expanded around the line to Xmin, since the start may be huge.
    reached = course.lead * course.end
    apart, slope = ahead[:, None] - (points - reached), (cells.start - reached) / left
    kernel = exp_or_zero(np.minimum(-slope * apart - apart**2 / (2 * left), 600))
    log_scale = -(slope**2) * left / 2 - math.log(2 * math.pi * left) / 2
    return log_scale, (kernel * weights) @ (interpolation(x, points) @ d)


def tip_weights(course: Course, x: Floats, d: Values, cells: Cells) -> tuple[float, Values]:
    """E[λ^n; the tip is in the cell] by cell and lane, as ln of a scale, and values."""
    ahead, weights = cells.edges[:-1], np.full(cells.number, cells.spacing)
    if not course.equation.dx:
        ahead, weights = gauss_points(cells.edges)
    if course.end < course.T < math.inf:
        log_scale, there = _diffused(course, x, d, cells, ahead)
    else:
        log_scale, there = 0.0, interpolation(x, cells.start + ahead) @ d
    shares = (weights * np.exp(-GAMMA * ahead))[:, None] * there
    return log_scale - GAMMA * cells.start, shares.reshape(cells.number, -1, d.shape[1]).sum(axis=1)


def far_weights(x: Floats, d: Values) -> Values:
    """By lane, the height of d far ahead. There d is the bell x exp(-x² / 2t) of a diffusion that
    is absorbed at the front, and such a diffusion keeps its first moment."""
    points, weights = gauss_points(x)
    return (weights * points) @ (interpolation(x, points) @ d)
