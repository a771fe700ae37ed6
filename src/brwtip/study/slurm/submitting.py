"""Getting each job into the queue once, however long that takes."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from snakemake_executor_plugin_slurm.utils import get_job_wildcards
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from brwtip.study.cluster import CLUSTER_FILE
from brwtip.study.outputs import DATA_RULES
from brwtip.study.slurm.commands import SlurmError, ask, will_pass
from brwtip.study.slurm.partitions import read_partitions
from brwtip.study.slurm.queue import QueuedJob, folder_jobs, study_mark
from brwtip.study.slurm.requesting import Requesting

Answer = TypeVar("Answer")
_UNEXPLAINED_FAILURES = 5  # of a command, before its trouble counts as lasting
_CLUSTER_KEYS = "account, partition, qos, constraint, reservation, max_minutes and sbatch_options"


def _comment(job: Any) -> str:
    """As the plugin labels a job."""
    wildcards = get_job_wildcards(job)
    return f"rule_{job.name}" + (f"_wildcards_{wildcards}" if wildcards else "")


class Submitting(Requesting):
    """Adopts the jobs of an earlier run, and waits while Slurm is silent or its queue is full."""

    study: ClassVar[str]

    def __init__(self, workflow: Any, logger: Any) -> None:
        self.stopping = threading.Event()
        self.shortest_pause = workflow.executor_settings.init_seconds_before_status_checks
        self.longest_pause = max(self.shortest_pause, min(12 * self.shortest_pause, 180))
        self._said: dict[str, float] = {}
        self._survivors: dict[str, QueuedJob] = {}
        self._refusals: dict[Any, str] = {}
        self._any_accepted = False
        try:
            super().__init__(workflow, logger)  # which calls __post_init__
        except WorkflowError as error:
            sys.exit(f"error: {error}")  # Snakemake would add a traceback
        except KeyboardInterrupt:
            sys.exit("interrupted before any job was submitted")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.run_uuid: str = f"{self.run_uuid}_{study_mark(self.study)}"
        self.logger.info(f"Slurm job name: {self.run_uuid}")
        if jobs := [job for job in self.dag.needrun_jobs() if not job.is_local]:
            self.limits = self.patiently(read_partitions)
            for job in jobs:
                self._check(job)
            self._sort_survivors(jobs)

    def say(self, message: str, topic: str | None = None) -> None:
        """Tell what the run waits for, and remind of it now and then."""
        topic, now = topic or message, time.monotonic()
        if now >= self._said.get(topic, now):
            self._said[topic] = now + 10 * self.longest_pause
            self.logger.warning(message)

    def patiently(self, question: Callable[[], Answer]) -> Answer:
        unexplained = 0
        while True:
            try:
                return question()
            except SlurmError as error:
                unexplained += not will_pass(str(error))
                if unexplained > _UNEXPLAINED_FAILURES:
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

    def _sort_survivors(self, jobs: list[Any]) -> None:
        """Of an earlier run's jobs, touch only those that this run would submit again."""
        wanted, mark, stale = {_comment(job): job for job in jobs}, study_mark(self.study), []
        for queued in sorted(self.patiently(folder_jobs), key=lambda q: q.state != "RUNNING"):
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
        aux = {"slurm_logfile": log, "adopted": queued.name != self.run_uuid}
        self.report_job_submission(SubmittedJobInfo(job, queued.id, aux))

    def _report_job_error_threadsafe(self, job_info: SubmittedJobInfo, msg: str) -> None:
        """The plugin calls this only when it could not submit."""
        self._refusals[job_info.job] = " ".join(msg.partition("sbatch call:")[0].split())

    def run_job(self, job: Any) -> None:
        try:
            self._queue_once(job)
        except Exception as error:  # the plugin's thread pool would swallow it, and so hang
            if not self.stopping.is_set():
                self.workflow.scheduler.executor_error_callback(error)

    def _queue_once(self, job: Any) -> None:
        pause, queued = self.shortest_pause, self._survivors.pop(_comment(job), None)
        while not queued and not self.stopping.is_set():
            super().run_job(job)
            if (refusal := self._refusals.pop(job, None)) is None:
                self._any_accepted = True
                return
            if not will_pass(refusal):
                self._give_up(job, refusal)
                return
            self.say(f"waiting for Slurm to take more jobs: {refusal}")
            self.stopping.wait(pause)
            pause = min(1.5 * pause, self.longest_pause)
            # An sbatch that timed out may have queued the job all the same.
            live = (q for q in self.patiently(folder_jobs) if not q.has_ended)
            label = self.run_uuid, _comment(job)
            queued = next((q for q in live if (q.name, q.comment) == label), None)
        if queued:
            self._adopt(job, queued)

    def _give_up(self, job: Any, refusal: str) -> None:
        message = f"{refusal} Check {_CLUSTER_KEYS} in {CLUSTER_FILE}. "
        if not self._any_accepted:
            self.workflow.scheduler.executor_error_callback(WorkflowError(message))
            self.stopping.set()  # every other job would be refused alike
        elif not self.stopping.wait(self.shortest_pause):  # or the retries burn at once
            self.report_job_error(SubmittedJobInfo(job, aux={}), message)

    def shutdown(self) -> None:
        self.stopping.set()
        super().shutdown()

    def cancel(self) -> None:
        # In this order, no job is being submitted or examined, and so none is missed.
        self.shutdown()
        self.cancel_jobs(self.active_jobs)
