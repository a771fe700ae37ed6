# Optional targets: `snakemake verify`, `snakemake check_mpi`, `snakemake published_rule`.

from brwtip.support.source import NUMERICS, files_of

CHECK_COST = cost.Cost(seconds=300, memory_mb=500, disk_mb=0)
# Each check is made anew when its own code changes, or the code that it checks.
VERIFY_CODE = (*NUMERICS, "estimates/estimators.py", "verify")
NOTE_CODE = (*NUMERICS, "paper/closing_note.py", "paper/published_rule.py")


rule verify:
    """Every sampler against exact values."""
    output:
        f"results/checks/verify-{source_digest(VERIFY_CODE)}.csv",
    params:
        brwtip=BRWTIP,
        log=log_folder,
    resources:
        **requests(lambda wildcards: CHECK_COST),
    shell:
        # Snakemake keeps the files of failed jobs here, and a failure must not look done.
        " && ".join([logged("{params.brwtip} verify -o {output}.failed", results=True), "mv {output}.failed {output}"])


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
        logged("{params.launch} check-mpi --ranks {params.ranks} </dev/null", results=True)


rule closing_note:
    """Exact values under the paper's own rule and the corrected one."""
    input:
        lambda wildcards: files_of(NOTE_CODE),
    output:
        "results/checks/closing_note.csv",
    params:
        python=sys.executable,
        log=log_folder,
    resources:
        **requests(lambda wildcards: CHECK_COST),
    shell:
        logged("{params.python:q} -m brwtip.paper.closing_note {output}")


rule published_rule:
    """The check of the paper's closing note: its own rule against the corrected one."""
    localrule: True
    input:
        [everything(layout) for layout in RULE_CHECK],
        rules.closing_note.output,
