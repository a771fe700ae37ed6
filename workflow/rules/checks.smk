# Optional targets: `snakemake verify`, `snakemake check_mpi`, `snakemake published_rule`.

from brwtip.support.source import NUMERICS, files_of

CHECK_COST = cost.Cost(seconds=300, memory_mb=500, disk_mb=0)
# Each check is made anew when its own code changes, or the code that it checks.
VERIFY_CODE = (*NUMERICS, "estimates/estimators.py", "verify")
NOTE_CODE = (*NUMERICS, "paper/closing_note.py", "paper/published_rule.py")


def check(kind, ranks=1):
    return lambda wildcards: study_tasks.Task(kind, CHECK_COST, ranks)


def rule_check_study(wildcards):
    if isinstance(OPENED.rule_check, BrwtipError):
        sys.exit(f"error: {OPENED.rule_check}")
    return everything(OPENED.rule_check)


rule verify:
    """Every sampler against exact values."""
    output:
        f"results/checks/verify-{source_digest(VERIFY_CODE)}.csv",
    params:
        task=check("verify"),
        brwtip=BRWTIP,
        log=log_folder,
    resources:
        **requests(check("verify")),
    shell:
        # Snakemake keeps the files of failed jobs here, and a failure must not look done.
        " && ".join([logged("{params.brwtip} verify -o {output}.failed", results=True), "mv {output}.failed {output}"])


rule check_mpi:
    """A short job that tries the launcher and the MPI library."""
    params:
        task=check("check_mpi", RANKS),
        launch=launch,
        ranks=expected_ranks,
        log="results/checks/logs/check_mpi",
    threads: RANKS
    retries: 0
    resources:
        **requests(check("check_mpi", RANKS), RANKS),
    shell:
        logged("{params.launch} check-mpi --ranks {params.ranks} </dev/null", results=True)


rule closing_note:
    """Exact values under the paper's own rule and the corrected one."""
    input:
        lambda wildcards: files_of(NOTE_CODE),
    output:
        "results/checks/closing_note.csv",
    params:
        task=check("closing_note"),
        python=sys.executable,
        log=log_folder,
    resources:
        **requests(check("closing_note")),
    shell:
        logged("{params.python:q} -m brwtip.paper.closing_note {output}")


rule published_rule:
    """The check of the paper's closing note: its own rule against the corrected one."""
    localrule: True
    input:
        rule_check_study,
        rules.closing_note.output,
