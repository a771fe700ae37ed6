# What the rules look up from their wildcards.

import os
import shlex
from functools import cache

from brwtip.study import outputs

# Thousands of shards are alike.
shard_cost, inheriting = cache(cost.shard_cost), cache(outputs.inheriting)


def question_of(wildcards):
    return STUDIES[wildcards.study].questions[wildcards.key]


def ensemble_of(wildcards):
    return STUDIES[wildcards.study].planned[wildcards.key]


def per_ensemble(function):
    """From a function of a layout and an ensemble, one of wildcards that calls it only once."""
    once = cache(lambda study, key: function(STUDIES[study], STUDIES[study].planned[key]))
    return lambda wildcards: once(wildcards.study, wildcards.key)


table_of = per_ensemble(lambda layout, ensemble: layout.table(ensemble.spec))
warm_up_of = per_ensemble(lambda layout, ensemble: layout.warm_up(ensemble.spec))


def indices_of(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def shard_of(wildcards):
    return STUDIES[wildcards.study].shard(wildcards.key, indices_of(wildcards))


def reuse_flag(wildcards, output):
    """Only where it may help, since each job that has it lists all the shards of its ensemble."""
    shard, ensemble = Path(output[0]), ensemble_of(wildcards)
    sizes = ensemble.shard_size, ensemble.realizations
    may_inherit = not os.environ.get(jobs.NOTHING_TO_REUSE)
    inherits = may_inherit and int(wildcards.start) in inheriting(shard.parent, *sizes)
    return shlex.join(["--reuse", str(shard.parent)]) if inherits or shard.exists() else ""


def shard_cost_of(wildcards):
    ensemble = ensemble_of(wildcards)
    return shard_cost(ensemble.spec, len(indices_of(wildcards)), RANKS, ensemble.batch_size)


def solve_of(wildcards):
    return STUDIES[wildcards.study].solves[wildcards.key]


def outlined(wildcards):
    return STUDIES[wildcards.study].outlined


def source_for(product, source):
    """An input that is the same whenever it is rebuilt, and so never outdates a finished product."""
    return [] if product.exists() and not source.exists() else [ancient(str(source))]


def everything(layout):
    """Snakemake remakes a missing intermediate file only if it is asked for by name."""
    return [
        *map(layout.table, layout.questions.values()),
        # A function, so that no job on a cluster lists them as it starts.
        lambda wildcards: [path for key in layout.planned for path in layout.shards(key)],
        *layout.data,
        layout.settings,
        *layout.figures,
        layout.report,
    ]
