"""Weights that turn values at a few points into a derivative, or into a value elsewhere."""

import numpy as np
from scipy.sparse import csr_array

from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

_INTERPOLATION_POINTS = 8
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


@kernel
def _lagrange_weights(offsets: Floats, moments: Floats) -> Floats:
    """The weight of a point is Σ c[n] moments[n], where Σ c[n] z^n is the polynomial that is 1 at
    its offset and 0 at the others."""
    rows, points = offsets.shape
    weights, c = np.empty((rows, points)), np.empty(points)
    for row in range(rows):
        for point in range(points):
            for n in range(points):
                c[n] = n == 0
            for other in range(points):
                if other != point:  # multiply by (z - root) / (offset - root)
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
    """For each row of offsets, the weights w with Σ w offset^n = moments[n].

    Moments (1, 0, 0, ...) give the value at offset 0, and (0, 0, 2, 0, ...) the second derivative,
    both exactly for polynomials of as many terms as there are points.
    """
    return _lagrange_weights(np.array(offsets, float, order="C"), np.array(moments, float))


def interpolation(nodes: Floats, points: Floats) -> csr_array:
    """The matrix that takes values on the nodes to the points, and gives 0 beyond the nodes.

    It is local, unlike a spline, so a tail keeps its relative accuracy however small it is.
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
    """Points and weights that integrate over the cells between these edges, four to a cell."""
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + _GAUSS_NODES)).ravel(), (
        halves * _GAUSS_WEIGHTS
    ).ravel()
