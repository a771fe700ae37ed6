"""The last stage of a realization: its counts of particles at time T, and its leading depths.

Particles are counted in *cells*. Cell i holds the depths in (edges[i - 1], edges[i]], and cell 0
the tip itself. On a lattice a cell is one site. Cells are usually finer than the field's nodes, so
`evolve` leaves out the field's last leap, and it is taken here, from the nodes straight into the
cells.

`sample_leap` in `batch.py` calls `fill_final_counts` once for each realization.
"""

import math

from brwtip.samplers.leap.constants import Constants
from brwtip.samplers.leap.draws import LARGEST_POISSON_MEAN, poisson, uniform
from brwtip.samplers.leap.interface import Motion, depth_in_cell, offspring_in_cell
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.population import Population, unpack
from brwtip.support.arrays import Floats
from brwtip.support.jit import hot, inlined

# Where ln of a mass is larger than this, its Poisson noise is negligible.
_LOG_NOISELESS = math.log(LARGEST_POISSON_MEAN)


@inlined
def _log_field_mass(
    motion: Motion, grid: Grid, final: Population, low: float, high: float
) -> float:
    """Return ln of the mean number of particles that the field puts into the cell (low, high].

    That mean is the sum, over the nodes within one leap, of their mass times G from there into the
    cell. The result is -inf if the mean is 0.
    """
    max_displacement = len(grid.site_taps) // 2
    start = max(math.ceil((high - max_displacement) / grid.spacing) - final.field_first, 0)
    stop = min(
        int((high + max_displacement) // grid.spacing) + 1 - final.field_first,
        len(final.field_entries),
    )
    total = 0.0
    # The masses could overflow, so their common factor exp(decay × start) is added as a logarithm.
    for i in range(start, stop):
        site = (final.field_first + i) * grid.spacing
        share = offspring_in_cell(motion, grid, site, low, high)
        total += final.field_entries[i] * share / grid.unit[i - start]
    return math.log(total) + grid.decay * start if total > 0 else -math.inf


@inlined
def _cell_of(edges: Floats, depth: float) -> int:
    """Return the index of the first edge that is at least `depth`, by bisection."""
    low, high = 0, len(edges) - 1
    while low < high:
        middle = (low + high) // 2
        if edges[middle] < depth:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _insert_leader(leading: Floats, depth: float) -> None:
    """Insert a depth into `leading`, the smallest depths so far in rising order, if it is one."""
    place = len(leading)
    while place > 0 and depth < leading[place - 1]:
        place -= 1
        if place + 1 < len(leading):
            leading[place + 1] = leading[place]
    if place < len(leading):
        leading[place] = depth


@hot
def fill_final_counts(
    constants: Constants,
    packed: Floats,
    edges: Floats,
    counts: Floats,
    log_further: Floats,
    leading: Floats,
) -> None:
    """Count the particles of time T by cell, and find the depths of the leading ones.

    A cell holds the particles that were followed one by one, and a Poisson number of others whose
    mean is the field's mass there. The random numbers come from the stream of the `packed`
    population, which advances.

    Three arrays are filled. `counts` gets the number of particles in each cell. A mass so large
    that its noise is negligible is left out of it, and its logarithm goes into `log_further`, which
    is -inf for the other cells. `leading` gets the smallest depths in sites, in rising order, and
    then infinities if there are too few particles.
    """
    motion, grid, final = constants.motion, constants.grid, unpack(packed)
    for cell in range(len(edges)):
        counts[cell], log_further[cell] = 0.0, -math.inf
    for rank in range(len(leading)):
        leading[rank] = math.inf
    for group in (final.winners, final.particles):
        for depth in group:
            if depth <= edges[-1]:
                counts[_cell_of(edges, depth)] += 1
                _insert_leader(leading, depth)
    counted = 0.0  # This is the sum of `counts` over the cells nearer to the tip.
    for cell in range(len(edges)):
        low, high = edges[max(cell - 1, 0)], edges[cell]
        log_mass = _log_field_mass(motion, grid, final, low, high) if cell else -math.inf
        if log_mass > _LOG_NOISELESS:
            log_further[cell], drawn = log_mass, int(LARGEST_POISSON_MEAN)
        else:
            drawn = poisson(final.stream, math.exp(log_mass))
            counts[cell] += drawn
        if counted < len(leading):
            # Some of the field's particles may be leaders. They are `drawn` uniform points in the
            # cell. Draw the nearest of them, then the nearest of the rest, and so on.
            nearest = low
            for k in range(min(drawn, len(leading))):
                nearest += (high - nearest) * (1 - uniform(final.stream) ** (1 / (drawn - k)))
                _insert_leader(leading, depth_in_cell(motion, nearest, high))
        counted += counts[cell]
