"""Finite differences, interpolation and quadrature on unevenly spaced nodes.

A *stencil* is a set of weights that turns a function's values at a few points into a derivative, or
into its value elsewhere. The implicit scheme uses stencils in space and in time. `untilted.py` uses
the interpolation and the quadrature too.
"""

import numpy as np
from scipy.sparse import csr_array

from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

_INTERPOLATION_POINTS = 8  # the nearest nodes, through which a polynomial is laid
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


@kernel
def _lagrange_weights(offsets: Floats, moments: Floats) -> Floats:
    """Return the weights of `stencil_weights`, from Lagrange's polynomials.

    The weight of a point is Σ c[n] moments[n], where Σ c[n] z^n is the polynomial that is 1 at the
    point's offset, and 0 at the other offsets of its row.
    """
    rows, points = offsets.shape
    weights, c = np.empty((rows, points)), np.empty(points)
    for row in range(rows):
        for point in range(points):
            for n in range(points):
                c[n] = 1.0 if n == 0 else 0.0
            for other in range(points):
                if other != point:  # The polynomial is multiplied by (z - root) / (offset - root).
                    root = offsets[row, other]
                    scale = 1 / (offsets[row, point] - root)
                    for n in range(points - 1, 0, -1):
                        c[n] = (c[n - 1] - root * c[n]) * scale
                    c[0] *= -root * scale
            total = 0.0
            for n in range(points):
                total += c[n] * moments[n]
            weights[row, point] = total
    return weights


@uninterrupted()
def stencil_weights(offsets: Floats, moments: Floats) -> Floats:
    """Return, for each row of offsets, the weights w with Σ w offset^n = moments[n] for all n.

    `offsets` and the result have the shape (rows, points), and there are as many moments as points.
    The moments (1, 0, 0, ...) give a function's value at the offset 0, and (0, 0, 2, 0, ...) its
    second derivative. Both are exact for polynomials of as many terms as there are points.
    """
    return _lagrange_weights(np.array(offsets, float, order="C"), np.array(moments, float))


def interpolation(nodes: Floats, points: Floats) -> csr_array:
    """Return the matrix that interpolates values on the rising nodes to the points.

    Its shape is (points, nodes), and it gives 0 at a point outside the nodes. Unlike a spline it is
    local, so a tail keeps its relative accuracy however small it is.
    """
    size = _INTERPOLATION_POINTS
    first = np.clip(np.searchsorted(nodes, points) - size // 2, 0, len(nodes) - size)
    columns = first[:, None] + np.arange(size)
    inside = np.clip(points, nodes[0], nodes[-1])
    weights = stencil_weights(nodes[columns] - inside[:, None], np.eye(size)[0])
    weights[inside != points] = 0
    bounds = size * np.arange(len(points) + 1)
    return csr_array((weights.ravel(), columns.ravel(), bounds), shape=(len(points), len(nodes)))


def gauss_points(edges: Floats) -> tuple[Floats, Floats]:
    """Return the points and weights of Gauss quadrature, four to each cell between the edges."""
    halves = np.diff(edges)[:, None] / 2
    points = edges[:-1, None] + halves * (1 + _GAUSS_NODES)
    weights = halves * _GAUSS_WEIGHTS
    return points.ravel(), weights.ravel()
