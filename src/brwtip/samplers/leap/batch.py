"""A batch of realizations, advanced together so that they share the table's replay."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.shifts import Shifts, leap_shifts
from brwtip.fkpp.slabs import Slab
from brwtip.fkpp.table import Table
from brwtip.problem.cost import LEAPS_PER_SLAB
from brwtip.problem.spec import Spec
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.leap.ancestors import Ancestors
from brwtip.samplers.leap.draws import stream_of
from brwtip.samplers.leap.evolve import Constants, Population, evolve
from brwtip.samplers.leap.field import FAR
from brwtip.samplers.leap.final_counts import fill_final_counts
from brwtip.samplers.leap.interface import draw_part, make_motion
from brwtip.samplers.leap.nodes import Grid, make_grid
from brwtip.samplers.leap.particles import TIP_TOO_LOW
from brwtip.samplers.leap.stride_tables import SHIFT_FLOOR, make_strides
from brwtip.samplers.leap.tuning import make_tuning
from brwtip.samplers.leap.workspace import (
    MAX_PARTICLES,
    Workspace,
    WorkspaceFullError,
    make_workspace,
)
from brwtip.support.arrays import Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import fixed_to
from brwtip.support.progress import Progress

INITIAL_ROOM = 2**15
_LEAST_LOG_P_OF_LOW_TIP = (
    -20
)  # ln P, for a low tip whose winner must wait for siblings that stay as low
_REPORTED_EVERY = 64  # realizations
_motion_of = lru_cache(maxsize=4)(make_motion)  # every batch asks


class Leaper:
    """The sampler's constants for one ensemble, with scratch memory that grows on demand."""

    def __init__(self, spec: Spec, table: Table) -> None:
        self._spec, tilted, frame = spec, table.tilted, table.tilted.frame
        if (
            tilted is not table
            and not spec.walk.can_lag_alone
            and table.log_p_tail < _LEAST_LOG_P_OF_LOW_TIP
        ):
            raise BrwtipError(TIP_TOO_LOW)
        grid, work = self._room_for(frame, INITIAL_ROOM)
        motion = _motion_of(spec.walk, frame.leap)
        tuning = make_tuning(spec, frame, grid, is_low=tilted is not table)
        self.constants = Constants(
            frame, motion, grid, tuning, make_strides(spec, tilted, grid, tuning), work
        )
        self._evolve: Any = None

    def _room_for(self, frame: Frame, particles: int) -> tuple[Grid, Workspace]:
        if particles > MAX_PARTICLES:
            raise BrwtipError(f"over {MAX_PARTICLES} particles at once; lower the threshold")
        nodes = particles // 4
        return make_grid(self._spec, frame, nodes), make_workspace(particles, nodes)

    def advance(
        self, slab: Slab, lower_tail_slab: Slab, start: Population, until: int = 0
    ) -> Population:
        """The population at the slab's end, or as soon as no more than `until` steps are left."""
        self._evolve = self._evolve or fixed_to(
            evolve, self.constants, slab, lower_tail_slab, start, until
        )
        while True:
            work = self.constants.work
            try:
                step, winners, count, edge, first, size, stride_start = self._evolve(
                    self.constants, slab, lower_tail_slab, start, until
                )
                break
            except WorkspaceFullError:
                grid, work = self._room_for(self.constants.frame, 2 * len(work.particles))
                self.constants = self.constants._replace(grid=grid, work=work)
        pad = len(self.constants.grid.taps)
        return Population(
            work.stream.copy(),
            start.tip,
            step,
            work.winners[:winners].copy(),
            work.lines[:winners].copy(),
            work.particles[:count].copy(),
            edge,
            first,
            work.field[pad : pad + size].copy(),
            stride_start,
            work.next_winners[:winners].copy(),
        )

    @cached_property
    def _shifts(self) -> list[Shifts]:
        """By number of leaps. They are cut far beyond a stride's, whose end a bridge must reach."""
        return leap_shifts(self.constants.frame).up_to(LEAPS_PER_SLAB, SHIFT_FLOOR**3)

    def bridge(self, rng: np.random.Generator, total: float, early: int, late: int) -> float:
        laws = (self._shifts[steps // self.constants.frame.leap] for steps in (early, late))
        return draw_part(self.constants.motion, rng, total, *laws)


def initial_population(table: Table, rng: np.random.Generator) -> Population:
    """One winner at the origin, as deep behind the tip as the tip will be far."""
    tip, nothing = float(table.draw_tip(rng)), np.empty(0)
    return Population(
        stream=stream_of(rng),
        tip=tip,
        step=table.frame.steps,
        winners=np.array([tip]),
        lines=np.zeros(1),
        particles=nothing,
        edge=float(FAR),
        field_first=0,
        field_entries=nothing,
        stride_start=0,
        stride_origins=nothing,
    )


def sample_leap(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Yield the final particles of one realization for each generator, counted by cell."""
    leaper, steps = Leaper(spec, table), table.frame.steps
    edges = spec.walk.cell_edges(spec.window_sites)
    (counts, log_further), leading = np.empty((2, len(edges))), np.empty(spec.leaders)
    populations = [initial_population(table, rng) for rng in rngs]
    ancestries = []
    if len(ancestor_steps):
        ancestries = [Ancestors(initial, ancestor_steps, leaper.bridge) for initial in populations]
    for slab, lower_tail_slab in zip(
        table.tilted.leap_slabs(), table.lower_tail_slabs(), strict=False
    ):
        first_step, last_step = int(slab.step[-1]), int(slab.step[0])
        for i, population in enumerate(populations):
            # Neither kernel returns an array, so a signal can do no harm.
            while population.step > last_step:
                population = leaper.advance(
                    slab, lower_tail_slab, population, ancestries[i].next_step if ancestries else 0
                )
                if ancestries:
                    ancestries[i].follow(population)
            if last_step > 0:
                populations[i] = population
            else:  # a final population is large, so it is handed over at once
                motion, grid = leaper.constants.motion, leaper.constants.grid
                fill_final_counts(motion, grid, population, edges, counts, log_further, leading)
                ancestors = ancestries[i].line_to_tip(population) if ancestries else None
                yield FinalParticles(population.tip, edges, counts, log_further, leading, ancestors)
            if i % _REPORTED_EVERY == 0:
                progress(1 - (first_step - (first_step - last_step) * i / len(rngs)) / steps)
    progress(1)
