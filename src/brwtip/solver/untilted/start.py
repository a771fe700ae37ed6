"""The start of the solver's untilted rows, for a window with any weight.

For a count it is the model's own `untilted_start`, which `fkpp/interface.py` declares. A weight has
the same sites and the same finer walks, and changes only the three parts: the lower tail, the tail
g, and D. `method.py` calls this module.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr

from brwtip.fkpp.interface import untilted_start
from brwtip.problem.bbm import BrownianWalk
from brwtip.problem.walks import Walk
from brwtip.solver.continuum import diffusion
from brwtip.solver.weights import WeightedWindow
from brwtip.solver.window import Window
from brwtip.support.arrays import Values

# This takes the window's argument, and returns what `untilted_start` does.
StartAt = Callable[[complex], tuple[int, Values, list[Walk]]]


def _on_sites(
    walk: Walk, window: WeightedWindow, argument: complex
) -> tuple[int, Values, list[Walk]]:
    """Return the start at τ = 0 for a walk on sites."""
    span = int(walk.sites_within(window.size))
    log_complements = window.on_sites(span, np.array([argument]))[:, 0]
    first, parts, finer = untilted_start(walk, span, log_complements[0])
    # The first column is the tip's own site, and the last lies beyond the window.
    parts[:2, 1:-1] = -np.expm1(log_complements[1:]), np.exp(log_complements[1:])
    return first, parts, finer


def _in_continuum(walk: BrownianWalk, window: WeightedWindow) -> StartAt:
    """Return the start for bbm: after a very short time of diffusion, followed by branching."""
    first, counted, finer = untilted_start(walk, walk.sites_within(window.size), -math.inf)
    time = walk.lifetimes / 4 ** len(finer)
    sigma = walk.sigma * walk.dx / 2 ** len(finer)  # that of the diffusion, in the model's units
    x = (first + np.arange(counted.shape[1])) / walk.sigma  # the sites, in units of `sigma`
    depths, diffused = diffusion(window.survey, sigma * x, np.full(len(x), sigma), 0)
    log_weights = window.weight.logs(depths)
    bell = np.exp(-(x**2) / 2) / (walk.sigma * math.sqrt(2 * math.pi))

    def start(argument: complex) -> tuple[int, Values, list[Walk]]:
        arguments = np.array([argument])
        from_window = diffused(np.exp(window.for_weights(log_weights, arguments)))[:, 0]
        lower_tail, tail = ndtr(x) - from_window, ndtr(-x) + from_window
        # Branching makes g grow logistically. D grows at the rate 1 - 2g, with g taken at x = 0.
        total = lower_tail + tail * math.exp(time)
        tip_factor = -np.expm1(window.on_sites(0, arguments)[0, 0])
        d = tip_factor * np.exp(time * (1 - 2 * tail[-first])) * bell
        return first, np.array([lower_tail / total, tail * math.exp(time) / total, d]), finer

    return start


def untilted_start_for(walk: Walk, window: Window) -> StartAt:
    """Return the function that gives the start of untilted rows for a window's argument."""
    if not isinstance(window, WeightedWindow):
        return partial(untilted_start, walk, walk.sites_within(window.size))
    if isinstance(walk, BrownianWalk):
        return _in_continuum(walk, window)
    return partial(_on_sites, walk, window)
