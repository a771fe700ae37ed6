# Loads and checks the configuration before any job, and defines what the rules share.

from pathlib import Path

from snakemake.utils import min_version

from brwtip.problem import cost
from brwtip.support.errors import BrwtipError
from brwtip.support.source import source_digest
from brwtip.study import jobs, plan
from brwtip.study.cluster import BRWTIP, launch_words, load_cluster
from brwtip.workflow import hooks

min_version("9.27")

# A study file replaces config.yaml; Snakemake's own `configfile:` would merge the two.
overrides = dict(workflow.config_settings.config)
study_file = overrides.pop("file", None) or ["config.yaml", *workflow.config_settings.configfiles][-1]
try:
    CLUSTER = load_cluster()
    MAIN = plan.open_study(Path(study_file), CLUSTER, overrides)
    # A target of its own, which is planned only if it, or one of its files or jobs, is named.
    is_named = any("published_rule" in word for word in sys.argv[1:])
    other_file = Path(workflow.basedir, "workflow/configs/published_rule.yaml")
    RULE_CHECK = [plan.open_study(other_file, CLUSTER)] if is_named else []
except BrwtipError as error:
    sys.exit(f"error: {error}")
STUDIES = {layout.study.study: layout for layout in (*RULE_CHECK, MAIN)}
RANKS = CLUSTER.ranks_per_shard
hooks.install(workflow, CLUSTER, MAIN.study.study)


wildcard_constraints:
    study=r"[^/]+",
    key=r"[^/]+",
    start=r"\d+",
    stop=r"\d+",


def requests(cost_of, ranks=1):
    """Slurm resources for a job whose cost is `cost_of(wildcards)`."""
    resources = {
        "runtime": lambda wildcards, attempt: jobs.minutes(cost_of(wildcards), attempt, ranks),
        "mem_mb_per_cpu": lambda wildcards, attempt: jobs.megabytes(cost_of(wildcards), attempt),
        "cpus_per_task": 1,
        "slurm_account": CLUSTER.account,
        "slurm_partition": CLUSTER.partition,
        "qos": CLUSTER.qos,
        "constraint": CLUSTER.constraint,
        "slurm_extra": CLUSTER.sbatch_options or None,
    }
    if ranks > 1:
        resources |= {"mpi": "srun", "tasks": ranks}
    return {name: value for name, value in resources.items() if value is not None}


def on_cluster():
    """Both in a Slurm job and where it is submitted, which is where its errors are shown."""
    return workflow.remote_exec or not workflow.is_local(workflow.get_rule("shard"))


def ranks_of(threads):
    """Locally, no more ranks than cores."""
    return RANKS if on_cluster() else threads


def launch(wildcards, threads):
    return launch_words(CLUSTER, ranks_of(threads), on_cluster())
