"""The exchange between particles and the field, which puts the field's lost noise back.

Had the field's mass m at a node been real particles, their weight in the future would have varied
as that of a count with mean m and variance κ m. So the nodes near the edge are redrawn with that
mean and variance. Those ahead of the edge are drawn as whole numbers, and become particles.
"""

import numpy as np

from brwtip.samplers.leap.draws import LARGEST_POISSON_MEAN, poisson, uniform
from brwtip.samplers.leap.field import Field, node_of
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.tuning import Lumps, Tuning
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Words
from brwtip.support.jit import inlined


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
def whole_count(stream: Words, lumps: Lumps, mass: float) -> int:
    """A Poisson number of lumps, each of `lumps.size` particles or one more."""
    count = 0
    for _ in range(poisson(stream, mass * lumps.rate)):
        count += lumps.size + (uniform(stream) < lumps.larger)
    return count


@inlined
def redraw_field(
    tuning: Tuning, grid: Grid, work: Workspace, field: Field, edge: int, count: int
) -> int:
    """Redraw the nodes near the edge. Newborn particles join the first `count` origins, whose new
    number is returned."""
    lumps_per_particle = 1 / tuning.noise
    for i in range(min(edge + tuning.noisy_nodes - field.first, len(field.entries))):
        if field.entries[i] <= 0:
            continue
        node, mass = field.first + i, field.entries[i] / grid.unit[i]
        if node < edge:
            born = whole_count(work.stream, tuning.lumps, mass)
            if count + born > len(work.origins):
                raise WorkspaceFullError
            for k in range(count, count + born):
                work.origins[k] = node * grid.spacing
            count += born
            field.entries[i] = 0.0
        elif mass < LARGEST_POISSON_MEAN * tuning.noise:  # lumps of κ, which need not be whole
            lumps = poisson(work.stream, mass * lumps_per_particle)
            field.entries[i] = lumps * tuning.noise * grid.unit[i]
    return count
