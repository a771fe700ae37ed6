"""One realization through one slab, leap by leap.

Three kinds of things move: red particles, which lead to the tip; plain particles, which are few
enough to matter one by one; and behind an edge the field, which stands for all the rest. Once a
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
from brwtip.samplers.leap.nodes import FieldLaw
from brwtip.samplers.leap.plain import move_plain
from brwtip.samplers.leap.red import move_reds
from brwtip.samplers.leap.rule import Rule
from brwtip.samplers.leap.workspace import Workspace, copy_into


class Population(NamedTuple):
    stream: Words
    tip: float  # site of X
    reds: Floats
    lines: Floats  # by red particle: the number of its ancestor among those of the slab before
    particles: Floats
    edge: float  # depth
    field_first: int
    field_entries: Floats  # after the last slab: ready to depart on the last leap


@inlined
def _deepest_kept(frame: Frame, rule: Rule, tip: float, step: int) -> float:
    """Far behind the straight line from the start to the window's far end."""
    left = step / frame.steps
    line = tip * left + rule.span * (1 - left)
    return line + rule.drop_spread * math.sqrt(step * (1 - left)) + rule.drop_margin


@hot
def _leaps(
    frame: Frame,
    motion: Motion,
    law: FieldLaw,
    rule: Rule,
    work: Workspace,
    slab: Slab,
    start: Population,
) -> tuple[int, int, float, int, int]:
    """Leave the population in `work`. Return its numbers of reds and particles, its edge, and the
    field's first node and size."""
    pad = len(law.taps)
    current, spare = work.field, work.next_field
    reds = copy_into(work.reds, start.reds)
    for red in range(reds):
        work.lines[red] = red
    count = copy_into(work.particles, start.particles)
    first, size = start.field_first, copy_into(current[pad:], start.field_entries)
    edge = start.edge
    for index in range(len(slab.step) - 1, 0, -1):
        before, after = row_at(slab, index), row_at(slab, index - 1)
        field = Field(first, current[pad : pad + size])
        back = node_of(law, _deepest_kept(frame, rule, start.tip, before.step))
        # In 32 bits, since older processors divide 64 very slowly.
        rounds_left, rest = divmod(np.uint32(before.step), np.uint32(rule.round_steps))
        swamped = reds == 1 and swamps(law, field, work.reds[0])

        edge_node = FAR
        if rest == 0:
            edge -= rule.edge_speed
            if edge_is_due(rule, int(rounds_left), size, count):
                edge = float(find_edge(rule, law, work, before, field, count) * law.spacing)
            edge_node = node_of(law, edge)
        # The census counts particles exactly, so none joins the field for the last leap.
        count, crowded = split_particles(law, work, count, edge_node if after.step else FAR, back)
        if rest == 0:
            count = redraw_field(rule, law, work, field, edge_node, count)

        condition(law, before, field, False)
        if after.step:
            first, size = spread_field(law, work, before, field, (current, spare), back, crowded)
            current, spare = spare, current
            condition(law, after, Field(first, current[pad : pad + size]), True)
        steps = before.step - after.step
        count = move_plain(motion, work, after, steps, count)
        reds, count = move_reds(frame, motion, work, after, steps, reds, count, swamped)
    copy_into(work.field[pad:], current[pad : pad + size])
    return reds, count, edge, first, size


def evolve(
    frame: Frame,
    motion: Motion,
    law: FieldLaw,
    rule: Rule,
    work: Workspace,
    slab: Slab,
    start: Population,
) -> Population:
    """The population at the slab's end. `start` is left as it was, so a call can be repeated."""
    work.stream[:] = start.stream
    reds, count, edge, first, size = _leaps(frame, motion, law, rule, work, slab, start)
    return Population(
        work.stream.copy(),
        start.tip,
        work.reds[:reds].copy(),
        work.lines[:reds].copy(),
        work.particles[:count].copy(),
        edge,
        first,
        work.field[len(law.taps) :][:size].copy(),
    )
