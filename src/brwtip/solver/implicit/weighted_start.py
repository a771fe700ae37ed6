"""The nodes and the start of the implicit scheme for bbm with a weight.

A lattice starts with many steps of its own recursion, which smooth any weight. But bbm starts after
a very short time, so its grid must resolve the weight, and the start is an integral over it.
`run.py` calls both functions for every grid. Lengths are in the units of `equation.py`.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from brwtip.solver.continuum import diffusion, too_rough
from brwtip.solver.implicit.equation import GAMMA, Start, exp_or_zero
from brwtip.solver.implicit.grids import FRONT_SPACING, GridSpec, Zone
from brwtip.solver.weights import WeightedWindow
from brwtip.support.arrays import Floats, Values

_MOST_NODES = 30_000  # A weight whose rough stretches need more nodes than this is refused.


def _weighted_continuum(grid: GridSpec) -> WeightedWindow | None:
    """Return the grid's window if it has a weight and the model is bbm, and otherwise None."""
    window = grid.window
    return window if isinstance(window, WeightedWindow) and not grid.equation.is_lattice else None


def rough_zones(grid: GridSpec) -> list[Zone]:
    """Return the zones in which a weight needs closer nodes than the front does.

    No zone is finer than one around a sharp edge, which diffusion has spread by the grid's start.
    """
    window = _weighted_continuum(grid)
    if window is None:
        return []
    edge_width = math.sqrt(grid.first_time)
    stretches = window.survey.rough_stretches / grid.equation.unit_length
    zones = [
        Zone(low - 2 * edge_width, high + 2 * edge_width, max(length, edge_width / 2))
        for low, high, length in stretches.tolist()
        if length < FRONT_SPACING
    ]
    lows, highs, lengths = stretches.T
    nodes = grid.fineness * ((highs - lows) / np.maximum(lengths, edge_width / 2)).sum()
    if zones and nodes > _MOST_NODES:
        raise too_rough(f"its grid would need over {_MOST_NODES:,} nodes")
    return zones


def start_of(grid: GridSpec, x: Floats, times: Floats) -> Start:
    """Return the solution on the nodes x at the grid's first times.

    As for a count, bbm with a weight starts with exact diffusion and with branching to first order.
    """
    window = _weighted_continuum(grid)
    if window is None:
        return grid.equation.start(x, times, grid.width, grid.window)
    unit = grid.equation.unit_length
    t, x = times[:, None, None], x[:, None]  # The axes are time, node and lane.
    # The positions are measured from the origin, and not from the frame. One more is added at the
    # origin itself, where d comes from.
    positions = np.concatenate([x + GAMMA * t, 0 * t], axis=1)
    sigmas = np.broadcast_to(np.sqrt(t), positions.shape)
    depths, diffused = diffusion(
        window.survey, unit * positions.ravel(), unit * sigmas.ravel(), GAMMA / unit
    )
    log_weights = window.weight.logs(depths)
    tilts = GAMMA / unit * depths[:, None]
    # This is the tilted g that has diffused from ahead of the tip, where g starts as 1.
    from_ahead = exp_or_zero(GAMMA * positions + log_ndtr(-positions / sigmas))
    untilt = exp_or_zero(-GAMMA * positions)
    bell = exp_or_zero(-(x**2) / (2 * t)) / np.sqrt(2 * np.pi * t)

    def values(arguments: Values) -> tuple[Values, Values]:
        from_window = diffused(exp_or_zero(window.for_weights(log_weights, arguments) + tilts))
        tilted = from_ahead + from_window.reshape(len(times), -1, len(arguments))
        g = tilted * untilt
        tip_factor = 1 - exp_or_zero(window.on_sites(0, arguments)[0])
        # The tilt of w moves with the frame, which gives the factor exp(-2t).
        w = tilted[:, :-1] * np.exp(-t * (1 + g[:, :-1]))
        return w, tip_factor * bell * np.exp(-2 * t * g[:, -1:])

    return Start(times, values)
