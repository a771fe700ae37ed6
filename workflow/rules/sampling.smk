def problem_of(wildcards):
    return STUDIES[wildcards.study].problems[wildcards.key]


def member_of(wildcards):
    return STUDIES[wildcards.study].members[wildcards.key]


def indices_of(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def table_for(wildcards):
    layout = STUDIES[wildcards.study]
    shard = layout.shard(wildcards.key, indices_of(wildcards))
    return source_for(shard, layout.table(member_of(wildcards).spec))


def kernels_for(wildcards):
    layout = STUDIES[wildcards.study]
    shard = layout.shard(wildcards.key, indices_of(wildcards))
    return source_for(shard, layout.warm_up(member_of(wildcards).spec))


# Thousands of shards are alike.
shard_cost, batch_size = cache(cost.shard_cost), cache(jobs.batch_size)


def shard_cost_of(wildcards):
    member = member_of(wildcards)
    return shard_cost(member.spec, len(indices_of(wildcards)), RANKS, member.batch_size)


rule table:
    output:
        "results/{study}/fkpp/{key}.h5",
    params:
        flags=lambda wildcards: jobs.flags(problem_of(wildcards)),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.table_cost(problem_of(wildcards))),
    shell:
        "{BRWTIP} table {params.flags} -o {output:q} " + LOGGED


rule kernels:
    """Compile once, on a node like the shards', rather than in every rank."""
    output:
        r"results/{study}/kernels/{sampler,\w+}-{kind,\w+}-{digest,\w+}.h5",
    params:
        flags=lambda w: jobs.warm_up_flags(STUDIES[w.study], w.sampler, w.kind),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.COMPILING),
    shell:
        "{BRWTIP} sample {params.flags} -n 1 -o {output:q} " + LOGGED_WITHOUT_RESULTS


rule shard:
    input:
        table=table_for,
        kernels=kernels_for,
    output:
        "results/{study}/ensembles/{key}/shards/{start}-{stop}.h5",
    params:
        launch=launch,
        ranks=lambda wildcards, threads: ranks_of(threads),
        flags=lambda wildcards: jobs.shard_flags(member_of(wildcards)),
        size=lambda wildcards: len(indices_of(wildcards)),
        table=lambda wildcards, input: "--table" if input.table else "",
        batch=lambda wildcards: batch_size(member_of(wildcards)),
        folder=subpath(output[0], parent=True),
        log=log_folder,
    threads: RANKS
    resources:
        **requests(shard_cost_of, RANKS),
    shell:
        "{params.launch} sample {params.flags} --first {wildcards.start} -n {params.size}"
        " --batch-size {params.batch} --ranks {params.ranks} {params.table} {input.table:q}"
        " --reuse {params.folder:q} -o {output:q} </dev/null " + LOGGED_WITHOUT_RESULTS


rule merge:
    input:
        lambda wildcards: STUDIES[wildcards.study].shards(wildcards.key),
    output:
        r"results/{study}/ensembles/{key}/merged-{size,\d+}.h5",
    localrule: jobs.merges_are_light(MAIN)
    params:
        log=log_folder,
    resources:
        **requests(lambda wildcards: plan.merge_cost(member_of(wildcards))),
    shell:
        "{BRWTIP} merge {input:q} -n {wildcards.size} -o {output:q} " + LOGGED


rule ensembles:
    """Only the sampling."""
    localrule: True
    input:
        [MAIN.merged(key) for key in MAIN.members],
