# What the rules look up from their wildcards.

import shlex
from functools import cache

from brwtip.study import outputs

# Without the cache, it would list the same folder for every shard of an ensemble.
shards_that_can_copy = cache(outputs.shards_that_can_copy)


def question_of(wildcards):
    return STUDIES[wildcards.study].questions[wildcards.key]


def ensemble_of(wildcards):
    return STUDIES[wildcards.study].planned[wildcards.key]


def per_ensemble(function):
    """Return a function of wildcards, which calls `function(layout, ensemble)` once for each ensemble."""
    once = cache(lambda study, key: function(STUDIES[study], STUDIES[study].planned[key]))
    return lambda wildcards: once(wildcards.study, wildcards.key)


table_of = per_ensemble(lambda layout, ensemble: layout.table_for(ensemble.spec))
warm_up_of = per_ensemble(lambda layout, ensemble: layout.warm_up(ensemble.spec))


def indices_of(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def shard_of(wildcards):
    return STUDIES[wildcards.study].shard(wildcards.key, indices_of(wildcards))


def reuse_flag(wildcards, output):
    """Return --reuse only where it may help, since it makes a shard list all the others."""
    shard, ensemble = Path(output[0]), ensemble_of(wildcards)
    sizes = ensemble.shard_size, ensemble.realizations
    inherits = int(wildcards.start) in shards_that_can_copy(shard.parent, *sizes)
    return shlex.join(["--reuse", str(shard.parent)]) if inherits or shard.exists() else ""


def solve_of(wildcards):
    return STUDIES[wildcards.study].solves[wildcards.key]


def outlined(wildcards):
    return STUDIES[wildcards.study].outlined


def table_task(wildcards):
    return study_tasks.table(question_of(wildcards))


def kernels_task(wildcards):
    return study_tasks.KERNELS


def shard_task(wildcards):
    return study_tasks.shard(ensemble_of(wildcards), indices_of(wildcards), RANKS)


def merge_task(wildcards):
    return study_tasks.merge(ensemble_of(wildcards))


def exact_task(wildcards):
    return study_tasks.exact(solve_of(wildcards))


def outline_task(wildcards):
    return study_tasks.outline(outlined(wildcards))


def source_for(product, source):
    """Return `source` as an input that never outdates a finished product.

    That is safe because the source is the same whenever it is rebuilt. None is no source.
    """
    is_needless = source is None or (product.exists() and not source.exists())
    return [] if is_needless else [ancient(str(source))]


def everything(layout):
    """Return all of a study's files: Snakemake remakes a missing one only if it is asked for."""
    return [
        *map(layout.table, layout.questions.values()),
        *(path for key in layout.planned for path in layout.shards(key)),
        *layout.data,
        layout.settings,
        *layout.figures,
        *layout.own_outputs,
        layout.report,
    ]
