"""The law of the time at which the first particle branches, from the table's untilted rows."""

import math

import numpy as np

from brwtip.fkpp.untilted import UntiltedTable
from brwtip.problem.walks import SMALLEST_UNTILTED
from brwtip.solver.method import Bounded, Undefined
from brwtip.support.arrays import Floats

_POINT_HALF_WIDTH = 1e-3  # One position in bbm is widened by this many sites on either side.
_BBM_GRID_ERROR = 1e-5  # the error that is stated for the grid of bbm
_WORST_ERROR = 1e-3  # A law with a larger error is refused.


def _unbranched_below(table: UntiltedTable, bound: float) -> Floats:
    """Return the probability that the first particle has not yet branched, and that X < bound.

    There is one value for the end of each leap but the last, by rising time. `bound` is in sites.
    """
    walk = table.question.walk
    # `unbranched` is the probability that the particle has not branched, by its distance to the
    # bound, from the site `first` on. A bound between sites is met by an offset in the first leap.
    unbranched = np.ones(1)
    first = round(bound)
    offset = bound - first
    steps_left = table.frame.steps
    found = []
    for rows in table.leap_rows():
        for row in rows[-2::-1]:
            taps = walk.unbranched(steps_left - row.step, offset)
            if len(unbranched):
                unbranched = np.convolve(unbranched, taps)
            kept = np.flatnonzero(unbranched > SMALLEST_UNTILTED)
            start, stop = (kept[0], kept[-1] + 1) if len(kept) else (0, 0)
            unbranched = unbranched[start:stop]
            first = first - len(taps) // 2 + start
            # The row's lower tail is the chance that the tip falls short from each distance.
            indices = first - row.first + np.arange(len(unbranched))
            falls_short = np.interp(
                indices, np.arange(len(row.lower_tail)), row.lower_tail, 0, row.survival
            )
            found.append(unbranched @ falls_short)
            offset = 0
            steps_left = row.step
    return np.array(found[:-1])


def first_branching_law(table: UntiltedTable) -> Bounded:
    """Return the probability that the first particle has not yet branched, given the condition.

    The points are the times at which the leaps start, in the model's units. Until it first
    branches, the particle takes a plain random walk. So the probability is a sum over where it
    stands, times the chance of the condition from there.
    """
    question, walk = table.question, table.question.walk
    # The condition is written as floor ≤ X < ceiling, in sites.
    floor = question.floor
    ceiling = question.ceiling + 1 if walk.has_sites else question.ceiling
    scale = math.exp(-table.log_p_tail)
    if floor == ceiling:  # The tip is held at one point of a continuum, which has a density.
        floor, ceiling = floor - _POINT_HALF_WIDTH, ceiling + _POINT_HALF_WIDTH
        scale = scale / (2 * _POINT_HALF_WIDTH * walk.dx)
    last = table.checkpoints[-1]
    # No tip gets this far, so this site can stand for an infinite ceiling.
    beyond = last.first + len(last.lower_tail) + 2 * walk.max_displacement(question.steps, 0)
    upper = _unbranched_below(table, min(ceiling, beyond))
    lower = _unbranched_below(table, floor) if floor > -math.inf else 0

    # Rounding is relative to `upper`, of which a tip far ahead has only a tiny share.
    error = 1e-15 * (question.steps + 1000) * (1 + upper * scale)
    if not walk.has_sites:
        error = error + _BBM_GRID_ERROR
    if error.max(initial=0) > _WORST_ERROR:
        raise Undefined("the first branching's law needs a tip that is not far ahead of the front")
    steps_left = table.frame.leap * np.arange(len(upper), 0, -1)
    times = np.round(walk.dt * np.append(0, question.steps - steps_left), 9)
    return Bounded(np.append(1, (upper - lower) * scale), np.append(0, error), times)
