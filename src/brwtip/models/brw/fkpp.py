"""The FKPP recursion of any branching law.

Let a be the chance that one child has a descendant at ξ or beyond: u averaged over its jump. Then

    u ← Σ over outcomes of p (1 - Π over the children (1 - a)).

The bracket is built child by child, as "this one, or else one of the others": a + (1 - a) others.
That has no subtraction to lose a small u in, and holds for tilted values too.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from brwtip.problem.brw.walk import OutcomeWalk
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined, subroutine


class OutcomeStep(NamedTuple):
    """A brood is a weight and a list of children, each named by the law of its jump.

    Broods come in groups. Group 0 is the outcomes. Group 1 + j is the siblings that a child of law
    j can have, each weighed by the mean number of such children.
    """

    max_displacement: int
    growth: float  # Λ
    jumps: Floats  # by law, from `reach` sites right down to `reach` sites left
    tilted: Floats  # those times exp(θ jump) / Λ
    rises: Floats  # exp(θ jump)
    groups: Ints  # group g is the broods from groups[g] up to groups[g + 1]
    weights: Floats  # by brood
    bounds: Ints  # brood b has the children from bounds[b] up to bounds[b + 1]
    children: Ints


def equation_of(walk: OutcomeWalk, tilt: float) -> OutcomeStep:
    laws = np.arange(len(walk.jumps))
    outcomes = [np.repeat(laws, counts).tolist() for counts in walk.counts.astype(int)]
    groups = [list(zip(map(tuple, outcomes), walk.probabilities.tolist(), strict=True))]
    for law in laws:
        siblings = defaultdict[tuple[int, ...], float](float)
        for children, p in groups[0]:
            if law in children:
                place = children.index(law)
                siblings[children[:place] + children[place + 1 :]] += p * children.count(law)
        groups.append(list(siblings.items()))
    broods = [brood for group in groups for brood in group]
    growth = math.exp(walk.log_growth(tilt))
    rises = np.exp(tilt * np.arange(walk.longest, -walk.longest - 1, -1))
    return OutcomeStep(
        max_displacement=walk.longest,
        growth=growth,
        jumps=walk.jumps,
        tilted=walk.jumps * rises / growth,
        rises=rises,
        groups=np.cumsum([0, *map(len, groups)]),
        weights=np.array([weight for _, weight in broods]),
        bounds=np.cumsum([0, *(len(children) for children, _ in broods)]),
        children=np.array([law for children, _ in broods for law in children]),
    )


@subroutine
def after_a_jump(jumps: Floats, values: Floats, size: int) -> Floats:
    """By law, the values averaged over a jump, from `size` sites that start one reach inside."""
    averages = np.zeros((len(jumps), size), values.dtype)
    for law in range(len(jumps)):
        average = averages[law]
        for k in range(jumps.shape[1]):
            weight, landed = jumps[law, k], values[k:]
            for i in range(size if weight else 0):
                average[i] += weight * landed[i]
    return averages


@subroutine
def fkpp_step(step: OutcomeStep, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """The recursion at the top of this file. `reached` holds a, tilted, for each law of a jump; the
    factor 1 - a needs the true a, which is that times the scale."""
    reached, others = after_a_jump(step.tilted, old, len(new)), np.empty_like(new)
    growth *= step.growth
    for i in range(len(new)):
        new[i] = 0.0
    for brood in range(step.groups[1]):
        for i in range(len(new)):
            others[i] = 0.0
        for child in range(step.bounds[brood], step.bounds[brood + 1]):
            own = reached[step.children[child]]
            for i in range(len(new)):
                others[i] = own[i] + (1 - growth * (scale[i] * own[i])) * others[i]
        weight = step.weights[brood]
        for i in range(len(new)):
            new[i] += weight * others[i]


@inlined
def all_die(step: OutcomeStep, first_group: int, stop_group: int, survival: float) -> float:
    """Over these groups, the sum of each brood's weight times the chance that it all dies out."""
    total = 0.0
    for brood in range(step.groups[first_group], step.groups[stop_group]):
        weight = step.weights[brood]
        for _ in range(step.bounds[brood], step.bounds[brood + 1]):
            weight *= 1 - survival
        total += weight
    return total


@inlined
def next_survival(step: OutcomeStep, survival: float) -> float:
    return 1 - all_die(step, 0, 1, survival)


@subroutine
def gain_step(step: OutcomeStep, base: Floats, old: Floats, new: Floats) -> None:
    """The gain in each brood's product is built child by child, from terms that are all
    positive."""
    size = len(new)
    lows, gains = after_a_jump(step.jumps, base, size), after_a_jump(step.jumps, old, size)
    product, gain = np.empty_like(new), np.empty_like(new)
    for i in range(size):
        new[i] = 0.0
    for brood in range(step.groups[1]):
        for i in range(size):
            product[i], gain[i] = step.weights[brood], 0.0
        for child in range(step.bounds[brood], step.bounds[brood + 1]):
            low, own = lows[step.children[child]], gains[step.children[child]]
            for i in range(size):
                gain[i] = gain[i] * (low[i] + own[i]) + product[i] * own[i]
            for i in range(size):
                product[i] *= low[i]
        for i in range(size):
            new[i] += gain[i]
