"""One conditioned step of any branching law, for the step and tree samplers.

This module provides the functions of `samplers/stepwise/interface.py`. In a step, a particle draws
an outcome and is replaced by that outcome's children, each of which jumps by its own law.

At least one child has its parent's colour. Call the first such child the marked child. Its earlier
siblings must all fall short of that colour, and its later siblings must only not pass it. So the
outcome and the marked child are drawn together, and after that all children are independent. Each
draws a jump and a fate, with weights that depend on its role: marked, earlier or later. The fate is
to be dropped, to have the lower colour, or to have the parent's colour. See docs/method.md, "Any
branching law".

In arrays by jump, index k stands for the jump max_displacement - k, in sites. The children of all
outcomes are numbered in one sequence, as in `OutcomeStep`, whose first step.groups[1] broods are
the outcomes.
"""

import math

import numpy as np

from brwtip.fkpp.rows import lower_tail_at, tail_at, value_at
from brwtip.models.brw.fkpp import OutcomeStep
from brwtip.samplers.stepwise.colours import Colour, Scratch, chance, scratch_of
from brwtip.samplers.stepwise.multinomial import choose, split
from brwtip.support.arrays import Floats
from brwtip.support.jit import helper, inlined

# The fates of a child. In a row by jump and fate, the column is _FATE_COUNT * k + fate.
_DROPPED = 0
_LOWER = 1
_SAME = 2
_FATE_COUNT = 3

# The rows of `Scratch.weights`. The three that depend on the law of the jump also name the roles.
_TILTED = 0  # by jump: the chance of the parent's colour, up to a factor that keeps it in range
_FATES = 1  # by jump and fate: the chance of that fate after that jump
_MARKED = 2  # by law: the row _TILTED, averaged over the jump
_EARLIER = 3  # by law: the chance to fall short of the parent's colour
_LATER = 4  # by law: the chance not to pass the parent's colour
_CANDIDATES = 5  # by child of any outcome: the weight of that outcome with that child marked
_OPTIONS = 6  # by jump and fate: the weights for the child that is being drawn
# In `Scratch.counts`, the rows from _MARKED on hold the matching numbers of particles.


def make_scratch(step: OutcomeStep) -> Scratch:
    columns = max(_FATE_COUNT * step.jumps.shape[1], len(step.children))
    return scratch_of(_OPTIONS + 1, columns, most_siblings=np.diff(step.bounds).max() - 1)


@inlined
def _tilted_chance(step: OutcomeStep, colour: Colour, k: int, far_factor: float) -> float:
    """Return the chance that a child has the colour after jump k, up to a factor common to all k.

    The chance is u(near) - u(far), which can be too small for a double. So it is formed from the
    row's tilted values, which are proportional to u(ξ) exp(θξ). The second value is given the same
    tilt as the first by `far_factor`, which is exp(-θ (far - near)).
    """
    row, max_displacement = colour.row, step.max_displacement
    near, far = colour.near + k - max_displacement, colour.far + k - max_displacement
    if len(row.lower_tail):  # an untilted row is accurate as it is
        return chance(row, near, far)
    if near < row.first:
        # Left of the row, u has levelled off, so the row's first value stands in for it.
        near, far = row.first, max(far, row.first)
        far_factor = math.exp(-colour.tilt * (far - near))
    # This factor moves the tilt from `near` to a site that is the same for all jumps.
    rise = step.rises[near - max(colour.near, row.first) + max_displacement]
    return rise * max(value_at(row, near) - far_factor * value_at(row, far), 0.0)


@helper
def _weigh_candidates(step: OutcomeStep, colour: Colour, weights: Floats) -> None:
    """Fill the rows of `weights` from _TILTED to _CANDIDATES, for a parent of this colour.

    Child c of an outcome with probability p is the marked child with the weight

        p × Π P(an earlier sibling falls short) × P(c has the colour)
          × Π P(a later sibling does not pass it),

    where each chance is averaged over the jump of the child in question.
    """
    width = step.jumps.shape[1]
    far_factor = math.exp(-colour.tilt * (colour.far - colour.near))
    for k in range(width):
        jump = step.max_displacement - k
        near, far = colour.near - jump, colour.far - jump
        lower = chance(colour.lower_row, colour.lowest - jump, near)
        weights[_TILTED, k] = _tilted_chance(step, colour, k, far_factor)
        dropped = max(1 - tail_at(colour.row, near) - lower, 0.0)
        if len(colour.row.lower_tail):
            # An untilted row gives this chance without a subtraction, so a tiny one stays accurate.
            ends_behind = lower_tail_at(colour.row, min(colour.lowest - jump, near))
            dropped = colour.row.extinction + ends_behind
        weights[_FATES, _FATE_COUNT * k + _DROPPED] = dropped
        weights[_FATES, _FATE_COUNT * k + _LOWER] = lower
        weights[_FATES, _FATE_COUNT * k + _SAME] = chance(colour.row, near, far)
    for law in range(len(step.jumps)):
        marked = falls_short = same = 0.0
        for k in range(width):
            p, fates = step.jumps[law, k], weights[_FATES, _FATE_COUNT * k :]
            marked += p * weights[_TILTED, k]
            falls_short += p * (fates[_DROPPED] + fates[_LOWER])
            same += p * fates[_SAME]
        weights[_MARKED, law] = marked
        weights[_EARLIER, law] = falls_short
        weights[_LATER, law] = falls_short + same
    for brood in range(step.groups[1]):
        start, stop = step.bounds[brood], step.bounds[brood + 1]
        # These are the running products over earlier and later siblings. The first includes p.
        earlier, later = step.weights[brood], 1.0
        for child in range(start, stop):
            weights[_CANDIDATES, child] = earlier * weights[_MARKED, step.children[child]]
            earlier *= weights[_EARLIER, step.children[child]]
        for child in range(stop - 1, start - 1, -1):
            weights[_CANDIDATES, child] *= later
            later *= weights[_LATER, step.children[child]]


@helper
def _weigh_options(step: OutcomeStep, weights: Floats, law: int, role: int) -> int:
    """Fill the row _OPTIONS for a child with this law and role, and return how many entries it has.

    An option is a jump together with a fate. The marked child must have its parent's colour, an
    earlier sibling must not, and a later one may. `_weigh_candidates` must have been called first.
    """
    for k in range(step.jumps.shape[1]):
        p = step.jumps[law, k]
        fates, options = weights[_FATES, _FATE_COUNT * k :], weights[_OPTIONS, _FATE_COUNT * k :]
        if role == _MARKED:
            options[_DROPPED], options[_LOWER], options[_SAME] = 0.0, 0.0, p * weights[_TILTED, k]
        else:
            options[_DROPPED], options[_LOWER] = p * fates[_DROPPED], p * fates[_LOWER]
            options[_SAME] = p * fates[_SAME] if role == _LATER else 0.0
    return _FATE_COUNT * step.jumps.shape[1]


@inlined
def _role(child: int, marked: int) -> int:
    if child == marked:
        return _MARKED
    return _EARLIER if child < marked else _LATER


@helper
def draw_children(
    step: OutcomeStep, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    """Draw the marked child, and then a jump and a fate for each child of its outcome.

    Return the marked child's jump in sites, and the number of kept siblings that were left in
    `scratch`. That number is -1 if no outcome has any weight.
    """
    weights = scratch.weights
    _weigh_candidates(step, colour, weights)
    marked = choose(weights[_CANDIDATES, : step.bounds[step.groups[1]]], rng.random())
    if marked < 0:
        return 0, -1
    brood = own_jump = siblings = 0
    while step.bounds[brood + 1] <= marked:  # find the outcome that the marked child belongs to
        brood += 1
    for child in range(step.bounds[brood], step.bounds[brood + 1]):
        size = _weigh_options(step, weights, step.children[child], _role(child, marked))
        k, fate = divmod(choose(weights[_OPTIONS, :size], rng.random()), _FATE_COUNT)
        if child == marked:
            own_jump = step.max_displacement - k
        elif fate != _DROPPED:
            scratch.jumps[siblings] = step.max_displacement - k
            scratch.has_same_colour[siblings] = fate == _SAME
            siblings += 1
    return own_jump, siblings


@helper
def spread_children(
    step: OutcomeStep,
    rng: np.random.Generator,
    colour: Colour,
    scratch: Scratch,
    count: float,
    threshold: float,
    new: Floats,
    place: tuple[int, int, int],
) -> None:
    """Draw one step of `count` particles on one site, and add their children to `new`.

    The parents are first divided by outcome and marked child. Children with the same law and role
    are alike, so they are then counted together, and each such group is divided by jump and fate.
    """
    weights, counts = scratch.weights, scratch.counts
    own, lower, i = place
    _weigh_candidates(step, colour, weights)
    candidates = weights[_CANDIDATES, : step.bounds[step.groups[1]]]
    split(rng, count, candidates, threshold, counts[_CANDIDATES])
    for brood in range(step.groups[1]):
        start, stop = step.bounds[brood], step.bounds[brood + 1]
        for marked in range(start, stop):
            if counts[_CANDIDATES, marked] == 0:
                continue
            for child in range(start, stop):
                counts[_role(child, marked), step.children[child]] += counts[_CANDIDATES, marked]
    shares = counts[_OPTIONS]
    for role in range(_MARKED, _LATER + 1):
        for law in range(len(step.jumps)):
            if counts[role, law] == 0:
                continue
            size = _weigh_options(step, weights, law, role)
            split(rng, counts[role, law], weights[_OPTIONS, :size], threshold, shares)
            counts[role, law] = 0.0  # the next call adds to it again
            for k in range(step.jumps.shape[1]):
                new[lower, i + step.max_displacement - k] += shares[_FATE_COUNT * k + _LOWER]
                new[own, i + step.max_displacement - k] += shares[_FATE_COUNT * k + _SAME]
