"""The step sampler's particles, as occupation numbers by colour and site, and how they move.

Particles of one colour on one site are alike and independent. So the numbers of them that take each
possible step are one multinomial draw, with the weights of Bayes' rule (see `colours.py`).

One red particle is kept out of those numbers and followed alone. It gives a history its line of
descent, it is the marked particle of the paper's published rule, and it cannot be lost when large
numbers are rounded.

`samplers/step.py` and `samplers/history.py` call `advance_occupation`. See docs/method.md, "The
step sampler".
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.slabs import row_at
from brwtip.samplers.stepwise.colours import ENDLESS, Colour, Scratch, SlabPair
from brwtip.samplers.stepwise.interface import draw_children, spread_children
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import hot, inlined, pasted
from brwtip.support.signals import uninterrupted

# The rows of `Occupation.counts`.
RED = 0
ORANGE = 1


class Colouring(NamedTuple):
    """The sites at time T that divide the colours, and the settings of the step sampler."""

    target: int  # a red particle has a descendant on this site or beyond
    beyond: int  # no particle has a descendant on this site or beyond
    lowest: int  # an orange particle has a descendant on this site or beyond
    threshold: float  # above this number of like particles, a draw is replaced by its mean
    # Whether to use the paper's biased rule. Only the followed particle is then red, and its
    # siblings are free to pass the target.
    published: bool


class Occupation(NamedTuple):
    """The red and orange particles of one realization at one step."""

    followed: int  # the site of the red particle that is followed alone
    first: int  # the site that column 0 of `counts` stands for
    counts: Floats  # the numbers of all other particles, with shape (2 colours, sites)


@pasted
def _take_step(
    rng: np.random.Generator,
    colouring: Colouring,
    slabs: SlabPair,
    index: int,
    occupation: Occupation,
    occupied: tuple[int, int],
    new: Floats,
    scratch: Scratch,
) -> int:
    """Move every particle by one step, and return the followed particle's new site.

    `index` is the row of the slabs at which the step ends. The columns from occupied[0] up to
    occupied[1] hold all particles. Their children are added to `new`, which has the layout of
    `occupation.counts`, and the old counts are set to zero.
    """
    frame, row = slabs.target_frame, row_at(slabs.target_slab, index)
    front, front_row = slabs.front_frame, row_at(slabs.front_slab, index)
    # Under the published rule, nothing keeps an orange particle's descendants behind the target.
    orange_far = colouring.target + (ENDLESS if colouring.published else 0)
    counts, followed, threshold = occupation.counts, occupation.followed, colouring.threshold
    for i in range(occupied[0], occupied[1]):
        x = occupation.first + i
        lowest = colouring.lowest - x
        count = counts[ORANGE, i]
        if count:
            orange = Colour(front.tilt, front_row, lowest, orange_far - x, front_row, lowest)
            place = ORANGE, ORANGE, i
            spread_children(front.equation, rng, orange, scratch, count, threshold, new, place)
        red = Colour(frame.tilt, row, colouring.target - x, colouring.beyond - x, front_row, lowest)
        count = counts[RED, i]
        if count:
            place = RED, ORANGE, i
            spread_children(frame.equation, rng, red, scratch, count, threshold, new, place)
        if x == occupation.followed:
            jump, siblings = draw_children(frame.equation, rng, red, scratch)
            if siblings < 0:
                raise BrwtipError("a red particle left the sites that the FKPP table covers")
            followed += jump
            for k in range(siblings):
                is_red = scratch.has_same_colour[k] and not colouring.published
                new[RED if is_red else ORANGE, i + scratch.jumps[k]] += 1
        counts[RED, i] = counts[ORANGE, i] = 0.0
    return followed


@inlined
def _is_empty(occupation: Occupation, i: int) -> bool:
    """Return True if the site of column i holds no particle, not even the followed one."""
    return not (
        occupation.counts[RED, i]
        or occupation.counts[ORANGE, i]
        or occupation.first + i == occupation.followed
    )


@hot
def _take_steps(
    rng: np.random.Generator,
    colouring: Colouring,
    slabs: SlabPair,
    bottom: int,
    occupation: Occupation,
    spare: Floats,
    scratch: Scratch,
    path: Ints,
) -> tuple[int, int]:
    """Move all particles through len(path) steps, which end at row `bottom` of the slabs.

    `occupation.counts` must have enough empty columns on both sides for the largest displacement in
    that time. `spare` has the same shape and is zero. The two arrays swap roles at every step, so
    the result is in `spare` after an odd number of steps.

    Fill `path` with the followed particle's site after each step, latest first. Return the first
    occupied column, and the column after the last.
    """
    max_displacement = slabs.target_frame.max_displacement[1]
    low, high = max_displacement * len(path), spare.shape[1] - max_displacement * len(path)
    for k in range(len(path) - 1, -1, -1):
        path[k] = _take_step(
            rng, colouring, slabs, bottom + k, occupation, (low, high), spare, scratch
        )
        occupation, spare = Occupation(path[k], occupation.first, spare), occupation.counts
        # The occupied range widens by the longest jump, and then loses its empty ends.
        low, high = low - max_displacement, high + max_displacement
        while _is_empty(occupation, low):
            low += 1
        while _is_empty(occupation, high - 1):
            high -= 1
    return low, high


@uninterrupted()
def advance_occupation(
    rng: np.random.Generator,
    colouring: Colouring,
    slabs: SlabPair,
    scratch: Scratch,
    occupation: Occupation,
    top: int,
    bottom: int,
) -> tuple[Occupation, Ints]:
    """Advance the particles from row `top` of the slabs down to row `bottom`.

    Return the new occupation, trimmed to the occupied sites, and the followed particle's site after
    each step, earliest first.
    """
    steps = top - bottom
    width = occupation.counts.shape[1]
    room = steps * int(slabs.target_frame.max_displacement[1])
    buffers = np.zeros((2, 2, width + 2 * room))  # two arrays of counts, which take turns
    path = np.empty(steps, np.int64)
    buffers[0, :, room : room + width] = occupation.counts
    padded = Occupation(occupation.followed, occupation.first - room, buffers[0])
    low, high = _take_steps(rng, colouring, slabs, bottom, padded, buffers[1], scratch, path)
    counts = buffers[steps % 2, :, low:high].copy()
    return Occupation(int(path[0]), padded.first + low, counts), path[::-1]


def initial_occupation() -> Occupation:
    """Return the state at time 0, which has only the followed particle, on site 0."""
    return Occupation(0, 0, np.zeros((2, 1)))


def counts_by_colour(occupation: Occupation) -> Floats:
    """Return a copy of the counts, by colour and site, that includes the followed particle."""
    counts = occupation.counts.copy()
    counts[RED, occupation.followed - occupation.first] += 1
    return counts
