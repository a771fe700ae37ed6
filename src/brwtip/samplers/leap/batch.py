"""A batch of realizations, advanced together so that they share the table's replay."""

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.slabs import Slab, packed
from brwtip.fkpp.table import Progress, Table
from brwtip.jit import uninterrupted
from brwtip.physics.spec import Spec
from brwtip.samplers.leap.census import cell_edges, take_census
from brwtip.samplers.leap.clusters import MAX_PARTICLES
from brwtip.samplers.leap.constants import make_field_law, make_motion, make_schedule
from brwtip.samplers.leap.evolve import Population, evolve
from brwtip.samplers.leap.workspace import WorkspaceFullError, make_workspace

INITIAL_ROOM = 2**15


class Leaper:
    """The sampler's constants for one ensemble, with scratch memory that grows on demand."""

    def __init__(self, spec: Spec, table: Table) -> None:
        self.spec, self.table = spec, table
        self.motion = make_motion(spec.walk, table.frame.leap)
        self.schedule = make_schedule(spec)
        self._reserve(INITIAL_ROOM)

    def _reserve(self, room: int) -> None:
        if room > MAX_PARTICLES:
            raise BrwtipError(f"over {MAX_PARTICLES} particles at once; lower the threshold")
        self.law = make_field_law(self.spec, self.table, nodes=room // 4)
        self.work = make_workspace(room, room // 4, self.law.spacing)

    def advance(self, rng: np.random.Generator, slab: Slab, start: Population) -> Population:
        state, frame = rng.bit_generator.state, self.table.frame
        while True:
            try:
                return evolve(
                    rng, frame, self.motion, self.law, self.schedule, self.work, slab, start
                )
            except WorkspaceFullError:
                rng.bit_generator.state = state
                self._reserve(2 * len(self.work.particles))


def sample_leap(
    spec: Spec, table: Table, rngs: list[np.random.Generator], progress: Progress
) -> dict[str, Floats]:
    leaper = Leaper(spec, table)
    windows = np.array([spec.sites_within(delta) for delta in spec.delta_x], float)
    edges = cell_edges(windows, spec.continuous)
    cells = np.searchsorted(edges, windows)
    log_n, depths = np.empty((len(rngs), len(cells))), np.empty((len(rngs), spec.leaders))
    tips = np.array([table.draw_tip(rng) for rng in rngs], float)
    populations = [Population(tip, np.array([tip]), np.empty(0), 0, np.empty(0)) for tip in tips]
    for slab in map(packed, table.leap_rows()):
        with uninterrupted():
            for i, rng in enumerate(rngs):
                moved = leaper.advance(rng, slab, populations[i])
                if slab.step[0] > 0:
                    populations[i] = moved
                else:  # a final population is large, so it is counted at once
                    totals, depths[i] = take_census(
                        rng, leaper.motion, leaper.law, moved, edges, spec.leaders
                    )
                    log_n[i] = totals[cells]
        progress(1 - slab.step[0] / table.frame.steps)
    leaders = table.position(tips[:, None] - depths)
    return {"tip": table.position(tips), "log_n": log_n, "leaders": leaders}
