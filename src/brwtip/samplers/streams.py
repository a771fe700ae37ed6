"""One independent random stream for each realization."""

import math
from collections.abc import Iterable

import numpy as np

from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.support.validation import digest_of


def streams(spec: Spec, table: Table, indices: Iterable[int]) -> list[np.random.Generator]:
    """Keyed by seed, ensemble and index, and so blind to ranks, batches and shards."""
    floor, ceiling = table.question.floor, table.question.ceiling
    key = [
        spec.model.model_dump(),
        spec.T,
        None if floor == -math.inf else floor,
        spec.sampler,
        spec.rule,
        spec.keep,
    ]
    name = digest_of([*key, *spec.condition.stream_key(ceiling)])
    ensemble = np.frombuffer(bytes.fromhex(name), "<u4")[:4].tolist()
    # Keys have a fixed length: SeedSequence cannot tell trailing zeros from absent words.
    keys = ((*ensemble, *divmod(index, 2**32)) for index in indices)
    seeds = (np.random.SeedSequence(spec.seed, spawn_key=key) for key in keys)
    return [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
