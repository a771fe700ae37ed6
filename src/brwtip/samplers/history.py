"""One realization of the step sampler, replayed with snapshots."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.samplers.step import make_colouring
from brwtip.samplers.stepwise.colours import slab_pairs
from brwtip.samplers.stepwise.interface import make_scratch
from brwtip.samplers.stepwise.occupation import Crowd, advance_crowd, by_colour, first_crowd
from brwtip.samplers.streams import streams
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError

_STEPS_PER_SLAB = 32  # one realization shares no slab, so thin ones save memory at no cost


@dataclass(frozen=True)
class History:
    """One entry for each occupied site of each snapshot; and one red particle's line, by step."""

    time: Floats
    position: Floats
    red: Floats
    orange: Floats
    line: Floats


@dataclass(frozen=True)
class Outline:
    """Only where particles are: one entry for each run of occupied sites of each snapshot, from
    `left` to `right`; and the followed red particle's position at each snapshot."""

    time: Floats
    left: Floats
    right: Floats
    line: Floats


def usual_times(T: float) -> Floats:
    """A thousand over the whole time, and a thousand in its first and in its last hundredth."""
    spans = [(0, T), (0, T / 100), (0.99 * T, T)]
    return np.concatenate([np.linspace(*span, 1001) for span in spans])


def _positions(spec: Spec, sites: ArrayLike, time: float) -> Floats:
    return spec.walk.positions(sites, round(time / spec.walk.dt))


def _snapshots(
    spec: Spec, table: Table, index: int, times: Iterable[float]
) -> Iterator[tuple[float | None, Crowd, Ints]]:
    """The replay in stretches: the time at the end of each, if it is wanted; the particles then;
    and the followed particle's sites on the way. Snapshots do not alter the realization."""
    dt, times = spec.walk.dt, list(times)
    if not times or not all(0 <= time <= spec.T for time in times):
        raise BrwtipError(f"give snapshot times between 0 and T={spec.T:g}")
    taken = {round(time / dt) for time in times}
    wanted = {spec.steps - steps: round(steps * dt, 9) for steps in taken}  # by steps left
    (rng,), colouring, crowd = (
        streams(spec, table, [index]),
        make_colouring(spec, table),
        first_crowd(),
    )
    scratch = make_scratch(table.frame.equation)
    yield wanted.get(spec.steps), crowd, np.zeros(1, np.int64)
    for slabs in slab_pairs(table, _STEPS_PER_SLAB):
        steps, top = slabs.line.step, len(slabs.line.step) - 1
        for bottom in [i for i in reversed(range(top)) if i == 0 or steps[i] in wanted]:
            crowd, path = advance_crowd(rng, colouring, slabs, scratch, crowd, top, bottom)
            yield wanted.get(steps[bottom]), crowd, path
            top = bottom


def record_history(spec: Spec, table: Table, index: int, times: Iterable[float]) -> History:
    """Times are rounded to the nearest step."""
    entries, line = [], []
    for time, crowd, path in _snapshots(spec, table, index, times):
        line.append(path)
        if time is not None:
            counts = by_colour(crowd)
            sites = np.flatnonzero(counts.sum(axis=0))
            positions = _positions(spec, sites + crowd.first, time)
            entries.append([np.full(len(sites), time), positions, *counts[:, sites]])
    times, positions, red, orange = map(np.concatenate, zip(*entries, strict=True))
    followed = spec.walk.positions(np.concatenate(line), np.arange(spec.steps + 1))
    return History(times, positions, red, orange, followed)


def record_outline(spec: Spec, table: Table, index: int, times: Iterable[float]) -> Outline:
    """The realization of `record_history`, without its counts, which are most of its size."""
    runs, line = [], []
    for time, crowd, _ in _snapshots(spec, table, index, times):
        if time is not None:
            occupied = by_colour(crowd).any(axis=0)
            edges = crowd.first + np.flatnonzero(np.diff(occupied, prepend=False, append=False))
            left, right = _positions(spec, [edges[::2], edges[1::2] - 1], time)
            runs.append([np.full(len(left), time), left, right])
            line.append(_positions(spec, crowd.followed, time))
    run_times, left, right = np.concatenate(runs, axis=1)
    return Outline(run_times, left, right, np.array(line))
