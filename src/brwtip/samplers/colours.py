"""Bayes' rule for one step of a particle whose best descendant must end in a given range.

A colour is such a range, [near, far), in sites ahead of the particle.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.fkpp.slabs import Slab
from brwtip.fkpp.table import Table
from brwtip.jit import inlined

ENDLESS = 2**40  # sites
_PLAIN_ABOVE = 1e-3


class SlabPair(NamedTuple):
    """The same steps along the line to Xmin, for red, and around the front, for orange."""

    line_frame: Frame
    line: Slab
    front_frame: Frame
    front: Slab


def slab_pairs(table: Table, most_steps: int | None = None) -> Iterator[SlabPair]:
    front = table.around_front
    front_slabs = front.step_slabs(most_steps)
    for slab in table.step_slabs(most_steps):
        yield SlabPair(
            table.frame, slab, front.frame, slab if front is table else next(front_slabs)
        )


@inlined
def chance(row: Row, near: int, far: int) -> float:
    """The probability of this colour, to an absolute 1e-15."""
    return max(tail_at(row, near) - tail_at(row, far), 0.0)


@inlined
def step_weights(frame: Frame, row: Row, near: int, far: int) -> tuple[float, float, float]:
    """p_l C'(x-δx), p_r C'(x+δx) and p_b C'(x), for colour C one step later, in a common unit."""
    if tail_at(row, near) > _PLAIN_ABOVE:
        growth = math.exp(frame.tilt)
        left, right = frame.left * growth, frame.right / growth
        return (
            left * chance(row, near + 1, far + 1),
            right * chance(row, near - 1, far - 1),
            frame.branch * chance(row, near, far),
        )
    beyond = math.exp(-frame.tilt * (far - near)) if far - near < ENDLESS // 2 else 0.0
    return (
        frame.left * max(value_at(row, near + 1) - beyond * value_at(row, far + 1), 0.0),
        frame.right * max(value_at(row, near - 1) - beyond * value_at(row, far - 1), 0.0),
        frame.branch * max(value_at(row, near) - beyond * value_at(row, far), 0.0),
    )


Outcomes = tuple[float, float, float, float, float]
LEFT, RIGHT, STAY, TWIN, ORANGE_SIBLING = range(5)


@inlined
def outcomes(frame: Frame, row: Row, near: int, far: int, orange: float) -> Outcomes:
    """Weights of: a jump left; a jump right; a blue sibling; a twin; an orange sibling.

    `orange` is the probability of the colour that lies between this one and blue, if any.
    """
    left, right, branch = step_weights(frame, row, near, far)
    blue = max(1 - tail_at(row, near) - orange, 0.0)
    return left, right, 2 * branch * blue, branch * chance(row, near, far), 2 * branch * orange


@inlined
def choose(weights: Outcomes, uniform: float) -> int:
    """An outcome, or -1 if the table's window allows none."""
    total = weights[0] + weights[1] + weights[2] + weights[3] + weights[4]
    level, choice, bound = uniform * total, 0, 0.0
    for k in range(4):
        bound += weights[k]
        choice += bound <= level
    return choice if total > 0 else -1
