"""Getting each job into the queue once, however long that takes."""

import re
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from snakemake_executor_plugin_slurm.utils import get_job_wildcards
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from brwtip.slurm import destination, obstacles
from brwtip.slurm.commands import SlurmError, ask, clients_work
from brwtip.slurm.queue import QueuedJob, folder_jobs, study_mark, user_jobs
from brwtip.slurm.requesting import Requesting
from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.outputs import DATA_RULES
from brwtip.support.errors import BrwtipError

Answer = TypeVar("Answer")
LONGEST_OVER_SHORTEST = 12  # of the pauses between polls
# For how many of the longest pauses a trouble without a visible cause is borne. Once Slurm has
# taken a job, the settings are known to be good, and nobody may be there to start the run again.
_PATIENCE_AT_FIRST, _PATIENCE_LATER = 2, 30
_CLUSTER_KEYS = "account, partition, qos, constraint, reservation, max_minutes and sbatch_options"


def _comment(job: Any) -> str:
    """As the plugin labels a job."""
    wildcards = get_job_wildcards(job)
    return f"rule_{job.name}" + (f"_wildcards_{wildcards}" if wildcards else "")


class Submitting(Requesting):
    """Adopts the jobs of an earlier run, and waits while Slurm is silent or takes no jobs."""

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster, study: str) -> None:
        self.study = study
        self.stopping = threading.Event()
        self.shortest_pause = workflow.executor_settings.init_seconds_before_status_checks
        self.longest_pause = max(
            self.shortest_pause, min(LONGEST_OVER_SHORTEST * self.shortest_pause, 180)
        )
        self._said: dict[str, float] = {}
        self._survivors: dict[str, QueuedJob] = {}
        self._refusals: dict[Any, str] = {}
        self._any_accepted = False
        super().__init__(workflow, logger, cluster)  # which calls __post_init__

    def __post_init__(self) -> None:
        super().__post_init__()
        self.run_uuid: str = f"{self.run_uuid}_{study_mark(self.study)}"
        self.logger.info(f"Slurm job name: {self.run_uuid}")
        if jobs := [job for job in self.dag.needrun_jobs() if not job.is_local]:
            unlike = {(job.name, *map(str, job.resources)): job for job in jobs}.values()
            destination.follow(job.resources for job in unlike)
            queue = self.patiently(folder_jobs)
            self.policy = self.policy.refreshed()
            for job in unlike:
                self._check(job)
            self._sort_survivors(jobs, queue)

    @property
    def _patience(self) -> float:
        return self.longest_pause * (_PATIENCE_LATER if self._any_accepted else _PATIENCE_AT_FIRST)

    def say(self, message: str, topic: str | None = None) -> None:
        """Tell what the run waits for, and remind of it now and then."""
        topic, now = topic or message, time.monotonic()
        if now >= self._said.get(topic, now):
            self._said[topic] = now + 10 * self.longest_pause
            self.logger.warning(message)

    def patiently(self, question: Callable[[], Answer]) -> Answer:
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return question()
            except SlurmError as error:
                if time.monotonic() > deadline and not clients_work():
                    raise WorkflowError(str(error)) from None
                self.say(f"waiting for Slurm to answer: {error}")
                if self.stopping.wait(self.shortest_pause):
                    raise

    def _check(self, job: Any) -> None:
        self.get_partition_arg(job)
        try:
            validate_slurm_extra(job)
        except WorkflowError as error:
            raise WorkflowError(
                f"{CLUSTER_FILE}: sbatch_options, or slurm_extra of rule {job.name}: {error}"
            ) from None

    def _sort_survivors(self, jobs: list[Any], queue: list[QueuedJob]) -> None:
        """Of an earlier run's jobs, touch only those that this run would submit again."""
        wanted, mark, stale = {_comment(job): job for job in jobs}, study_mark(self.study), []
        for queued in sorted(queue, key=lambda q: q.state != "RUNNING"):
            job = wanted.get(queued.comment)
            if job is None or queued.has_ended:
                continue
            # A data job's wildcards fix its result. Any other may have read older settings.
            is_data = job.name in DATA_RULES
            if is_data and not self.dag.reason(job).forced:
                if self._survivors.setdefault(queued.comment, queued) is not queued:
                    stale.append(queued.id)
            elif is_data or queued.name.endswith(mark):
                stale.append(queued.id)
        if stale:
            self.logger.warning(f"cancelling Slurm jobs of an earlier run: {', '.join(stale)}")
            self.patiently(lambda: ask("scancel", *stale))
        if self._survivors:
            self.logger.warning(f"adopting {len(self._survivors)} Slurm jobs of an earlier run")

    def _adopt(self, job: Any, queued: QueuedJob) -> None:
        log = self.slurm_logdir / f"rule_{job.name}" / get_job_wildcards(job) / f"{queued.id}.log"
        aux = {"slurm_logfile": log, "adopted": queued.name != self.run_uuid, "was_seen": True}
        self.report_job_submission(SubmittedJobInfo(job, queued.id, aux))

    def _report_job_error_threadsafe(self, job_info: SubmittedJobInfo, msg: str) -> None:
        """The plugin calls this only when it could not submit."""
        self._refusals[job_info.job] = " ".join(msg.partition("sbatch call:")[0].split())

    def run_job(self, job: Any) -> None:
        try:
            self._queue_once(job)
        except BrwtipError as error:
            self.stop(str(error))
        except Exception as error:  # the plugin's thread pool would swallow it, and so hang
            if not self.stopping.is_set():
                self.workflow.scheduler.executor_error_callback(error)

    def _queue_once(self, job: Any) -> None:
        pause, queued = self.shortest_pause, self._survivors.pop(_comment(job), None)
        borne, is_last_try = 0.0, False
        while not queued and not self.stopping.is_set():
            self.get_partition_arg(job)  # within the plugin, its errors would become tracebacks
            super().run_job(job)
            if (refusal := self._refusals.pop(job, None)) is None:
                self._any_accepted = True
                return
            if self._has_a_passing_cause(job, refusal):
                self.say(f"waiting for Slurm to take more jobs: {refusal}")
                borne, is_last_try = 0, False
            elif borne < self._patience and not obstacles.is_final(refusal):
                advice = self._with_advice(job, refusal)
                self.say(f"{advice}Trying again for {self._patience:g} s, in case it passes.")
                borne += pause
            elif not is_last_try:  # without the benefit of the doubt, the request may be smaller
                self.policy, is_last_try = replace(self.policy.refreshed(), has_objected=True), True
            else:
                self._give_up(job, refusal)
                return
            self.stopping.wait(pause)
            pause = min(1.5 * pause, self.longest_pause)
            # An sbatch that timed out may have queued the job all the same.
            label = self.run_uuid, _comment(job)
            queued = next((q for q in self._live_jobs() if (q.name, q.comment) == label), None)
        if queued:
            self._adopt(job, queued)

    def _live_jobs(self) -> list[QueuedJob]:
        return [queued for queued in self.patiently(user_jobs) if not queued.has_ended]

    def _has_a_passing_cause(self, job: Any, refusal: str) -> bool:
        """Such a refusal is waited out, however long that takes."""
        live = self._live_jobs()
        if obstacles.blames_the_request(refusal):
            return False
        if any(queued.name == self.run_uuid for queued in live):
            return True
        partitions = self.policy.refreshed().destinations(self.partition_of(job))
        return (
            not all(each.is_up for each in partitions.values())
            or obstacles.fills_the_limit(refusal, self.account_of(job), live)
            or (self._any_accepted and obstacles.is_shared_limit(refusal))
        )

    def _with_advice(self, job: Any, refusal: str) -> str:
        text = f"{refusal} Check {_CLUSTER_KEYS} in {CLUSTER_FILE}. "
        if re.search("account", refusal, re.IGNORECASE):
            text += "" if self.account_of(job) else "No account is set, and most sites need one. "
            if accounts := obstacles.own_accounts()[1]:
                text += f"Your accounts: {', '.join(accounts)}. "
        return text

    def _give_up(self, job: Any, refusal: str) -> None:
        message = self._with_advice(job, refusal)
        if not (self._any_accepted and obstacles.blames_the_request(refusal)):
            self.stop(message)  # every other job would be refused alike
        elif not self.stopping.wait(self.shortest_pause):  # or the retries burn at once
            self.report_job_error(SubmittedJobInfo(job, aux={}), message)

    def stop(self, reason: str) -> None:
        """End the run. Its jobs go on, and the next run adopts them."""
        if not self.stopping.is_set():
            self.workflow.scheduler.executor_error_callback(WorkflowError(reason))
            self.stopping.set()

    def shutdown(self) -> None:
        self.stopping.set()
        super().shutdown()

    def cancel(self) -> None:
        # In this order, no job is being submitted or examined, and so none is missed.
        self.shutdown()
        # The plugin would cancel the jobs with these numbers on all of a site's clusters.
        if ids := [info.external_jobid for info in self.active_jobs]:
            try:
                ask("scancel", *ids)
            except SlurmError as error:
                self.logger.error(f"{error}. The jobs go on, and the next run adopts them.")
