"""The algorithms that sample: for each, the FKPP table that it reads and the sampler itself.

`Spec.algorithm` names the one to use. It is the sampler that the user chose, except that trees of
BBM have an algorithm of their own.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from brwtip.fkpp.building import build_table
from brwtip.fkpp.continuous.table import ContinuousTable, continuous_table
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.samplers.continuous.batch import sample_continuous
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.leap.batch import sample_leap
from brwtip.samplers.step import sample_step
from brwtip.samplers.tree import sample_tree
from brwtip.support.arrays import Ints
from brwtip.support.progress import Progress

AnyTable = Table | ContinuousTable


class Algorithm(NamedTuple):
    """A sampler, together with the function that builds its table."""

    build_table: Callable[[Spec, Progress], AnyTable]
    # A sampler takes a spec, that table, one generator for each realization, a function that
    # reports progress, and the numbers of steps before T at which the tip's ancestor is wanted. It
    # yields the realizations in the order of their generators.
    sample: Callable[
        [Spec, Any, list[np.random.Generator], Progress, Ints], Iterator[FinalParticles]
    ]


_ALGORITHMS = {
    "leap": Algorithm(build_table, sample_leap),
    "step": Algorithm(build_table, sample_step),
    "tree": Algorithm(build_table, sample_tree),
    "continuous": Algorithm(
        lambda spec, progress: continuous_table(spec, spec.has_marked_line), sample_continuous
    ),
}


def algorithm_of(spec: Spec) -> Algorithm:
    return _ALGORITHMS[spec.algorithm]
