"""What every sampler hands over: the particles of one realization at the final time T.

A sampler only says where its particles are. `run/recording.py` turns that into the columns of an
ensemble and shows it to the user's measurement, in the same way for all samplers.

A particle's depth is its distance behind the tip.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.samplers.genealogy import Ancestor, Tree
from brwtip.support.arrays import Floats
from brwtip.support.jit import hot


class FinalParticles(NamedTuple):
    """The particles of one realization, at least those in the widest window. Lengths are in sites.

    The arrays may be overwritten when the sampler hands over its next realization.
    """

    tip: float  # the site of the rightmost particle
    depths: Floats  # distances behind the tip, which start from 0 and never fall
    counts: Floats  # the number of particles at each depth
    # The leap sampler's counts can pass 1e308, so it gives large ones as logarithms. The number of
    # particles at depth i is then counts[i] + exp(log_further[i]).
    log_further: Floats | None = None
    # If each depth stands for a whole cell, these are the true depths of the foremost particles.
    # Infinity stands for a particle that is missing.
    leading_depths: Floats | None = None
    # How far the tip's ancestor was behind the final tip, at each step that was asked for.
    ancestor_depths: Floats | None = None
    tree: Tree | None = None  # the family tree, whose leaves are these particles
    # With a tree comes the last common ancestor of all particles at or beyond the table's mark.
    ancestor_beyond: Ancestor | None = None

    def log_n(self, windows: Floats) -> Floats:
        """Return ln of the number of particles in each window, for rising sizes in sites."""
        if self.log_further is None:
            last_inside = self.depths.searchsorted(windows, "right") - 1
            return np.log(self.counts.cumsum()[last_inside])
        log_n = np.empty(len(windows))
        _add_as_logarithms(self.depths, self.counts, self.log_further, windows, log_n)
        return log_n

    def leaders(self, number: int) -> Floats:
        """Return the depths of the `number` foremost particles, with infinity for missing ones."""
        if self.leading_depths is not None:
            return self.leading_depths
        places = self.counts.cumsum().searchsorted(np.arange(1, number + 1))
        return np.append(self.depths, np.inf)[places]

    def log_counts_by_cell(self, edges: Floats) -> Floats:
        """Return ln of the number of particles with a depth in (edges[i - 1], edges[i]], by i."""
        cells = edges.searchsorted(self.depths)
        with np.errstate(divide="ignore"):
            log_counts = np.log(np.bincount(cells, self.counts, len(edges) + 1))
        if self.log_further is not None:
            np.logaddexp.at(log_counts, cells, self.log_further)
        return log_counts[:-1]  # the last entry holds what lies beyond all cells


@hot
def _add_as_logarithms(
    depths: Floats, counts: Floats, log_further: Floats, windows: Floats, log_n: Floats
) -> None:
    """Fill `log_n`, by window, with ln Σ (counts + exp(log_further)) over the depths within it."""
    total = 0.0
    log_total_further = -math.inf
    i = 0
    for window in range(len(windows)):
        while i < len(depths) and depths[i] <= windows[window]:
            total += counts[i]
            if log_further[i] > -math.inf:
                log_total_further = np.logaddexp(log_total_further, log_further[i])
            i += 1
        log_n[window] = np.logaddexp(log_total_further, math.log(total))
