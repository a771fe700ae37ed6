rule table:
    output:
        "results/{study}/fkpp/{key}.h5",
    params:
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.flags(problem_of(wildcards)),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.table_cost(problem_of(wildcards))),
    shell:
        logged("{params.brwtip} table {params.flags} -o {output:q}")


rule kernels:
    """Compile once, on a node like the shards', rather than in every rank."""
    output:
        r"results/{study}/kernels/{sampler,\w+}-{kind,\w+}-{digest,\w+}.h5",
    params:
        brwtip=BRWTIP,
        flags=lambda w: jobs.warm_up_flags(STUDIES[w.study], w.sampler, w.kind),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.COMPILING),
    shell:
        logged("{params.brwtip} sample {params.flags} -n 1 -o {output:q}", results=False)


rule shard:
    input:
        table=table_for,
        kernels=kernels_for,
    output:
        "results/{study}/ensembles/{key}/shards/{start}-{stop}.h5",
    params:
        launch=launch,
        ranks=lambda wildcards, threads: ranks_of(threads),
        flags=lambda wildcards: jobs.shard_flags(ensemble_of(wildcards)),
        size=lambda wildcards: len(indices_of(wildcards)),
        table=lambda wildcards, input: "--table" if input.table else "",
        batch=lambda wildcards: batch_size(ensemble_of(wildcards)),
        folder=subpath(output[0], parent=True),
        log=log_folder,
    threads: RANKS
    resources:
        **requests(shard_cost_of, RANKS),
    shell:
        logged(
            "{params.launch} sample {params.flags} --first {wildcards.start} -n {params.size}"
            " --batch-size {params.batch} --ranks {params.ranks} {params.table} {input.table:q}"
            " --reuse {params.folder:q} -o {output:q} </dev/null",
            results=False,
        )


rule merge:
    input:
        lambda wildcards: STUDIES[wildcards.study].shards(wildcards.key),
    output:
        r"results/{study}/ensembles/{key}/merged-{size,\d+}.h5",
    localrule: jobs.merges_are_light(MAIN)
    params:
        brwtip=BRWTIP,
        log=log_folder,
    resources:
        **requests(lambda wildcards: plan.merge_cost(ensemble_of(wildcards))),
    shell:
        logged("{params.brwtip} merge {input:q} -n {wildcards.size} -o {output:q}")


rule ensembles:
    """Only the sampling."""
    localrule: True
    input:
        [MAIN.merged(key) for key in MAIN.planned],
