"""Scratch memory, since the kernels allocate nothing."""

from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Ints


class Workspace(NamedTuple):
    particles: Floats
    reds: Floats
    next_reds: Floats
    origins: Floats  # of the clusters to grow
    durations: Floats
    parents: Ints  # of the leaves
    queue: Ints
    flags: Ints
    census: Ints  # particles by node
    arrivals: Floats  # particles by site, on their way into the field
    field: Floats
    next_field: Floats
    weights: Floats


class WorkspaceFullError(Exception):
    """Raised inside kernels; the slab is then redone with more room."""


def make_workspace(particles: int, nodes: int, spacing: int) -> Workspace:
    return Workspace(
        particles=np.zeros(particles),
        reds=np.zeros(particles),
        next_reds=np.zeros(particles),
        origins=np.zeros(particles),
        durations=np.zeros(particles),
        parents=np.zeros(particles, np.int64),
        queue=np.zeros(particles, np.int64),
        flags=np.zeros(particles, np.int64),
        census=np.zeros(nodes, np.int64),
        arrivals=np.zeros(nodes * spacing),
        field=np.zeros(nodes),
        next_field=np.zeros(nodes),
        weights=np.zeros(512),  # the widest kernel, and its running sums
    )
