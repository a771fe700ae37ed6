# Optional targets: `snakemake verify`, `snakemake check_mpi`, `snakemake published_rule`.

CHECK_COST = cost.Cost(seconds=300, memory_mb=500, disk_mb=0)


rule verify:
    """Every sampler against exact values."""
    output:
        f"results/checks/verify-{source_digest()}.csv",
    params:
        log=log_folder,
    resources:
        **requests(lambda wildcards: CHECK_COST),
    shell:
        # Snakemake keeps the files of failed jobs here, and a failure must not look done.
        "{BRWTIP} verify -o {output}.failed " + LOGGED + " && mv {output}.failed {output}"


rule check_mpi:
    """A short job that tries the launcher and the MPI library."""
    params:
        launch=launch,
        ranks=lambda wildcards, threads: ranks_of(threads),
        log="results/checks/logs/check_mpi",
    threads: RANKS
    retries: 0
    resources:
        **requests(lambda wildcards: CHECK_COST, RANKS),
    shell:
        "{params.launch} check-mpi --ranks {params.ranks} </dev/null " + LOGGED


rule published_rule:
    """The check of the paper's closing note: its own rule against the corrected one."""
    localrule: True
    input:
        everything(RULE_CHECK),
