# Loads and checks the configuration before any job, and defines what the rules share.

import re
import sys
from pathlib import Path

from snakemake.utils import min_version

from brwtip.problem import cost
from brwtip.support.errors import BrwtipError
from brwtip.study.slurm.extension import share_of_job_limit
from brwtip.support.source import source_digest
from brwtip.study import jobs
from brwtip.study import tasks as study_tasks  # a user's rules share these names, and may have `tasks`
from brwtip.study.cluster import BRWTIP, launch_words, ranks_word
from brwtip.study.workflow import hooks
from brwtip.study.workflow.opening import open_run

min_version("9.27")

try:
    OPENED = open_run(workflow, config)
    hooks.install(workflow, OPENED)
except BrwtipError as error:
    sys.exit(f"error: {error}")
CLUSTER, MAIN, STUDIES = OPENED.cluster, OPENED.main, OPENED.studies
RANKS = CLUSTER.ranks_per_shard
# Only these studies, so that several modules of one workflow can each have their own.
RESULTS = "results/{study," + "|".join(map(re.escape, STUDIES)) + "}"


wildcard_constraints:
    study=r"[^/]+",
    key=r"[^/]+",
    start=r"\d+",
    stop=r"\d+",


def requests(task_of, ranks=1):
    """Return the Slurm resources of the task `task_of(wildcards)`, were it alone in a job."""
    resources = {
        "runtime": lambda wildcards, attempt: jobs.minutes(task_of(wildcards).seconds, attempt),
        "mem_mb_per_cpu": lambda wildcards, attempt: jobs.megabytes(task_of(wildcards).cost, attempt),
        "cpus_per_task": 1,
        "_nodes": lambda wildcards: share_of_job_limit(workflow),
        **CLUSTER.resources,
    }
    return resources | {"mpi": "srun", "tasks": ranks} if ranks > 1 else resources


def on_cluster():
    """Return True both in a Slurm job and where it is submitted, which writes its command."""
    return workflow.remote_exec or not workflow.is_local(rules.shard.rule)


def ranks_of(threads):
    """Return a shard's ranks, which locally are no more than the cores."""
    return RANKS if on_cluster() else threads


def launch(wildcards, threads):
    return launch_words(CLUSTER, ranks_of(threads), on_cluster())


def expected_ranks(wildcards, threads):
    return ranks_word(ranks_of(threads), on_cluster())
