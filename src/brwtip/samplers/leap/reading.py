"""How the leap sampler's kernels read a slab of the FKPP table: they take rows, and fetch ahead.

A slab is far larger than the processor's nearest caches, and each leap reads a little of a new row.
Waiting for that is slow. So `evolve` asks for it early, and the memory delivers it while the field
is being moved. This changes no value.
"""

from brwtip.fkpp import slabs
from brwtip.fkpp.rows import Row
from brwtip.fkpp.slabs import Slab
from brwtip.support.arrays import Floats
from brwtip.support.instructions import prefetch
from brwtip.support.jit import inlined

CACHE_LINE = 8  # Memory is fetched this many doubles at a time.


@inlined
def row_at(slab: Slab, index: int) -> Row:
    """Return `slabs.row_at`, which would otherwise be compiled anew for each of its calls."""
    return slabs.row_at(slab, index)


@inlined
def row_covering(slab: Slab, index: int, site: float, speed: float) -> Row:
    """Return `slabs.row_covering`, which would otherwise be compiled anew for each of its calls."""
    return slabs.row_covering(slab, index, site, speed)


@inlined
def fetch_ahead(array: Floats, first: int, count: int, spacing: int) -> None:
    """Start to fetch `count` entries that are `spacing` apart, from array[first] on."""
    for k in range(count):
        prefetch(array, first + k * spacing)
