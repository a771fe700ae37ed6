"""The reference sampler: section 2.2 of the paper, corrected, one δt and one site at a time.

Red particles have a descendant at or beyond Xmin. Orange ones have none, but have one at or
beyond Xmin - Δx, or anywhere in a complete realization. Blue ones, the rest, are dropped.
"""

import math
from collections.abc import Iterator

import numpy as np

from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.stepwise.colours import ENDLESS, slab_pairs
from brwtip.samplers.stepwise.interface import make_scratch
from brwtip.samplers.stepwise.multinomial import OVERFLOW
from brwtip.samplers.stepwise.occupation import Colouring, advance_crowd, by_colour, first_crowd
from brwtip.support.arrays import Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import Progress

_NEGLIGIBLE_CONDITION = 1e-9


def make_colouring(spec: Spec, table: Table) -> Colouring:
    """A free tip is a condition that always holds; in a complete realization every particle is
    then red, and the weights are the model's own probabilities."""
    complete, hindmost = spec.keep == "all", -spec.walk.max_displacement(spec.steps, 0)
    floor, ceiling = table.question.floor, table.question.ceiling
    if floor > -math.inf:
        target = int(max(floor, hindmost))
    elif complete:
        target = hindmost
    else:
        target = int(table.typical_site(math.log(1 - _NEGLIGIBLE_CONDITION)))
    lowest = -ENDLESS if complete else target - int(spec.sites_within(spec.delta_x[-1]))
    beyond = int(min(ceiling + 1, ENDLESS))
    return Colouring(target, beyond, lowest, spec.threshold or math.inf, spec.rule == "published")


def sample_step(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Yield the final particles of one realization for each generator. Ancestors are not known."""
    colouring, crowds = make_colouring(spec, table), [first_crowd() for _ in rngs]
    scratch = make_scratch(table.frame.equation)
    for slabs in slab_pairs(table):
        top = len(slabs.line.step) - 1
        for i, rng in enumerate(rngs):
            crowds[i], _ = advance_crowd(rng, colouring, slabs, scratch, crowds[i], top, 0)
        progress(1 - slabs.line.step[0] / spec.steps)

    for crowd in crowds:
        counts = by_colour(crowd).sum(axis=0)[::-1]
        if not np.isfinite(counts.sum()):  # a free tip keeps all that lies ahead of its rear
            raise BrwtipError(OVERFLOW)
        tip = crowd.first + len(counts) - 1
        yield FinalParticles(tip, np.arange(len(counts), dtype=float), counts)
