"""The leap sampler's subtrees and spines for any branching law on a lattice.

`samplers/leap/interface.py` declares the public functions and says what each must do, and
`samplers/leap/__init__.py` explains the terms. The other functions of that interface come from
`samplers/leap/sites.py`.

At each step a particle draws an *outcome*, which is a list of children, each with the law of its
jump. A step is *quiet* if its outcome is a single child, and otherwise *eventful*. A run of quiet
steps is drawn at once. See docs/method.md, "Any branching law".
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.models.brw.fkpp import equation_of
from brwtip.problem.brw.laws import MAX_CHILDREN
from brwtip.problem.brw.walk import OutcomeWalk
from brwtip.samplers.leap.draws import (
    WINNER_LEFT_THE_TABLE,
    alias_draw,
    alias_table,
    next_word,
    random_word,
    uniform,
)
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Ints, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined


class OutcomeMotion(NamedTuple):
    """The tables from which subtrees and spines are drawn.

    In a table of displacements, entry k is k sites deeper than the largest displacement to the
    right. Broods are numbered as in `OutcomeStep` in `fkpp.py`: first the outcomes, and then the
    sets of siblings that a child can have.
    """

    max_displacement: int  # The largest displacement in one step, in sites.
    waits: Words  # The alias table of the number of quiet steps in a row, up to a whole leap.
    runs: Words  # For each number of quiet steps, the alias table of their total displacement.
    outcomes: Words  # Two alias tables: row 0 of all outcomes, and row 1 of the eventful ones.
    jumps: Words  # For each law of a jump, the alias table of its displacement.
    bounds: Ints  # Brood b has the children from bounds[b] up to bounds[b + 1].
    children: Ints  # For each child, the index of the law of its jump.
    mean_children: Floats  # For each displacement, the mean number of children that make it.


def make_motion(walk: OutcomeWalk, leap: int) -> OutcomeMotion:
    """Return the tables for leaps of up to `leap` steps."""
    step = equation_of(walk, 0)
    quiet = np.where(walk.sizes == 1, walk.probabilities, 0.0)
    eventful = walk.probabilities - quiet
    # The wait is geometric, and its last entry stands for a whole leap or more.
    waits = quiet.sum() ** np.arange(leap + 1.0)
    waits[:leap] *= eventful.sum()
    runs = np.zeros((leap, 2 * walk.longest * leap + 1))
    runs[:, 0] = 1
    if quiet.any():
        quiet_jump = quiet @ walk.counts @ walk.jumps
        for count in range(1, leap):
            longer = np.convolve(runs[count - 1], quiet_jump)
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
    """Grow `count` free subtrees, and return their total number of leaves.

    The number of quiet steps in a row is geometric, and their total displacement follows a
    tabulated convolution. Then comes an eventful outcome, each of whose children starts anew. The
    entries from `head` up to `tail` are the queue of particles still to be followed.
    """
    depths, durations, owners, stream = work.origins, work.durations, work.queue, work.stream
    for i in range(count):
        owners[i] = i
    # The generator's state stays in registers during the loop, and is stored at the end.
    state = stream[0], stream[1], stream[2], stream[3]
    one = np.uint64(1)  # Unsigned indices spare the test for negative ones.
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
        if steps > 1:  # A wait stops short of the last step, which may have any outcome.
            word, state = next_word(state)
            wait = min(alias_draw(motion.waits, word), steps - 1)
            word, state = next_word(state)
            depth += alias_draw(motion.runs[np.uint64(wait)], word) - wait * motion.max_displacement
            steps -= wait
            is_eventful = bool(steps > 1)
        word, state = next_word(state)
        # The flag selects the row of `outcomes` without a branch.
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
    """Draw the spine's next jump, as an entry of the table of one step's displacements.

    `left` more steps follow this one, and the entries of all these jumps must sum to `rest`. So
    entry k has the weight taps[1, k] taps[left, rest - k], where taps[n] is the tilted law of n
    steps. If rounding leaves some of `level` over, the last entry that has any weight is taken.
    """
    taps = frame.taps
    found = -1
    level = uniform(stream) * taps[left + 1, min(max(rest, 0), taps.shape[1] - 1)]
    lowest = max(rest - 2 * frame.max_displacement[left], 0)
    highest = min(rest, 2 * frame.max_displacement[1])
    for k in range(lowest, highest + 1):
        weight = taps[1, k] * taps[left, rest - k]
        found = k if weight > 0 and level >= 0 else found
        level -= weight
    if found < 0:
        raise BrwtipError(WINNER_LEFT_THE_TABLE)
    return found


@inlined
def _sibling_brood(stream: Words, motion: OutcomeMotion, frame: Frame, k: int) -> int:
    """Draw the siblings of a child whose jump is entry k, and return the index of their brood.

    A brood's weight is the mean number of children that have those siblings and make that jump.
    """
    step = frame.equation
    level = uniform(stream) * motion.mean_children[k]
    found = 0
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
    """Draw a spine from `start` to `end`, and return the number of siblings born along it.

    The spine is a random walk tied to both its ends, and is drawn step by step. Its next jump has
    the weight (mean number of children that make it) × (mean number of lines of descent from there
    to the end). Its siblings are those of a child picked among all that make this jump.
    """
    depth, placed = int(start), 0
    stream = work.stream
    for left in range(steps - 1, -1, -1):
        k = _bridge_jump(stream, frame, left, int(end) - depth + frame.max_displacement[left + 1])
        brood = _sibling_brood(stream, motion, frame, k)
        if placed + MAX_CHILDREN > len(work.origins):
            raise WorkspaceFullError
        for child in range(motion.bounds[brood], motion.bounds[brood + 1]):
            jump = alias_draw(motion.jumps[motion.children[child]], random_word(stream))
            work.origins[placed] = depth + jump - motion.max_displacement
            work.durations[placed] = left
            placed += 1
        depth += k - motion.max_displacement
    return placed
