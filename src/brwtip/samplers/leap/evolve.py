"""One realization through one slab, leap by leap.

The tip X has been drawn, so every particle is of one of two kinds. A winner has its best descendant
exactly at X. A plain particle has all its descendants behind X. Given its kind, each particle
evolves independently of the others.

Plain particles soon become too many to follow. But the sum of many independent contributions is
close to its mean, so behind an edge they are replaced by their mean density, the field. Once a
round, particles that have fallen behind the edge join the field, and mass ahead of it leaves as
particles.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Words
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.slabs import Slab, row_at
from brwtip.jit import hot, inlined
from brwtip.samplers.leap.edge import edge_is_due, find_edge
from brwtip.samplers.leap.exchange import redraw_field, split_particles
from brwtip.samplers.leap.field import FAR, Field, condition, node_of, spread_field, swamps
from brwtip.samplers.leap.models import Motion
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.plain import move_plain
from brwtip.samplers.leap.tuning import Tuning
from brwtip.samplers.leap.winners import move_winners
from brwtip.samplers.leap.workspace import Workspace, copy_into


class Population(NamedTuple):
    stream: Words
    tip: float  # site of X
    winners: Floats
    lines: Floats  # by winner: the number of its ancestor among those of the slab before
    particles: Floats
    edge: float  # depth
    field_first: int
    field_entries: Floats  # after the last slab: ready to depart on the last leap


@inlined
def _deepest_kept(frame: Frame, tuning: Tuning, tip: float, step: int) -> float:
    """Far behind the straight line from the start to the window's far end."""
    left = step / frame.steps
    line = tip * left + tuning.span * (1 - left)
    return line + tuning.drop_spread * math.sqrt(step * (1 - left)) + tuning.drop_margin


@hot
def _leaps(
    frame: Frame,
    motion: Motion,
    grid: Grid,
    tuning: Tuning,
    work: Workspace,
    slab: Slab,
    start: Population,
) -> tuple[int, int, float, int, int]:
    """Advance winners, plain particles and the field through the leaps of a slab.

    Each leap (1) moves the edge and exchanges mass across it, if a round begins; (2) carries the
    field over the leap; (3) replaces each plain particle by a subtree that stays behind the tip;
    and (4) replaces each winner by a subtree that leads to it. Leaves the population in `work`, and
    returns its numbers of winners and particles, its edge, and the field's first node and size.
    """
    pad = len(grid.taps)
    current, spare = work.field, work.next_field
    winners = copy_into(work.winners, start.winners)
    for winner in range(winners):
        work.lines[winner] = winner
    count = copy_into(work.particles, start.particles)
    first, size = start.field_first, copy_into(current[pad:], start.field_entries)
    edge = start.edge
    for index in range(len(slab.step) - 1, 0, -1):
        before, after = row_at(slab, index), row_at(slab, index - 1)
        field = Field(first, current[pad : pad + size])
        back = node_of(grid, _deepest_kept(frame, tuning, start.tip, before.step))
        # In 32 bits, since older processors divide 64 very slowly.
        rounds_left, rest = divmod(np.uint32(before.step), np.uint32(tuning.round_steps))
        swamped = winners == 1 and swamps(grid, field, work.winners[0])

        edge_node = FAR
        if rest == 0:
            edge -= tuning.edge_speed
            if edge_is_due(tuning, int(rounds_left), size, count):
                edge = float(find_edge(tuning, grid, work, before, field, count) * grid.spacing)
            edge_node = node_of(grid, edge)
        # The census counts particles exactly, so none joins the field for the last leap.
        count, crowded = split_particles(grid, work, count, edge_node if after.step else FAR, back)
        if rest == 0:
            count = redraw_field(tuning, grid, work, field, edge_node, count)

        condition(grid, before, field, False)
        if after.step:
            first, size = spread_field(grid, work, before, field, (current, spare), back, crowded)
            current, spare = spare, current
            condition(grid, after, Field(first, current[pad : pad + size]), True)
        steps = before.step - after.step
        count = move_plain(motion, work, after, steps, count)
        winners, count = move_winners(frame, motion, work, after, steps, winners, count, swamped)
    copy_into(work.field[pad:], current[pad : pad + size])
    return winners, count, edge, first, size


def evolve(
    frame: Frame,
    motion: Motion,
    grid: Grid,
    tuning: Tuning,
    work: Workspace,
    slab: Slab,
    start: Population,
) -> Population:
    """The population at the slab's end. `start` is left as it was, so a call can be repeated."""
    work.stream[:] = start.stream
    winners, count, edge, first, size = _leaps(frame, motion, grid, tuning, work, slab, start)
    return Population(
        work.stream.copy(),
        start.tip,
        work.winners[:winners].copy(),
        work.lines[:winners].copy(),
        work.particles[:count].copy(),
        edge,
        first,
        work.field[len(grid.taps) :][:size].copy(),
    )
