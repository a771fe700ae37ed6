"""From the population at time T to counts by cell, and the depths of the leading particles."""

import math

from brwtip.samplers.leap.draws import LARGEST_POISSON_MEAN, poisson, uniform
from brwtip.samplers.leap.evolve import Population
from brwtip.samplers.leap.interface import Motion, depth_in_cell, offspring_in_cell
from brwtip.samplers.leap.nodes import Grid
from brwtip.support.arrays import Floats
from brwtip.support.jit import helper, hot, inlined

_LOG_NOISELESS = math.log(LARGEST_POISSON_MEAN)


@helper
def _log_field_mass(
    motion: Motion, grid: Grid, final: Population, low: float, high: float
) -> float:
    """ln of the mean number of particles that the field's last leap puts into one cell: the sum
    over nodes of their mass times G from there into the cell."""
    max_displacement = len(grid.site_taps) // 2
    start = max(math.ceil((high - max_displacement) / grid.spacing) - final.field_first, 0)
    stop = min(
        int((high + max_displacement) // grid.spacing) + 1 - final.field_first,
        len(final.field_entries),
    )
    total = 0.0
    for i in range(start, stop):
        site = (final.field_first + i) * grid.spacing
        share = offspring_in_cell(motion, grid, site, low, high)
        total += final.field_entries[i] * share / grid.unit[i - start]
    return math.log(total) + grid.decay * start if total > 0 else -math.inf


@inlined
def _cell_of(edges: Floats, depth: float) -> int:
    low, high = 0, len(edges) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if edges[middle] < depth else (low, middle)
    return low


@helper
def _insert_leader(leading: Floats, depth: float) -> None:
    """Insert a depth among the smallest so far, which are kept in order."""
    place = len(leading)
    while place > 0 and depth < leading[place - 1]:
        place -= 1
        if place + 1 < len(leading):
            leading[place + 1] = leading[place]
    if place < len(leading):
        leading[place] = depth


@hot
def fill_final_counts(
    motion: Motion,
    grid: Grid,
    final: Population,
    edges: Floats,
    counts: Floats,
    log_further: Floats,
    leading: Floats,
) -> None:
    """Put the particles of time T into cells: those that were followed, and in each cell a Poisson
    number whose mean is the field's mass there.

    Fills `counts` by cell. A mass so large that its noise is negligible is not drawn; its logarithm
    goes into `log_further`. Fills `leading` with the smallest depths, and then with infinities.
    """
    for cell in range(len(edges)):
        counts[cell], log_further[cell] = 0.0, -math.inf
    for rank in range(len(leading)):
        leading[rank] = math.inf
    for group in (final.winners, final.particles):
        for depth in group:
            if depth <= edges[-1]:
                counts[_cell_of(edges, depth)] += 1
                _insert_leader(leading, depth)
    total = 0.0
    for cell in range(len(edges)):
        low, high = edges[max(cell - 1, 0)], edges[cell]
        log_mass = _log_field_mass(motion, grid, final, low, high) if cell else -math.inf
        if log_mass > _LOG_NOISELESS:
            log_further[cell], drawn = log_mass, int(LARGEST_POISSON_MEAN)
        else:
            drawn = poisson(final.stream, math.exp(log_mass))
            counts[cell] += drawn
        nearest = low
        for k in range(min(drawn, len(leading)) if total < len(leading) else 0):
            # The nearest of `drawn` uniform points, in order.
            nearest += (high - nearest) * (1 - uniform(final.stream) ** (1 / (drawn - k)))
            _insert_leader(leading, depth_in_cell(motion, nearest, high))
        total += counts[cell]
