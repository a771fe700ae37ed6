"""The full law of a walk on a lattice over a few steps, found by listing every configuration.

A configuration is the tuple of all particles' positions, in units of the model's dx and in
decreasing order. The enumeration uses only the model's definition, so it is an independent
reference for the samplers (`comparisons.py`) and for the tests of the solver.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import cast

import numpy as np

from brwtip.problem.kinds import BRW, Lattice
from brwtip.problem.question import Question
from brwtip.support.arrays import Floats

Probabilities = dict[tuple[int, ...], float]  # by configuration, or by a tip and its counts
_SLACK = 1e-6  # in units of dx; keeps rounding errors from pushing a position across a bound


def _combined(first: Probabilities, second: Probabilities) -> Probabilities:
    """Return the law of the configuration that two independent sets of particles form together."""
    law: Probabilities = defaultdict(float)
    for (ours, p), (theirs, q) in product(first.items(), second.items()):
        law[tuple(sorted(ours + theirs, reverse=True))] += p * q
    return law


def configurations(model: Lattice | BRW, steps: int) -> Probabilities:
    """Return the probability of each configuration after this many steps, from one particle at 0.

    The law for one more step follows from the first step: the particle draws a brood, each child
    jumps, and each child then starts an independent copy of the shorter walk.
    """
    law: Probabilities = {(0,): 1.0}
    for _ in range(steps):
        longer: Probabilities = defaultdict(float)
        for brood in model.broods:
            family: Probabilities = {(): brood.p}
            for jumps in brood.children:
                child: Probabilities = defaultdict(float)
                for (jump, p), (sites, q) in product(jumps, law.items()):
                    child[tuple(site + jump for site in sites)] += p * q
                family = _combined(family, child)
            for sites, probability in family.items():
                longer[sites] += probability
        law = longer
    return law


def _meeting_condition(question: Question) -> Iterator[tuple[tuple[int, ...], float]]:
    """Yield each configuration at the time T that meets the condition, with its probability."""
    model = cast(Lattice | BRW, question.model)
    least, most = question.condition.least, question.condition.most
    low = -math.inf if least is None else least / model.dx - _SLACK
    high = math.inf if most is None else most / model.dx + _SLACK
    for sites, probability in configurations(model, question.steps).items():
        if sites and low <= sites[0] <= high:
            yield sites, probability


def positions_by_outcome(question: Question) -> tuple[list[Floats], Floats]:
    """Return each configuration's falling positions, and its probability given the condition.

    The positions are in the model's units.
    """
    dx = cast(Lattice | BRW, question.model).dx
    outcomes, chances = zip(*_meeting_condition(question), strict=True)
    return [dx * np.array(sites, float) for sites in outcomes], np.array(chances) / sum(chances)


def tip_and_counts(question: Question, delta_x: Sequence[float]) -> Probabilities:
    """Return the joint law of the tip and the counts, with keys (X / dx, n in each window).

    Only outcomes that meet the question's condition are listed, and they are not normalized: their
    sum is the probability of that condition.
    """
    model = cast(Lattice | BRW, question.model)
    law: Probabilities = defaultdict(float)
    for sites, probability in _meeting_condition(question):
        tip = sites[0]
        window_ends = [tip - size / model.dx - _SLACK for size in delta_x]
        counts = [sum(site >= end for site in sites) for end in window_ends]
        law[tip, *counts] += probability
    return dict(law)
