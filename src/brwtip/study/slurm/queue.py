"""The jobs that Slurm holds for a study folder."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from brwtip.checked import digest_of
from brwtip.study.slurm.commands import ask

INTERRUPTED = {"PREEMPTED", "NODE_FAIL", "BOOT_FAIL"}  # through no fault of the job
_ENDED = {*INTERRUPTED, "COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY"}
# Reasons for pending that no amount of waiting removes.
_HOPELESS = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|BadConstraints|Invalid(Account|QOS)|\w+NotAllowed"
    r"|(QOS|Assoc)Max\w+Per(Job|Node)\w*|QOSMin\w+|MaxMemPerLimit|DependencyNeverSatisfied"
    r"|.*requeued.held"
)


class QueuedJob(NamedTuple):
    id: str
    state: str
    reason: str
    name: str
    comment: str  # the plugin's rule_RULE_wildcards_VALUES

    @property
    def has_ended(self) -> bool:
        return self.state in _ENDED

    @property
    def is_hopeless(self) -> bool:
        return self.state == "PENDING" and bool(_HOPELESS.fullmatch(self.reason))

    @property
    def rule(self) -> str:
        return self.comment.removeprefix("rule_").partition("_wildcards_")[0]

    @property
    def wildcards(self) -> str:
        return self.comment.partition("_wildcards_")[2]

    @property
    def condition(self) -> str:
        explained = self.state == "PENDING" and self.reason != "None"
        return self.state.lower() + (f" ({self.reason})" if explained else "")


def _folder_mark() -> str:
    return f"brwtip-{digest_of(str(Path.cwd().resolve()))[:12]}"


def study_mark(study: str) -> str:
    """The end of the name of every job that this folder submits for this study."""
    return f"{_folder_mark()}-{study}"


def folder_jobs(clusters: Collection[str] = ()) -> list[QueuedJob]:
    """This user's jobs from this folder, with the ended ones that Slurm still remembers."""
    options = ["--all", "--noheader", "--states=all", f"--user={os.getuid()}"]
    options += [f"--clusters={','.join(clusters)}"] if clusters else []
    rows = (line.split("|", 4) for line in ask("squeue", *options, "--format=%i|%T|%r|%j|%k"))
    mark = _folder_mark()
    return [QueuedJob(*row) for row in rows if len(row) == 5 and mark in row[3]]


def summary(jobs: Iterable[QueuedJob]) -> str:
    counts = Counter(job.condition for job in jobs)
    return ", ".join(f"{count} {condition}" for condition, count in sorted(counts.items()))
