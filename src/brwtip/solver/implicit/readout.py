"""Reading the answer from a finished run: the weights that turn d on the nodes into probabilities.

At time T, D = d exp(-√2 x) is the density of E[λ^n; X = vT + x]. `method.py` sums it over the cells
in which the tip may be. The weights do not depend on λ. Far ahead they would underflow, so a common
factor is kept apart, as its logarithm `log_scale`. All is in the units of `equation.py`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from brwtip.solver.implicit.equation import GAMMA, exp_or_zero
from brwtip.solver.implicit.grids import PDEProblem
from brwtip.solver.implicit.stencils import gauss_points, interpolation
from brwtip.support.arrays import Floats

_E_FOLDS = 28  # The tip's law is kept for this many e-folds past vT or Xmin, whichever is farther.
_LARGEST_EXPONENT = 600  # The scaled heat kernel is capped at e^600, so that it cannot overflow.


class Cells(NamedTuple):
    """Evenly spaced places for the tip: the sites of a lattice, or equal cells of the continuum."""

    start: float  # the x of the first site, or of the first cell's left edge
    spacing: float  # the distance from one to the next
    number: int  # how many there are

    @property
    def edges(self) -> Floats:
        """The `number + 1` edges of the cells, as distances from `start`."""
        return self.spacing * np.arange(self.number + 1.0)


def cells_for(problem: PDEProblem, anchor: float, spacing: float) -> Cells:
    """Return cells that cover the tip's law from the problem's floor on.

    They are aligned so that a site, or a cell's edge, would fall on x = `anchor`. The `spacing` is
    used only for the continuum, and shrinks where the law is steep or narrow.
    """
    sigma = math.sqrt(problem.T)
    if problem.equation.is_lattice:
        spacing = problem.equation.dx
    else:
        spacing = spacing * min(1, sigma) / math.ceil(0.5 + problem.excess_speed / 4)
    lowest = max(problem.floor, problem.left_edge)
    start = anchor + spacing * math.ceil((lowest - anchor) / spacing - 1e-9)
    length = max(-start, 0) + min(_E_FOLDS / (GAMMA + problem.excess_speed), 6 * sigma)
    return Cells(start, spacing, math.ceil(length / spacing))


def _diffusion(problem: PDEProblem, x: Floats, cells: Cells, ahead: Floats) -> tuple[float, Floats]:
    """Return a `log_scale` and a matrix that carry d from the end of the steps to the time T.

    In that time d only diffuses, so the matrix is the heat kernel. It takes d on the nodes x to d
    at the distances `ahead` of the cells' start, and has the shape (len(ahead), len(x)).
    """
    time_left = problem.T - problem.end
    points, weights = gauss_points(x)
    # The cells' start may be huge, so the square in the kernel's exponent is expanded around the
    # path to the target. Its constant term is the scale.
    on_path = problem.excess_speed * problem.end
    apart = ahead[:, None] - (points - on_path)
    slope = (cells.start - on_path) / time_left
    kernel = exp_or_zero(np.minimum(-slope * apart - apart**2 / (2 * time_left), _LARGEST_EXPONENT))
    log_scale = -(slope**2) * time_left / 2 - math.log(2 * math.pi * time_left) / 2
    return log_scale, (kernel * weights) @ interpolation(x, points)


def tip_weights(problem: PDEProblem, x: Floats, cells: Cells) -> tuple[float, Any]:
    """Return a `log_scale` and a matrix that take d at the problem's end to the cells.

    The matrix has the shape (cells, len(x)), and may be sparse. With d on the nodes x,
    E[λ^n; the tip is in the cell] is exp(log_scale) × (matrix @ d).
    """
    # D is summed over points that lie `ahead` of the cells' start.
    if problem.equation.is_lattice:
        ahead, weights = cells.edges[:-1], np.full(cells.number, cells.spacing)
    else:
        ahead, weights = gauss_points(cells.edges)
    if problem.end < problem.T < math.inf:
        log_scale, onto_points = _diffusion(problem, x, cells, ahead)
    else:
        log_scale, onto_points = 0.0, interpolation(x, cells.start + ahead)
    # Each row of this matrix sums the points of one cell, and takes out the tilt.
    bounds = np.arange(0, len(ahead) + 1, len(ahead) // cells.number)
    into_cells = csr_array((weights * np.exp(-GAMMA * ahead), np.arange(len(ahead)), bounds))
    return log_scale - GAMMA * cells.start, into_cells @ onto_points


def far_weights(x: Floats) -> Floats:
    """Return the weights that give the first moment ∫ x d dx from d on the nodes.

    This serves for a tip far ahead at T = inf. There d is the bell x exp(-x² / 2t) of a diffusion
    that is absorbed at the front. Such a diffusion keeps its first moment, so that moment measures
    the bell's height.
    """
    points, weights = gauss_points(x)
    return np.asarray((weights * points) @ interpolation(x, points))
