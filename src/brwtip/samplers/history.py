"""One realization of the step sampler, replayed with snapshots of its particles.

`brwtip.history` returns the full record, a `History`. The command `brwtip outline` stores the much
smaller `Outline`, from which the paper's Figure 2 is drawn. Both use the random stream of the
realization's index, so they show the very realization that the step sampler puts into an ensemble.
`step.py` explains the colours red and orange.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.samplers.step import make_colouring
from brwtip.samplers.stepwise.colours import slab_pairs
from brwtip.samplers.stepwise.interface import make_scratch
from brwtip.samplers.stepwise.occupation import (
    Occupation,
    advance_occupation,
    counts_by_colour,
    initial_occupation,
)
from brwtip.samplers.streams import streams
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError

# A single realization shares its slabs with no others, so thin ones save memory at no cost.
_STEPS_PER_SLAB = 32


@dataclass(frozen=True)
class History:
    """Snapshots of one realization of the step sampler.

    A particle is red if a descendant of it meets the condition on the tip, and orange if it is kept
    for the sake of the window. All arrays but `line` have one entry for each occupied site of each
    snapshot.

    Attributes:
        time: the time of the snapshot.
        position: the position of the site.
        red: the number of red particles on it.
        orange: the number of orange particles on it.
        line: the line of descent of one red particle: its position at the start and after every
            step.
    """

    time: Floats
    position: Floats
    red: Floats
    orange: Floats
    line: Floats


@dataclass(frozen=True)
class Outline:
    """Where the particles of a `History` are, without their numbers.

    A run is an unbroken stretch of occupied sites. All arrays but `line` have one entry for each
    run of each snapshot.

    Attributes:
        time: the time of the snapshot.
        left: the position of the run's first site.
        right: the position of its last site.
        line: the position of the followed red particle at each snapshot.
    """

    time: Floats
    left: Floats
    right: Floats
    line: Floats


def default_snapshot_times(T: float) -> Floats:
    """Return the default times of snapshots, unsorted and with a few repeats.

    A thousand are spread over the whole time, and a thousand more over each of its first and last
    hundredths.
    """
    spans = [(0, T), (0, T / 100), (0.99 * T, T)]
    return np.concatenate([np.linspace(*span, 1001) for span in spans])


def _positions(spec: Spec, sites: ArrayLike, time: float) -> Floats:
    return spec.walk.positions(sites, round(time / spec.walk.dt))


def _replay(
    spec: Spec, table: Table, index: int, times: Iterable[float]
) -> Iterator[tuple[float | None, Occupation, Ints]]:
    """Replay a realization, and pause at its start, at each of `times` and at the end of each slab.

    Each pause yields the time, or None if no snapshot is wanted then; the particles; and the
    followed particle's site after each step since the last pause. Pauses draw no random numbers, so
    they do not alter the realization.
    """
    times = list(times)
    if not times or not all(0 <= time <= spec.T for time in times):
        raise BrwtipError(f"give snapshot times between 0 and T={spec.T:g}")
    dt = spec.walk.dt
    snapshot_steps = {round(time / dt) for time in times}
    time_by_steps_left = {spec.steps - step: round(step * dt, 9) for step in snapshot_steps}

    (rng,) = streams(spec, table.question, [index])
    colouring = make_colouring(spec, table)
    occupation = initial_occupation()
    scratch = make_scratch(table.frame.equation)
    yield time_by_steps_left.get(spec.steps), occupation, np.zeros(1, np.int64)
    for slabs in slab_pairs(table, _STEPS_PER_SLAB):
        steps_left = slabs.target_slab.step  # by row
        top = len(steps_left) - 1
        stops = [i for i in reversed(range(top)) if i == 0 or steps_left[i] in time_by_steps_left]
        for bottom in stops:
            occupation, path = advance_occupation(
                rng, colouring, slabs, scratch, occupation, top, bottom
            )
            yield time_by_steps_left.get(steps_left[bottom]), occupation, path
            top = bottom


def record_history(spec: Spec, table: Table, index: int, times: Iterable[float]) -> History:
    """Return snapshots of realization `index`, at these times rounded to the nearest step."""
    entries, line = [], []
    for time, occupation, path in _replay(spec, table, index, times):
        line.append(path)
        if time is not None:
            counts = counts_by_colour(occupation)
            sites = np.flatnonzero(counts.sum(axis=0))
            positions = _positions(spec, sites + occupation.first, time)
            entries.append([np.full(len(sites), time), positions, *counts[:, sites]])
    times, positions, red, orange = map(np.concatenate, zip(*entries, strict=True))
    followed = spec.walk.positions(np.concatenate(line), np.arange(spec.steps + 1))
    return History(times, positions, red, orange, followed)


def record_outline(spec: Spec, table: Table, index: int, times: Iterable[float]) -> Outline:
    """Return the snapshots of `record_history` without the counts, which are most of their size."""
    runs, line = [], []
    for time, occupation, _ in _replay(spec, table, index, times):
        if time is not None:
            occupied = counts_by_colour(occupation).any(axis=0)
            # The edges are, in turn, the first site of a run and the site after its last.
            changes = np.diff(occupied, prepend=False, append=False)
            edges = occupation.first + np.flatnonzero(changes)
            left, right = _positions(spec, [edges[::2], edges[1::2] - 1], time)
            runs.append([np.full(len(left), time), left, right])
            line.append(_positions(spec, occupation.followed, time))
    run_times, left, right = np.concatenate(runs, axis=1)
    return Outline(run_times, left, right, np.array(line))
