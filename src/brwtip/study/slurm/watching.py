"""Following each job to its end, whatever Slurm does with it."""

import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from brwtip.run.names import saved_batches
from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.slurm.commands import SlurmError, ask
from brwtip.study.slurm.partitions import read_partitions
from brwtip.study.slurm.queue import INTERRUPTED, QueuedJob, folder_jobs, summary
from brwtip.study.slurm.script import receipt
from brwtip.study.slurm.submitting import Submitting

_FORGOTTEN = "FORGOTTEN"  # by Slurm, between two polls
_FREE_INTERRUPTIONS = 20  # in a row; a job that itself brings nodes down must stop some time
_QUOTED_LINES = 4


def _progress(job: Any) -> int:
    return saved_batches(Path(job.output[0])) if job.name == "shard" else 0


def _complaints(log: Path) -> list[str]:
    """The first error lines that a job wrote."""
    with suppress(OSError):
        lines = log.read_text(errors="replace").splitlines()
        return list(dict.fromkeys(line for line in lines if "error: " in line))[:_QUOTED_LINES]
    return []


class Watching(Submitting):
    """Asks squeue which jobs have ended. The plugin reports those, and this class the rest."""

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._interruptions: Counter[Any] = Counter()
        self._progress_before: dict[Any, int] = {}
        self._last_event = time.monotonic()
        super().__init__(workflow, logger)

    def run_job(self, job: Any) -> None:
        self._progress_before[job], self._last_event = _progress(job), time.monotonic()
        super().run_job(job)

    async def sleep(self) -> None:
        """The longer nothing has happened, the longer the pause."""
        quiet = time.monotonic() - self._last_event
        self.stopping.wait(min(max(quiet / 5, self.shortest_pause), self.longest_pause))

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        if not active_jobs:
            return
        try:
            queue = {queued.id: queued for queued in folder_jobs(self._submitted_job_clusters)}
        except SlurmError as error:
            self.say(f"waiting for Slurm to answer: {error}")
        else:
            await self._settle(active_jobs, queue)
        for info in active_jobs:
            if not info.aux.get("settled"):
                yield info

    async def _settle(self, active_jobs: list[Any], queue: dict[str, QueuedJob]) -> None:
        waiting, ended = [], []
        for info in active_jobs:
            queued = queue.get(info.external_jobid)
            if queued and queued.is_hopeless:
                self._withdraw(info, queued.reason)
            elif queued and not queued.has_ended:
                waiting.append(queued)
            else:
                self._last_event = time.monotonic()
                info.aux["state"] = queued.state if queued else _FORGOTTEN
                if not self._recover(info):
                    ended.append(info)
        if ended:
            async for _ in super().check_active_jobs(ended):
                pass
        for info in ended:
            if not info.aux.get("settled"):
                completed = info.aux["state"] == "COMPLETED"
                self.report_job_success(info) if completed else self.report_job_error(info)
        if waiting and time.monotonic() > self._last_event + self.longest_pause:
            conditions = str(sorted({queued.condition for queued in waiting}))
            self.say(f"waiting for Slurm jobs: {summary(waiting)}", topic=conditions)

    def _withdraw(self, info: Any, reason: str) -> None:
        with suppress(SlurmError):  # the next poll tries again
            self.limits = read_partitions()  # they may have changed, and a retry then fits
            ask("scancel", info.external_jobid)
            self.report_job_error(
                info,
                f"Slurm job {info.external_jobid} could never start ({reason}), and was cancelled. "
                f"Check partition, qos, max_minutes and ranks_per_shard in {CLUSTER_FILE}. ",
            )

    def _recover(self, info: Any) -> bool:
        """Settle a job that did not complete, if it succeeded anyway or deserves a free retry."""
        job, state = info.job, info.aux["state"]
        if state == "COMPLETED":
            return False
        if receipt(info.external_jobid).exists():
            self.report_job_success(info)
            return True
        # Whoever cancels a job again and again wants it to stop.
        advanced = state != "CANCELLED" and _progress(job) > self._progress_before[job]
        self._interruptions[job] = 0 if advanced else self._interruptions[job] + 1
        blameless = state in INTERRUPTED and self._interruptions[job] <= _FREE_INTERRUPTIONS
        if not (advanced or blameless or info.aux.get("adopted")):
            return False
        info.aux["settled"] = True
        if not self.stopping.is_set():
            kept = ", and keeps its finished batches" if advanced else ""
            self.logger.warning(
                f"Slurm job {info.external_jobid} ended as {state}: "
                f"the {job.name} is submitted again{kept}"
            )
            self._submit_job(job)
        return True

    def report_job_success(self, job_info: Any) -> None:
        job_info.aux["settled"] = True
        receipt(job_info.external_jobid).unlink(missing_ok=True)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        job_info.aux["settled"] = True
        if state := job_info.aux.get("state"):
            log = job_info.aux["slurm_logfile"]
            lines = [msg or f"Slurm job {job_info.external_jobid} ended as {state}."]
            if state == "TIMEOUT":
                lines.append(
                    f"It saved nothing in its {job_info.job.resources.get('runtime')} minutes. "
                    f"A retry gets more only if max_minutes and partition in {CLUSTER_FILE} "
                    "allow it."
                )
            msg, details["aux_logs"] = "\n".join([*lines, *_complaints(log), ""]), [str(log)]
        super().report_job_error(job_info, msg, **details)


def extend_plugin(workflow: Any, cluster: Cluster, study: str) -> None:
    """Make `executor: slurm` mean this layer, whichever profile asks for it."""
    Watching.cluster, Watching.study = cluster, study
    ExecutorPluginRegistry().get_plugin("slurm").executor = Watching
    if cluster.max_jobs and (allowed := workflow.resource_settings.nodes):
        workflow.register_resource("_nodes", min(cluster.max_jobs, allowed))
