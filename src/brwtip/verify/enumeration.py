"""The full law of a lattice walk over a few steps, by listing every configuration."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import cast

from brwtip.problem.kinds import BRW, Lattice
from brwtip.problem.question import Question

Probabilities = dict[tuple[int, ...], float]
_SLACK = 1e-6


def _joined(first: Probabilities, second: Probabilities) -> Probabilities:
    """Of two independent sets of particles together."""
    law: Probabilities = defaultdict(float)
    for (ours, p), (theirs, q) in product(first.items(), second.items()):
        law[tuple(sorted(ours + theirs, reverse=True))] += p * q
    return law


def configurations(model: Lattice | BRW, steps: int) -> Probabilities:
    """Probabilities of the particles' positions over dx, listed from the tip back."""
    law: Probabilities = {(0,): 1.0}
    for _ in range(steps):
        longer: Probabilities = defaultdict(float)
        for brood in model.broods:
            family: Probabilities = {(): brood.p}
            for jumps in brood.children:
                child: Probabilities = defaultdict(float)
                for (jump, p), (sites, q) in product(jumps, law.items()):
                    child[tuple(site + jump for site in sites)] += p * q
                family = _joined(family, child)
            for sites, probability in family.items():
                longer[sites] += probability
        law = longer
    return law


def tip_and_counts(question: Question, delta_x: Sequence[float]) -> Probabilities:
    """The joint law of the tip over dx and of n in each window. It sums to the probability of the
    question's condition."""
    model, law = cast(Lattice | BRW, question.model), defaultdict[tuple[int, ...], float](float)
    least, most = question.condition.least, question.condition.most
    low = -math.inf if least is None else least / model.dx - _SLACK
    high = math.inf if most is None else most / model.dx + _SLACK
    for sites, probability in configurations(model, question.steps).items():
        if sites and low <= sites[0] <= high:
            ends = (sites[0] - size / model.dx - _SLACK for size in delta_x)
            law[sites[0], *(sum(site >= end for site in sites) for end in ends)] += probability
    return dict(law)
