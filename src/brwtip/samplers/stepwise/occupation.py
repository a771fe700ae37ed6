"""The step sampler's particles, counted by colour and site, and how one δt moves them."""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.slabs import row_at
from brwtip.samplers.stepwise.colours import ENDLESS, Colour, Scratch, SlabPair
from brwtip.samplers.stepwise.interface import draw_children, spread_children
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import hot, inlined, pasted
from brwtip.support.signals import uninterrupted

RED, ORANGE = 0, 1


class Colouring(NamedTuple):
    target: int  # red particles reach this site
    beyond: int  # but not this one
    lowest: int  # orange particles reach this one
    threshold: float
    published: bool  # the paper's biased rule: one marked particle, and siblings free to pass it


class Crowd(NamedTuple):
    """Particles by colour and site, apart from one red particle that is followed alone."""

    followed: int
    first: int
    counts: Floats


@pasted
def _step_crowd(
    rng: np.random.Generator,
    colouring: Colouring,
    slabs: SlabPair,
    index: int,
    crowd: Crowd,
    occupied: tuple[int, int],
    new: Floats,
    scratch: Scratch,
) -> int:
    """Empty `crowd` into `new`, at row `index`; return the followed particle's new site."""
    line, row = slabs.line_frame, row_at(slabs.line, index)
    front, front_row = slabs.front_frame, row_at(slabs.front, index)
    orange_far = colouring.target + (ENDLESS if colouring.published else 0)
    counts, followed, threshold = crowd.counts, crowd.followed, colouring.threshold
    for i in range(occupied[0], occupied[1]):
        x = crowd.first + i
        lowest = colouring.lowest - x
        count = counts[ORANGE, i]
        if count:
            orange = Colour(front.tilt, front_row, lowest, orange_far - x, front_row, lowest)
            place = ORANGE, ORANGE, i
            spread_children(front.equation, rng, orange, scratch, count, threshold, new, place)
        red = Colour(line.tilt, row, colouring.target - x, colouring.beyond - x, front_row, lowest)
        count = counts[RED, i]
        if count:
            place = RED, ORANGE, i
            spread_children(line.equation, rng, red, scratch, count, threshold, new, place)
        if x == crowd.followed:
            jump, siblings = draw_children(line.equation, rng, red, scratch)
            if siblings < 0:
                raise BrwtipError("a red particle left the table's window")
            followed += jump
            for k in range(siblings):
                is_red = scratch.is_twin[k] and not colouring.published
                new[RED if is_red else ORANGE, i + scratch.jumps[k]] += 1
        counts[RED, i] = counts[ORANGE, i] = 0.0
    return followed


@inlined
def _is_empty(crowd: Crowd, i: int) -> bool:
    return not (
        crowd.counts[RED, i] or crowd.counts[ORANGE, i] or crowd.first + i == crowd.followed
    )


@hot
def _run_crowd(
    rng: np.random.Generator,
    colouring: Colouring,
    slabs: SlabPair,
    bottom: int,
    crowd: Crowd,
    spare: Floats,
    scratch: Scratch,
    path: Ints,
) -> tuple[int, int]:
    """Move all particles through len(path) steps.

    Particles of one colour on one site are alike and independent. So the numbers of them that take
    each possible step are one multinomial draw, with the weights of Bayes' rule (see `colours.py`).
    Fills `path`, last entry first, and returns the occupied range.
    """
    max_displacement = slabs.line_frame.max_displacement[1]
    low, high = max_displacement * len(path), spare.shape[1] - max_displacement * len(path)
    for k in range(len(path) - 1, -1, -1):
        path[k] = _step_crowd(rng, colouring, slabs, bottom + k, crowd, (low, high), spare, scratch)
        crowd, spare = Crowd(path[k], crowd.first, spare), crowd.counts
        low, high = low - max_displacement, high + max_displacement
        while _is_empty(crowd, low):
            low += 1
        while _is_empty(crowd, high - 1):
            high -= 1
    return low, high


@uninterrupted()
def advance_crowd(
    rng: np.random.Generator,
    colouring: Colouring,
    slabs: SlabPair,
    scratch: Scratch,
    crowd: Crowd,
    top: int,
    bottom: int,
) -> tuple[Crowd, Ints]:
    """From row `top` of the slabs down to row `bottom`; also the followed particle's sites."""
    steps, width = top - bottom, crowd.counts.shape[1]
    room = steps * int(slabs.line_frame.max_displacement[1])
    buffers, path = np.zeros((2, 2, width + 2 * room)), np.empty(steps, np.int64)
    buffers[0, :, room : room + width] = crowd.counts
    padded = Crowd(crowd.followed, crowd.first - room, buffers[0])
    low, high = _run_crowd(rng, colouring, slabs, bottom, padded, buffers[1], scratch, path)
    counts = buffers[steps % 2, :, low:high].copy()
    return Crowd(int(path[0]), padded.first + low, counts), path[::-1]


def first_crowd() -> Crowd:
    return Crowd(0, 0, np.zeros((2, 1)))


def by_colour(crowd: Crowd) -> Floats:
    counts = crowd.counts.copy()
    counts[RED, crowd.followed - crowd.first] += 1
    return counts
