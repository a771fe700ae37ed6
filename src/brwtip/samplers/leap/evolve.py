"""The main loop of the leap sampler: one realization through one slab, by leaps and strides.

The tip X has been drawn, so every particle is of one of two kinds. A winner has its best descendant
exactly at X. A plain particle has all its descendants behind X. Given its kind, each particle
evolves independently of the others (`particles.py`).

Plain particles soon become too many to follow. But the sum of many independent contributions is
close to its mean, so behind an edge they are replaced by their mean density, the field
(`field.py`). Once a round, particles that have fallen behind the edge join the field, and mass
ahead of it leaves as particles (`exchange.py`). While there are no plain particles, many leaps are
crossed at once (`strides.py`).

`Leaper.advance` in `batch.py` calls `evolve`. See docs/method.md, "The leap sampler".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.fkpp.slabs import Slab, row_at, row_covering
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
    """The whole state of one realization between two calls of `evolve`. Depths are in sites."""

    stream: Words  # The state of the realization's random generator.
    tip: float  # The site of the tip X.
    step: int  # τ, the number of steps left until T.
    winners: Floats  # The depth of each winner.
    # For each winner, the index of its ancestor among the winners with which the last call of
    # `evolve` started.
    lines: Floats
    particles: Floats  # The depth of each plain particle that is not in the field.
    edge: float  # The depth of the field's edge.
    field_first: int  # The node of the field's first entry.
    # The entries of the `Field`. At τ = 0 they are still those before the last leap, weighted for
    # departure; `final_counts.py` takes that leap.
    field_entries: Floats
    stride_start: int  # If the last move was a stride, τ at its start; otherwise 0.
    stride_origins: Floats  # If the last move was a stride, each winner's depth at its start.


class Constants(NamedTuple):
    """All that the realizations of an ensemble share: their constants, and scratch memory."""

    frame: Frame  # The table's tilt, the length of a leap, and G on sites under that tilt.
    motion: Motion  # The model's tables for drawing subtrees and spines.
    grid: Grid  # The field's nodes, and G on them.
    tuning: Tuning  # The constants of the edge, of the noise, and of what is dropped.
    strides: Strides  # The limits and tables of strides.
    work: Workspace  # The scratch memory, which every call of `evolve` overwrites.


@inlined
def _deepest_kept(frame: Frame, tuning: Tuning, tip: float, step: int) -> float:
    """Return the depth in sites beyond which everything is dropped, when `step` steps are left.

    The path to the target runs straight from the start to the far end of the widest window. A line
    of descent between those two points strays from it as a bridge does, with a variance in
    proportion to τ (T - τ) / T. Whatever lies many such deviations behind cannot catch up.
    """
    share_left = step / frame.steps
    start_depth = max(tip, tuning.least_start_depth)
    path_depth = start_depth * share_left + tuning.widest_window * (1 - share_left)
    return path_depth + tuning.drop_spread * math.sqrt(step * (1 - share_left)) + tuning.drop_margin


@inlined
def _dominates_all(grid: Grid, field: Field, winners: Floats) -> bool:
    """Return whether the field dominates at each of these winners' depths."""
    dominated = True
    for i in range(len(winners)):
        dominated &= dominates(grid, field, winners[i])
    return dominated


@inlined
def _try_a_stride(
    constants: Constants, row: Row, field: Field, wall: Wall, winner_count: int, leaps_left: int
) -> tuple[int, int]:
    """Draw the length of a stride, and the number of clusters that are born at its end.

    The length is in the units of `Strides`. It is 0 if a leap must be taken, and then nothing has
    changed. Otherwise the field has been converted for the stride, but not yet moved. `leaps_left`
    counts the leaps to the end of the slab.
    """
    frame, _, grid, tuning, strides, work = constants
    # This bounds the speed, in sites a step, at which a line that matters moves against the front.
    lag = tuning.widest_window / row.step + frame.speed - strides.speed
    most = min(most_steps(strides.limits, strides.variance, lag, row.step), leaps_left * frame.leap)
    nearest = work.winners[0]
    for i in range(winner_count):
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
    """Advance a population to the end of the slab, or until at most `until` steps are left.

    Each pass of the loop takes one leap:

    1. If a round begins, it moves the edge and exchanges mass across it.
    2. It carries the field over the leap.
    3. It replaces each plain particle by a subtree that stays behind the tip.
    4. It replaces each winner by a subtree that leads to the tip.

    If no plain particle is left after 1, a stride may take the place of 2 to 4. Where a call stops
    has no effect on the realization, and `start` is not changed. `lower_tail_slab` has the slab's
    rows with their lower tails if the tip is far behind the front, and otherwise is not used.

    The new population's arrays are left in the workspace. The result holds the rest: the steps
    left, the number of winners, the number of plain particles, the edge's depth, the field's first
    node, its number of entries, and `Population.stride_start`.
    """
    frame, motion, grid, tuning, strides, work = constants
    # The field lies this far into its buffer, to leave room for the zeros that a convolution needs.
    pad = len(grid.taps)

    # Load the population. From here on, `count` is the number of plain particles, and the field has
    # `size` entries from node `first` on.
    for k in range(len(work.stream)):
        work.stream[k] = start.stream[k]
    current, spare = work.field, work.next_field
    winner_count = copy_into(work.winners, start.winners)
    for winner in range(winner_count):
        work.lines[winner] = winner
    count = copy_into(work.particles, start.particles)
    first, size = start.field_first, copy_into(current[pad:], start.field_entries)
    edge, stride_start = start.edge, start.stride_start
    # Rows are stored by rising τ, so `index` falls by one with every leap.
    index = len(slab.step) - 1
    while slab.step[index] > start.step:
        index -= 1

    while index > 0 and slab.step[index] > until:
        before = row_at(slab, index)
        field = Field(first, current[pad : pad + size])
        back = node_of(grid, _deepest_kept(frame, tuning, start.tip, before.step))
        # The division is in 32 bits, because older processors are very slow at it in 64.
        rounds_left, rest = divmod(np.uint32(before.step), np.uint32(tuning.round_steps))
        dominated = _dominates_all(grid, field, work.winners[:winner_count])

        # 1. The exchange. A round begins if `rest` is 0; within one, no particle joins the field.
        edge_node = FAR
        if rest == 0:
            edge -= tuning.edge_speed
            if stride_start or edge_is_due(tuning, int(rounds_left), size, count):
                whole_row = row_covering(slab, index, math.inf, frame.speed)
                edge = float(find_edge(tuning, grid, work, whole_row, field, count) * grid.spacing)
            edge_node = node_of(grid, edge)
        is_last = slab.step[index - 1] == 0
        # Particles are counted exactly at time T, so none joins the field for the last leap.
        count, crowded = split_particles(grid, work, count, FAR if is_last else edge_node, back)
        if rest == 0:
            count = redraw_field(tuning, grid, work, field, edge_node, count)

        # A stride, if one is allowed. It is tried in only one round of each of its units.
        stride_start = 0
        is_quiet = dominated and count + crowded == 0 and edge_node != FAR
        if is_quiet and np.uint32(index) % np.uint32(strides.unit) < strides.round_leaps:
            wall = wall_at(strides, before, (edge_node - 1) * grid.spacing)
            length, clusters = _try_a_stride(constants, before, field, wall, winner_count, index)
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
                # Each winner needs a row that extends a little beyond its deepest possible end.
                max_displacement = strides.first_site[length] + strides.site_width[length] + 2
                for i in range(winner_count):
                    origin = work.next_winners[i] = work.winners[i]
                    after = row_covering(slab, index, origin + max_displacement, frame.speed)
                    work.winners[i] = stride_winner(
                        strides, frame, motion, work.stream, after, origin, length
                    )
                continue

        # 2. The field. Its last leap is left to `final_counts.py`, which needs it site by site.
        index -= 1
        after = row_at(slab, index)
        condition_field(grid, before, field, False)
        if not is_last:
            first, size = spread_field(grid, work, before, field, (current, spare), back, crowded)
            current, spare = spare, current
            condition_field(grid, after, Field(first, current[pad : pad + size]), True)

        # 3. The plain particles.
        steps = before.step - after.step
        # Far behind the front, only a row with both tails tells U from 1.
        chance_row = row_at(lower_tail_slab if len(lower_tail_slab.lower_tails) else slab, index)
        count = move_plain(motion, work, chance_row, steps, count)

        # 4. The winners. Their row must extend 4 sites beyond the deepest possible end, because R
        # is a difference over neighbouring sites.
        deepest = 0.0
        for winner in range(winner_count):
            deepest = max(deepest, work.winners[winner])
        after = row_covering(slab, index, deepest + frame.max_displacement[steps] + 4, frame.speed)
        is_spine_only = dominated and winner_count == 1
        winner_count, count = move_winners(
            frame, motion, work, after, chance_row, steps, winner_count, count, is_spine_only
        )
    # The two buffers may have changed places, and the caller reads `work.field`.
    copy_into(work.field[pad:], current[pad : pad + size])
    return slab.step[index], winner_count, count, edge, first, size, stride_start
