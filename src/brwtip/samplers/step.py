"""The step sampler, which is the reference: section 2.2 of the paper, with its correction.

Every particle is coloured by its future:

- Red particles have a descendant at or beyond Xmin.
- Orange particles have none there, but have one at or beyond Xmin - Δx. In a complete realization
  (`keep: all`) any descendant will do.
- Blue particles are the rest, and are dropped.

This module chooses the sites that divide the colours, and takes a batch of realizations through the
FKPP table. `stepwise/occupation.py` moves the particles, one δt and one site at a time. See
docs/method.md, "The correction to the paper" and "The step sampler".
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
from brwtip.samplers.stepwise.occupation import (
    Colouring,
    advance_occupation,
    counts_by_colour,
    initial_occupation,
)
from brwtip.support.arrays import Ints
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import Progress

# A free tip is given an Xmin so low that it would end behind it only with this probability.
_NEGLIGIBLE_CONDITION = 1e-9


def make_colouring(spec: Spec, table: Table) -> Colouring:
    """Return the final sites that divide the colours, with the spec's threshold and rule.

    A free tip is treated as a condition that always holds, or very nearly. In a complete
    realization every particle with descendants at T is then red, and if no line can die out, each
    step has the model's own probabilities.
    """
    is_complete = spec.keep == "all"
    hindmost = -spec.walk.max_displacement(spec.steps, 0)  # no particle can end behind this site
    floor, ceiling = table.question.floor, table.question.ceiling
    if floor > -math.inf:
        target = int(max(floor, hindmost))
    elif is_complete:
        target = hindmost
    else:
        target = int(table.tip_quantile(math.log(1 - _NEGLIGIBLE_CONDITION)))
    lowest = -ENDLESS if is_complete else target - int(spec.sites_within(spec.delta_x[-1]))
    beyond = int(min(ceiling + 1, ENDLESS))
    return Colouring(target, beyond, lowest, spec.threshold or math.inf, spec.rule == "published")


def sample_step(
    spec: Spec,
    table: Table,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Yield the final particles of one realization for each generator.

    This sampler does not know the tip's ancestors, so it ignores `ancestor_steps`.
    """
    colouring = make_colouring(spec, table)
    occupations = [initial_occupation() for _ in rngs]
    scratch = make_scratch(table.frame.equation)
    # All realizations cross a slab before the next is made, so each slab is replayed only once.
    for slabs in slab_pairs(table):
        steps_left = slabs.target_slab.step  # by row
        top = len(steps_left) - 1
        for i, rng in enumerate(rngs):
            occupations[i], _ = advance_occupation(
                rng, colouring, slabs, scratch, occupations[i], top, 0
            )
        progress(1 - steps_left[0] / spec.steps)

    for occupation in occupations:
        counts = counts_by_colour(occupation).sum(axis=0)[::-1]  # by depth behind the tip
        # A free tip keeps all that lies ahead of its low Xmin, so even a narrow window can
        # overflow.
        if not np.isfinite(counts.sum()):
            raise BrwtipError(OVERFLOW)
        tip = occupation.first + len(counts) - 1
        yield FinalParticles(tip, np.arange(len(counts), dtype=float), counts)
