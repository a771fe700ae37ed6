"""A batch of realizations, advanced together so that they share the table's replay."""

from functools import lru_cache

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.slabs import Slab
from brwtip.fkpp.table import Table
from brwtip.measuring.observer import Observer
from brwtip.physics.spec import Spec
from brwtip.progress import Progress
from brwtip.samplers.leap.census import take_census
from brwtip.samplers.leap.draws import stream_of
from brwtip.samplers.leap.evolve import Population, evolve
from brwtip.samplers.leap.field import FAR
from brwtip.samplers.leap.lines import Ancestors, cut_at
from brwtip.samplers.leap.models import cell_edges, make_motion
from brwtip.samplers.leap.nodes import make_grid
from brwtip.samplers.leap.tuning import make_tuning
from brwtip.samplers.leap.workspace import MAX_PARTICLES, WorkspaceFullError, make_workspace

INITIAL_ROOM = 2**15
_REPORTED_EVERY = 64  # realizations
_motion_of = lru_cache(maxsize=4)(make_motion)  # every batch asks


class Leaper:
    """The sampler's constants for one ensemble, with scratch memory that grows on demand."""

    def __init__(self, spec: Spec, table: Table) -> None:
        self.spec, self.frame = spec, table.frame
        self.motion = _motion_of(spec.walk, self.frame.leap)
        self._reserve(INITIAL_ROOM)
        self.tuning = make_tuning(spec, self.frame, self.grid)

    def _reserve(self, room: int) -> None:
        if room > MAX_PARTICLES:
            raise BrwtipError(f"over {MAX_PARTICLES} particles at once; lower the threshold")
        self.grid = make_grid(self.spec, self.frame, nodes=room // 4)
        self.work = make_workspace(room, nodes=room // 4)

    def advance(self, slab: Slab, start: Population) -> Population:
        while True:
            try:
                return evolve(
                    self.frame, self.motion, self.grid, self.tuning, self.work, slab, start
                )
            except WorkspaceFullError:
                self._reserve(2 * len(self.work.particles))


def founder_of(table: Table, rng: np.random.Generator) -> Population:
    """One winner at the origin, as deep behind the tip as the tip will be far."""
    tip, nothing = float(table.draw_tip(rng)), np.empty(0)
    return Population(
        stream_of(rng), tip, np.array([tip]), np.zeros(1), nothing, float(FAR), 0, nothing
    )


def sample_leap(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    observer: Observer | None,
) -> dict[str, Floats]:
    leaper, steps = Leaper(spec, table), table.frame.steps
    windows = np.array([spec.sites_within(delta) for delta in spec.delta_x], float)
    edges = cell_edges(leaper.motion, windows)
    cells, totals = np.searchsorted(edges, windows), np.empty(len(edges))
    log_n, depths = np.empty((len(rngs), len(cells))), np.full((len(rngs), spec.leaders), np.inf)
    populations = [founder_of(table, rng) for rng in rngs]
    tips = np.array([founder.tip for founder in populations])
    noted = observer.steps_left if observer else np.empty(0, int)
    lines = [Ancestors(founder, noted, steps) for founder in populations if len(noted)]
    for slab in cut_at(table.leap_slabs(), noted):
        entered, left = slab.step[-1], slab.step[0]
        for i, population in enumerate(populations):
            # Neither kernel returns an array, so a signal can do no harm.
            moved = leaper.advance(slab, population)
            if lines:
                lines[i].follow(moved, left)
            if left > 0:
                populations[i] = moved
            else:  # a final population is large, so it is counted at once
                take_census(leaper.motion, leaper.grid, moved, edges, totals, depths[i])
                log_n[i] = totals[cells]
                if observer:
                    observer.see(
                        tips[i], edges, totals, lines[i].of_the_tip(moved) if lines else None
                    )
            if i % _REPORTED_EVERY == 0:
                progress(1 - (entered - (entered - left) * i / len(rngs)) / steps)
    progress(1)
    leaders = table.position(tips[:, None] - np.where(np.isinf(depths), np.nan, depths))
    return {"tip": table.position(tips), "log_n": log_n, "leaders": leaders}
