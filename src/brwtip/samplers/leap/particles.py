"""One leap of the particles that are followed one by one: plain particles and winners.

Both kinds are replaced by a free subtree that is conditioned on their future, and both are drawn by
rejection, which is exact. `evolve` calls `move_plain` and `move_winners`, and the model grows the
subtrees (`interface.py`).

A plain particle has all its descendants behind the tip. So its subtree is a free one, given that no
leaf reaches the tip.

A winner has its best descendant exactly at the tip. So its subtree is a free one, given that some
leaf wins and none passes the tip. That is too rare to wait for. So a winning leaf is drawn first,
then the line of descent to it, the spine, and then a free subtree at each branching of the spine.
The whole is drawn again if another leaf would pass the tip. A subtree with k winning leaves can be
made in k ways, so it is kept with probability 1 / k.

See docs/method.md, "The leap sampler".
"""

import math

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at
from brwtip.samplers.leap.draws import GROUP, accumulate, uniform
from brwtip.samplers.leap.interface import (
    Motion,
    chance_to_pass,
    chance_to_reach,
    draw_spine,
    grow_subtrees,
    pick_end,
    weigh_ends,
    weigh_low_ends,
)
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError, copy_into
from brwtip.support.arrays import Floats, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import inlined, pasted

TIP_TOO_LOW = (
    "with this branching law, the leap sampler cannot keep the tip so far behind the front; "
    "use the step sampler"
)
_MOST_TRIES = 10**8  # The sampler gives up if it rejects this many subtrees of one winner in a row.


@inlined
def move_plain(motion: Motion, work: Workspace, row: Row, steps: int, count: int) -> int:
    """Carry the plain particles over a leap of `steps` steps, and return their new number.

    They start as the first `count` entries of `work.origins`, and end in `work.particles`. `row`
    gives U at the end of the leap.

    A leaf stays behind the tip with probability 1 - U. So a plain particle's subtree is a free one,
    kept with probability Π(1 - U) over its leaves, and otherwise drawn again. Refusals are rare, so
    one uniform number serves every leaf up to the next refusal.
    """
    done = 0
    while count:
        for i in range(count):
            work.durations[i] = steps
        leaves = work.particles[done:]
        found = grow_subtrees(motion, work, count, leaves)
        if found == 0:
            break
        nearest = leaves[0]
        for i in range(found):
            nearest = min(nearest, leaves[i])
        level = uniform(work.stream)
        # The nearest leaf has the largest U. That bounds the product, and usually accepts all.
        if level < 1 - found * chance_to_reach(motion, row, nearest):
            return done + found
        refused = work.flags
        chance_to_keep = 1.0
        for i in range(count):
            refused[i] = 0
        for i in range(found):
            chance_to_keep *= 1 - chance_to_reach(motion, row, leaves[i])
            if chance_to_keep <= level:
                refused[work.parents[i]] = 1
                level, chance_to_keep = uniform(work.stream), 1.0
        # Keep the leaves of accepted subtrees, and the origins of refused ones for another try. To
        # avoid branches, each loop always writes, and moves on only if the entry is to stay.
        for i in range(found):
            work.particles[done] = leaves[i]
            done += 1 - refused[work.parents[i]]
        tried, count = count, 0
        for i in range(tried):
            work.origins[count] = work.origins[i]
            count += refused[i]
    return done


@pasted
def _weigh_landing(
    frame: Frame,
    motion: Motion,
    scratch: Floats,
    row: Row,
    chance_row: Row,
    steps: int,
    start: float,
) -> tuple[int, int]:
    """Weigh the sites on which a winner at the depth `start` may end its leap.

    `scratch` receives their weights G R, padded with zeros to whole groups, and after them the
    running sums of the groups. Returns the first site and the number of groups. The last leap ends
    at the tip, so it has no groups.
    """
    if row.step == 0:
        return 0, 0
    max_displacement = frame.max_displacement[steps]
    first, size = math.floor(start) - max_displacement, 2 * max_displacement + 1
    groups = (size + GROUP - 1) // GROUP
    for k in range(size, GROUP * groups):
        scratch[k] = 0.0
    # Where u is over half the survival probability, the lower tail is the more accurate of the two.
    if len(chance_row.lower_tail) and tail_at(chance_row, math.floor(start)) > row.survival / 2:
        first = weigh_low_ends(motion, frame, chance_row, steps, start, scratch[:size])
    else:
        weigh_ends(motion, frame, row, steps, first - start, first, scratch[:size])
    accumulate(scratch, scratch[GROUP * groups :][:groups])
    return first, groups


@pasted
def _draw_landing(
    stream: Words, motion: Motion, scratch: Floats, landing: tuple[int, int]
) -> float:
    """Draw the depth at which a winner ends its leap, from the results of `_weigh_landing`."""
    first, groups = landing
    if groups == 0:
        return 0.0
    weights, cumulative = scratch[: GROUP * groups], scratch[GROUP * groups :][:groups]
    return first + pick_end(motion, stream, weights, cumulative)


@inlined
def _sort_leaves(stream: Words, motion: Motion, row: Row, leaves: Floats, winners: Floats) -> int:
    """Draw the future of each free leaf: it stays behind the tip, wins, or passes the tip.

    Winning leaves are moved to `winners`, and plain ones to the start of `leaves`. Returns the
    number of winning leaves, or -1 as soon as a leaf passes the tip.
    """
    winner_count = 0
    for i in range(len(leaves)):
        depth, level = leaves[i], uniform(stream)
        if level >= chance_to_reach(motion, row, depth):
            leaves[i - winner_count] = depth
        elif level < chance_to_pass(motion, row, depth):
            return -1
        else:
            winners[winner_count] = depth
            winner_count += 1
    return winner_count


@inlined
def move_winners(
    frame: Frame,
    motion: Motion,
    work: Workspace,
    row: Row,
    chance_row: Row,
    steps: int,
    winner_count: int,
    count: int,
    is_spine_only: bool,
) -> tuple[int, int]:
    """Carry the first `winner_count` of `work.winners` over a leap of `steps` steps.

    Their plain offspring are appended to the first `count` entries of `work.particles`, and
    `work.lines` is kept in step with the winners. Returns the new numbers of winners and of plain
    particles.

    Both rows are for the end of the leap. `row` is tilted, and gives R. `chance_row` gives U, and
    may hold the lower tail too.

    Where the field dominates, a winner's other offspring count for nothing and cannot reach the
    tip. The caller then sets `is_spine_only`, and only the end of the spine is drawn.
    """
    moved = 0
    for winner in range(winner_count):
        start = work.winners[winner]
        landing = _weigh_landing(frame, motion, work.weights, row, chance_row, steps, start)
        plain_out, winner_out = work.particles[count:], work.next_winners[moved:]
        tries = 0
        while True:
            tries += 1
            if tries > _MOST_TRIES:
                raise BrwtipError(TIP_TOO_LOW)
            end = _draw_landing(work.stream, motion, work.weights, landing)
            found = 0
            if not is_spine_only:
                siblings = draw_spine(motion, frame, work, start, end, steps)
                found = grow_subtrees(motion, work, siblings, plain_out)
            if found >= len(winner_out):
                raise WorkspaceFullError
            others = _sort_leaves(
                work.stream, motion, chance_row, plain_out[:found], winner_out[1:]
            )
            # With k = others + 1 winning leaves and none beyond the tip, accept one time in k.
            if others == 0 or (others > 0 and uniform(work.stream) * (others + 1) < 1):
                break
        winner_out[0] = end
        for child in range(moved, moved + others + 1):
            work.next_lines[child] = work.lines[winner]
        count = count + found - others
        moved = moved + others + 1
    copy_into(work.lines, work.next_lines[:moved])
    return copy_into(work.winners, work.next_winners[:moved]), count
