"""The tree sampler: every red and orange particle followed alone, with its ancestry. Exact.

The tip X is drawn first. Red particles then have their best descendant exactly at X, and orange
ones have it behind X but within the window.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Ints
from brwtip.errors import BrwtipError
from brwtip.fkpp.slabs import row_at
from brwtip.fkpp.table import Progress, Table
from brwtip.jit import hot, kernel, uninterrupted
from brwtip.physics.spec import Spec
from brwtip.samplers.colours import (
    LEFT,
    RIGHT,
    TWIN,
    SlabPair,
    chance,
    choose,
    outcomes,
    slab_pairs,
)
from brwtip.samplers.genealogy import Tree, ancestor_times

MAX_LEAVES = 10_000_000
SITE, PARENT, IS_RED, STEP = 0, 1, 2, 2  # columns: particles are red or not, branchings have a step


class Family(NamedTuple):
    tip: int
    lowest: int
    particles: Ints
    branchings: Ints  # one fewer than particles, earliest first


@hot
def _step_family(
    rng: np.random.Generator, slabs: SlabPair, family: Family, count: int, top: int
) -> tuple[int, int]:
    """Go down from row `top` while there is room; return the particle count and the row reached."""
    tip, lowest, particles, branchings = family
    while top > 0 and 2 * count <= len(particles):
        top -= 1
        row, front_row = row_at(slabs.line, top), row_at(slabs.front, top)
        for i in range(count):
            x = particles[i, SITE]
            if particles[i, IS_RED]:
                orange = chance(front_row, lowest - x, tip - x)
                weights = outcomes(slabs.line_frame, row, tip - x, tip + 1 - x, orange)
            else:
                weights = outcomes(slabs.front_frame, front_row, lowest - x, tip - x, 0.0)
            outcome = choose(weights, rng.random())
            if outcome < 0:
                raise BrwtipError("a particle left the table's window")
            particles[i, SITE] += int(outcome == RIGHT) - int(outcome == LEFT)
            if outcome >= TWIN:
                node = count - 1
                branchings[node, SITE], branchings[node, PARENT] = x, particles[i, PARENT]
                branchings[node, STEP] = slabs.line_frame.steps - row.step - 1
                particles[i, PARENT] = particles[count, PARENT] = node
                particles[count, SITE] = x
                particles[count, IS_RED] = particles[i, IS_RED] if outcome == TWIN else 0
                count += 1
    return count, top


@kernel
def _advance_family(rng: np.random.Generator, slabs: SlabPair, family: Family) -> Family:
    tip, lowest, particles, branchings = family
    count, top = len(particles), len(slabs.line.step) - 1
    while top > 0:
        if count > MAX_LEAVES:
            raise BrwtipError("a tree passed the limit of 10 million leaves; lower delta_x")
        particles = np.concatenate((particles, np.empty((2 * count + 16, 3), np.int64)))
        branchings = np.concatenate((branchings, np.empty((2 * count + 16, 3), np.int64)))
        roomy = Family(tip, lowest, particles, branchings)
        count, top = _step_family(rng, slabs, roomy, count, top)
        particles, branchings = particles[:count].copy(), branchings[: count - 1].copy()
    return Family(tip, lowest, particles, branchings)


def _as_tree(spec: Spec, table: Table, rng: np.random.Generator, family: Family) -> Tree:
    shuffled = rng.permutation(family.particles)
    leaves = shuffled[np.argsort(-shuffled[:, SITE], kind="stable")]
    nodes = np.concatenate([leaves, family.branchings[::-1]])
    steps = np.append(np.full(len(leaves), spec.steps), nodes[len(leaves) :, STEP])
    parent = np.where(nodes[:, PARENT] < 0, -1, len(nodes) - 1 - nodes[:, PARENT])
    return Tree(parent, np.round(steps * spec.walk.dt, 9), table.position(nodes[:, SITE]))


def grow_trees(
    spec: Spec, table: Table, rngs: list[np.random.Generator], progress: Progress
) -> Iterator[Tree]:
    span, families = spec.sites_within(spec.delta_x[-1]), []
    for rng in rngs:
        tip = int(table.draw_tip(rng))
        lowest = int(min(tip - span, table.mark))
        families.append(Family(tip, lowest, np.array([[0, -1, 1]]), np.empty((0, 3), np.int64)))
    for slabs in slab_pairs(table):
        for i, rng in enumerate(rngs):
            with uninterrupted():
                families[i] = _advance_family(rng, slabs, families[i])
        progress(1 - slabs.line.step[0] / spec.steps)
    return (_as_tree(spec, table, *pair) for pair in zip(rngs, families, strict=True))


def sample_tree(
    spec: Spec, table: Table, rngs: list[np.random.Generator], progress: Progress
) -> dict[str, Floats]:
    windows, mark = [spec.sites_within(d) for d in spec.delta_x], float(table.position(table.mark))
    rows = []
    for rng, tree in zip(rngs, grow_trees(spec, table, rngs, progress), strict=True):
        depths = np.round((tree.leaves[0] - tree.leaves) / spec.walk.dx)
        counts = np.searchsorted(depths, windows, "right")
        leaders = np.append(tree.leaves[: counts[-1]], np.full(spec.leaders, np.nan))
        row = {"tip": tree.leaves[0], "log_n": np.log(counts), "leaders": leaders[: spec.leaders]}
        rows.append(row | ancestor_times(tree, rng, mark, counts[-1], spec.leaders, spec.beta))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
