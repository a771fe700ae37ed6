"""One step of the FKPP recursion for any branching law, as `fkpp/stepwise.py` declares it.

Let a be the probability that one child has a descendant at ξ or beyond, which is u averaged over
that child's jump. With p the probability of an outcome, a step is

    u ← Σ over outcomes of p (1 - Π over the children (1 - a)).

The bracket is built child by child, as "this one, or else one of the others": a + (1 - a) × others.
That has no subtraction in which to lose a small u, and it holds for tilted values too. See
docs/method.md, "Any branching law".
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from brwtip.problem.brw.walk import OutcomeWalk
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined, subroutine


class OutcomeStep(NamedTuple):
    """The constants of a law's step at the tilt θ, in flat arrays that all its kernels read.

    A *brood* here is a weight and a list of children, each named by the index of its jump's law.
    Broods come in groups. Group 0 is the outcomes, weighted by their probabilities. Group 1 + j is
    the sets of siblings that a child of law j can have, each weighted by the mean number of such
    children. The FKPP recursion needs only group 0.
    """

    max_displacement: int  # The longest jump m, in sites.
    growth: float  # Λ(θ), the factor by which the tilted population grows in a step.
    # The probability of each jump, from m sites right down to m sites left; shape (laws, 2m + 1).
    jumps: Floats
    tilted: Floats  # The same probabilities, times exp(θ × jump) / Λ.
    rises: Floats  # exp(θ × jump), for each jump.
    groups: Ints  # Group g has the broods from groups[g] up to groups[g + 1].
    weights: Floats  # The weight of each brood.
    bounds: Ints  # Brood b has the children from bounds[b] up to bounds[b + 1].
    children: Ints  # The index of each child's law.


def equation_of(walk: OutcomeWalk, tilt: float) -> OutcomeStep:
    """Return the walk's constants at this tilt, with its broods sorted into their groups."""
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
def averaged_over_a_jump(jumps: Floats, values: Floats, size: int) -> Floats:
    """Return the values averaged over one jump, for each law of a jump; shape (laws, size).

    `jumps` is `OutcomeStep.jumps` or `OutcomeStep.tilted`. With m the longest jump, column i
    belongs to the site of values[i + m].
    """
    averages = np.zeros((len(jumps), size), values.dtype)
    for law in range(len(jumps)):
        average = averages[law]
        for k in range(jumps.shape[1]):
            weight, landed = jumps[law, k], values[k:]
            if weight != 0:
                for i in range(size):
                    average[i] += weight * landed[i]
    return averages


@subroutine
def fkpp_step(step: OutcomeStep, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """Write to `new` the tilted values after one step of the recursion at the top of this file.

    `reached` holds the tilted a for each law of a jump. The factor 1 - a needs the true a, which is
    the tilted one times scale × growth × Λ.
    """
    reached = averaged_over_a_jump(step.tilted, old, len(new))
    others = np.empty_like(new)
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
def weighted_extinction(
    step: OutcomeStep, first_group: int, stop_group: int, survival: float
) -> float:
    """Return the sum of weight × (1 - survival)^children over the broods of a range of groups.

    If each child's family survives with the probability `survival`, that power is the probability
    that the whole brood dies out.
    """
    total = 0.0
    for brood in range(step.groups[first_group], step.groups[stop_group]):
        weight = step.weights[brood]
        for _ in range(step.bounds[brood], step.bounds[brood + 1]):
            weight *= 1 - survival
        total += weight
    return total


@inlined
def next_survival(step: OutcomeStep, survival: float) -> float:
    """Return the probability to survive one step longer: that not all the children die out."""
    return 1 - weighted_extinction(step, 0, 1, survival)


@subroutine
def gain_step(step: OutcomeStep, base: Floats, old: Floats, new: Floats) -> None:
    """Write F(base + old) - F(base) to `new`, where F is one step of the recursion for 1 - u.

    F sums, over the outcomes, p times a product over the children. `product` is that term for
    `base` alone, and `gain` is what `old` adds to it. Both are built child by child, from terms
    that are all positive.
    """
    size = len(new)
    lows, gains = (
        averaged_over_a_jump(step.jumps, base, size),
        averaged_over_a_jump(step.jumps, old, size),
    )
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
