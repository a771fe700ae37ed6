"""The full law of a lattice walk over a few steps, by listing every configuration."""

from collections import defaultdict
from itertools import product

from brwtip.physics.models import Lattice

Law = dict[tuple[int, ...], float]


def configurations(model: Lattice, steps: int) -> Law:
    """Probabilities of the particles' sites, listed from the tip back."""
    law: Law = {(0,): 1.0}
    for _ in range(steps):
        longer: Law = defaultdict(float)
        for sites, probability in law.items():
            longer[tuple(site - 1 for site in sites)] += model.p_left * probability
            longer[tuple(site + 1 for site in sites)] += model.p_right * probability
        for (first, p), (second, q) in product(law.items(), repeat=2):
            longer[tuple(sorted(first + second, reverse=True))] += model.p_branch * p * q
        law = longer
    return law


def tip_and_counts(model: Lattice, steps: int, floor: float, spans: list[int]) -> Law:
    """The joint law of the tip's site and of n in each window, given a tip at `floor` or beyond."""
    law: Law = defaultdict(float)
    for sites, probability in configurations(model, steps).items():
        if sites[0] >= floor:
            counts = (sum(site >= sites[0] - span for site in sites) for span in spans)
            law[sites[0], *counts] += probability
    total = sum(law.values())
    return {outcome: probability / total for outcome, probability in law.items()}
