"""From the population at time T to counts by window, and the depths of the leading particles."""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.jit import kernel
from brwtip.samplers.leap.constants import FieldLaw, Motion
from brwtip.samplers.leap.evolve import Population

_LOG_NOISELESS = math.log(1e12)  # Poisson noise is 1e-6 here, and its sampler loses precision
_CELLS_PER_SITE = 4


def cell_edges(windows: Floats, continuous: bool) -> Floats:
    """Cell i holds the depths in (edges[i-1], edges[i]]; cell 0 holds the tip itself."""
    if not continuous:
        return np.arange(windows[-1] + 1)
    # Fine cells near the tip place the field's share of the leading particles.
    near = np.arange(0, min(windows[-1], 64), 1 / _CELLS_PER_SITE)
    return np.union1d(np.union1d(near, np.arange(0, windows[-1])), windows)


@kernel
def _log_field_mass(
    motion: Motion, law: FieldLaw, final: Population, low: float, high: float
) -> float:
    """The field's last leap, into one cell."""
    reach = len(law.site_taps) // 2
    start = max(math.ceil((high - reach) / law.spacing) - final.field_first, 0)
    stop = min(int((high + reach) // law.spacing) + 1 - final.field_first, len(final.field_entries))
    total = 0.0
    for i in range(start, stop):
        site = (final.field_first + i) * law.spacing
        if motion.continuous:
            # Simpson's rule: a cell is at most an eighth of the Gaussian's width.
            share = 0.0
            for point, weight in ((low, 1), ((low + high) / 2, 4), (high, 1)):
                sigmas = (point - site) / motion.sigma
                share += weight * math.exp(law.branchings - sigmas**2 / 2)
            share *= (high - low) / (6 * motion.sigma * math.sqrt(2 * math.pi))
        else:
            share = law.site_taps[int(high) - site + reach]
        total += final.field_entries[i] * share / law.unit[i - start]
    return math.log(total) + law.decay * start if total > 0 else -math.inf


@kernel
def take_census(
    rng: np.random.Generator,
    motion: Motion,
    law: FieldLaw,
    final: Population,
    edges: Floats,
    leaders: int,
) -> tuple[Floats, Floats]:
    """ln of the number of particles down to each edge; and leading depths, NaN beyond the last."""
    counts = np.zeros(len(edges) + 1)
    depths = list(final.reds)
    counts[0] = len(depths)
    for depth in final.particles:
        cell = np.searchsorted(edges, depth) if motion.continuous else min(int(depth), len(edges))
        counts[cell] += 1
        if leaders and depth <= edges[-1]:
            depths.append(depth)
    log_totals = np.empty(len(edges))
    total, log_bulk = 0.0, -math.inf
    for cell in range(len(edges)):
        low, high = edges[max(cell - 1, 0)], edges[cell]
        log_mass = _log_field_mass(motion, law, final, low, high) if cell else -math.inf
        if log_mass > _LOG_NOISELESS:
            log_bulk, drawn = np.logaddexp(log_bulk, log_mass), leaders
        else:
            drawn = rng.poisson(math.exp(log_mass))
            counts[cell] += drawn
        if total < leaders:
            # The nearest of `drawn` uniform points, in order.
            nearest = low
            for k in range(min(drawn, leaders)):
                nearest += (high - nearest) * (1 - rng.random() ** (1 / (drawn - k)))
                depths.append(nearest if motion.continuous else high)
        total += counts[cell]
        log_totals[cell] = np.logaddexp(math.log(total), log_bulk)
    leading = np.full(leaders, np.nan)
    depths.sort()
    for k in range(min(leaders, len(depths))):
        leading[k] = depths[k]
    return log_totals, leading
