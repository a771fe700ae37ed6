"""One independent stream of random numbers for each realization.

A stream depends only on the seed, on what is sampled, and on the realization's index. So a
realization is the same however the work is divided among ranks, batches and shards, and it can be
replayed alone. Any change to the keys below would change every sampled value.
"""

import math
from collections.abc import Iterable

import numpy as np

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.support.validation import digest_of


def streams(spec: Spec, question: Question, indices: Iterable[int]) -> list[np.random.Generator]:
    """Return a new generator for each of the realizations with these indices.

    `question` is that of the spec's table, in which any alpha has been replaced by xmin.
    """
    floor, ceiling = question.floor, question.ceiling
    key = [
        spec.model.model_dump(),
        spec.T,
        None if floor == -math.inf else floor,
        spec.sampler,
        spec.rule,
        spec.keep,
    ]
    digest = digest_of([*key, *spec.condition.stream_key(ceiling)])
    ensemble_words = np.frombuffer(bytes.fromhex(digest), "<u4")[:4].tolist()
    # A spawn key always has six 32-bit words, four for the ensemble and two for the index, because
    # SeedSequence cannot tell trailing zeros from absent words.
    spawn_keys = ((*ensemble_words, *divmod(index, 2**32)) for index in indices)
    seeds = (np.random.SeedSequence(spec.seed, spawn_key=words) for words in spawn_keys)
    return [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
