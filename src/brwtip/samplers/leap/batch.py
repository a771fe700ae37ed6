"""The entry to the leap sampler: it leads a batch of realizations from time 0 to T.

The FKPP table is too large to hold, so its rows are replayed one slab at a time. To share that
work, `sample_leap` takes all realizations of a batch through one slab before it turns to the next.
`Leaper` holds what they have in common, and calls the compiled loop in `evolve.py`.

`run/recording.py` calls `sample_leap`. The package's `__init__.py` explains the terms.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.shifts import Shifts, leap_shifts
from brwtip.fkpp.table import Table
from brwtip.problem.cost import LEAPS_PER_SLAB
from brwtip.problem.spec import Spec
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.leap.ancestors import Ancestors
from brwtip.samplers.leap.constants import Constants
from brwtip.samplers.leap.draws import stream_of
from brwtip.samplers.leap.evolve import evolve
from brwtip.samplers.leap.field import FAR
from brwtip.samplers.leap.final_counts import fill_final_counts
from brwtip.samplers.leap.interface import draw_part, make_motion
from brwtip.samplers.leap.nodes import Grid, make_grid
from brwtip.samplers.leap.particles import TIP_TOO_LOW
from brwtip.samplers.leap.population import Population, packed_anew, tip_of, unpack
from brwtip.samplers.leap.stride_tables import SHIFT_FLOOR, make_strides
from brwtip.samplers.leap.strides import link_to_strides
from brwtip.samplers.leap.tuning import make_tuning
from brwtip.samplers.leap.workspace import (
    MAX_PARTICLES,
    Workspace,
    WorkspaceFullError,
    make_workspace,
)
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import specialized_for
from brwtip.support.linking import UNLINKED
from brwtip.support.progress import Progress
from brwtip.support.references import Reference

INITIAL_ROOM = 2**15  # The workspace starts with room for this many particles.
_PARTICLES_PER_NODE = 4  # It has room for one node of the field for every so many particles.
# A tip far behind the front needs a winner whose siblings all stay as low. If the law has hardly
# any lone lines of descent, the winner must wait for such siblings, and below this ln P(condition)
# that would take too long.
_LEAST_LOG_P_OF_LOW_TIP = -20
_REPORTED_EVERY = 64  # Progress is reported after this many realizations within a slab.
_motion_of = lru_cache(maxsize=4)(make_motion)  # Every batch asks for the same tables.


class Leaper:
    """The sampler's constants for one ensemble, with scratch memory that grows on demand."""

    def __init__(self, spec: Spec, table: Table) -> None:
        self._spec = spec
        tilted = table.tilted
        frame = tilted.frame
        # Only the table for a tip far behind the front has untilted rows besides the tilted ones.
        is_low = tilted is not table
        if is_low and not spec.walk.can_lag_alone and table.log_p_tail < _LEAST_LOG_P_OF_LOW_TIP:
            raise BrwtipError(TIP_TOO_LOW)
        grid, work = self._room_for(frame, INITIAL_ROOM)
        motion = _motion_of(spec.walk, frame.leap)
        tuning = make_tuning(spec, frame, grid, is_low=is_low)
        strides = make_strides(spec, tilted, grid, tuning)
        self.constants = Constants(frame, motion, grid, tuning, strides, work)
        self.reference: Any = Reference(self.constants)  # This is what the kernels are given.
        self._evolve: Any = None  # This becomes the compiled `evolve`, at its first use.
        self._stride = UNLINKED  # At the same time, this becomes the link to `take_stride`.

    def _room_for(self, frame: Frame, particles: int) -> tuple[Grid, Workspace]:
        """Return a grid and a workspace with room for this many particles."""
        if particles > MAX_PARTICLES:
            raise BrwtipError(
                f"the leap sampler would have to follow over {MAX_PARTICLES} particles at once; "
                "lower the threshold"
            )
        nodes = particles // _PARTICLES_PER_NODE
        return make_grid(self._spec, frame, nodes), make_workspace(particles, nodes)

    def advance(
        self, slab: Reference, lower_tail_slab: Reference, packed: Floats, until: int = 0
    ) -> Floats:
        """Return the packed population that `packed` has become at the end of the slab.

        It stops earlier if a leap or a stride leaves no more than `until` steps. `lower_tail_slab`
        refers to the matching item of `Table.lower_tail_slabs`. If the workspace turns out too
        small, it is doubled and the call is repeated, with the same random numbers.
        """
        if self._evolve is None:
            if len(self.constants.strides.first) > 1:  # Some length of stride is possible.
                self._stride = link_to_strides(self.reference, slab)
            self._evolve = specialized_for(
                evolve, self.reference, self._stride, slab, lower_tail_slab, packed, until
            )
        while True:
            work = self.constants.work
            try:
                size = self._evolve(
                    self.reference, self._stride, slab, lower_tail_slab, packed, until
                )
            except WorkspaceFullError:
                grid, work = self._room_for(self.constants.frame, 2 * len(work.particles))
                self.constants = self.constants._replace(grid=grid, work=work)
                self.reference = Reference(self.constants)
            else:
                # It is copied, because the next realization uses the same workspace.
                return work.packed[:size].copy()

    @cached_property
    def _shifts(self) -> list[Shifts]:
        """The laws of the shift of a line of descent, in sites, over 0, 1, 2, ... leaps.

        They are cut much farther out than the laws of a stride, because a bridge must be able to
        reach wherever a stride has ended.
        """
        return leap_shifts(self.constants.frame).up_to(LEAPS_PER_SLAB, SHIFT_FLOOR**3)

    def bridge(self, rng: np.random.Generator, total: float, early: int, late: int) -> float:
        """Draw the shift over `early` steps, given the `total` shift over `early + late` steps.

        Shifts are in sites, and both numbers of steps are whole numbers of leaps.
        """
        laws = (self._shifts[steps // self.constants.frame.leap] for steps in (early, late))
        return draw_part(self.constants.motion, rng, total, *laws)


def initial_population(table: Table, rng: np.random.Generator) -> Floats:
    """Draw the tip X, and return the packed population at time 0.

    It is a single winner at the origin, whose depth is therefore X.
    """
    tip = float(table.draw_tip(rng))
    zero, nothing = np.zeros(1), np.empty(0)
    population = Population(
        stream=stream_of(rng),
        tip=tip,
        step=table.frame.steps,
        winners=np.array([tip]),
        lines=zero,
        particles=nothing,
        edge=float(FAR),
        field_first=0,
        field_entries=nothing,
        stride_start=0,
        stride_origins=zero,
    )
    return packed_anew(population)


def sample_leap(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Yield the final particles of one realization for each generator, counted by cell.

    The tip's ancestor is recorded at `ancestor_steps`, which are numbers of steps before T. The
    arrays of counts and of leading depths are overwritten by the next realization.
    """
    leaper = Leaper(spec, table)
    edges = spec.walk.cell_edges(spec.window_sites)
    counts, log_further = np.empty((2, len(edges)))
    leading = np.empty(spec.leaders)
    populations = [initial_population(table, rng) for rng in rngs]
    ancestries = []
    if len(ancestor_steps):
        initials = map(unpack, populations)
        ancestries = [Ancestors(initial, ancestor_steps, leaper.bridge) for initial in initials]
    for pair in zip(table.tilted.leap_slabs(), table.lower_tail_slabs(), strict=False):
        entry_step, exit_step = int(pair[0].step[-1]), int(pair[0].step[0])
        slab, lower_tail_slab = map(Reference, pair)
        for i, packed in enumerate(populations):
            # Neither `evolve` nor `fill_final_counts` returns an array, so a signal can do no harm
            # during their calls.
            if ancestries:
                step = entry_step
                while step > exit_step:
                    packed = leaper.advance(slab, lower_tail_slab, packed, ancestries[i].next_step)
                    population = unpack(packed)
                    ancestries[i].follow(population)
                    step = population.step
            else:
                packed = leaper.advance(slab, lower_tail_slab, packed)
            if exit_step > 0:
                populations[i] = packed
            else:  # A final population is large, so it is handed over at once.
                fill_final_counts(leaper.reference, packed, edges, counts, log_further, leading)
                ancestors = ancestries[i].line_to_tip(unpack(packed)) if ancestries else None
                yield FinalParticles(tip_of(packed), edges, counts, log_further, leading, ancestors)
            if i % _REPORTED_EVERY == 0:
                mean_steps_left = entry_step - (entry_step - exit_step) * i / len(rngs)
                progress(1 - mean_steps_left / table.frame.steps)
    progress(1)
