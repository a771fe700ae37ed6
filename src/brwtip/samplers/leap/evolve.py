"""One realization through one slab, leap by leap."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.slabs import Slab, row_at
from brwtip.jit import hot, inlined, kernel
from brwtip.samplers.leap.constants import FieldLaw, Motion, Schedule
from brwtip.samplers.leap.field import (
    NO_EDGE,
    Field,
    departure_weight,
    find_edge,
    move_field,
    node_of,
    release,
    split_particles,
)
from brwtip.samplers.leap.plain import move_plain
from brwtip.samplers.leap.red import move_red
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError

QUIET_FACTOR = 1 / 4
FINAL_FACTOR = 8


class Population(NamedTuple):
    tip: float  # site of X
    reds: Floats
    particles: Floats
    field_first: int
    field_entries: Floats  # after the last slab: still one leap short of T


@inlined
def _threshold(frame: Frame, schedule: Schedule, step: int, red_lag: float) -> float:
    """Noise at the field's edge matters while few particles carry the whole future: at the
    start, at the end, and when a red particle near the edge may found a new front."""
    if step <= max(schedule.final_steps, frame.leap):
        return schedule.threshold * FINAL_FACTOR
    if min(step, frame.steps - step) <= schedule.alert_steps or red_lag < schedule.alert_sites:
        return schedule.threshold
    return schedule.threshold * QUIET_FACTOR


@inlined
def _deepest_kept(frame: Frame, schedule: Schedule, tip: float, step: int) -> float:
    left = step / frame.steps
    line = tip * left + schedule.span * (1 - left)
    return line + schedule.drop_spread * math.sqrt(step * (1 - left)) + schedule.drop_margin


@hot
def _copy(source: Floats, target: Floats) -> None:
    if len(source) > len(target):
        raise WorkspaceFullError
    for i in range(len(source)):
        target[i] = source[i]


@hot
def _leaps(
    rng: np.random.Generator,
    frame: Frame,
    motion: Motion,
    law: FieldLaw,
    schedule: Schedule,
    work: Workspace,
    slab: Slab,
    start: Population,
) -> tuple[int, int, int, int]:
    """Leave the population in `work`; return its numbers of reds and particles, and the field's
    first node and size."""
    pad = len(law.taps)
    current, spare = work.field, work.next_field
    _copy(start.reds, work.reds)
    _copy(start.particles, work.particles)
    _copy(start.field_entries, current[pad:])
    reds, count = len(start.reds), len(start.particles)
    first, size = start.field_first, len(start.field_entries)
    for index in range(len(slab.step) - 1, 0, -1):
        before, after = row_at(slab, index), row_at(slab, index - 1)
        steps = before.step - after.step
        field = Field(first, current[pad : pad + size])
        nearest_red = work.reds[0]
        for i in range(reds):
            nearest_red = min(nearest_red, work.reds[i])
        red_lag = nearest_red - (first + law.ahead) * law.spacing if size else 0.0
        threshold = _threshold(frame, schedule, before.step, red_lag)
        back = node_of(law, _deepest_kept(frame, schedule, start.tip, before.step))

        edge = find_edge(law, work, field, count, threshold)
        count, crowded = split_particles(work, count, edge if after.step else NO_EDGE, back)
        count = release(rng, law, work, field, edge, count)
        if after.step:
            buffers = (current, spare)
            first, size = move_field(law, work, before, after, field, buffers, edge, back, crowded)
            current, spare = spare, current
        else:
            for i in range(size):
                weight = departure_weight(law, before, (first + i) * law.spacing)
                field.entries[i] *= weight if first + i >= edge else 0.0

        count = move_plain(rng, motion, work, after, steps, count)
        moved = 0
        for i in range(reds):
            plain_out, red_out = work.particles[count:], work.next_reds[moved:]
            plain, red = move_red(
                rng, frame, motion, work, after, steps, work.reds[i], plain_out, red_out
            )
            count, moved = count + plain, moved + red
        reds = moved
        _copy(work.next_reds[:reds], work.reds)
    _copy(current[pad : pad + size], work.field[pad:])
    return reds, count, first, size


@kernel
def evolve(
    rng: np.random.Generator,
    frame: Frame,
    motion: Motion,
    law: FieldLaw,
    schedule: Schedule,
    work: Workspace,
    slab: Slab,
    start: Population,
) -> Population:
    reds, count, first, size = _leaps(rng, frame, motion, law, schedule, work, slab, start)
    entries = work.field[len(law.taps) :][:size].copy()
    return Population(
        start.tip, work.reds[:reds].copy(), work.particles[:count].copy(), first, entries
    )
