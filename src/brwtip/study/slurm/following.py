"""What a run knows of one of its Slurm jobs, and of those that an earlier run has left."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from brwtip.run.batches import saved_batches
from brwtip.study.slurm.bundles import label_of
from brwtip.study.slurm.orders import Order, Receipt, order_path
from brwtip.study.slurm.queue import QueuedJob
from brwtip.study.slurm.request import Request
from brwtip.study.tasks import task_of


def progress_of(job: Any) -> int:
    """Return the number of batches that a shard has saved. Other tasks save none."""
    task = task_of(job)
    return saved_batches(Path(job.output[0])) if task and task.sample else 0


class Member(NamedTuple):
    """One of Snakemake's jobs within a Slurm job."""

    info: Any  # the plugin's SubmittedJobInfo
    batches_before: int

    @property
    def has_saved_batches(self) -> bool:
        return progress_of(self.info.job) > self.batches_before


@dataclass(eq=False)
class Followed:
    """A Slurm job that is queued or running, as far as the run knows."""

    id: str
    order: Path
    log: Path
    request: Request | None  # None for a job that was adopted from an earlier run
    unsettled: dict[int, Member] = field(default_factory=dict)  # by their place in the order
    receipt: Receipt = field(default_factory=Receipt)
    since: float = field(default_factory=lambda: time.monotonic())
    ended_at: float | None = None  # when its receipt told of an end that squeue has yet to explain
    was_seen: bool = False  # in the queue
    missed_since: float | None = None
    hopeless_reviews: int = 0  # in a row

    @property
    def has_saved_anything(self) -> bool:
        members = self.unsettled.values()
        return bool(self.receipt.done) or any(member.has_saved_batches for member in members)

    @property
    def has_left_a_trace(self) -> bool:
        """Whether it has certainly reached this cluster."""
        has_run = bool(self.receipt.started or self.receipt.ends) or self.log.exists()
        return self.was_seen or has_run


class Survivors(NamedTuple):
    """The jobs of earlier runs that hold work which this run also has."""

    adopted: dict[Any, tuple[QueuedJob, int]]  # for Snakemake's job: where it is, and its place
    stale: list[str]  # the numbers of the Slurm jobs to cancel


def _labels(queued: QueuedJob) -> list[str]:
    try:
        order = Order.read(order_path(queued.name, queued.comment))
    except OSError:  # versions up to 1.2 wrote no order, and ran one task in each job
        return [queued.comment]
    return [command.label for command in order.commands]


def sort_survivors(
    jobs: list[Any], queue: list[QueuedJob], study_mark: str, is_forced: Callable[[Any], bool]
) -> Survivors:
    """Decide which of a folder's queued jobs a run adopts, and which it cancels.

    It touches only those with work that it would submit itself.
    """

    def makes_data(job: Any) -> bool:
        task = task_of(job)
        return task is not None and task.makes_data

    def is_coming(job: Any, is_done: bool) -> bool:
        """A task that is done counts if its file has appeared since this run looked for it."""
        return not is_done or (makes_data(job) and os.path.exists(job.output[0]))

    wanted, survivors = {label_of(job): job for job in jobs}, Survivors({}, [])
    live = [queued for queued in queue if not queued.has_ended]
    for queued in sorted(live, key=lambda queued: queued.state != "RUNNING"):
        labels = _labels(queued)
        done = Receipt.of(order_path(queued.name, queued.comment)).done
        # Only the wildcards of data name a study. Other rules have one label in every study.
        is_same_study = queued.name.endswith(study_mark)
        held = {
            job: number
            for number, job in enumerate(map(wanted.get, labels))
            if job and (makes_data(job) or is_same_study) and is_coming(job, number in done)
        }
        new = {job: number for job, number in held.items() if job not in survivors.adopted}
        is_duplicate = len(done.union(held.values())) == len(labels) and bool(held) and not new
        # Work that makes no data may have read older settings.
        if is_duplicate or any(not makes_data(job) or is_forced(job) for job in held):
            survivors.stale.append(queued.id)
        else:
            survivors.adopted.update({job: (queued, number) for job, number in new.items()})
    return survivors
