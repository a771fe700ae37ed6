"""The band: the sites of each untilted row that matter for a tip held low.

A whole row spans both tails down to 1e-280, but given the condition, the tip's ancestors stay in a
far narrower range of distances ξ to the target. At first there is a lone particle, far behind the
front of the row. Later its descendants form a front of their own, and the ancestor of the tip then
moves like a Brownian bridge just ahead of the row's front.

`ancestors_band` estimates that range from the table. A row that is cut to it describes a slightly
different process:

- A realization with a particle before the band, too near the target, is dropped.
- A particle beyond the band, too far from the target, is removed. While the band lies wholly behind
  the front, such a particle would break the condition, so its realization is dropped instead.

The range is only an estimate, so `method.py` compares a band with whole rows before it uses it.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from brwtip.fkpp.untilted import UntiltedTable
from brwtip.solver.untilted.rows import FAR, Band, PartsRow, advanced, fates_of
from brwtip.support.arrays import Floats


def _rows_backwards(table: UntiltedTable) -> Iterator[PartsRow]:
    """Yield the table's rows from τ = T down, a leap apart, with u as their tail and no D.

    The rows between checkpoints are computed again, which `advanced` does faster than the table.
    The earliest row is left out, since no leap ends there.
    """
    walk, leap = table.question.walk, table.frame.leap
    fates = fates_of(walk, table.frame.steps)
    checkpoints = [
        PartsRow(row.step, row.first, np.array([row.lower_tail, row.tail, 0 * row.tail]))
        # The first checkpoint of bbm is only a stand-in.
        for row in table.checkpoints[0 if walk.has_sites else 1 :]
    ]
    for later, row in pairwise(reversed(checkpoints)):
        stretch = []
        while row.step + leap < later.step:
            row = advanced(walk, leap, fates[: row.step + leap + 1], row)
            stretch.append(row)
        yield later
        yield from reversed(stretch)


def _tip_law(row: PartsRow, start: int, stop: int) -> Floats:
    """Return P(ξ ≤ X < ξ + 1) at the row's time, for the sites ξ from `start` up to `stop`."""
    columns = np.arange(start - row.first, stop - row.first + 1)
    lower_tail, tail, _ = row.parts.take(columns, axis=1, mode="clip")
    # The difference is taken of the smaller tail, which has kept its digits.
    law = np.where(
        lower_tail[1:] < tail[:-1], lower_tail[1:] - lower_tail[:-1], tail[:-1] - tail[1:]
    )
    return np.asarray(np.maximum(law, 0))


def _trimmed(start: int, law: Floats, negligible: float) -> tuple[int, Floats]:
    """Return the first site and the values of a law, normalized and without its negligible ends."""
    law = law / law.sum()
    kept = np.flatnonzero(law > negligible)
    return start + int(kept[0]), law[kept[0] : kept[-1] + 1]


def ancestors_band(table: UntiltedTable, negligible: float) -> Band | None:
    """Return the sites on which the tip's ancestor has a chance above `negligible`, by leap.

    Over a leap, the ancestor goes from ξ to ξ' with a chance that is taken to be in proportion to
    that of the displacement, times the tip's law at ξ' for the time that is then left. This leaves
    out how its siblings' chance to fall short depends on ξ'. The result is None if the ancestor is
    lost on the way.
    """
    question, walk = table.question, table.question.walk
    rows = _rows_backwards(table)
    last = next(rows)
    start = math.floor(max(question.floor, last.first))
    stop = math.floor(min(question.ceiling, last.first + len(last.d))) + 1
    law = _tip_law(last, start, stop)
    kernels: dict[int, Floats] = {}  # the law of the displacement, by the number of steps
    starts, stops, last_at_front, later_step = [-FAR], [FAR], -1, last.step
    for row in rows:
        steps, later_step = later_step - row.step, row.step
        if steps not in kernels:
            kernels[steps] = walk.kernel(steps, 0)
        taps = kernels[steps]
        start -= len(taps) // 2
        tips = _tip_law(row, start, start + len(law) + len(taps) - 1)
        totals = np.correlate(tips, taps)
        shares = np.divide(law, totals, out=np.zeros_like(law), where=totals > 1e-300)
        law = tips * np.convolve(shares, taps)
        if not law.any():
            return None
        start, law = _trimmed(start, law, negligible)

        lower_tail, tail, _ = row.parts
        front = row.first + int(np.argmax(lower_tail >= tail))
        if start + len(law) > front:
            last_at_front = max(last_at_front, row.step)
        starts.append(start)
        # The front is kept for as long as any later row will need it.
        stops.append(max(start + len(law), front if last_at_front >= 0 else -FAR))
    # The first row is whole, so it holds the front. It is at the step 0, or for bbm at the step 1.
    last_at_front = max(last_at_front, later_step - table.frame.leap)
    return Band(np.array(starts[::-1]), np.array(stops[::-1]), last_at_front)


def for_window(band: Band, refinement: float, span: float) -> Band:
    """Return the band on a grid that is `refinement` times as fine, for a window of `span` sites.

    A particle at the far end of the window is like the tip of a target that many sites nearer. So
    its ancestors may be that much farther from the true target.
    """
    starts = np.floor(refinement * band.starts).astype(int)
    stops = np.ceil(refinement * band.stops + span).astype(int)
    return Band(starts, stops, band.last_at_front)
