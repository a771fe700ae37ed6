"""One realization through one slab, by leaps and strides.

The tip X has been drawn, so every particle is of one of two kinds. A winner has its best descendant
exactly at X. A plain particle has all its descendants behind X. Given its kind, each particle
evolves independently of the others.

Plain particles soon become too many to follow. But the sum of many independent contributions is
close to its mean, so behind an edge they are replaced by their mean density, the field. Once a
round, particles that have fallen behind the edge join the field, and mass ahead of it leaves as
particles. While there are none, `strides.py` crosses many leaps at once.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.fkpp.slabs import Slab, row_at, row_reaching
from brwtip.samplers.leap.exchange import edge_is_due, find_edge, redraw_field, split_particles
from brwtip.samplers.leap.field import FAR, Field, condition_field, dominates, node_of, spread_field
from brwtip.samplers.leap.interface import Motion
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.particles import move_plain, move_winners
from brwtip.samplers.leap.stride_tables import Strides, most_steps
from brwtip.samplers.leap.strides import (
    Wall,
    allows_stride,
    convert_masses,
    longest_stride,
    spawn_clusters,
    stride_field,
    stride_until_a_birth,
    stride_winner,
    wall_at,
)
from brwtip.samplers.leap.tuning import Tuning
from brwtip.samplers.leap.workspace import Workspace, copy_into
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import hot, inlined


class Population(NamedTuple):
    stream: Words
    tip: float  # site of X
    step: int  # τ: the steps that are left
    winners: Floats
    lines: Floats  # by winner: the number of its ancestor among those of the slab before
    particles: Floats
    edge: float  # depth
    field_first: int
    field_entries: Floats  # after the last slab: ready to depart on the last leap
    stride_start: int  # τ before the stride that led here; 0 after a leap
    stride_origins: Floats  # by winner: its depth before that stride


class Constants(NamedTuple):
    """All that is the same for every realization of an ensemble."""

    frame: Frame
    motion: Motion
    grid: Grid
    tuning: Tuning
    strides: Strides
    work: Workspace


@inlined
def _deepest_kept(frame: Frame, tuning: Tuning, tip: float, step: int) -> float:
    """Far behind the straight line from the start to the window's far end."""
    share_left = step / frame.steps
    path_depth = max(tip, tuning.least_start_depth) * share_left + tuning.widest_window * (
        1 - share_left
    )
    return path_depth + tuning.drop_spread * math.sqrt(step * (1 - share_left)) + tuning.drop_margin


@inlined
def _dominates_all(grid: Grid, field: Field, winners: Floats) -> bool:
    dominated = True
    for i in range(len(winners)):
        dominated &= dominates(grid, field, winners[i])
    return dominated


@inlined
def _try_a_stride(
    constants: Constants, row: Row, field: Field, wall: Wall, winners: int, leaps_left: int
) -> tuple[int, int]:
    """Its length, which is 0 if a leap must be taken, and the number of bursts that end it."""
    frame, _, grid, tuning, strides, work = constants
    lag = tuning.widest_window / row.step + frame.speed - strides.speed
    most = min(most_steps(strides.limits, strides.variance, lag, row.step), leaps_left * frame.leap)
    nearest = work.winners[0]
    for i in range(winners):
        nearest = min(nearest, work.winners[i])
    longest = longest_stride(strides, frame, grid, field, nearest, most)
    if longest == 0 or not allows_stride(strides, frame, grid, row, field, wall.site):
        return 0, 0
    convert_masses(strides, grid, row, field, True)
    return stride_until_a_birth(strides, frame, grid, work.stream, field, wall, longest)


@hot
def evolve(
    constants: Constants, slab: Slab, lower_tail_slab: Slab, start: Population, until: int
) -> tuple[int, int, int, float, int, int, int]:
    """Advance winners, plain particles and the field, until no more than `until` steps are left.

    Each leap (1) moves the edge and exchanges mass across it, if a round begins; (2) carries the
    field over the leap; (3) replaces each plain particle by a subtree that stays behind the tip;
    and (4) replaces each winner by a subtree that leads to it. If (1) leaves no particle, a stride
    may take the place of the rest. Where it stops changes nothing, and `start` is left as it was.
    Leaves the population's arrays in `work`, and returns their sizes and its other fields.
    """
    frame, motion, grid, tuning, strides, work = constants
    pad = len(grid.taps)
    for k in range(len(work.stream)):
        work.stream[k] = start.stream[k]
    current, spare = work.field, work.next_field
    winners = copy_into(work.winners, start.winners)
    for winner in range(winners):
        work.lines[winner] = winner
    count = copy_into(work.particles, start.particles)
    first, size = start.field_first, copy_into(current[pad:], start.field_entries)
    edge, stride_start, index = start.edge, start.stride_start, len(slab.step) - 1
    while slab.step[index] > start.step:
        index -= 1
    while index > 0 and slab.step[index] > until:
        before = row_at(slab, index)
        field = Field(first, current[pad : pad + size])
        back = node_of(grid, _deepest_kept(frame, tuning, start.tip, before.step))
        # In 32 bits, since older processors divide 64 very slowly.
        rounds_left, rest = divmod(np.uint32(before.step), np.uint32(tuning.round_steps))
        dominated = _dominates_all(grid, field, work.winners[:winners])
        edge_node = FAR
        if rest == 0:
            edge -= tuning.edge_speed
            if stride_start or edge_is_due(tuning, int(rounds_left), size, count):
                whole_row = row_reaching(slab, index, math.inf, frame.speed)
                edge = float(find_edge(tuning, grid, work, whole_row, field, count) * grid.spacing)
            edge_node = node_of(grid, edge)
        is_last = slab.step[index - 1] == 0
        # The census counts particles exactly, so none joins the field for the last leap.
        count, crowded = split_particles(grid, work, count, FAR if is_last else edge_node, back)
        if rest == 0:
            count = redraw_field(tuning, grid, work, field, edge_node, count)

        stride_start = 0
        is_quiet = dominated and count + crowded == 0 and edge_node != FAR
        if is_quiet and np.uint32(index) % np.uint32(strides.unit) < strides.round_leaps:
            wall = wall_at(strides, before, (edge_node - 1) * grid.spacing)
            length, clusters = _try_a_stride(constants, before, field, wall, winners, index)
            if length:
                index -= length * strides.unit
                stride_start = before.step
                back = node_of(grid, _deepest_kept(frame, tuning, start.tip, slab.step[index]))
                buffers = current[pad:], spare
                first, size = stride_field(
                    strides, frame, grid, work, field, float(wall.site), length, back, buffers
                )
                after = row_at(slab, index)
                convert_masses(strides, grid, after, Field(first, current[pad : pad + size]), False)
                count = spawn_clusters(strides, frame, grid, work, after, wall, length, clusters)
                max_displacement = strides.first_site[length] + strides.site_width[length] + 2
                for i in range(winners):
                    origin = work.next_winners[i] = work.winners[i]
                    after = row_reaching(slab, index, origin + max_displacement, frame.speed)
                    work.winners[i] = stride_winner(
                        strides, frame, motion, work.stream, after, origin, length
                    )
                continue

        index -= 1
        after = row_at(slab, index)
        condition_field(grid, before, field, False)
        if not is_last:
            first, size = spread_field(grid, work, before, field, (current, spare), back, crowded)
            current, spare = spare, current
            condition_field(grid, after, Field(first, current[pad : pad + size]), True)
        steps = before.step - after.step
        # Far behind the front, only a row with both tails tells U from 1.
        chance_row = row_at(lower_tail_slab if len(lower_tail_slab.lower_tails) else slab, index)
        count = move_plain(motion, work, chance_row, steps, count)
        deepest = 0.0
        for winner in range(winners):
            deepest = max(deepest, work.winners[winner])
        after = row_reaching(slab, index, deepest + frame.max_displacement[steps] + 4, frame.speed)
        winners, count = move_winners(
            frame,
            motion,
            work,
            after,
            chance_row,
            steps,
            winners,
            count,
            dominated and winners == 1,
        )
    copy_into(work.field[pad:], current[pad : pad + size])
    return slab.step[index], winners, count, edge, first, size, stride_start
