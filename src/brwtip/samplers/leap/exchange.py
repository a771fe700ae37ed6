"""The edge of the field, and the exchange of mass across it. `evolve` does both once a round.

Where the edge stands. A particle may be replaced by its mean if many others share the future with
it. What it contributes to that future is measured by U, its chance to reach the tip. So the
*effective crowd* of a node is the sum of mass × U over that node and all nodes behind it, divided
by U at the node. The edge is the foremost node where this crowd, or the node's own mass, exceeds
the threshold. See docs/method.md, "The edge".

What is exchanged. Particles on or behind the edge join the field, and mass ahead of it becomes
particles. This is also where the noise is put back that a mean density lacks. Had the mass μ of a
node been real particles, their effect on the future would have varied as that of a count with mean
μ and variance κ μ. So the nodes near the edge are redrawn with that mean and variance. Those ahead
of the edge are drawn as whole numbers. See docs/method.md, "The noise".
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

_FINAL_ROUNDS = 16  # In this many rounds before T, the edge is found anew every time.
_SHORTEST_PERIOD = 4  # Earlier, it is found after at least this many rounds,
_LONGEST_PERIOD = 64  # and after at most this many.


@inlined
def edge_is_due(tuning: Tuning, rounds_left: int, nodes: int, particles: int) -> bool:
    """Return whether `find_edge` should run in this round, for a field of this many nodes.

    The edge moves with the front, so the field need not be summed in every round, except near the
    end and when particles abound. Otherwise it is summed periodically. The period is the power of
    two at which the sum costs about as much time as the particles do.
    """
    if rounds_left <= _FINAL_ROUNDS or particles > tuning.threshold:
        return True
    period = _SHORTEST_PERIOD
    while (
        period < _LONGEST_PERIOD
        and 4 * period * (particles + 1) < nodes  # A particle costs about as much as 4 nodes.
        and 8 * period < rounds_left  # The period stays short against the time that is left.
    ):
        period *= 2
    return rounds_left & (period - 1) == 0  # The mask takes the remainder without a division.


@inlined
def find_edge(
    tuning: Tuning, grid: Grid, work: Workspace, row: Row, field: Field, count: int
) -> int:
    """Return the node at which the field should start, or FAR if no node is crowded enough.

    The masses are those of `field` and of the first `count` entries of `work.particles`. `row`
    gives U at the present time.
    """
    size = len(field.entries)
    low, high = (field.first, field.first + size - 1) if size else (FAR, -FAR)
    for i in range(count):
        node = node_of(grid, work.particles[i])
        low, high = min(low, node), max(high, node)
    if high - low >= len(work.node_masses):
        raise WorkspaceFullError
    # Add up the mass by node. It is tilted as the entries of a field that starts at node `low`.
    for i in range(count):
        place = np.uint64(node_of(grid, work.particles[i]) - low)
        work.node_masses[place] += grid.unit[place]
    if size:
        rescale, places = grid.unit[field.first - low], work.node_masses[field.first - low :]
        for i in range(size):
            places[i] += rescale * field.entries[i]
    # Go from the deepest node to the foremost. `chance` is U, tilted as the table's values are, and
    # `crowd_sum` is the sum of mass × U so far, under both tilts at the present node.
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
    """Sort the first `count` of `work.particles` by their side of the edge.

    Those ahead of node `edge` move to `work.origins`, to be followed one by one. The others stay at
    the start of `work.particles`, to join the field. Any behind node `back` are dropped. Returns
    the number ahead, and the number that join the field.
    """
    ahead = crowded = 0
    for i in range(count):
        depth = work.particles[i]
        node = node_of(grid, depth)
        # To avoid an unpredictable branch, write to both lists and lengthen only the right one.
        # Unsigned indices spare the test for negative ones.
        work.origins[np.uint64(ahead)] = work.particles[np.uint64(crowded)] = depth
        ahead += (node < edge) & (node <= back)
        crowded += (node >= edge) & (node <= back)
    return ahead, crowded


@inlined
def draw_whole_count(stream: Words, clusters: Clusters, mass: float) -> int:
    """Draw a whole number of particles with the mean `mass` and the noise of `clusters`.

    It is the sum over a Poisson number of clusters, each of `clusters.size` particles or one more.
    """
    count = 0
    for _ in range(poisson(stream, mass * clusters.rate)):
        # The comparison adds 1 or 0 without a branch.
        count += clusters.size + (uniform(stream) < clusters.larger)
    return count


@inlined
def redraw_field(
    tuning: Tuning, grid: Grid, work: Workspace, field: Field, edge: int, count: int
) -> int:
    """Give the nodes near node `edge` random masses, and turn those ahead of it into particles.

    The new particles are appended to the first `count` entries of `work.origins`. Returns the new
    number of those entries.
    """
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
        elif mass < LARGEST_POISSON_MEAN * tuning.noise:
            # Within the field a cluster need not be whole, so each has the mass κ.
            clusters = poisson(work.stream, mass * clusters_per_particle)
            field.entries[i] = clusters * tuning.noise * grid.unit[i]
    return count
