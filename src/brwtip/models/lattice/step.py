"""One conditioned step of the paper's lattice walk, for the step and tree samplers.

This module provides the functions of `samplers/stepwise/interface.py`. A particle keeps its colour
in one of five ways: it jumps left, it jumps right, or it splits, and the sibling is dropped, has
the same colour, or has the lower one. Their weights are the table in docs/method.md, "The
correction to the paper".
"""

import math

import numpy as np

from brwtip.fkpp.rows import tail_at, value_at
from brwtip.models.lattice.fkpp import LatticeStep
from brwtip.samplers.stepwise.colours import ENDLESS, Colour, Scratch, chance, scratch_of
from brwtip.samplers.stepwise.multinomial import choose, split
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined

# Where u is above this, it is read without its tilt. Smaller values of u keep their digits only in
# tilted form.
_UNTILTED_ABOVE = 1e-3

# The five events, in the order of `_weights`. Only the last two leave a sibling that is kept.
_LEFT = 0
_RIGHT = 1
_DROPPED_SIBLING = 2
_SAME_COLOUR_SIBLING = 3
_LOWER_SIBLING = 4
_EVENT_COUNT = 5


def make_scratch(step: LatticeStep) -> Scratch:
    return scratch_of(1, _EVENT_COUNT, most_siblings=1)


@inlined
def _moves(step: LatticeStep, colour: Colour) -> tuple[float, float, float]:
    """Return p_l C'(x - δx), p_r C'(x + δx) and p_b C'(x), up to a common factor.

    p_l, p_r and p_b are the probabilities to jump left, to jump right and to split. The probability
    that a free particle at x has the colour one step later is C'(x) = u(near) - u(far). A jump to
    the left makes both distances one site longer.
    """
    tilt, row, near, far = colour.tilt, colour.row, colour.near, colour.far
    if len(row.lower_tail) or tail_at(row, near) > _UNTILTED_ABOVE:
        # The constants in `step` are tilted by exp(θ × jump), which is undone here.
        tilt_factor = math.exp(tilt)
        left, right = step.left * tilt_factor, step.right / tilt_factor
        return (
            left * chance(row, near + 1, far + 1),
            right * chance(row, near - 1, far - 1),
            step.branch * chance(row, near, far),
        )
    # Tilted values are proportional to u(ξ) exp(θξ). This factor gives the value at `far` the same
    # tilt as the one at `near`. A range without an end has no such value to subtract.
    far_factor = math.exp(-tilt * (far - near)) if far - near < ENDLESS // 2 else 0.0
    return (
        step.left * max(value_at(row, near + 1) - far_factor * value_at(row, far + 1), 0.0),
        step.right * max(value_at(row, near - 1) - far_factor * value_at(row, far - 1), 0.0),
        step.branch * max(value_at(row, near) - far_factor * value_at(row, far), 0.0),
    )


@inlined
def _weights(step: LatticeStep, colour: Colour) -> tuple[float, ...]:
    """Return the weights of the five events by Bayes' rule, up to a common factor.

    In a splitting, one child has the parent's colour. `dropped`, `same` and `lower` are the
    probabilities of the three fates of the other. If the two children differ, either could be the
    one with the parent's colour, which gives the factors 2.
    """
    left, right, branch = _moves(step, colour)
    row, near = colour.row, colour.near
    lower = chance(colour.lower_row, colour.lowest, near) if colour.lowest < near else 0.0
    dropped = max(1 - tail_at(row, near) - lower, 0.0)
    same = chance(row, near, colour.far)
    return left, right, 2 * branch * dropped, branch * same, 2 * branch * lower


@inlined
def draw_children(
    step: LatticeStep, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    """Draw one particle's step, and return its jump in sites and its number of kept siblings.

    That number is 0 or 1, or -1 if no event has any weight.
    """
    event = choose(_weights(step, colour), rng.random())
    # A sibling is born on its parent's site, so `scratch.jumps` stays 0.
    scratch.has_same_colour[0] = event == _SAME_COLOUR_SIBLING
    # The event is random, so arithmetic on the comparisons is faster than branching on them.
    jump = int(event == _RIGHT) - int(event == _LEFT)
    siblings = int(event >= _SAME_COLOUR_SIBLING) - int(event < 0)
    return jump, siblings


@inlined
def spread_children(
    step: LatticeStep,
    rng: np.random.Generator,
    colour: Colour,
    scratch: Scratch,
    count: float,
    threshold: float,
    new: Floats,
    place: tuple[int, int, int],
) -> None:
    """Divide `count` particles among the five events, and add their children to `new`."""
    shares = scratch.counts[0]
    own, lower, i = place
    split(rng, count, _weights(step, colour), threshold, shares)
    new[own, i - 1] += shares[_LEFT]
    new[own, i + 1] += shares[_RIGHT]
    new[own, i] += (
        shares[_DROPPED_SIBLING] + 2 * shares[_SAME_COLOUR_SIBLING] + shares[_LOWER_SIBLING]
    )
    new[lower, i] += shares[_LOWER_SIBLING]
