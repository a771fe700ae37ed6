"""The reference sampler: section 2.2 of the paper, corrected, one δt and one site at a time.

Red particles have a descendant at or beyond Xmin. Orange ones have none, but have one at or
beyond Xmin - Δx, or anywhere in a complete realization. Blue ones, the rest, are dropped.
"""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.table import Table
from brwtip.measuring.observer import Observer
from brwtip.physics.spec import Spec
from brwtip.progress import Progress
from brwtip.samplers.stepwise.colours import ENDLESS, slab_pairs
from brwtip.samplers.stepwise.crowd import Colouring, advance_crowd, by_colour, first_crowd
from brwtip.samplers.stepwise.interface import make_scratch
from brwtip.samplers.stepwise.sharing import OVERFLOW

_NEGLIGIBLE_CONDITION = 1e-9


def make_colouring(spec: Spec, table: Table) -> Colouring:
    """A free tip is a condition that always holds; in a complete realization every particle is
    then red, and the weights are the model's own probabilities."""
    complete, hindmost = spec.keep == "all", -spec.walk.reach(spec.steps, 0)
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
    observer: Observer | None,
) -> dict[str, Floats]:
    colouring, crowds = make_colouring(spec, table), [first_crowd() for _ in rngs]
    scratch = make_scratch(table.frame.equation)
    for slabs in slab_pairs(table):
        top = len(slabs.line.step) - 1
        for i, rng in enumerate(rngs):
            crowds[i], _ = advance_crowd(rng, colouring, slabs, scratch, crowds[i], top, 0)
        progress(1 - slabs.line.step[0] / spec.steps)

    windows = np.array([spec.sites_within(delta) for delta in spec.delta_x], int)
    tips, totals, beyond, depths = [], [], [], []
    for crowd in crowds:
        counts = by_colour(crowd).sum(axis=0)[::-1]  # by depth
        within = np.cumsum(counts)
        if not np.isfinite(within[-1]):  # a free tip keeps all that lies ahead of its rear
            raise BrwtipError(OVERFLOW)
        tip = crowd.first + len(within) - 1
        tips.append(tip)
        totals.append(within[np.minimum(windows, len(within) - 1)])
        if observer:
            observer.see_sites(tip, np.log(totals[-1]), counts)
        beyond.append(within[min(tip - colouring.target, len(within) - 1)])
        depth = np.searchsorted(within, np.arange(1, spec.leaders + 1))
        depths.append(np.where(depth < min(len(within), windows[-1] + 1), depth, np.nan))
    columns = {
        "tip": table.position(np.array(tips)),
        "log_n": np.log(totals),
        "leaders": table.position(np.array(tips)[:, None] - np.array(depths)),
    }
    return columns | {"log_n_beyond": np.log(beyond)} if spec.condition.is_forced else columns
