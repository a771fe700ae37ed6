"""Bayes' rule for one step of any branching law.

At least one child has its parent's colour. Call the first such child the heir: its elder siblings
all fall short of that colour, and its younger ones merely may not pass it. So an outcome and an
heir are drawn together, and after that every child is independent of the others.
"""

import math

import numpy as np

from brwtip.fkpp.rows import lower_tail_at, tail_at, value_at
from brwtip.models.brw.fkpp import OutcomeStep
from brwtip.samplers.stepwise.colours import Colour, Scratch, chance, scratch_of
from brwtip.samplers.stepwise.multinomial import choose, split
from brwtip.support.arrays import Floats
from brwtip.support.jit import helper, inlined

# Rows of the scratch weights. By jump: the parent's colour, in a common unit; and side by side, the
# chances of being dropped, of the lower colour and of the parent's colour.
_TILTED, _FATES = 0, 1
# By law: the first of those, summed over the jumps; the chances to fall short, and not to pass.
_HEIR, _ELDER, _YOUNGER = 2, 3, 4
_HEIRS, _OPTIONS = 5, 6  # by child of any outcome; and of the draw at hand
_DROPPED, _LOWER, _TWIN = range(3)


def make_scratch(step: OutcomeStep) -> Scratch:
    columns = max(3 * step.jumps.shape[1], len(step.children))
    return scratch_of(_OPTIONS + 1, columns, most_siblings=np.diff(step.bounds).max() - 1)


@inlined
def _tilted_chance(step: OutcomeStep, colour: Colour, k: int, beyond: float) -> float:
    """Of the colour after jump k. Left of the row u is level, so its first value stands in."""
    row, max_displacement = colour.row, step.max_displacement
    near, far = colour.near + k - max_displacement, colour.far + k - max_displacement
    if len(row.lower_tail):
        return chance(row, near, far)
    if near < row.first:
        near, far = row.first, max(far, row.first)
        beyond = math.exp(-colour.tilt * (far - near))
    rise = step.rises[near - max(colour.near, row.first) + max_displacement]
    return rise * max(value_at(row, near) - beyond * value_at(row, far), 0.0)


@helper
def _weigh_heirs(step: OutcomeStep, colour: Colour, weights: Floats) -> None:
    """Fill the scratch weights; the heirs' are at the start of their row.

    Child c of an outcome is the heir with weight p × Π P(an elder falls short) × P(c has the
    colour) × Π P(a younger one does not pass it), each chance averaged over that child's jump.
    """
    width, beyond = step.jumps.shape[1], math.exp(-colour.tilt * (colour.far - colour.near))
    for k in range(width):
        jump = step.max_displacement - k
        near, far = colour.near - jump, colour.far - jump
        lower = chance(colour.lower_row, colour.lowest - jump, near)
        weights[_TILTED, k] = _tilted_chance(step, colour, k, beyond)
        dropped = max(1 - tail_at(colour.row, near) - lower, 0.0)
        if len(colour.row.lower_tail):
            falls_short = lower_tail_at(colour.row, min(colour.lowest - jump, near))
            dropped = colour.row.extinction + falls_short
        weights[_FATES, 3 * k + _DROPPED] = dropped
        weights[_FATES, 3 * k + _LOWER] = lower
        weights[_FATES, 3 * k + _TWIN] = chance(colour.row, near, far)
    for law in range(len(step.jumps)):
        heir = short = twin = 0.0
        for k in range(width):
            p, fates = step.jumps[law, k], weights[_FATES, 3 * k :]
            heir += p * weights[_TILTED, k]
            short += p * (fates[_DROPPED] + fates[_LOWER])
            twin += p * fates[_TWIN]
        weights[_HEIR, law], weights[_ELDER, law], weights[_YOUNGER, law] = (
            heir,
            short,
            short + twin,
        )
    for brood in range(step.groups[1]):
        start, stop = step.bounds[brood], step.bounds[brood + 1]
        elders, youngers = step.weights[brood], 1.0
        for child in range(start, stop):
            weights[_HEIRS, child] = elders * weights[_HEIR, step.children[child]]
            elders *= weights[_ELDER, step.children[child]]
        for child in range(stop - 1, start - 1, -1):
            weights[_HEIRS, child] *= youngers
            youngers *= weights[_YOUNGER, step.children[child]]


@helper
def _weigh_options(step: OutcomeStep, weights: Floats, law: int, role: int) -> int:
    """Of a child in this role, by jump and then by fate. Returns their number."""
    for k in range(step.jumps.shape[1]):
        p, fates, options = step.jumps[law, k], weights[_FATES, 3 * k :], weights[_OPTIONS, 3 * k :]
        if role == _HEIR:
            options[_DROPPED], options[_LOWER], options[_TWIN] = 0.0, 0.0, p * weights[_TILTED, k]
        else:
            options[_DROPPED], options[_LOWER] = p * fates[_DROPPED], p * fates[_LOWER]
            options[_TWIN] = p * fates[_TWIN] if role == _YOUNGER else 0.0
    return 3 * step.jumps.shape[1]


@inlined
def _role(child: int, heir: int) -> int:
    return _HEIR if child == heir else _ELDER if child < heir else _YOUNGER


@helper
def draw_children(
    step: OutcomeStep, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    """Draw the heir, and then for each child of its outcome a jump and a fate, given its role."""
    weights = scratch.weights
    _weigh_heirs(step, colour, weights)
    heir = choose(weights[_HEIRS, : step.bounds[step.groups[1]]], rng.random())
    if heir < 0:
        return 0, -1
    brood = own_jump = siblings = 0
    while step.bounds[brood + 1] <= heir:
        brood += 1
    for child in range(step.bounds[brood], step.bounds[brood + 1]):
        size = _weigh_options(step, weights, step.children[child], _role(child, heir))
        k, fate = divmod(choose(weights[_OPTIONS, :size], rng.random()), 3)
        if child == heir:
            own_jump = step.max_displacement - k
        elif fate != _DROPPED:
            scratch.jumps[siblings], scratch.is_twin[siblings] = (
                step.max_displacement - k,
                fate == _TWIN,
            )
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
    """Children of one law and role are alike, so they are counted together."""
    weights, counts, (own, lower, i) = scratch.weights, scratch.counts, place
    _weigh_heirs(step, colour, weights)
    split(rng, count, weights[_HEIRS, : step.bounds[step.groups[1]]], threshold, counts[_HEIRS])
    for brood in range(step.groups[1]):
        start, stop = step.bounds[brood], step.bounds[brood + 1]
        for heir in range(start, stop):
            for child in range(start, stop if counts[_HEIRS, heir] else start):
                counts[_role(child, heir), step.children[child]] += counts[_HEIRS, heir]
    shares = counts[_OPTIONS]
    for role in range(_HEIR, _YOUNGER + 1):
        for law in range(len(step.jumps)):
            if counts[role, law] == 0:
                continue
            size = _weigh_options(step, weights, law, role)
            split(rng, counts[role, law], weights[_OPTIONS, :size], threshold, shares)
            counts[role, law] = 0.0
            for k in range(step.jumps.shape[1]):
                new[lower, i + step.max_displacement - k] += shares[3 * k + _LOWER]
                new[own, i + step.max_displacement - k] += shares[3 * k + _TWIN]
