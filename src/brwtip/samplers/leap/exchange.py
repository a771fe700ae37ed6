"""Where the field starts: the one rule.

A particle may be replaced by its mean if many others share the future with it. Its stake in that
future is U, its chance to reach the tip. So a node's effective crowd is the sum of mass × U over
the node and all behind it, divided by U at the node. The field starts at the first node where this
crowd, or the node's own mass, exceeds the threshold.

The exchange between particles and the field, which puts the field's lost noise back.

Had the field's mass m at a node been real particles, their weight in the future would have varied
as that of a count with mean m and variance κ m. So the nodes near the edge are redrawn with that
mean and variance. Those ahead of the edge are drawn as whole numbers, and become particles.
"""

import numpy as np

from brwtip.fkpp.rows import Row, value_at
from brwtip.samplers.leap.draws import LARGEST_POISSON_MEAN, poisson, uniform
from brwtip.samplers.leap.field import FAR, Field, node_of
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.tuning import Clusters, Tuning
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Words
from brwtip.support.jit import inlined


@inlined
def edge_is_due(tuning: Tuning, rounds_left: int, nodes: int, particles: int) -> bool:
    """The edge moves with the front, so the field need not be summed in every round.

    It is, near the end and when particles abound. Otherwise the period is the power of two, from
    4 to 64, at which the sum costs about as much time as the particles do.
    """
    if rounds_left <= 16 or particles > tuning.threshold:
        return True
    period = 4
    while period < 64 and 4 * period * (particles + 1) < nodes and 8 * period < rounds_left:
        period *= 2
    return rounds_left & (period - 1) == 0


@inlined
def find_edge(
    tuning: Tuning, grid: Grid, work: Workspace, row: Row, field: Field, count: int
) -> int:
    """The first node of the field, given it and the first `count` particles; FAR if none."""
    size = len(field.entries)
    low, high = (field.first, field.first + size - 1) if size else (FAR, -FAR)
    for i in range(count):
        node = node_of(grid, work.particles[i])
        low, high = min(low, node), max(high, node)
    if high - low >= len(work.node_masses):
        raise WorkspaceFullError
    # Masses are tilted as entries are, from `low` on, and U as the table's values are.
    for i in range(count):
        place = np.uint64(node_of(grid, work.particles[i]) - low)
        work.node_masses[place] += grid.unit[place]
    if size:
        rescale, places = grid.unit[field.first - low], work.node_masses[field.first - low :]
        for i in range(size):
            places[i] += rescale * field.entries[i]
    edge, crowd_sum = FAR, 0.0
    for i in range(high - low, -1, -1):
        mass, chance = work.node_masses[i], value_at(row, (low + i) * grid.spacing)
        work.node_masses[i] = 0.0
        crowd_sum = mass * chance + tuning.fade * crowd_sum
        enough = tuning.threshold * grid.unit[i]
        if mass > enough or crowd_sum > enough * chance > 0:
            edge = low + i
    return edge


@inlined
def split_particles(
    grid: Grid, work: Workspace, count: int, edge: int, back: int
) -> tuple[int, int]:
    """Particles ahead of node `edge` move to `work.origins`. The rest, down to node `back`, stay
    in `work.particles` to join the field. Returns both numbers."""
    ahead = crowded = 0
    for i in range(count):
        depth = work.particles[i]
        node = node_of(grid, depth)
        work.origins[np.uint64(ahead)] = work.particles[np.uint64(crowded)] = depth
        ahead += (node < edge) & (node <= back)
        crowded += (node >= edge) & (node <= back)
    return ahead, crowded


@inlined
def draw_whole_count(stream: Words, clusters: Clusters, mass: float) -> int:
    """A Poisson number of lumps, each of `lumps.size` particles or one more."""
    count = 0
    for _ in range(poisson(stream, mass * clusters.rate)):
        count += clusters.size + (uniform(stream) < clusters.larger)
    return count


@inlined
def redraw_field(
    tuning: Tuning, grid: Grid, work: Workspace, field: Field, edge: int, count: int
) -> int:
    """Redraw the nodes near the edge. Newborn particles join the first `count` origins, whose new
    number is returned."""
    clusters_per_particle = 1 / tuning.noise
    for i in range(min(edge + tuning.noisy_nodes - field.first, len(field.entries))):
        if field.entries[i] <= 0:
            continue
        node, mass = field.first + i, field.entries[i] / grid.unit[i]
        if node < edge:
            born = draw_whole_count(work.stream, tuning.clusters, mass)
            if count + born > len(work.origins):
                raise WorkspaceFullError
            for k in range(count, count + born):
                work.origins[k] = node * grid.spacing
            count += born
            field.entries[i] = 0.0
        elif mass < LARGEST_POISSON_MEAN * tuning.noise:  # lumps of κ, which need not be whole
            clusters = poisson(work.stream, mass * clusters_per_particle)
            field.entries[i] = clusters * tuning.noise * grid.unit[i]
    return count
