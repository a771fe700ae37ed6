"""The field: crowded plain particles, replaced by their mean density and carried over one leap.

A free particle leaves on average G(j) descendants j sites away, so the mean of many is advanced by
a convolution with G (`spread_field`). But plain particles are known never to reach the tip, which a
free one does with probability U. By Bayes' rule, that divides a mass by 1 - U at its departure,
multiplies it by 1 - U at its arrival, and refuses branchings at the rate 2 U in between.
`condition_field` applies these factors, and stands in for the refusals by a factor exp(-r U) at
each end of the leap, where r is `Grid.refusal`.

`evolve` calls both functions, and `nodes.py` supplies G. See docs/method.md, "The leap sampler".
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

FAR = 2**40  # A node deeper than any real one. An edge there means that there is no field.
NEGLIGIBLE_CHANCE = 1e-6  # Where U is smaller, the field evolves as if it were free.
_DOMINATING_MASS = 1e5  # Beside this mass on a node, a few more particles make no difference.
_NEGLIGIBLE_MASS = 1e-20  # Foremost nodes with no more mass than this are dropped.
# Deepest nodes with a smaller entry are dropped, well before they turn subnormal, which is slow.
SMALLEST_ENTRY = 1e-280
_SERIES_BELOW = 0.01  # For a smaller x, four terms of the series give exp(-x) to within 5e-10.


class Field(NamedTuple):
    """The mean numbers of plain particles on consecutive nodes.

    Entry i belongs to node `first + i`, at a depth of `(first + i) * grid.spacing` sites. Entries
    are tilted to keep them within the range of doubles: the mass is `entries[i] / grid.unit[i]`.
    """

    first: int
    entries: Floats


@inlined
def node_of(grid: Grid, depth: float) -> int:
    """Return the node that is nearest to a depth in sites."""
    return math.floor(depth * (1 / grid.spacing) + 0.5)


@inlined
def dominates(grid: Grid, field: Field, depth: float) -> bool:
    """Return whether the field is so dense at this depth that a few more particles do not count."""
    i = node_of(grid, depth) - field.first
    return 0 <= i < len(field.entries) and field.entries[i] > _DOMINATING_MASS * grid.unit[i]


@inlined
def _damping(grid: Grid, chance: float) -> float:
    """Return exp(-r U) for U = `chance`: the factor for the branchings refused in half a leap."""
    x = grid.refusal * chance
    return 1 - x * (1 - x * (0.5 - x * (1 / 6))) if x < _SERIES_BELOW else math.exp(-x)


@inlined
def _departure_weight(grid: Grid, chance: float) -> float:
    """Return exp(-r U) / (1 - U) for U = `chance`, kept finite where U rounds to 1."""
    return _damping(grid, chance) / max(1 - chance, 1e-12)


@inlined
def condition_field(grid: Grid, row: Row, field: Field, arriving: bool) -> None:
    """Weight the field, in place, for never reaching the tip. `row` gives U.

    Before a leap the factor is exp(-r U) / (1 - U). When `arriving` after one, it is exp(-r U)
    (1 - U).
    """
    for i in range(len(field.entries)):
        chance = tail_at(row, (field.first + i) * grid.spacing)
        if chance < NEGLIGIBLE_CHANCE:
            break  # U only falls with depth.
        if arriving:
            field.entries[i] *= _damping(grid, chance) * max(1 - chance, 0.0)
        elif field.entries[i]:
            field.entries[i] *= _departure_weight(grid, chance)


@inlined
def _deposit_from_site(grid: Grid, field: Field, site: int, weight: float) -> None:
    """Add `weight` times G to the field, for a parent `site` sites behind its first node."""
    node, within = divmod(np.uint32(site + grid.spacing // 2), np.uint32(grid.spacing))
    shape, target = grid.deposits[within], field.entries[node - grid.ahead :]
    weight *= grid.unit[node]
    for k in range(len(shape)):
        target[k] += weight * shape[k]


@inlined
def _deposit(grid: Grid, row: Row, field: Field, depth: float) -> None:
    """Add the mean offspring of one particle to the field after the leap.

    `row` gives U before the leap. A particle between sites is shared among the three nearest, with
    the weights of quadratic interpolation: they have its depth as their mean, and no variance.
    """
    site = math.floor(depth + 0.5)
    offset = depth - site
    neighbours = range(-1, 2) if offset else range(1)
    for k in neighbours:
        share = offset * (offset + k) / 2 if k else 1 - offset * offset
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
    """Convolve the field with G, and add the mean offspring of the particles that join it.

    Those are the first `crowded` entries of `work.particles`, and `row` gives U before the leap.
    The field must already be weighted for departure. Its nodes behind node `back` are dropped.

    The first of `buffers` holds `field`, after `len(grid.taps)` spare entries. The second receives
    the new field in the same way. Returns the new field's first node and number of entries.
    """
    width = len(grid.taps)
    # Only the entries from `start` up to `stop` are spread.
    start, stop = 0, min(back + 1 - field.first, len(field.entries))
    while start < stop and field.entries[start] <= _NEGLIGIBLE_MASS * grid.unit[start]:
        start += 1
    # All mass departs from the nodes `low` to `high`.
    low, high = (field.first + start, field.first + stop - 1) if start < stop else (FAR, -FAR)
    for i in range(crowded):
        node = node_of(grid, work.particles[i])
        low, high = min(low, node - 1), max(high, node + 1)  # It may lie between sites.
    if high < low:
        return 0, 0
    first, size = low - grid.ahead, high - low + width
    if max(size, stop) + 3 * width + TILE_SIZE > len(grid.unit):
        raise WorkspaceFullError
    source, target = buffers
    new = Field(first, target[width : width + size + TILE_SIZE])
    clear(new.entries)
    if start < stop:
        # The convolution reads beyond both ends of the entries, and must find zeros there.
        clear(source[start : start + width])
        clear(source[width + stop :][: width + TILE_SIZE])
        # The output is rounded up to whole tiles, on which the convolution is fastest.
        tiles = (stop - start + width + TILE_SIZE - 2) // TILE_SIZE
        reached = new.entries[field.first + start - low :][: tiles * TILE_SIZE]
        # A field's tilt is counted from its first node, which has moved.
        rescale = math.exp(grid.decay * (first - field.first))
        convolve(source[start + 1 :], grid.taps, reached, rescale)
    for i in range(crowded):
        _deposit(grid, row, new, work.particles[i])
    while size and new.entries[size - 1] < SMALLEST_ENTRY:
        size -= 1
    return first, size
