# What the rules look up from their wildcards.

from functools import cache

SOLVES = {(name, solve.key): solve for name, layout in STUDIES.items() for solve in layout.solves}
# Thousands of shards are alike.
shard_cost, batch_size = cache(cost.shard_cost), cache(jobs.batch_size)


def problem_of(wildcards):
    return STUDIES[wildcards.study].problems[wildcards.key]


def ensemble_of(wildcards):
    return STUDIES[wildcards.study].planned[wildcards.key]


def indices_of(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def table_for(wildcards):
    layout = STUDIES[wildcards.study]
    shard = layout.shard(wildcards.key, indices_of(wildcards))
    return source_for(shard, layout.table(ensemble_of(wildcards).spec))


def kernels_for(wildcards):
    layout = STUDIES[wildcards.study]
    shard = layout.shard(wildcards.key, indices_of(wildcards))
    return source_for(shard, layout.warm_up(ensemble_of(wildcards).spec))


def shard_cost_of(wildcards):
    ensemble = ensemble_of(wildcards)
    return shard_cost(ensemble.spec, len(indices_of(wildcards)), RANKS, ensemble.batch_size)


def solve_of(wildcards):
    return SOLVES[wildcards.study, wildcards.key]


def outlined(wildcards):
    return STUDIES[wildcards.study].outlined


def source_for(product, source):
    """An input that is the same whenever it is rebuilt, and so never outdates a finished product."""
    return [] if product.exists() and not source.exists() else [ancient(str(source))]


def everything(layout):
    """Snakemake remakes a missing intermediate file only if it is asked for by name."""
    return [
        *map(layout.table, layout.problems.values()),
        *(path for key in layout.planned for path in layout.shards(key)),
        *layout.data,
        layout.settings,
        *layout.figures,
        layout.report,
    ]
