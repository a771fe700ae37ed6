"""The jobs that Slurm holds for a study folder."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from brwtip.study.layout import Layout
from brwtip.study.slurm import destination, orders
from brwtip.study.slurm.commands import rows_of
from brwtip.support.validation import digest_of

INTERRUPTED = {"PREEMPTED", "NODE_FAIL", "BOOT_FAIL"}  # through no fault of the job
_ENDED = {*INTERRUPTED, "COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"}
_HELD = {"REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}
_FORMAT = "%i|%T|%r|%Q|%P|%a|%l|%D|%j|%k"


def rule_and_wildcards(comment: str) -> tuple[str, str]:
    """Return the two parts of a job's comment. A job of several rules has them joined by +."""
    label = re.sub(r"^rule_|#\d+$", "", comment)  # the number counts a run's jobs with this label
    rule, _, wildcards = label.partition("_wildcards_")
    return rule, wildcards


class QueuedJob(NamedTuple):
    """One row of squeue's answer. Every field is text, as Slurm prints it."""

    id: str
    state: str
    reason: str
    priority: str
    partition: str  # while it is pending, all that it may run in
    account: str
    limit: str
    nodes: str
    name: str
    comment: str  # the plugin's rule_RULE_wildcards_VALUES

    @property
    def has_ended(self) -> bool:
        return self.state in _ENDED

    @property
    def is_waiting(self) -> bool:
        return self.state == "PENDING" or self.state in _HELD

    @property
    def is_held_by_slurm(self) -> bool:
        """Whether Slurm itself holds the job. Unlike a person, it will never release it."""
        return self.is_waiting and self.priority == "0" and not self.reason.startswith("JobHeld")

    @property
    def rule(self) -> str:
        return rule_and_wildcards(self.comment)[0]

    @property
    def wildcards(self) -> str:
        return rule_and_wildcards(self.comment)[1]

    @property
    def condition(self) -> str:
        explained = self.is_waiting and self.reason != "None"
        return self.state.lower() + (f" ({self.reason})" if explained else "")


def _folder_mark() -> str:
    return f"brwtip-{digest_of(str(Path.cwd().resolve()))[:12]}"


def study_mark(study: str) -> str:
    """Return the end of the name of every job that this folder submits for this study."""
    return f"{_folder_mark()}-{study}"


def user_jobs() -> list[QueuedJob]:
    """Return the user's jobs, including the ended ones that Slurm still remembers."""
    options = ["--all", "--noheader", "--states=all", f"--user={os.getuid()}"]
    rows = rows_of("squeue", *options, f"--format={_FORMAT}", fields=len(QueuedJob._fields))
    return [QueuedJob(*row) for row in rows]


def of_this_folder(jobs: list[QueuedJob]) -> list[QueuedJob]:
    mark = _folder_mark()
    return [job for job in jobs if mark in job.name]


def live_jobs(layout: Layout) -> list[QueuedJob]:
    """Return a study's queued and running jobs. Slurm is asked only if this folder has used it."""
    if not orders.FOLDER.exists():
        return []
    destination.follow_the_last_run()
    study = layout.study.study
    # A target may run another study's jobs under the main one's name.
    labels = tuple(f"{study}_{key}" for key in (*layout.planned, *layout.questions, *layout.solves))
    return [
        job
        for job in of_this_folder(user_jobs())
        if not job.has_ended
        and (job.name.endswith(study_mark(study)) or job.wildcards.startswith(labels))
    ]


def summary(jobs: Iterable[QueuedJob]) -> str:
    """Return how many jobs are in each condition, as in "2 pending (Priority), 1 running"."""
    counts = Counter(job.condition for job in jobs)
    return ", ".join(f"{count} {condition}" for condition, count in sorted(counts.items()))
