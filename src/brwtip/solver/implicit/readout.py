"""From d on the nodes to probabilities of the tip's position."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from brwtip.solver.implicit.equation import GAMMA, exp_or_zero
from brwtip.solver.implicit.grids import Course
from brwtip.solver.implicit.stencils import gauss_points, interpolation
from brwtip.support.arrays import Floats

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


def _diffusion(course: Course, x: Floats, cells: Cells, ahead: Floats) -> tuple[float, Floats]:
    """The heat kernel, from d on the nodes to d at T, `ahead` of the cells' start: ln of a scale,
    and a matrix."""
    left = course.T - course.end
    points, weights = gauss_points(x)
    # The square is expanded around the line to Xmin, since the start may be huge.
    reached = course.lead * course.end
    apart, slope = ahead[:, None] - (points - reached), (cells.start - reached) / left
    kernel = exp_or_zero(np.minimum(-slope * apart - apart**2 / (2 * left), 600))
    log_scale = -(slope**2) * left / 2 - math.log(2 * math.pi * left) / 2
    return log_scale, (kernel * weights) @ interpolation(x, points)


def tip_weights(course: Course, x: Floats, cells: Cells) -> tuple[float, Any]:
    """From d on the nodes to E[λ^n; the tip is in the cell]: ln of a scale, and a matrix."""
    ahead, weights = cells.edges[:-1], np.full(cells.number, cells.spacing)
    if not course.equation.dx:
        ahead, weights = gauss_points(cells.edges)
    if course.end < course.T < math.inf:
        log_scale, onto_points = _diffusion(course, x, cells, ahead)
    else:
        log_scale, onto_points = 0.0, interpolation(x, cells.start + ahead)
    bounds = np.arange(0, len(ahead) + 1, len(ahead) // cells.number)
    into_cells = csr_array((weights * np.exp(-GAMMA * ahead), np.arange(len(ahead)), bounds))
    return log_scale - GAMMA * cells.start, into_cells @ onto_points


def far_weights(x: Floats) -> Floats:
    """From d on the nodes to its height far ahead. There d is the bell x exp(-x² / 2t) of a
    diffusion that is absorbed at the front, and such a diffusion keeps its first moment."""
    points, weights = gauss_points(x)
    return np.asarray((weights * points) @ interpolation(x, points))
