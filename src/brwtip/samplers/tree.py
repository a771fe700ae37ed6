"""The tree sampler: every particle that leads into the window followed alone, with its ancestry.

The tip X is drawn first. Winners then have their best descendant exactly at X, and plain particles
have it behind X but within the window. There is no approximation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.slabs import row_at
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.genealogy import Tree
from brwtip.samplers.stepwise.colours import Colour, Scratch, SlabPair, slab_pairs
from brwtip.samplers.stepwise.interface import draw_children, make_scratch
from brwtip.support.arrays import Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import hot, kernel
from brwtip.support.progress import Progress
from brwtip.support.signals import uninterrupted

MAX_LEAVES = 10_000_000
SITE, PARENT, IS_WINNER, STEP = 0, 1, 2, 2  # columns; the last differs for particles and branchings


class Family(NamedTuple):
    tip: int
    lowest: int
    particles: Ints
    branchings: Ints  # one fewer than particles, earliest first


@hot
def _step_family(
    rng: np.random.Generator,
    slabs: SlabPair,
    scratch: Scratch,
    family: Family,
    count: int,
    top: int,
) -> tuple[int, int]:
    """Give each particle one step after another by Bayes' rule (see `stepwise/colours.py`), and
    note every branching that leaves two lines in the tree.

    Several siblings part from their line one after another, at one time and place. Goes down from
    row `top` while there is room, and returns the particle count and the row reached.
    """
    tip, lowest, particles, branchings = family
    line, front, most = slabs.line_frame, slabs.front_frame, 1 + len(scratch.jumps)
    while top > 0 and most * count <= len(particles):
        top -= 1
        row, front_row = row_at(slabs.line, top), row_at(slabs.front, top)
        for i in range(count):
            x = particles[i, SITE]
            if particles[i, IS_WINNER]:
                winner = Colour(line.tilt, row, tip - x, tip + 1 - x, front_row, lowest - x)
                jump, siblings = draw_children(line.equation, rng, winner, scratch)
            else:
                plain = Colour(front.tilt, front_row, lowest - x, tip - x, front_row, lowest - x)
                jump, siblings = draw_children(front.equation, rng, plain, scratch)
            if siblings < 0:
                raise BrwtipError("a particle left the table's window")
            particles[i, SITE] += jump
            for k in range(siblings):
                node = count - 1
                branchings[node, SITE], branchings[node, PARENT] = x, particles[i, PARENT]
                branchings[node, STEP] = line.steps - row.step - 1
                particles[i, PARENT] = particles[count, PARENT] = node
                particles[count, SITE] = x + scratch.jumps[k]
                particles[count, IS_WINNER] = particles[i, IS_WINNER] * scratch.is_twin[k]
                count += 1
    return count, top


@kernel
def _advance_family(
    rng: np.random.Generator, slabs: SlabPair, scratch: Scratch, family: Family
) -> Family:
    """Through a whole slab, with more room whenever the family has filled what it had."""
    tip, lowest, particles, branchings = family
    count, top = len(particles), len(slabs.line.step) - 1
    while top > 0:
        if count > MAX_LEAVES:
            raise BrwtipError("a tree passed the limit of 10 million leaves; lower delta_x")
        room = (len(scratch.jumps) + 1) * (count + count // 2 + 8) - count
        particles = np.concatenate((particles, np.empty((room, 3), np.int64)))
        branchings = np.concatenate((branchings, np.empty((room, 3), np.int64)))
        roomy = Family(tip, lowest, particles, branchings)
        count, top = _step_family(rng, slabs, scratch, roomy, count, top)
        particles, branchings = particles[:count].copy(), branchings[: count - 1].copy()
    return Family(tip, lowest, particles, branchings)


def _as_tree(spec: Spec, rng: np.random.Generator, family: Family) -> Tree:
    shuffled = rng.permutation(family.particles)
    leaves = shuffled[np.argsort(-shuffled[:, SITE], kind="stable")]
    nodes = np.concatenate([leaves, family.branchings[::-1]])
    steps = np.append(np.full(len(leaves), spec.steps), nodes[len(leaves) :, STEP])
    parent = np.where(nodes[:, PARENT] < 0, -1, len(nodes) - 1 - nodes[:, PARENT])
    return Tree(
        parent, np.round(steps * spec.walk.dt, 9), spec.walk.positions(nodes[:, SITE], steps)
    )


def _final_particles(spec: Spec, rng: np.random.Generator, family: Family) -> FinalParticles:
    depths = np.sort(family.tip - family.particles[:, SITE]).astype(float)
    tree = _as_tree(spec, rng, family)
    return FinalParticles(family.tip, depths, np.ones(len(depths)), tree=tree)


def sample_tree(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Return the final particles of one realization for each generator, with their family tree."""
    span, families = spec.sites_within(spec.delta_x[-1]), []
    for rng in rngs:
        tip = int(table.draw_tip(rng))
        lowest = int(min(tip - span, table.mark))
        families.append(Family(tip, lowest, np.array([[0, -1, 1]]), np.empty((0, 3), np.int64)))
    scratch = make_scratch(table.frame.equation)
    for slabs in slab_pairs(table):
        for i, rng in enumerate(rngs):
            with uninterrupted():
                families[i] = _advance_family(rng, slabs, scratch, families[i])
        progress(1 - slabs.line.step[0] / spec.steps)
    return (_final_particles(spec, *pair) for pair in zip(rngs, families, strict=True))
