"""The side branches along one step of a line, which is a Brownian bridge between two points.

Branches leave at the rate 2. Each has a level V, drawn uniformly from 0 to 1, and its own tip lies
where u = V. A branch whose tip would pass the line's own makes the whole step void. One whose tip
is in the window becomes a line, and all others are dropped.

Far ahead of the front, nearly all branches are dropped. So only the *candidates* are drawn, whose V
is under a bound on u. The bridge is halved until such a bound leaves few of them in each stretch.
"""

import math

import numpy as np

from brwtip.fkpp.continuous.grid import scales
from brwtip.fkpp.continuous.splines import (
    Instant,
    Splines,
    bound_on_u,
    instant_at,
    log_odds,
    place_with,
)
from brwtip.samplers.continuous.workspace import Line, Point, Workspace, add_line, note_point
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import inlined

# A bridge has no lowest point that is certain. The bound on u holds down to the place that it
# reaches with the probability exp(-_RARITY), which is 10⁻¹³.
_RARITY = 30
# A marked line needs the levels up to u / 2 + (1 - u / 2) u, which is at most this times u.
_MARKED_FACTOR = 1.5
_PLACE_PER_LOG_ODDS = 0.28  # In widths of the grid, this gives a first guess at a branch's tip.


@inlined
def _lowest(y: float, last_y: float, span: float) -> float:
    """Return a place that a bridge from y to `last_y`, lasting `span`, all but never reaches."""
    # A bridge from a to b reaches c with the probability exp[-2 (a - c)(b - c) / span].
    return (y + last_y - math.sqrt((y - last_y) ** 2 + 2 * _RARITY * span)) / 2


@inlined
def _highest_level(splines: Splines, line: Line, lead: float) -> float:
    """Return a bound on the levels V that matter, where a line is this far ahead of the front."""
    factor = _MARKED_FACTOR if line.is_marked else 1.0
    return min(factor * bound_on_u(splines, lead - line.room), 1.0)


@inlined
def _u(splines: Splines, instant: Instant, y: float) -> float:
    return 1 / (1 + math.exp(-log_odds(splines, instant, y)[0]))


@inlined
def _settle_candidate(
    splines: Splines, work: Workspace, line: Line, at: Point, level: float, bound: float
) -> bool:
    """Keep or drop a branch with this level V. Return False if it makes the step void.

    `bound` is the level above which branches at this point are dropped unseen.
    """
    instant = instant_at(splines, at.left)
    reaching = _u(splines, instant, at.y - line.room)  # the chance to reach the window
    void = 0.0
    if line.is_marked:
        # Under the published rule, a share u / 2 of the branches is void, and the rest are free.
        void = _u(splines, instant, at.y) / 2
        reaching = void + (1 - void) * reaching
    if reaching > bound:
        raise BrwtipError("the tree sampler's bound on u has failed; please report this")
    if level >= reaching:
        return True
    if level <= (void if line.is_marked else _u(splines, instant, at.y)):
        return False
    odds = math.log((level - void) / (1 - level))
    guess = instant.front - _PLACE_PER_LOG_ODDS * instant.width * odds
    own = place_with(splines, instant, odds, guess)
    add_line(work, line.row, Point(at.elapsed, at.left, own), line.depth + (at.y - own))
    return True


@inlined
def _on_bridge(
    rng: np.random.Generator, y: float, last_y: float, span: float, wait: float
) -> float:
    """Return a draw of where a bridge from y to `last_y`, of duration `span`, is after `wait`."""
    share = wait / span
    return y + share * (last_y - y) + math.sqrt(wait * (1 - share)) * rng.standard_normal()


@inlined
def draw_branches(
    rng: np.random.Generator,
    splines: Splines,
    work: Workspace,
    line: Line,
    start: Point,
    span: float,
    last_y: float,
) -> bool:
    """Add the branches that reach the window, along a step that lasts `span`, to `last_y`.

    Return False as soon as the step turns out void. The caller must then remove what was added.
    """
    front = scales(start.left - span)[1]  # The front is farthest ahead at the step's end.
    pending = work.pending
    pending[0, 0], pending[0, 1] = span, last_y
    count = 1
    time, y = 0.0, start.y  # Times count from the start of the step.
    while count:
        end, end_y = pending[count - 1, 0], pending[count - 1, 1]
        stretch = end - time
        bound = _highest_level(splines, line, _lowest(y, end_y, stretch) - front)
        if 2 * bound * stretch > work.tuning.most_candidates:
            pending[count, 0] = time + stretch / 2
            pending[count, 1] = _on_bridge(rng, y, end_y, stretch, stretch / 2)
            count += 1
            continue
        while True:
            wait = rng.standard_exponential() / (2 * bound)
            if not time + wait < end:
                break
            y = _on_bridge(rng, y, end_y, end - time, wait)
            time += wait
            at = Point(start.elapsed + time, start.left - time, y)
            note_point(work, line, at)
            # The bound at the candidate's own place spares most lookups in the table.
            level, here = bound * rng.random(), _highest_level(splines, line, y - front)
            if here > bound:
                raise BrwtipError(
                    "the tree sampler's bound on a path has failed; please report this"
                )
            if level < here and not _settle_candidate(splines, work, line, at, level, here):
                return False
        time, y = end, end_y
        note_point(work, line, Point(start.elapsed + time, start.left - time, y))
        count -= 1
    return True
