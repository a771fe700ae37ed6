"""Subtrees and spines of any branching law.

A step is quiet if its outcome is a single child. A run of quiet steps is drawn at once.
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.models.brw.fkpp import equation_of
from brwtip.problem.brw.laws import MAX_CHILDREN
from brwtip.problem.brw.walk import OutcomeWalk
from brwtip.samplers.leap.draws import alias_draw, alias_table, next_word, random_word, uniform
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Ints, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined


class OutcomeMotion(NamedTuple):
    """Entry k of a table of displacements is k sites deeper than the farthest one to the right."""

    max_displacement: int
    waits: Words  # alias table: quiet steps in a row
    runs: Words  # alias tables, by number of quiet steps: their displacement
    outcomes: Words  # alias tables: of any outcome, and of those that are not quiet
    jumps: Words  # alias tables, by law
    bounds: Ints  # outcome o has the children from bounds[o] up to bounds[o + 1]
    children: Ints  # the law of each
    mean_children: Floats  # by jump


def make_motion(walk: OutcomeWalk, leap: int) -> OutcomeMotion:
    quiet, step = walk.probabilities * (walk.sizes == 1), equation_of(walk, 0)
    eventful = walk.probabilities - quiet
    waits = quiet.sum() ** np.arange(leap + 1.0)
    waits[:leap] *= eventful.sum()
    runs = np.zeros((leap, 2 * walk.longest * leap + 1))
    runs[:, 0] = 1
    for count in range(1, leap if quiet.any() else 0):
        longer = np.convolve(runs[count - 1], quiet @ walk.counts @ walk.jumps)
        runs[count] = longer[: runs.shape[1]] / longer.sum()
    return OutcomeMotion(
        max_displacement=walk.longest,
        waits=alias_table(waits),
        runs=np.array([alias_table(law) for law in runs]),
        outcomes=np.array([alias_table(walk.probabilities), alias_table(eventful)]),
        jumps=np.array([alias_table(law) for law in walk.jumps]),
        bounds=step.bounds,
        children=step.children,
        mean_children=walk.mean_children,
    )


@helper
def grow_subtrees(motion: OutcomeMotion, work: Workspace, count: int, leaves: Floats) -> int:
    """The number of quiet steps in a row is geometric, and their total jump follows a convolution
    that is tabulated. Then comes an outcome that is not quiet, each of whose children starts anew.
    """
    depths, durations, owners, stream = work.origins, work.durations, work.queue, work.stream
    for i in range(count):
        owners[i] = i
    state = stream[0], stream[1], stream[2], stream[3]
    one = np.uint64(1)  # unsigned indices spare a test for wrapping around
    head, tail, found = np.uint64(0), np.uint64(count), np.uint64(0)
    room = np.uint64(max(min(len(depths), len(leaves)) - MAX_CHILDREN, 0))
    while head < tail < room and found < room:
        depth, steps, owner = depths[head], np.int64(durations[head]), owners[head]
        head += one
        if steps == 0:
            leaves[found], work.parents[found] = depth, owner
            found += one
            continue
        is_eventful = False
        if steps > 1:  # the last step is left to be drawn among all outcomes
            word, state = next_word(state)
            wait = min(alias_draw(motion.waits, word), steps - 1)
            word, state = next_word(state)
            depth += alias_draw(motion.runs[np.uint64(wait)], word) - wait * motion.max_displacement
            steps -= wait
            is_eventful = bool(steps > 1)
        word, state = next_word(state)
        outcome = np.uint64(alias_draw(motion.outcomes[np.uint64(is_eventful)], word))
        for child in range(motion.bounds[outcome], motion.bounds[outcome + one]):
            word, state = next_word(state)
            law = np.uint64(motion.children[np.uint64(child)])
            end = depth + (alias_draw(motion.jumps[law], word) - motion.max_displacement)
            if is_eventful:
                depths[tail], durations[tail], owners[tail] = end, steps - 1, owner
                tail += one
            else:
                leaves[found], work.parents[found] = end, owner
                found += one
    if head < tail:
        raise WorkspaceFullError
    stream[0], stream[1], stream[2], stream[3] = state
    return int(np.int64(found))


@inlined
def _bridge_jump(stream: Words, frame: Frame, left: int, rest: int) -> int:
    """The next jump's entry, given that it and those of `left` more steps sum to `rest`."""
    taps, found = frame.taps, -1
    level = uniform(stream) * taps[left + 1, min(max(rest, 0), taps.shape[1] - 1)]
    for k in range(
        max(rest - 2 * frame.max_displacement[left], 0),
        min(rest, 2 * frame.max_displacement[1]) + 1,
    ):
        weight = taps[1, k] * taps[left, rest - k]
        found = k if weight > 0 and level >= 0 else found
        level -= weight
    if found < 0:
        raise BrwtipError("a winner left the table's window")
    return found


@inlined
def _sibling_brood(stream: Words, motion: OutcomeMotion, frame: Frame, k: int) -> int:
    """Of a child that made jump k."""
    step, level, found = frame.equation, uniform(stream) * motion.mean_children[k], 0
    for law in range(len(step.jumps)):
        for brood in range(step.groups[1 + law], step.groups[2 + law]):
            weight = step.weights[brood] * step.jumps[law, k]
            found = brood if weight > 0 and level >= 0 else found
            level -= weight
    return found


@helper
def draw_spine(
    motion: OutcomeMotion, frame: Frame, work: Workspace, start: float, end: float, steps: int
) -> int:
    """The spine is a random walk tied to both its ends. Its next jump has the weight (mean number
    of children that make it) × (mean number of lines from there to the end). Its siblings are those
    of a child picked among all that make this jump."""
    depth, placed, stream = int(start), 0, work.stream
    for left in range(steps - 1, -1, -1):
        k = _bridge_jump(stream, frame, left, int(end) - depth + frame.max_displacement[left + 1])
        brood = _sibling_brood(stream, motion, frame, k)
        if placed + MAX_CHILDREN > len(work.origins):
            raise WorkspaceFullError
        for child in range(motion.bounds[brood], motion.bounds[brood + 1]):
            jump = alias_draw(motion.jumps[motion.children[child]], random_word(stream))
            work.origins[placed], work.durations[placed] = (
                depth + jump - motion.max_displacement,
                left,
            )
            placed += 1
        depth += k - motion.max_displacement
    return placed
