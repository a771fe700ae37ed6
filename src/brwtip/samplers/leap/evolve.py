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

import numpy as np

from brwtip.fkpp.rows import Row
from brwtip.fkpp.slabs import Slab
from brwtip.samplers.leap.constants import Constants
from brwtip.samplers.leap.exchange import edge_is_due, find_edge, redraw_field, split_particles
from brwtip.samplers.leap.field import FAR, Field, condition_field, dominates, node_of, spread_field
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.particles import move_plain, move_winners
from brwtip.samplers.leap.population import Population, pack, unpack
from brwtip.samplers.leap.reading import CACHE_LINE, fetch_ahead, row_at, row_covering
from brwtip.samplers.leap.tuning import deepest_kept
from brwtip.samplers.leap.workspace import copy_into
from brwtip.support.arrays import Floats
from brwtip.support.jit import hot, inlined
from brwtip.support.linking import Link, call_if_linked

_NODES_NEAR_THE_TIP = 16  # About this many nodes of the field have a U that matters.


@inlined
def _dominates_all(grid: Grid, field: Field, winners: Floats) -> bool:
    """Return whether the field dominates at each of these winners' depths."""
    dominated = True
    for i in range(len(winners)):
        dominated &= dominates(grid, field, winners[i])
    return dominated


@inlined
def _fetch_ahead(grid: Grid, row: Row, field: Field, winner: float, reach: int) -> None:
    """Start to fetch what a leap will read of `row`, the row at its end.

    That is U on the field's first nodes, and R within `reach` sites of a winner's depth.
    """
    foremost = (field.first - grid.ahead) * grid.spacing - row.first
    fetch_ahead(row.tail, foremost, _NODES_NEAR_THE_TIP, grid.spacing)
    nearest_end = int(winner) - reach - row.first
    if nearest_end < len(row.values):
        fetch_ahead(row.values, nearest_end, 2 * reach // CACHE_LINE + 2, CACHE_LINE)


@hot
def evolve(
    constants: Constants,
    stride: Link,
    slab: Slab,
    lower_tail_slab: Slab,
    packed: Floats,
    until: int,
) -> int:
    """Advance a packed population to the end of the slab, or until at most `until` steps are left.

    Each pass of the loop takes one leap:

    1. If a round begins, it moves the edge and exchanges mass across it.
    2. It carries the field over the leap.
    3. It replaces each plain particle by a subtree that stays behind the tip.
    4. It replaces each winner by a subtree that leads to the tip.

    If no plain particle is left after 1, a stride may take the place of 2 to 4. `stride` links to
    `strides.take_stride`, unless T is too short for any stride. `lower_tail_slab` has the slab's
    rows with their lower tails if the tip is far behind the front, and otherwise is not used.

    The new population is packed into the start of `work.packed`, and its length there is returned.
    Where a call stops has no effect on the realization, and `packed` is not changed.
    """
    frame, motion, grid = constants.frame, constants.motion, constants.grid
    tuning, strides, work = constants.tuning, constants.strides, constants.work
    # The field lies this far into its buffer, to leave room for the zeros that a convolution needs.
    pad = len(grid.taps)

    # Load the population. From here on, `count` is the number of plain particles, and the field has
    # `size` entries from node `first` on.
    start = unpack(packed)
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
        back = node_of(grid, deepest_kept(tuning, frame.steps, start.tip, before.step))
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
            buffers, unmoved = (current[pad:], spare), (index, first, size, count)
            arguments = constants, slab, index, field, buffers, edge_node, winner_count, start.tip
            index, first, size, count = call_if_linked(stride, arguments, unmoved)
            if slab.step[index] < before.step:
                stride_start = before.step
                continue

        # 2. The field. Its last leap is left to `final_counts.py`, which needs it site by site.
        index -= 1
        after = row_at(slab, index)
        steps = before.step - after.step
        reach = frame.max_displacement[steps]
        _fetch_ahead(grid, after, field, work.winners[0], reach)
        condition_field(grid, before, field, False)
        if not is_last:
            first, size = spread_field(grid, work, before, field, (current, spare), back, crowded)
            current, spare = spare, current
            condition_field(grid, after, Field(first, current[pad : pad + size]), True)

        # 3. The plain particles.
        # Far behind the front, only a row with both tails tells U from 1.
        chance_row = row_at(lower_tail_slab if len(lower_tail_slab.lower_tails) else slab, index)
        count = move_plain(motion, work, chance_row, steps, count)

        # 4. The winners. Their row must extend 4 sites beyond the deepest possible end, because R
        # is a difference over neighbouring sites.
        deepest = 0.0
        for winner in range(winner_count):
            deepest = max(deepest, work.winners[winner])
        after = row_covering(slab, index, deepest + reach + 4, frame.speed)
        is_spine_only = dominated and winner_count == 1
        winner_count, count = move_winners(
            frame, motion, work, after, chance_row, steps, winner_count, count, is_spine_only
        )
    end = Population(
        stream=work.stream,
        tip=start.tip,
        step=slab.step[index],
        winners=work.winners[:winner_count],
        lines=work.lines[:winner_count],
        particles=work.particles[:count],
        edge=edge,
        field_first=first,
        field_entries=current[pad : pad + size],
        stride_start=stride_start,
        stride_origins=work.next_winners[:winner_count],
    )
    return pack(end, work.packed)
