# Data are marked `update`. Snakemake would otherwise delete a job's output before it runs, and a
# late copy of a job would destroy finished work.


rule table:
    output:
        update(RESULTS + "/fkpp/{key}.h5"),
    params:
        task=table_task,
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.flags(question_of(wildcards)),
        log=log_folder,
    resources:
        **requests(table_task),
    shell:
        logged("{params.brwtip} table {params.flags} -o {output:q}")


rule kernels:
    """Compile once, on a node like the shards', rather than in every rank."""
    output:
        update(RESULTS + r"/kernels/{sampler,\w+}-{kind,\w+}-{digest,\w+}.h5"),
    params:
        task=kernels_task,
        brwtip=BRWTIP,
        flags=lambda w: jobs.warm_up_flags(STUDIES[w.study], w.sampler, w.kind),
        log=log_folder,
    # First, because all shards wait for it, and because the tables then find their kernels compiled.
    priority: 10**9
    resources:
        **requests(kernels_task),
    shell:
        logged("{params.brwtip} sample {params.flags} -n 1 -o {output:q}")


rule shard:
    input:
        table=lambda wildcards: source_for(shard_of(wildcards), table_of(wildcards)),
        kernels=lambda wildcards: source_for(shard_of(wildcards), warm_up_of(wildcards)),
    output:
        update(RESULTS + "/ensembles/{key}/shards/{start}-{stop}.h5"),
    params:
        task=shard_task,
        launch=launch,
        ranks=expected_ranks,
        flags=per_ensemble(lambda layout, ensemble: jobs.shard_flags(ensemble)),
        size=lambda wildcards: len(indices_of(wildcards)),
        table=lambda wildcards, input: "--table" if input.table else "",
        batch=lambda wildcards: ensemble_of(wildcards).batch_size,
        reuse=reuse_flag,
        log=log_folder,
    threads: RANKS
    resources:
        **requests(shard_task, RANKS),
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
        update(RESULTS + r"/ensembles/{key}/merged-{size,\d+}.h5"),
    localrule: jobs.merges_are_light(MAIN)
    params:
        task=merge_task,
        brwtip=BRWTIP,
        log=log_folder,
    resources:
        **requests(merge_task),
    shell:
        # The shell's own printf takes more arguments than a program can.
        logged("printf '%s\\n' {input:q} | {params.brwtip} merge - -n {wildcards.size} -o {output:q}")


rule ensembles:
    """Only the sampling."""
    localrule: True
    input:
        [MAIN.merged(key) for key in MAIN.planned],
