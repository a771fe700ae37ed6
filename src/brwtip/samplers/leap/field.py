"""The mean field, and its exchange with particles.

Everything from the first crowded node back is field; everything ahead of it is particles.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.convolution import convolve
from brwtip.fkpp.rows import Row, tail_at
from brwtip.jit import inlined
from brwtip.samplers.leap.constants import FieldLaw
from brwtip.samplers.leap.poisson import SMALLEST_MEAN, poisson
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError

NO_EDGE = 2**40
_SMALLEST_ENTRY = 1e-280


class Field(NamedTuple):
    """Entry i, at node `first + i`, has mass entries[i] / unit[i]."""

    first: int
    entries: Floats


@inlined
def node_of(law: FieldLaw, depth: float) -> int:
    return math.floor(depth * (1 / law.spacing) + 0.5)


@inlined
def mass_at(law: FieldLaw, field: Field, i: int) -> float:
    return field.entries[i] / law.unit[i] if field.entries[i] > 0 else 0.0


@inlined
def find_edge(law: FieldLaw, work: Workspace, field: Field, count: int, threshold: float) -> int:
    """The first node where mass and particles together reach the threshold."""
    nodes, size = work.flags, len(field.entries)
    low, high = (field.first, field.first + size - 1) if size else (NO_EDGE, -NO_EDGE)
    for i in range(count):
        nodes[i] = node_of(law, work.particles[i])
        low, high = min(low, nodes[i]), max(high, nodes[i])
    if high - low >= len(work.census):
        raise WorkspaceFullError
    for i in range(count):
        work.census[np.uint64(nodes[i] - low)] += 1
    edge = NO_EDGE
    for node in range(low, high + 1):
        i = node - field.first
        if work.census[node - low] + (mass_at(law, field, i) if 0 <= i < size else 0) >= threshold:
            edge = node
            break
    for i in range(count):
        work.census[np.uint64(nodes[i] - low)] = 0
    return edge


@inlined
def split_particles(work: Workspace, count: int, edge: int, back: int) -> tuple[int, int]:
    """After `find_edge`: those ahead of the edge become origins, the rest stay, to be deposited."""
    ahead = crowded = 0
    for i in range(count):
        depth, node = work.particles[i], work.flags[i]
        work.origins[np.uint64(ahead)] = work.particles[np.uint64(crowded)] = depth
        ahead += (node < edge) & (node <= back)
        crowded += (node >= edge) & (node <= back)
    return ahead, crowded


@inlined
def release(
    rng: np.random.Generator, law: FieldLaw, work: Workspace, field: Field, edge: int, count: int
) -> int:
    """Turn the mass ahead of the edge into Poisson numbers of further origins."""
    clock = rng.standard_exponential()  # small masses are cheaper read off one clock
    for i in range(min(edge - field.first, len(field.entries))):
        mass, born = mass_at(law, field, i), 0
        if mass >= SMALLEST_MEAN:
            born = poisson(rng, mass)
        else:
            clock -= mass
            while clock < 0:
                born += 1
                clock += rng.standard_exponential()
        if count + born > len(work.origins):
            raise WorkspaceFullError
        newborn = work.origins[count:]
        for k in range(born):
            newborn[k] = (field.first + i) * law.spacing
        count += born
    return count


@inlined
def _damping(law: FieldLaw, chance: float) -> float:
    """Half a leap of refused branchings, by the trapezoid rule."""
    x = law.branchings * chance
    return 1 - x * (1 - x * (0.5 - x / 6)) if x < 1e-3 else math.exp(-x)


@inlined
def departure_weight(law: FieldLaw, row: Row, site: int) -> float:
    chance = tail_at(row, site)
    return _damping(law, chance) / max(1 - chance, 1e-12)


@inlined
def _nodes_near_front(law: FieldLaw, row: Row, first: int, size: int) -> int:
    return min((row.first + len(row.tail)) // law.spacing + 1 - first, size)


@inlined
def _deposit(law: FieldLaw, work: Workspace, row: Row, count: int, new: Field) -> None:
    """Add the mean offspring of the crowded particles, site by site."""
    spacing, sites, occupied = law.spacing, work.flags, 0
    first_site = (new.first + law.ahead) * spacing - spacing // 2
    for i in range(count):
        offset = work.particles[i] - first_site
        site = int(offset + 0.5)
        s = offset - site
        if s != 0:
            # Between sites: three weights with the particle's mean and no variance.
            for k, weight in ((-1, s * (s - 1) / 2), (0, 1 - s * s), (1, s * (s + 1) / 2)):
                sites[occupied] = site + k
                occupied += work.arrivals[site + k] == 0
                work.arrivals[site + k] += weight
        else:
            sites[np.uint64(occupied)] = site
            occupied += work.arrivals[np.uint64(site)] == 0
            work.arrivals[np.uint64(site)] += 1
    for i in range(occupied):
        site = sites[i]
        node = np.uint32(site) // np.uint32(spacing)
        weight = work.arrivals[site] * departure_weight(law, row, first_site + site)
        weight *= law.unit[node + law.ahead]
        work.arrivals[site] = 0
        shape, target = law.deposits[site - node * spacing], new.entries[node:]
        for k in range(len(shape)):
            target[k] += weight * shape[k]


@inlined
def move_field(
    law: FieldLaw,
    work: Workspace,
    before: Row,
    after: Row,
    field: Field,
    buffers: tuple[Floats, Floats],
    edge: int,
    back: int,
    crowded: int,
) -> tuple[int, int]:
    """Carry the field from `edge` to `back`, and the crowded particles, over one leap.

    `buffers` are the one that holds `field`, with len(taps) zeros before it, and the one to fill
    alike. Returns the new field's first node and size.
    """
    width, size = len(law.taps), len(field.entries)
    start = min(max(edge - field.first, 0), size)
    stop = max(min(back + 1 - field.first, size), start)
    last = field.first + stop - 1 if stop > start else edge
    for i in range(crowded):
        last = max(last, node_of(law, work.particles[i]) + 1)
    # One node of slack on the near side, for particles that lie between sites.
    first, new_size = edge - 1 - law.ahead, last - edge + 1 + width
    if max(new_size, size) + 3 * width > len(law.unit) or 3 * crowded >= len(work.flags):
        raise WorkspaceFullError
    source, target = buffers
    entries = target[width : width + new_size]
    for i in range(new_size):
        entries[i] = 0.0
    if stop > start:
        for i in range(start, _nodes_near_front(law, before, field.first, stop)):
            field.entries[i] *= departure_weight(law, before, (field.first + i) * law.spacing)
        for i in range(width):
            source[start + i] = source[width + stop + i] = 0.0
        shift = field.first + start - (edge - 1)
        factor = math.exp(law.decay * (first - field.first))
        convolve(source[start + 1 :], law.taps, entries[shift:][: stop - start + width - 1], factor)
    _deposit(law, work, before, crowded, Field(first, entries))
    for i in range(_nodes_near_front(law, after, first, new_size)):
        chance = tail_at(after, (first + i) * law.spacing)
        entries[i] *= max(1 - chance, 0.0) * _damping(law, chance)
    while new_size and entries[new_size - 1] < _SMALLEST_ENTRY:
        new_size -= 1
    return first, new_size
