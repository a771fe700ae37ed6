"""Weights that turn values at a few points into a derivative, or into a value elsewhere."""

import numpy as np
from scipy.sparse import csr_array

from brwtip.arrays import Floats

_INTERPOLATION_POINTS = 8


def stencil_weights(offsets: Floats, moments: Floats) -> Floats:
    """For each row of offsets, the weights w with Σ w offset^n = moments[n].

    Moments (1, 0, 0, ...) give the value at offset 0, and (0, 0, 2, 0, ...) the second derivative,
    both exactly for polynomials of as many terms as there are points.
    """
    powers = np.arange(offsets.shape[1])
    scale = np.abs(offsets).max(axis=1, keepdims=True)
    vandermonde = (offsets / scale)[:, None, :] ** powers[:, None]
    return np.linalg.solve(vandermonde, (moments / scale**powers)[..., None])[..., 0]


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
    nodes, weights = np.polynomial.legendre.leggauss(4)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
