"""Where brwtip steps into Snakemake. `onstart` and its kin stay free for the user."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.jobs import Job
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler

from brwtip.slurm.extension import extend_plugin
from brwtip.study import outputs
from brwtip.study.cluster import Cluster, check_launcher
from brwtip.support.errors import BrwtipError, require
from brwtip.workflow import scaling


def _spare_data() -> None:
    """Snakemake deletes a job's output before it runs: a late twin would lose finished work."""
    remove = Job.remove_existing_output

    async def remove_unless_data(job: Any) -> None:
        if job.name not in outputs.DATA_RULES:
            await remove(job)

    Job.remove_existing_output = remove_unless_data


def _before_any_job(workflow: Any, cluster: Cluster) -> None:
    jobs = list(workflow.dag.needrun_jobs())
    launched = [job for job in jobs if job.name in ("shard", "check_mpi") and job.is_local]
    if any(job.params.ranks > 1 for job in launched[:1]):
        check_launcher(cluster, on_cluster=workflow.remote_exec)
    if workflow.remote_exec:
        # Told to end, Snakemake would first wait for its job, and can outlive the allocation.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    elif workflow.is_main_process:  # any other calls its one job forced
        outputs.discard(outputs.reusable(j for j in jobs if workflow.dag.reason(j).forced))


def _extend_schedule(workflow: Any, cluster: Cluster) -> None:
    plain_schedule = JobScheduler.schedule

    def schedule(scheduler: Any) -> bool:
        try:
            if not (workflow.dryrun or workflow.touch):
                _before_any_job(workflow, cluster)
        except BrwtipError as error:
            logger.error(f"error: {error}")
            return False
        return bool(plain_schedule(scheduler))

    JobScheduler.schedule = schedule


def _extend_deletion(workflow: Any) -> None:
    delete_declared = workflow.delete_output

    def delete_output(only_temp: bool = False, dryrun: bool = False) -> None:
        delete_declared(only_temp=only_temp, dryrun=dryrun)
        if only_temp:
            return
        jobs = list(workflow.dag.jobs)
        declared = {Path(path) for job in jobs for path in job.output}
        others = sorted({*outputs.reusable(jobs), *outputs.leftovers(jobs)} - declared)
        for path in others:
            logger.info(f"Would delete {path}" if dryrun else f"Deleting {path}")
        outputs.discard(() if dryrun else others)

    workflow.delete_output = delete_output


def _use_a_writable_cache() -> None:
    """For the Snakemakes and kernels that this process starts."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")


def install(workflow: Any, cluster: Cluster, study: str) -> None:
    try:
        require("snakemake", Job, "remove_existing_output")
        require("snakemake", JobScheduler, "schedule", "executor_error_callback")
        require("snakemake", workflow, "delete_output", "register_resource")
        scaling.install()
    except BrwtipError as error:
        sys.exit(f"error: {error}")
    _spare_data()
    _extend_schedule(workflow, cluster)
    _extend_deletion(workflow)
    _use_a_writable_cache()
    extend_plugin(workflow, cluster, study)
