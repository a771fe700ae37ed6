"""Scratch memory for the leap sampler's kernels, which allocate nothing themselves.

One workspace serves all realizations of a batch in turn. Its arrays have a fixed length, and the
kernels pass around how many entries are in use. A kernel that runs out of room raises
`WorkspaceFullError`, and `Leaper.advance` in `batch.py` then tries again with twice as much.
"""

from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats, Ints, Words
from brwtip.support.instructions import copy_floats
from brwtip.support.jit import inlined

# The most particles that a workspace may have room for. The lattice's `grow_subtrees` packs a
# particle's index into 24 bits.
MAX_PARTICLES = 2**24
_LANDING_ROOM = 1024  # This holds the weights of the widest G on sites, and their running sums.


class Workspace(NamedTuple):
    """The arrays that the kernels work in. Depths are in sites."""

    stream: Words  # The state of the present realization's random generator.
    particles: Floats  # The depths of the plain particles.
    winners: Floats  # The depths of the winners.
    # The winners' new depths, while a leap is drawn; after a stride, their depths before it.
    next_winners: Floats
    lines: Floats  # For each winner, the index of its ancestor at the start of the `evolve` call.
    next_lines: Floats  # The new `lines`, while a leap is drawn.
    origins: Floats  # The depth at which each subtree that is to be grown starts.
    durations: Floats  # The number of steps for which each of those subtrees grows.
    parents: Ints  # For each leaf that was grown, the index of its subtree.
    queue: Ints  # A model's own record of the branches that it has still to grow.
    flags: Ints  # For each subtree of a plain particle, 1 if it was refused, and otherwise 0.
    node_masses: Floats  # The tilted mass by node, in `find_edge`. It is all zeros between uses.
    field: Floats  # The field's entries, after `len(grid.taps)` spare ones.
    next_field: Floats  # A second such buffer, to receive a convolution.
    padded: Floats  # The field's entries between zeros, for the convolution of a stride.
    weights: Floats  # The weights of the sites where a winner may land, and their running sums.
    packed: Floats  # The population that `evolve` returns; see `population.py`.


class WorkspaceFullError(Exception):
    """A kernel has run out of room. The call of `evolve` is then repeated with more."""


def make_workspace(particles: int, nodes: int) -> Workspace:
    """Return a workspace of zeros, with room for this many particles and nodes."""
    return Workspace(
        stream=np.zeros(4, np.uint64),
        particles=np.zeros(particles),
        winners=np.zeros(particles),
        next_winners=np.zeros(particles),
        lines=np.zeros(particles),
        next_lines=np.zeros(particles),
        origins=np.zeros(particles),
        durations=np.zeros(particles),
        parents=np.zeros(particles, np.int64),
        queue=np.zeros(particles, np.int64),
        flags=np.zeros(particles, np.int64),
        node_masses=np.zeros(nodes),
        field=np.zeros(nodes),
        next_field=np.zeros(nodes),
        padded=np.zeros(nodes),
        weights=np.zeros(_LANDING_ROOM),
        packed=np.zeros(2 * particles),
    )


@inlined
def copy_into(target: Floats, source: Floats) -> int:
    """Copy `source` to the start of `target`, and return the number of entries copied."""
    if len(source) > len(target):
        raise WorkspaceFullError
    copy_floats(target, source)
    return len(source)
