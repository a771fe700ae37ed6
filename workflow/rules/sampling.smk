rule table:
    output:
        "results/{study}/fkpp/{key}.h5",
    params:
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.flags(question_of(wildcards)),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.table_cost(question_of(wildcards))),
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
        logged("{params.brwtip} sample {params.flags} -n 1 -o {output:q}")


rule shard:
    input:
        table=lambda wildcards: source_for(shard_of(wildcards), table_of(wildcards)),
        kernels=lambda wildcards: source_for(shard_of(wildcards), warm_up_of(wildcards)),
    output:
        "results/{study}/ensembles/{key}/shards/{start}-{stop}.h5",
    params:
        launch=launch,
        ranks=lambda wildcards, threads: ranks_of(threads),
        flags=per_ensemble(lambda layout, ensemble: jobs.shard_flags(ensemble)),
        size=lambda wildcards: len(indices_of(wildcards)),
        table=lambda wildcards, input: "--table" if input.table else "",
        batch=per_ensemble(lambda layout, ensemble: jobs.batch_size(ensemble)),
        reuse=reuse_flag,
        log=log_folder,
    threads: RANKS
    resources:
        **requests(shard_cost_of, RANKS),
    shell:
        logged(
            "{params.launch} sample {params.flags} --first {wildcards.start} -n {params.size}"
            " --batch-size {params.batch} --ranks {params.ranks} {params.table} {input.table:q}"
            " {params.reuse} -o {output:q} </dev/null",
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
        # The shell's own printf takes more arguments than a program can.
        logged("printf '%s\\n' {input:q} | {params.brwtip} merge - -n {wildcards.size} -o {output:q}")


rule ensembles:
    """Only the sampling."""
    localrule: True
    input:
        [MAIN.merged(key) for key in MAIN.planned],
