"""One realization of the step sampler, replayed with snapshots."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.table import Table
from brwtip.jit import uninterrupted
from brwtip.physics.spec import Spec
from brwtip.samplers.colours import slab_pairs
from brwtip.samplers.crowd import advance_crowd, by_colour, first_crowd
from brwtip.samplers.step import make_rules
from brwtip.samplers.streams import streams


@dataclass(frozen=True)
class History:
    """One entry for each occupied site of each snapshot; and one red particle's line, by step."""

    time: Floats
    position: Floats
    red: Floats
    orange: Floats
    line: Floats


def record_history(spec: Spec, table: Table, index: int, times: Iterable[float]) -> History:
    """Times are rounded to the nearest step. Snapshots do not alter the realization."""
    dt, times = spec.walk.dt, list(times)
    if not times or not all(0 <= time <= spec.T for time in times):
        raise BrwtipError(f"give snapshot times between 0 and T={spec.T:g}")
    wanted = {spec.steps - round(time / dt) for time in times}  # as steps left
    (rng,), rules, crowd = streams(spec, table, [index]), make_rules(spec, table), first_crowd()
    snapshots, line = {spec.steps: crowd}, [np.zeros(1, np.int64)]
    for slabs in slab_pairs(table):
        steps, top = slabs.line.step, len(slabs.line.step) - 1
        for bottom in [i for i in reversed(range(top)) if i == 0 or steps[i] in wanted]:
            with uninterrupted():
                crowd, path = advance_crowd(rng, rules, slabs, crowd, top, bottom)
            snapshots[steps[bottom]], top = crowd, bottom
            line.append(path)

    entries = []
    for left in sorted(wanted, reverse=True):
        counts = by_colour(snapshots[left])
        sites = np.flatnonzero(counts.sum(axis=0))
        time = np.full(len(sites), round((spec.steps - left) * dt, 9))
        entries.append([time, table.position(sites + snapshots[left].first), *counts[:, sites]])
    time, position, red, orange = np.concatenate(entries, axis=1)
    return History(time, position, red, orange, table.position(np.concatenate(line)))
