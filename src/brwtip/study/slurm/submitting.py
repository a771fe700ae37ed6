"""Getting each job into the queue once, however long that takes."""

import re
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.slurm import obstacles
from brwtip.study.slurm.bundles import Bundle
from brwtip.study.slurm.commands import SlurmError, ask, clients_work
from brwtip.study.slurm.following import Followed, Member, progress_of
from brwtip.study.slurm.orders import order_path
from brwtip.study.slurm.pace import Pace
from brwtip.study.slurm.queue import QueuedJob, user_jobs
from brwtip.study.slurm.request import Request
from brwtip.study.slurm.requesting import Requesting
from brwtip.support.errors import BrwtipError

Answer = TypeVar("Answer")
LONGEST_OVER_SHORTEST = 12  # of the pauses; the shortest is the plugin's setting
TICK_SECONDS = 0.25
_SECONDS_BETWEEN_SUBMISSIONS = 1
# For how many of the longest pauses a trouble without a visible cause is borne. Once Slurm has
# taken a job, the settings are known to be good, and nobody may be there to start the run again.
_PATIENCE_AT_FIRST, _PATIENCE_LATER = 2, 30
_CLUSTER_KEYS = (
    "account, partition, qos, constraint, reservation, max_minutes, whole_node_cpus and "
    "sbatch_options"
)


class Listing(NamedTuple):
    """One answer of squeue."""

    asked_at: float
    jobs: dict[str, QueuedJob]  # by number


class Submitting(Requesting):
    """Submits one job at a time, and waits while Slurm is silent or takes no jobs."""

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster) -> None:
        self.stopping = threading.Event()
        self.shortest_pause = max(workflow.executor_settings.init_seconds_before_status_checks, 1)
        self.longest_pause = max(
            self.shortest_pause, min(LONGEST_OVER_SHORTEST * self.shortest_pause, 180)
        )
        self.pace = Pace(self.longest_pause / 2)
        self.listing = Listing(time.monotonic(), {})  # the latest, whichever thread has asked
        self.followed: list[Followed] = []
        self.last_event = time.monotonic()  # when a job was last submitted, or a task ended
        limits = cluster.max_jobs, workflow.resource_settings.nodes
        self._most_jobs = min(filter(None, limits), default=float("inf"))
        self._submitter = ThreadPoolExecutor(max_workers=1)
        self._last_submission: Future[None] | None = None
        self._next_sbatch = 0.0
        self._any_accepted = False
        self._comments: Counter[str] = Counter()
        self._said: dict[str, float] = {}
        super().__init__(workflow, logger, cluster)  # which calls __post_init__

    @property
    def _patience(self) -> float:
        return self.longest_pause * (_PATIENCE_LATER if self._any_accepted else _PATIENCE_AT_FIRST)

    def say(self, message: str, topic: str | None = None) -> None:
        """Tell what the run waits for, and remind of it now and then."""
        topic, now = topic or message, time.monotonic()
        if now >= self._said.get(topic, now):
            self._said[topic] = now + 10 * self.longest_pause
            self.logger.warning(message)

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        while not self.stopping.is_set():
            if condition():
                return
            self.stopping.wait(TICK_SECONDS)
        raise InterruptedError

    def _pause(self, seconds: float) -> None:
        if self.stopping.wait(seconds):
            raise InterruptedError

    def in_turn(self, query: Callable[[], Answer]) -> Answer:
        """Return the answer to one query of Slurm, once the run's pace allows it."""
        self._wait_until(self.pace.take_turn)
        return query()

    def list_jobs(self) -> list[QueuedJob]:
        """Return the user's jobs from squeue, and keep them as the latest listing."""
        asked_at, jobs = time.monotonic(), user_jobs()
        self.listing = Listing(asked_at, {queued.id: queued for queued in jobs})
        return jobs

    def patiently(self, query: Callable[[], Answer]) -> Answer:
        """Return the answer to a query. Only a broken client ends the wait for it."""
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return self.in_turn(query)
            except SlurmError as error:
                if time.monotonic() > deadline and not clients_work():
                    raise WorkflowError(str(error)) from None
                self.say(f"waiting for Slurm to answer: {error}")
                self._pause(self.shortest_pause)

    @property
    def is_submitting(self) -> bool:
        return self._last_submission is not None and not self._last_submission.done()

    def submit_later(self, bundle: Bundle) -> None:
        """Leave a job to the thread that submits, which may have to wait for Slurm."""
        self._last_submission = self._submitter.submit(self.submit, bundle)

    def submit(self, bundle: Bundle) -> None:
        try:
            self._wait_until(lambda: len(self.followed) < self._most_jobs)
            for job in bundle.jobs:
                self.run_job_pre(job)
            # The comment leads to the job's order and receipt, so no two jobs may share one.
            self._comments[bundle.comment] += 1
            if (count := self._comments[bundle.comment]) > 1:
                bundle.comment += f"#{count}"
            self.write_order(bundle)
            batches = list(map(progress_of, bundle.jobs))
            if number := self._queue_once(bundle):
                self._follow(bundle, number, batches)
        except BrwtipError as error:
            self.stop(str(error))
        except Exception as error:  # the thread pool would swallow it, and the run would hang
            if not self.stopping.is_set():
                self.workflow.scheduler.executor_error_callback(error)

    def _follow(self, bundle: Bundle, number: str, batches: list[int]) -> None:
        log = self.log_folder(bundle.comment) / f"{number}.log"
        followed = Followed(number, order_path(self.run_uuid, bundle.comment), log, bundle.request)
        for place, job in enumerate(bundle.jobs):
            followed.unsettled[place] = self.member(job, number, batches[place])
        self._any_accepted = True
        self.followed.append(followed)
        work = bundle.pack or bundle.request.name
        self.logger.info(f"Submitted Slurm job {number}: {work} (log: {log})")

    def member(self, job: Any, number: str, batches: int) -> Member:
        """Tell Snakemake that its job is in this Slurm job, and return the record of that."""
        info = SubmittedJobInfo(job, number, {})
        self.report_job_submission(info)
        self.pace.end_start()
        self.last_event = time.monotonic()
        return Member(info, batches)

    def _try_sbatch(self, bundle: Bundle) -> str:
        self._pause(max(self._next_sbatch - time.monotonic(), 0))
        try:
            return self.sbatch(bundle)
        finally:
            self._next_sbatch = time.monotonic() + _SECONDS_BETWEEN_SUBMISSIONS

    def _queue_once(self, bundle: Bundle) -> str | None:
        """Return the job's number once Slurm has it, or None if Slurm will never take it."""
        request, pause = bundle.request, self.shortest_pause
        unexplained_since, is_last_try = time.monotonic(), False
        while True:
            self.fit(request)
            try:
                return self._try_sbatch(bundle)
            except SlurmError as error:
                refusal = str(error)
            has_passing_cause = False
            if not obstacles.blames_the_request(refusal):
                self.say(f"waiting for Slurm to take more jobs: {refusal}")
                had_jobs = bool(self.followed)
                self._pause(pause)
                pause = min(1.5 * pause, self.longest_pause)
                queue = self.patiently(self.list_jobs)
                if number := self._queued_all_the_same(bundle, queue):
                    return number
                has_passing_cause = had_jobs or self._has_a_passing_cause(request, refusal, queue)
            is_patient = time.monotonic() < unexplained_since + self._patience
            if has_passing_cause:
                unexplained_since, is_last_try = time.monotonic(), False
            elif is_patient and not obstacles.is_final(refusal):
                advice = self._with_advice(request, refusal)
                self.say(f"{advice}Trying again for {self._patience:g} s, in case it passes.")
            elif not is_last_try:  # without the benefit of the doubt, the request may be smaller
                self.say(f"{refusal} Trying once more, within the site's present limits.")
                refreshed = self.in_turn(self.policy.refreshed)
                self.policy, is_last_try = replace(refreshed, has_objected=True), True
            else:
                self._give_up(bundle, refusal)
                return None

    def _queued_all_the_same(self, bundle: Bundle, queue: list[QueuedJob]) -> str | None:
        """Return the number of a job that Slurm has taken although sbatch timed out, if any."""
        label = self.run_uuid, bundle.comment
        return next((each.id for each in queue if (each.name, each.comment) == label), None)

    @cached_property
    def _own_accounts(self) -> tuple[str, list[str]]:
        return self.in_turn(obstacles.own_accounts)

    def _has_a_passing_cause(self, request: Request, refusal: str, queue: list[QueuedJob]) -> bool:
        """Return whether a refusal is to be waited out, however long that takes."""
        live = [queued for queued in queue if not queued.has_ended]
        if any(queued.name == self.run_uuid for queued in live):
            return True
        account = self.account_of(request)
        if not account and obstacles.is_limit_of_account(refusal):
            account = self._own_accounts[0]
        if obstacles.fills_the_limit(refusal, account, live):
            return True
        if self._any_accepted and obstacles.is_shared_limit(refusal):
            return True
        if obstacles.is_limit_of_account(refusal):
            return False
        policy = self.in_turn(self.policy.refreshed)
        partitions = policy.destinations(self.partition_of(request))
        return not all(each.is_up for each in partitions.values())

    def _with_advice(self, request: Request, refusal: str) -> str:
        text = f"{refusal} Check {_CLUSTER_KEYS} in {CLUSTER_FILE}. "
        if re.search("account", refusal, re.IGNORECASE):
            if not self.account_of(request):
                text += "No account is set, and most sites need one. "
            if accounts := self._own_accounts[1]:
                text += f"Your accounts: {', '.join(accounts)}. "
        return text

    def _give_up(self, bundle: Bundle, refusal: str) -> None:
        message = self._with_advice(bundle.request, refusal)
        if self._any_accepted and obstacles.blames_the_request(refusal):
            for job in bundle.jobs:
                self.report_job_error(SubmittedJobInfo(job), message)
        else:
            self.stop(message)  # every other job would be refused alike

    def stop(self, reason: str) -> None:
        """End the run. Its jobs go on, and the next run adopts them."""
        if not self.stopping.is_set():
            self.workflow.scheduler.executor_error_callback(WorkflowError(reason))
            self.stopping.set()

    def shutdown(self) -> None:
        self.stopping.set()
        super().shutdown()
        self._submitter.shutdown()

    def cancel(self) -> None:
        # In this order, no job is being submitted or examined, and so none is missed.
        self.shutdown()
        # The plugin would cancel the jobs with these numbers on all of a site's clusters.
        if numbers := [each.id for each in self.followed if each.unsettled]:
            try:
                ask("scancel", *numbers)
            except SlurmError as error:
                self.logger.error(f"{error}. The jobs go on, and the next run adopts them.")
