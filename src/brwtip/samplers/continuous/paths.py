"""One realization, replayed with the whole path of each of its lines, for a picture.

The sampler fixes a line only at scattered points. Given those, the line is a plain Brownian bridge
from each to the next, so it can be filled in at any times without an approximation.
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.continuous.table import ContinuousTable
from brwtip.problem.spec import Spec
from brwtip.samplers.continuous.batch import request_for
from brwtip.samplers.continuous.lines import grow
from brwtip.samplers.continuous.nodes import Scales, position_of, time_and_age
from brwtip.samplers.continuous.workspace import ELAPSED, LEFT, LINE, make_workspace
from brwtip.samplers.streams import streams
from brwtip.support.arrays import Floats
from brwtip.support.signals import uninterrupted

_MOST_POINTS = 10_000_000


class Path(NamedTuple):
    """A line from its branching to its leaf, in model units."""

    time: Floats
    position: Floats


def _filled_in(rng: np.random.Generator, known: Path, times: Floats, sigma: float) -> Path:
    """Return a path with further points, at those of these times that lie within it.

    `sigma` is the standard deviation of a displacement over one unit of time.
    """
    time = np.union1d(known.time, times[(times > known.time[0]) & (times < known.time[-1])])
    steps = sigma * np.sqrt(np.diff(time, prepend=time[0])) * rng.standard_normal(len(time))
    free = steps.cumsum()
    # A free path less the straight pieces between some of its points is a chain of bridges.
    missed = known.position - free[time.searchsorted(known.time)]
    return Path(time, free + np.interp(time, known.time, missed))


def paths_of(spec: Spec, table: ContinuousTable, index: int, times: Floats) -> list[Path]:
    """Return the paths of the realization with this index, each with a point at all these times.

    The first is the tip's. T must be finite, and the rule must be the corrected one.
    """
    assert not (spec.is_limit or spec.has_marked_line)
    (rng,) = streams(spec, table.question, [index])
    work = make_workspace(points=_MOST_POINTS)
    with uninterrupted():
        tip = grow(rng, table.splines, work, request_for(spec, table)).tip
    scales = Scales(table.units.length, table.units.lifetime, spec.T)
    tip_position = table.units.position(tip)
    starts, points = work.lines[: work.used[0]], work.points[: work.used[1]]
    # The points are in the order of their lines. The first line starts from the origin.
    by_line = np.split(points, points[:, LINE].searchsorted(np.arange(1, len(starts))))
    paths = []
    for line, rows in enumerate(by_line):
        start = starts[line] if line else np.array([0, 0, table.units.time, tip, 0])
        known = Path(
            np.array([time_and_age(scales, row[ELAPSED], row[LEFT])[0] for row in (start, *rows)]),
            np.array([position_of(scales, row, tip, tip_position) for row in (start, *rows)]),
        )
        paths.append(_filled_in(rng, known, times, scales.length / np.sqrt(scales.lifetime)))
    return paths
