"""The tree sampler on a lattice, which follows each particle that leads into the window.

The tip X is drawn first. A particle is then a winner if its best descendant ends exactly at X, and
plain if that descendant ends behind X but within the window. All others are dropped. Winner and
plain are two colours in the sense of `stepwise/colours.py`, so the steps are drawn by the same rule
as in the step sampler. There is no approximation.

Trees of BBM come from `continuous/` instead. See docs/method.md, "The tree sampler".
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.slabs import row_at
from brwtip.fkpp.table import Table
from brwtip.problem.continuous import MAX_LEAVES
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

# The columns of `Family.particles` and `Family.branchings`. They share the first two.
SITE = 0
PARENT = 1  # the row of the last branching on its line of descent, or -1 if there is none
IS_WINNER = 2  # for a particle: 1 if it is a winner, and 0 if it is plain
STEP = 2  # for a branching: the number of steps that were taken before it
_COLUMNS = 3


class Family(NamedTuple):
    """The particles of one realization at the current step, and the branchings that made them."""

    tip: int  # the site X on which the tip will end
    lowest: int  # a particle is kept if a descendant of it ends on this site or beyond
    particles: Ints  # shape (particles, 3), with the columns above
    branchings: Ints  # shape (particles - 1, 3), earliest first


@hot
def _step_family(
    rng: np.random.Generator,
    slabs: SlabPair,
    scratch: Scratch,
    family: Family,
    count: int,
    top: int,
) -> tuple[int, int]:
    """Move the family in place, step by step from row `top` down, while its arrays have room.

    The first `count` rows of `family.particles` are in use. Each particle steps by Bayes' rule (see
    `stepwise/colours.py`), and each sibling that is kept adds a particle and a branching. Several
    siblings part from their line one after another, at one time and place, so the tree is binary.

    Return the new number of particles, and the row of the slabs that was reached.
    """
    tip, lowest, particles, branchings = family
    frame, front = slabs.target_frame, slabs.front_frame
    most_children = 1 + len(scratch.jumps)
    while top > 0 and most_children * count <= len(particles):
        top -= 1
        row, front_row = row_at(slabs.target_slab, top), row_at(slabs.front_slab, top)
        for i in range(count):
            x = particles[i, SITE]
            if particles[i, IS_WINNER]:
                winner = Colour(frame.tilt, row, tip - x, tip + 1 - x, front_row, lowest - x)
                jump, siblings = draw_children(frame.equation, rng, winner, scratch)
            else:
                plain = Colour(front.tilt, front_row, lowest - x, tip - x, front_row, lowest - x)
                jump, siblings = draw_children(front.equation, rng, plain, scratch)
            if siblings < 0:
                raise BrwtipError("a particle left the sites that the FKPP table covers")
            particles[i, SITE] += jump
            for k in range(siblings):
                node = count - 1  # the first free row of the branchings
                branchings[node, SITE] = x
                branchings[node, PARENT] = particles[i, PARENT]
                branchings[node, STEP] = frame.steps - row.step - 1
                particles[i, PARENT] = particles[count, PARENT] = node
                particles[count, SITE] = x + scratch.jumps[k]
                # Both factors are 0 or 1: a sibling wins if it has the colour of a winning parent.
                particles[count, IS_WINNER] = particles[i, IS_WINNER] * scratch.has_same_colour[k]
                count += 1
    return count, top


@kernel
def _advance_family(
    rng: np.random.Generator, slabs: SlabPair, scratch: Scratch, family: Family
) -> Family:
    """Return the family at the end of these slabs. Its arrays grow whenever they are full."""
    tip, lowest, particles, branchings = family
    count = len(particles)
    top = len(slabs.target_slab.step) - 1
    while top > 0:
        if count > MAX_LEAVES:
            raise BrwtipError("a tree passed the limit of 10 million leaves; lower delta_x")
        # This lets the family grow by half, and then give every particle the largest brood.
        room = (len(scratch.jumps) + 1) * (count + count // 2 + 8) - count
        particles = np.concatenate((particles, np.empty((room, _COLUMNS), np.int64)))
        branchings = np.concatenate((branchings, np.empty((room, _COLUMNS), np.int64)))
        with_room = Family(tip, lowest, particles, branchings)
        count, top = _step_family(rng, slabs, scratch, with_room, count, top)
        particles, branchings = particles[:count].copy(), branchings[: count - 1].copy()
    return Family(tip, lowest, particles, branchings)


def _as_tree(spec: Spec, rng: np.random.Generator, family: Family) -> Tree:
    """Return the tree of a family at time T, in model units. Ties on a site are in random order."""
    shuffled = rng.permutation(family.particles)
    leaves = shuffled[np.argsort(-shuffled[:, SITE], kind="stable")]
    nodes = np.concatenate([leaves, family.branchings[::-1]])
    steps = np.append(np.full(len(leaves), spec.steps), nodes[len(leaves) :, STEP])
    # The branchings were reversed, so branching b is now the b-th node from the end.
    parent = np.where(nodes[:, PARENT] < 0, -1, len(nodes) - 1 - nodes[:, PARENT])
    times = np.round(steps * spec.walk.dt, 9)
    ages = np.round((spec.steps - steps) * spec.walk.dt, 9)
    return Tree(parent, times, spec.walk.positions(nodes[:, SITE], steps), ages)


def _final_particles(
    spec: Spec, table: Table, rng: np.random.Generator, family: Family
) -> FinalParticles:
    depths = np.sort(family.tip - family.particles[:, SITE]).astype(float)
    tree = _as_tree(spec, rng, family)
    beyond = tree.ancestor(range(np.count_nonzero(family.particles[:, SITE] >= table.mark)))
    counts = np.ones(len(depths))
    return FinalParticles(family.tip, depths, counts, tree=tree, ancestor_beyond=beyond)


def sample_tree(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Return the final particles of one realization for each generator, with their family tree.

    The tree holds all ancestors anyway, so `ancestor_steps` is ignored.
    """
    widest_window = spec.sites_within(spec.delta_x[-1])
    families = []
    for rng in rngs:
        tip = int(table.draw_tip(rng))
        # The column `ancestor_beyond` needs all particles beyond the mark, even outside the window.
        lowest = int(min(tip - widest_window, table.mark))
        first_particle = np.array([[0, -1, 1]])  # on site 0, without a parent, and a winner
        families.append(Family(tip, lowest, first_particle, np.empty((0, _COLUMNS), np.int64)))
    scratch = make_scratch(table.frame.equation)
    for slabs in slab_pairs(table):
        for i, rng in enumerate(rngs):
            with uninterrupted():
                families[i] = _advance_family(rng, slabs, scratch, families[i])
        progress(1 - slabs.target_slab.step[0] / spec.steps)
    pairs = zip(rngs, families, strict=True)
    return (_final_particles(spec, table, rng, family) for rng, family in pairs)
