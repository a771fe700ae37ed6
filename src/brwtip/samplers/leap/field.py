"""The mean field: crowded particles, replaced by their mean and carried over one leap.

A free particle leaves on average G(j) descendants j sites away, so the mean of many is advanced by
a convolution with G. But these particles are known never to reach the tip, which a free one does
with probability U. By Bayes' rule that divides a mass by 1 - U at its departure, multiplies it by 1
- U at its arrival, and refuses branchings at the rate 2 U in between.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import TILE_SIZE, convolve
from brwtip.fkpp.rows import Row, tail_at
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined

FAR = 2**40  # a node deeper than any
NEGLIGIBLE_CHANCE = 1e-6
_DOMINATING_MASS = 1e5
_NEGLIGIBLE_MASS = 1e-20
SMALLEST_ENTRY = 1e-280  # well above the subnormal numbers, which are slow


class Field(NamedTuple):
    """Entry i, at node `first + i`, has mass entries[i] / unit[i]."""

    first: int
    entries: Floats


@inlined
def node_of(grid: Grid, depth: float) -> int:
    return math.floor(depth * (1 / grid.spacing) + 0.5)


@inlined
def dominates(grid: Grid, field: Field, depth: float) -> bool:
    """Whether the field holds so much here that a few more particles make no difference."""
    i = node_of(grid, depth) - field.first
    return 0 <= i < len(field.entries) and field.entries[i] > _DOMINATING_MASS * grid.unit[i]


@inlined
def _damping(grid: Grid, chance: float) -> float:
    """For the branchings refused in half a leap."""
    x = grid.refusal * chance
    return 1 - x * (1 - x * (0.5 - x * (1 / 6))) if x < 0.01 else math.exp(-x)


@inlined
def _departure_weight(grid: Grid, chance: float) -> float:
    return _damping(grid, chance) / max(1 - chance, 1e-12)


@inlined
def condition_field(grid: Grid, row: Row, field: Field, arriving: bool) -> None:
    """Weigh the field at one end of a leap."""
    for i in range(len(field.entries)):
        chance = tail_at(row, (field.first + i) * grid.spacing)
        if chance < NEGLIGIBLE_CHANCE:
            break
        if arriving:
            field.entries[i] *= _damping(grid, chance) * max(1 - chance, 0.0)
        elif field.entries[i]:
            field.entries[i] *= _departure_weight(grid, chance)


@inlined
def _deposit_from_site(grid: Grid, field: Field, site: int, weight: float) -> None:
    node, within = divmod(np.uint32(site + grid.spacing // 2), np.uint32(grid.spacing))
    shape, target = grid.deposits[within], field.entries[node - grid.ahead :]
    weight *= grid.unit[node]
    for k in range(len(shape)):
        target[k] += weight * shape[k]


@inlined
def _deposit(grid: Grid, row: Row, field: Field, depth: float) -> None:
    """Add one particle's mean offspring. Between sites, it counts as three weights that have its
    depth as their mean, and no variance."""
    site = math.floor(depth + 0.5)
    s = depth - site
    for k in range(-1, 2) if s else range(1):
        share = s * (s + k) / 2 if k else 1 - s * s
        weight = share * _departure_weight(grid, tail_at(row, site + k))
        _deposit_from_site(grid, field, site + k - field.first * grid.spacing, weight)


@inlined
def clear(entries: Floats) -> None:
    for i in range(len(entries)):
        entries[i] = 0.0


@inlined
def spread_field(
    grid: Grid,
    work: Workspace,
    row: Row,
    field: Field,
    buffers: tuple[Floats, Floats],
    back: int,
    crowded: int,
) -> tuple[int, int]:
    """Spread the field down to node `back`, and the first `crowded` particles, by G.

    `buffers` are the one that holds `field`, with len(taps) entries before it, and the one to fill
    alike. Returns the new field's first node and size.
    """
    width = len(grid.taps)
    start, stop = 0, min(back + 1 - field.first, len(field.entries))
    while start < stop and field.entries[start] <= _NEGLIGIBLE_MASS * grid.unit[start]:
        start += 1
    low, high = (field.first + start, field.first + stop - 1) if start < stop else (FAR, -FAR)
    for i in range(crowded):
        node = node_of(grid, work.particles[i])
        low, high = min(low, node - 1), max(high, node + 1)  # it may lie between sites
    if high < low:
        return 0, 0
    first, size = low - grid.ahead, high - low + width
    if max(size, stop) + 3 * width + TILE_SIZE > len(grid.unit):
        raise WorkspaceFullError
    source, target = buffers
    new = Field(first, target[width : width + size + TILE_SIZE])
    clear(new.entries)
    if start < stop:
        clear(source[start : start + width])
        clear(source[width + stop :][: width + TILE_SIZE])
        tiles = (stop - start + width + TILE_SIZE - 2) // TILE_SIZE  # whole ones are the fastest
        reached = new.entries[field.first + start - low :][: tiles * TILE_SIZE]
        rescale = math.exp(grid.decay * (first - field.first))
        convolve(source[start + 1 :], grid.taps, reached, rescale)
    for i in range(crowded):
        _deposit(grid, row, new, work.particles[i])
    while size and new.entries[size - 1] < SMALLEST_ENTRY:
        size -= 1
    return first, size
