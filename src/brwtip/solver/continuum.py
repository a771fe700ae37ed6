"""A weight in a continuum: where it is rough, and how it diffuses at the start of the equation.

On a lattice, a weight is a list of numbers. In bbm it is a function that may jump or be steep
anywhere, and a grid that merely sampled it would misplace a jump by up to a spacing. So `survey`
finds the rough places. The implicit scheme gives them nodes of their own, and `diffusion`
integrates over them piece by piece. See docs/exact.md, "Any weight in place of the count".

Lengths here are in the model's units.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from brwtip.solver.method import NotConverged
from brwtip.support.arrays import Floats, Values

_CELL = 0.005  # The survey's cells are at most this wide, in units of 1 / γ0.
_QUARTERS = np.linspace(0, 1, 5)  # The weight is read at these places in a cell.
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])
# A cell is halved into pieces while ln φ varies by more than 1 in them, or has a fourth difference
# above this. That bound grows as the pieces shrink, since a jump in them then matters less.
_SMOOTH_BELOW = 1e-7
_MOST_BEND = 1e-2  # The bound grows no further than this.
# After this many halvings a jump is placed well enough. Only the pieces of a spike are halved
# further: those that may hold more than a given share of ∫ φ.
_HALVINGS_FOR_A_JUMP = 24
_MOST_HALVINGS = 60
_MOST_UNRESOLVED = 1e-9
_MOST_PIECES = 100_000  # A weight that needs more pieces than this is refused.
_MOST_TERMS = 20_000_000  # So is one whose diffusion needs more terms than this.
_RESOLVED_CELLS = 32  # A cell needs no edges of its own if ln φ is smooth over this many cells.
_LOG_ZERO = -2000  # This stands for ln 0, well below the logarithm of any double.
# A weight counts as smooth where it is below φ(0) e^(-γ0 d) by this many e-folds, since it then
# adds nothing to S.
_NEGLIGIBLE_E_FOLDS = 60
_REACH = 9  # A Gaussian is cut at this many standard deviations.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


class Survey(NamedTuple):
    """What is known of a weight φ in one window. On a lattice the last two fields are empty."""

    depths: Floats  # rising, from 0 to the far end of the window
    log_weights: Floats  # ln φ at each depth
    edges: Floats = np.empty(0)  # depths at which an integral of the weight must be split
    # Each row is the two ends of a stretch, and a length over which ln φ changes by about 1 in it.
    rough_stretches: Floats = np.empty((0, 3))


def too_rough(why: str) -> NotConverged:
    """Return the error to raise for a weight that bbm cannot resolve, for this reason."""
    return NotConverged(
        f"the weight is too rough for the exact solver in bbm: {why}; smooth it, or take a model "
        "on a lattice, where any weight will do"
    )


def _roughness(logs: Floats) -> tuple[Floats, Floats]:
    """Return each cell's range and absolute fourth difference of ln φ, given at its quarters."""
    return np.ptp(logs, axis=1), abs(logs @ _FOURTH_DIFFERENCE)


def _stretches(cell_edges: Floats, lengths: Floats) -> Floats:
    """Return the rows of `Survey.rough_stretches`, given the length of change in each cell.

    The lengths are rounded down to powers of 2, so that neighbouring cells can be joined.
    """
    lengths = 2 ** np.floor(np.log2(lengths))
    starts = np.flatnonzero(np.diff(lengths, prepend=0))
    stops = np.append(starts[1:], len(lengths))
    return np.column_stack([cell_edges[starts], cell_edges[stops], lengths[starts]])


def survey(log_weight: Callable[[Floats], Floats], size: float, gamma0: float) -> Survey:
    """Return the survey of a weight over the depths from 0 to `size`. Raise if it is too rough.

    `log_weight` gives ln φ at an array of depths. It is first read every 0.00125 / γ0, so a spike
    that is narrower than that may go unseen.
    """
    at_tip = log_weight(np.zeros(1))
    if not size:
        return Survey(np.zeros(1), at_tip)
    cell_edges = np.linspace(0, size, math.ceil(size * gamma0 / _CELL) + 1)
    cell = cell_edges[1]
    read: list[tuple[Floats, Floats]] = []  # all the depths so far, and ln φ at them

    def logs_in(starts: Floats, width: float) -> tuple[Floats, Floats]:
        """Return ln φ by cell and quarter, as it is and with negligible weights made smooth."""
        depths = np.minimum(starts[:, None] + width * _QUARTERS, size)
        logs = log_weight(depths.ravel())
        read.append((depths.ravel(), logs))
        logs = logs.reshape(depths.shape)
        floor = np.maximum(at_tip - gamma0 * depths - _NEGLIGIBLE_E_FOLDS, _LOG_ZERO)
        return logs, np.logaddexp(logs, floor)

    starts, width = cell_edges[:-1], cell
    logs, floored = logs_in(starts, width)
    spread, bend = _roughness(floored)
    # If ln φ changes by 1 over the length l, its differences of order k are about (step / l)^k.
    lengths = cell / np.maximum(np.maximum(spread, 4 * bend**0.25), cell * gamma0 / 2)
    is_steep = lengths < _RESOLVED_CELLS * cell
    edges = [cell_edges[:-1][is_steep], cell_edges[1:][is_steep]]
    log_integral = at_tip[0] - math.log(gamma0)  # The tip's own weight counts towards ∫ φ.
    for halvings in itertools.count():
        is_rough = (spread > 1) | (bend > min(_SMOOTH_BELOW * cell / width, _MOST_BEND))
        in_smooth = np.logaddexp.reduce(logs[~is_rough, 2]) + math.log(width)
        log_integral = np.logaddexp(log_integral, in_smooth)
        if halvings >= _HALVINGS_FOR_A_JUMP:
            is_rough &= logs.max(axis=1) + math.log(width / _MOST_UNRESOLVED) > log_integral
        if not is_rough.any():
            break
        if halvings == _MOST_HALVINGS or width < 4 * np.spacing(starts[is_rough][-1]):
            raise too_rough(f"it has a spike at the depth {starts[is_rough][-1]:.9g}")
        width /= 2
        starts = (starts[is_rough, None] + [0, width]).ravel()
        edges.append(starts[1::2])
        if sum(map(len, edges[2:])) > _MOST_PIECES:
            raise too_rough(f"it is not smooth even in {_MOST_PIECES:,} pieces")
        logs, floored = logs_in(starts, width)
        spread, bend = _roughness(floored)

    depths, log_weights = map(np.concatenate, zip(*read, strict=True))
    depths, firsts = np.unique(depths, return_index=True)
    return Survey(
        depths,
        log_weights[firsts],
        np.unique(np.concatenate(edges)),
        _stretches(cell_edges, lengths),
    )


def diffusion(
    found: Survey, positions: Floats, sigmas: Floats, tilt: float
) -> tuple[Floats, Callable[[Values], Values]]:
    """Return depths in a surveyed window, and a function that diffuses what is given at them.

    The function takes f(d) e^(tilt × d) by depth and lane, where f is as smooth as the weight. By
    position x and lane, it returns e^(tilt × x) ∫ f(d) N(x - d) dd over the window. N is the normal
    density whose standard deviation is the position's entry of `sigmas`.
    """
    from scipy.sparse import csr_array

    size = found.depths[-1]
    edges = np.union1d(found.edges, np.linspace(0, size, math.ceil(size / sigmas.min()) + 1))
    halves = np.diff(edges)[:, None] / 2
    depths = np.minimum(edges[:-1, None] + halves * (1 + _GAUSS_NODES), size).ravel()
    lengths = (halves * _GAUSS_WEIGHTS).ravel()

    # Each position has a row of the matrix, with the depths that are within its reach.
    lows = depths.searchsorted(positions - _REACH * sigmas)
    counts = depths.searchsorted(positions + _REACH * sigmas) - lows
    bounds = np.append(0, np.cumsum(counts))
    if bounds[-1] > _MOST_TERMS:
        raise too_rough("it has too many jumps or zeros for the grid that it needs")
    columns = np.arange(bounds[-1]) + np.repeat(lows - bounds[:-1], counts)
    apart, sigma = np.repeat(positions, counts) - depths[columns], np.repeat(sigmas, counts)
    normal = np.exp(tilt * apart - (apart / sigma) ** 2 / 2) / (sigma * math.sqrt(2 * math.pi))
    used, columns = np.unique(columns, return_inverse=True)
    shape = (len(positions), len(used))
    matrix = csr_array((normal * lengths[used][columns], columns, bounds), shape=shape)
    return depths[used], lambda values: np.asarray(matrix @ values)
