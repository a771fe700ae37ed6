"""The step sampler's particles, counted by colour and site, and how one δt moves them."""

from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats, Ints
from brwtip.errors import BrwtipError
from brwtip.fkpp.slabs import row_at
from brwtip.jit import hot, inlined, kernel
from brwtip.samplers.colours import (
    ENDLESS,
    LEFT,
    ORANGE_SIBLING,
    RIGHT,
    STAY,
    TWIN,
    Outcomes,
    SlabPair,
    chance,
    choose,
    outcomes,
)

RED, ORANGE = 0, 1
_LARGEST_EXACT_COUNT = 2.0**53


class Rules(NamedTuple):
    target: int  # red particles reach this site
    lowest: int  # orange particles reach this one
    threshold: float
    published: bool  # the paper's biased rule: one marked particle, and siblings free to pass it


class Crowd(NamedTuple):
    """Particles by colour and site, apart from one red particle that is followed alone."""

    followed: int
    first: int
    counts: Floats


@inlined
def _rounded(rng: np.random.Generator, mean: float) -> float:
    """A neighbouring whole number with the same mean."""
    whole = np.floor(mean)
    return whole + (rng.random() < mean - whole) if mean > whole else whole


@inlined
def _split(
    rng: np.random.Generator, count: float, weights: Outcomes, threshold: float, shares: Floats
) -> None:
    """Share the particles of one site among the outcomes."""
    remaining = weights[0] + weights[1] + weights[2] + weights[3] + weights[4]
    for k in range(5):
        shares[k] = 0.0
    if remaining == 0:  # at the edge of the table's window, which bounds what is lost here
        return
    if count > threshold:
        for k in range(5):
            shares[k] = _rounded(rng, count * (weights[k] / remaining))
    elif count <= 8:
        for _ in range(int(count)):
            shares[choose(weights, rng.random())] += 1
    elif count <= _LARGEST_EXACT_COUNT:
        remaining = 0.0
        for k in range(5):
            remaining += weights[k]
            shares[k] = weights[k] / remaining if remaining else 0.0
        for k in range(4, -1, -1):
            shares[k] = rng.binomial(int(count), shares[k]) if shares[k] else 0
            count -= shares[k]
    else:
        raise BrwtipError("over 2^53 particles on a site cannot be followed; set a threshold")


@inlined
def _place(new: Floats, colour: int, i: int, shares: Floats) -> None:
    new[colour, i - 1] += shares[LEFT]
    new[colour, i + 1] += shares[RIGHT]
    new[colour, i] += shares[STAY] + 2 * shares[TWIN] + shares[ORANGE_SIBLING]
    new[ORANGE, i] += shares[ORANGE_SIBLING]


@hot
def _step_crowd(
    rng: np.random.Generator,
    rules: Rules,
    slabs: SlabPair,
    index: int,
    crowd: Crowd,
    occupied: tuple[int, int],
    new: Floats,
    shares: Floats,
) -> int:
    """Empty `crowd` into `new`, at row `index`; return the followed particle's new site."""
    row, front_row = row_at(slabs.line, index), row_at(slabs.front, index)
    orange_far = rules.target + (ENDLESS if rules.published else 0)
    counts, followed = crowd.counts, crowd.followed
    for i in range(occupied[0], occupied[1]):
        x = crowd.first + i
        if counts[ORANGE, i]:
            weights = outcomes(slabs.front_frame, front_row, rules.lowest - x, orange_far - x, 0.0)
            _split(rng, counts[ORANGE, i], weights, rules.threshold, shares)
            _place(new, ORANGE, i, shares)
        if counts[RED, i] or x == crowd.followed:
            orange = chance(front_row, rules.lowest - x, rules.target - x)
            weights = outcomes(slabs.line_frame, row, rules.target - x, ENDLESS - x, orange)
            if counts[RED, i]:
                _split(rng, counts[RED, i], weights, rules.threshold, shares)
                _place(new, RED, i, shares)
            if x == crowd.followed:
                outcome = choose(weights, rng.random())
                if outcome < 0:
                    raise BrwtipError("a red particle left the table's window")
                followed += int(outcome == RIGHT) - int(outcome == LEFT)
                new[ORANGE if rules.published else RED, i] += outcome == TWIN
                new[ORANGE, i] += outcome == ORANGE_SIBLING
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
    rules: Rules,
    slabs: SlabPair,
    bottom: int,
    crowd: Crowd,
    spare: Floats,
    shares: Floats,
    path: Ints,
) -> tuple[int, int]:
    """Fill `path`, last entry first; return the occupied range."""
    low, high = len(path), spare.shape[1] - len(path)
    for k in range(len(path) - 1, -1, -1):
        path[k] = _step_crowd(rng, rules, slabs, bottom + k, crowd, (low, high), spare, shares)
        crowd, spare = Crowd(path[k], crowd.first, spare), crowd.counts
        low, high = low - 1, high + 1
        while _is_empty(crowd, low):
            low += 1
        while _is_empty(crowd, high - 1):
            high -= 1
    return low, high


@kernel
def advance_crowd(
    rng: np.random.Generator, rules: Rules, slabs: SlabPair, crowd: Crowd, top: int, bottom: int
) -> tuple[Crowd, Ints]:
    """From row `top` of the slabs down to row `bottom`; also the followed particle's sites."""
    steps, width = top - bottom, crowd.counts.shape[1]
    buffers, path = np.zeros((2, 2, width + 2 * steps)), np.empty(steps, np.int64)
    buffers[0, :, steps : steps + width] = crowd.counts
    padded = Crowd(crowd.followed, crowd.first - steps, buffers[0])
    low, high = _run_crowd(rng, rules, slabs, bottom, padded, buffers[1], np.empty(5), path)
    return Crowd(path[0], padded.first + low, buffers[steps % 2, :, low:high].copy()), path[::-1]


def first_crowd() -> Crowd:
    return Crowd(0, 0, np.zeros((2, 1)))


def by_colour(crowd: Crowd) -> Floats:
    counts = crowd.counts.copy()
    counts[RED, crowd.followed - crowd.first] += 1
    return counts
