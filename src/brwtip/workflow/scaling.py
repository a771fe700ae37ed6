"""Keeping Snakemake's work in proportion to the number of jobs, where it grows as the square."""

import threading
from collections import UserList
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

from snakemake.jobs import Job
from snakemake.scheduling.job_scheduler import JobScheduler

from brwtip.support.errors import require

_SHARDS_CONSIDERED = 50  # in one round of the scheduler


@lru_cache(maxsize=1)
def _piped_inputs(job: Any) -> set[str]:
    return {path for source in job.dag.dependencies[job] for path in source.pipe_or_service_output}


def _is_piped(job: Any, path: str) -> bool:
    """Snakemake searches all of a merge's shards anew for each of them."""
    return path in _piped_inputs(job)


@lru_cache(maxsize=1)
def _all_but_shards(dag: Any) -> list[Any]:
    return [job for job in dag.needrun_jobs() if job.name != "shard"]


def _some_ready_jobs(scheduler: Any) -> list[Any]:
    """Snakemake weighs every ready job each time that one ends, but one shard is like another."""
    dag = scheduler.workflow.dag
    others = (job for job in _all_but_shards(dag) if job in dag.ready_jobs)
    return list({*others, *islice(dag.ready_jobs, _SHARDS_CONSIDERED)})


def _wake_once(scheduler: Any, delay: float) -> None:
    """Each round would set an alarm for a further round, and so the rounds would pile up."""

    def wake() -> None:
        scheduler.has_alarm = False
        scheduler._open_jobs.release()

    if not getattr(scheduler, "has_alarm", False):
        scheduler.has_alarm = True
        threading.Timer(delay, wake).start()


def install() -> None:
    require("snakemake", Job, "is_pipe_or_service_input")
    require("snakemake", JobScheduler, "open_jobs", "remaining_jobs", "_schedule_reevalutation")
    remaining_jobs = JobScheduler.remaining_jobs.fget

    class ListedOnDemand(UserList[Any]):
        """Every round lists the remaining jobs, although the greedy scheduler never looks."""

        def __init__(self, scheduler: Any) -> None:
            self._scheduler = scheduler

        @cached_property
        def data(self) -> list[Any]:  # type: ignore[override]
            return list(remaining_jobs(self._scheduler))

    Job.is_pipe_or_service_input = _is_piped
    JobScheduler.open_jobs = property(_some_ready_jobs)
    JobScheduler.remaining_jobs = property(ListedOnDemand)
    JobScheduler._schedule_reevalutation = _wake_once
