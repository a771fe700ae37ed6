"""Following each job to its end, whatever Slurm does with it."""

import os
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.slurm.commands import SlurmError, ask
from brwtip.study.slurm.dispatching import Dispatching
from brwtip.study.slurm.following import Followed, Member
from brwtip.study.slurm.obstacles import is_hopeless, is_obstructed
from brwtip.study.slurm.orders import Receipt
from brwtip.study.slurm.queue import INTERRUPTED, QueuedJob, summary
from brwtip.study.slurm.submitting import TICK_SECONDS, Listing

_FORGOTTEN = "FORGOTTEN"  # by Slurm, between two queries
_FREE_INTERRUPTIONS = 20  # in a row; a job that itself brings nodes down must stop some time
_HOPELESS_REVIEWS = 3  # in a row, a longest pause apart; a reason may outlast its cause
_RECEIPTS_A_SECOND = 50  # spares a cluster's file system
_SECONDS_TO_LEAVE_THE_QUEUE = 2  # after a job's script has ended
_QUOTED_LINES = 4


def _complaints(log: Path) -> list[str]:
    """Return the first error lines that a job wrote."""
    with suppress(OSError):
        lines = log.read_text(errors="replace").splitlines()
        return list(dict.fromkeys(line for line in lines if "error: " in line))[:_QUOTED_LINES]
    return []


class Watching(Dispatching):
    """Learns of successes from the jobs' receipts, and of everything else from squeue."""

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster, study: str) -> None:
        self._interruptions: Counter[Any] = Counter()
        self._last_receipts = self._last_query = self._last_review = time.monotonic()
        self._examined: Listing | None = None
        self._awaits_review: Listing | None = None
        super().__init__(workflow, logger, cluster, study)

    async def sleep(self) -> None:
        self.stopping.wait(TICK_SECONDS)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Snakemake calls this again and again, in a thread of its own."""
        if not self.stopping.is_set():
            self.dispatch()
            self.watch()
        for info in active_jobs:
            if not info.aux.get("settled"):
                yield info

    def watch(self) -> None:
        """Read the receipts, and make at most one query of Slurm."""
        if time.monotonic() >= self._last_receipts + len(self.followed) / _RECEIPTS_A_SECOND:
            self._last_receipts = time.monotonic()
            for followed in list(self.followed):
                self._read_receipt(followed)
                if self._is_surely_over(followed) and not followed.unsettled:
                    self._forget(followed)
        if self._awaits_review:
            if self.pace.take_turn():
                self.policy = self.policy.refreshed()
                self._review(self._awaits_review)
        elif self._needs_listing() and self.pace.take_turn():
            self._last_query = time.monotonic()
            try:
                self.list_jobs()
            except SlurmError as error:
                self.say(f"waiting for Slurm to answer: {error}")
        if (listing := self.listing) is not self._examined:
            self._examined = listing
            self._examine(listing)

    def _read_receipt(self, followed: Followed) -> None:
        receipt = Receipt.of(followed.order)
        if receipt.ends > followed.receipt.ends:
            followed.ended_at = time.monotonic()
        followed.receipt = receipt
        for place in sorted(receipt.done & followed.unsettled.keys()):
            self.report_job_success(self._settle(followed, place).info)

    def _settle(self, followed: Followed, place: int) -> Member:
        member = followed.unsettled.pop(place)
        member.info.aux["settled"], self.last_event = True, time.monotonic()
        return member

    def _is_surely_over(self, followed: Followed) -> bool:
        """Return whether a job's script ended long enough ago for Slurm to know the outcome."""
        ended_at = followed.ended_at
        return ended_at is not None and time.monotonic() >= ended_at + _SECONDS_TO_LEAVE_THE_QUEUE

    def _forget(self, followed: Followed, has_succeeded: bool = True) -> None:
        self.followed.remove(followed)
        if has_succeeded and not self.executor_settings.keep_successful_logs:
            followed.log.unlink(missing_ok=True)

    def _needs_listing(self) -> bool:
        """Return whether a job has ended with work undone, or a routine query is due."""
        if not self.followed:
            return False
        oldest = min(each.since for each in self.followed)
        is_due = time.monotonic() >= max(self._last_query, oldest) + self.longest_pause
        return is_due or any(
            each.unsettled and self._is_surely_over(each) for each in self.followed
        )

    def _examine(self, listing: Listing) -> None:
        self._last_query, waiting = max(self._last_query, listing.asked_at), []
        for followed in [each for each in self.followed if each.since <= listing.asked_at]:
            queued = listing.jobs.get(followed.id)
            if queued and not queued.has_ended:
                followed.was_seen = True
                if queued.is_waiting:  # if it has ended before, Slurm has requeued it
                    followed.ended_at = None
                waiting.append(queued)
            elif queued or followed.has_left_a_trace:
                self._conclude(followed, queued.state if queued else _FORGOTTEN)
            else:
                self._miss(followed)
        now = time.monotonic()
        if waiting and now >= self.last_event + self.longest_pause:
            conditions = str(sorted({queued.condition for queued in waiting}))
            self.say(f"waiting for Slurm jobs: {summary(waiting)}", topic=conditions)
        if listing.asked_at >= self._last_review + self.longest_pause:
            if any(map(is_obstructed, waiting)):
                self._awaits_review = listing  # until the partitions' state has been read anew
            else:
                self._review(listing)

    def _miss(self, followed: Followed) -> None:
        """Stop the run for a job that stays out of the queue. Another would be lost likewise.

        One look does not settle it, since a site may answer squeue from a cache.
        """
        now, job = time.monotonic(), f"Slurm job {followed.id}"
        self.say(f"waiting for {job} to appear in the queue", topic="missing")
        followed.missed_since = followed.missed_since or now
        if now >= followed.missed_since + 2 * self.longest_pause:
            self.stop(
                f"{job} was accepted, but is not in the queue and has not run. If the site sent "
                "it to another cluster, cancel it there, and name that cluster as "
                f"`sbatch_options: -M NAME` in {CLUSTER_FILE}"
            )

    def _review(self, listing: Listing) -> None:
        """Withdraw the jobs that keep looking as if they could never start."""
        runs = any(not (queued.is_waiting or queued.has_ended) for queued in listing.jobs.values())
        is_busy = runs or self.last_event > self._last_review
        self._last_review, self._awaits_review = listing.asked_at, None
        for followed in list(self.followed):
            queued = listing.jobs.get(followed.id)
            if queued and is_hopeless(queued, self.policy, is_busy):
                followed.hopeless_reviews += 1
                if followed.hopeless_reviews >= _HOPELESS_REVIEWS:
                    self._withdraw(followed, queued)
            else:
                followed.hopeless_reviews = 0

    def _withdraw(self, followed: Followed, queued: QueuedJob) -> None:
        if followed.request and not self.partition_of(followed.request):
            self.policy = replace(self.policy, routed_to=queued.partition)
        self.policy = replace(self.policy, has_objected=True)
        with suppress(SlurmError):  # the next review tries again
            ask("scancel", queued.id)
            message = (
                f"Slurm job {queued.id} could never start ({queued.reason}), and was cancelled. "
                "Check account, partition, qos, reservation, max_minutes and ranks_per_shard "
                f"in {CLUSTER_FILE}. "
            )
            for place in list(followed.unsettled):
                self.report_job_error(self._settle(followed, place).info, message)
            self._forget(followed, has_succeeded=False)

    def _conclude(self, followed: Followed, state: str) -> None:
        """Settle what is left of a job that has ended, in this state of Slurm's."""
        self._read_receipt(followed)
        has_succeeded = state == "COMPLETED" or not followed.unsettled
        again, failure = [], self._failure(followed, state)
        # A job that ran out of time after saving something is not the fault of any of its tasks.
        was_too_short = state == "TIMEOUT" and followed.has_saved_anything
        for place in list(followed.unsettled):
            member = self._settle(followed, place)
            job = member.info.job
            # The receipt may be late, or the job may have been killed just before it could write.
            if has_succeeded or (self.any_copy_will_do(job) and os.path.exists(job.output[0])):
                self.report_job_success(member.info)
            elif was_too_short or self._deserves_a_free_retry(followed, place, member, state):
                again.append(job)
            else:
                self.report_job_error(member.info, failure, aux_logs=[str(followed.log)])
        if again:
            self.logger.warning(
                f"Slurm job {followed.id} ended as {state}: {len(again)} of its tasks will be "
                "submitted again, and keep their finished batches"
            )
            self.run_jobs(again)
        self._forget(followed, has_succeeded)

    def _deserves_a_free_retry(
        self, followed: Followed, place: int, member: Member, state: str
    ) -> bool:
        """Return whether an unfinished task is submitted again without using up a retry."""
        job, receipt = member.info.job, followed.receipt
        if followed.request is None:  # this run has not tried it yet
            return True
        if state == "CANCELLED":  # whoever cancels a job again and again wants it to stop
            return False
        if member.has_saved_batches:
            self._interruptions[job] = 0
            return True
        if receipt.started and place not in receipt.started:  # the job ended before its turn
            return True
        self._interruptions[job] += 1
        return state in INTERRUPTED and self._interruptions[job] <= _FREE_INTERRUPTIONS

    def _failure(self, followed: Followed, state: str) -> str:
        lines = [f"Slurm job {followed.id} ended as {state}."]
        if state == "TIMEOUT" and followed.request:
            lines.append(
                f"It saved nothing in its {followed.request.resources.get('runtime')} minutes. "
                f"A retry gets more only if max_minutes and partition in {CLUSTER_FILE} allow it."
            )
        return "\n".join([*lines, *_complaints(followed.log), ""])
