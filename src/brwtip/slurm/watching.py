"""Following each job to its end, whatever Slurm does with it."""

import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from brwtip.run.batches import saved_batches
from brwtip.slurm.commands import SlurmError, ask
from brwtip.slurm.obstacles import is_hopeless, is_obstructed
from brwtip.slurm.queue import INTERRUPTED, QueuedJob, summary, user_jobs
from brwtip.slurm.script import receipt
from brwtip.slurm.submitting import Submitting
from brwtip.study.cluster import CLUSTER_FILE, Cluster

_FORGOTTEN = "FORGOTTEN"  # by Slurm, between two polls
_FREE_INTERRUPTIONS = 20  # in a row; a job that itself brings nodes down must stop some time
_HOPELESS_REVIEWS = 3  # in a row, a longest pause apart; a reason may outlast its cause
_QUOTED_LINES = 4


def _progress(job: Any) -> int:
    return saved_batches(Path(job.output[0])) if job.name == "shard" else 0


def _complaints(log: Path) -> list[str]:
    """The first error lines that a job wrote."""
    with suppress(OSError):
        lines = log.read_text(errors="replace").splitlines()
        return list(dict.fromkeys(line for line in lines if "error: " in line))[:_QUOTED_LINES]
    return []


def _left_no_trace(info: Any) -> bool:
    """Of a job that is not in the queue. Submitting it again could only lose another."""
    files = receipt(info.external_jobid), info.aux["slurm_logfile"]
    return not (info.aux.get("was_seen") or any(path.exists() for path in files))


class Watching(Submitting):
    """Asks squeue which jobs have ended. The plugin reports those, and this class the rest."""

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster, study: str) -> None:
        self._interruptions: Counter[Any] = Counter()
        self._progress_before: dict[Any, int] = {}
        self._last_event = self._last_review = time.monotonic()
        super().__init__(workflow, logger, cluster, study)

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
            queue = {queued.id: queued for queued in user_jobs()}
        except SlurmError as error:
            self.say(f"waiting for Slurm to answer: {error}")
        else:
            await self._settle(active_jobs, queue)
            if time.monotonic() >= self._last_review + self.longest_pause:
                self._review(active_jobs, queue)
        for info in active_jobs:
            if not info.aux.get("settled"):
                yield info

    async def _settle(self, active_jobs: list[Any], queue: dict[str, QueuedJob]) -> None:
        waiting, ended = [], []
        for info in active_jobs:
            queued = queue.get(info.external_jobid)
            if queued and not queued.has_ended:
                info.aux["was_seen"] = True
                waiting.append(queued)
            elif not queued and _left_no_trace(info):
                self._miss(info)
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

    def _miss(self, info: Any) -> None:
        """Not at once, since a site may answer squeue from a cache."""
        now, job = time.monotonic(), f"Slurm job {info.external_jobid}"
        self.say(f"waiting for {job} to appear in the queue", topic="missing")
        if now >= info.aux.setdefault("missed_since", now) + 2 * self.longest_pause:
            self.stop(
                f"{job} was accepted, but is not in the queue and has not run. If the site sent "
                "it to another cluster, cancel it there, and name that cluster as "
                f"`sbatch_options: -M NAME` in {CLUSTER_FILE}"
            )

    def _review(self, active_jobs: list[Any], queue: dict[str, QueuedJob]) -> None:
        """Withdraw the jobs that keep looking as if they could never start."""
        runs = any(not (queued.is_waiting or queued.has_ended) for queued in queue.values())
        is_busy = runs or self._last_event > self._last_review
        self._last_review = time.monotonic()
        known = [(info, queue.get(info.external_jobid)) for info in active_jobs]
        if any(queued and is_obstructed(queued) for _, queued in known):
            self.policy = self.policy.refreshed()
        for info, queued in known:
            if queued and is_hopeless(queued, self.policy, is_busy):
                info.aux["hopeless"] = info.aux.get("hopeless", 0) + 1
                if info.aux["hopeless"] >= _HOPELESS_REVIEWS:
                    self._withdraw(info, queued)
            else:
                info.aux["hopeless"] = 0

    def _withdraw(self, info: Any, queued: QueuedJob) -> None:
        routed_to = self.policy.routed_to if self.partition_of(info.job) else queued.partition
        self.policy = replace(self.policy, has_objected=True, routed_to=routed_to)
        with suppress(SlurmError):  # the next review tries again
            ask("scancel", queued.id)
            self.report_job_error(
                info,
                f"Slurm job {queued.id} could never start ({queued.reason}), and was cancelled. "
                "Check account, partition, qos, reservation, max_minutes and ranks_per_shard "
                f"in {CLUSTER_FILE}. ",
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
