"""Plain particles: those whose descendants all end behind the tip.

Winners: the particles whose best descendant ends exactly at the tip.

A winner's subtree is a free one, given that some leaf wins and none passes the tip. That is too
rare to wait for. So a winning leaf is drawn first, then the line of descent to it, the spine, and
then a free subtree at each branching of the spine. The whole is drawn again if another leaf would
pass the tip. A subtree with k winning leaves can be made in k ways, so it is kept with probability
1 / k.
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

TIP_TOO_LOW = "leaps cannot hold this law's tip so low; take the step sampler"
_MOST_TRIES = 10**8


@inlined
def move_plain(motion: Motion, work: Workspace, row: Row, steps: int, count: int) -> int:
    """Carry the first `count` origins to `row`, into `work.particles`.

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
        if level < 1 - found * chance_to_reach(motion, row, nearest):
            return done + found
        refused, chance_to_keep = work.flags, 1.0
        for i in range(count):
            refused[i] = 0
        for i in range(found):
            chance_to_keep *= 1 - chance_to_reach(motion, row, leaves[i])
            if chance_to_keep <= level:
                refused[work.parents[i]] = 1
                level, chance_to_keep = uniform(work.stream), 1.0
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
    """Fill `scratch` with the weights of the sites in reach, and after them their running sums.

    Returns the first site and the number of groups: none for the last leap, which ends at the tip.
    """
    if row.step == 0:
        return 0, 0
    max_displacement = frame.max_displacement[steps]
    first, size = math.floor(start) - max_displacement, 2 * max_displacement + 1
    groups = (size + GROUP - 1) // GROUP
    for k in range(size, GROUP * groups):
        scratch[k] = 0.0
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
    """A depth, from what `_weigh_landing` has left."""
    first, groups = landing
    if groups == 0:
        return 0.0
    weights, cumulative = scratch[: GROUP * groups], scratch[GROUP * groups :][:groups]
    return first + pick_end(motion, stream, weights, cumulative)


@inlined
def _sort_leaves(stream: Words, motion: Motion, row: Row, leaves: Floats, winners: Floats) -> int:
    """Move winning leaves to `winners`, and plain ones to the front. Returns the number of the
    winning ones, or -1 if a leaf passes the tip."""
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
    winners: int,
    count: int,
    dominated: bool,
) -> tuple[int, int]:
    """Carry this many `winners` to `row`. Their plain offspring join the first `count`
    particles. Returns both new numbers. `chances` has U for the same time, and may have both tails.

    Where the field has `swamped` them, those offspring count for nothing and cannot reach the tip,
    so only the winner's line is drawn.
    """
    moved = 0
    for winner in range(winners):
        start = work.winners[winner]
        landing = _weigh_landing(frame, motion, work.weights, row, chance_row, steps, start)
        plain_out, winner_out = work.particles[count:], work.next_winners[moved:]
        tries = 0
        while True:
            if (tries := tries + 1) > _MOST_TRIES:
                raise BrwtipError(TIP_TOO_LOW)
            end = _draw_landing(work.stream, motion, work.weights, landing)
            found = 0
            if not dominated:
                siblings = draw_spine(motion, frame, work, start, end, steps)
                found = grow_subtrees(motion, work, siblings, plain_out)
            if found >= len(winner_out):
                raise WorkspaceFullError
            others = _sort_leaves(
                work.stream, motion, chance_row, plain_out[:found], winner_out[1:]
            )
            if others == 0 or (others > 0 and uniform(work.stream) * (others + 1) < 1):
                break
        winner_out[0] = end
        for child in range(moved, moved + others + 1):
            work.next_lines[child] = work.lines[winner]
        count, moved = count + found - others, moved + others + 1
    copy_into(work.lines, work.next_lines[:moved])
    return copy_into(work.winners, work.next_winners[:moved]), count
