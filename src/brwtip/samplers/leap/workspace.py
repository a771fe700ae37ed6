"""Scratch memory, since the kernels allocate nothing."""

from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats, Ints, Words
from brwtip.support.jit import inlined

MAX_PARTICLES = 2**24


class Workspace(NamedTuple):
    stream: Words  # of the realization at hand
    particles: Floats
    winners: Floats
    next_winners: Floats
    lines: Floats  # by winner: which winner of the slab's start it descends from
    next_lines: Floats
    origins: Floats  # of the subtrees to grow
    durations: Floats
    parents: Ints  # of the leaves
    queue: Ints
    flags: Ints
    node_masses: Floats  # by node; zero between uses
    field: Floats
    next_field: Floats
    padded: Floats  # the field between zeros, for a stride
    weights: Floats


class WorkspaceFullError(Exception):
    """Raised inside kernels; the slab is then redone with more room."""


def make_workspace(particles: int, nodes: int) -> Workspace:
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
        weights=np.zeros(1024),  # the widest kernel, and its running sums
    )


@inlined
def copy_into(target: Floats, source: Floats) -> int:
    """Fill the start of `target`, and return how much of it."""
    if len(source) > len(target):
        raise WorkspaceFullError
    for i in range(len(source)):
        target[i] = source[i]
    return len(source)
