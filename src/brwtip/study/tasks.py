"""The tasks of a study, and what each is estimated to cost.

A task is one run of one rule, which Snakemake calls a job. A Slurm job runs one task or several.
Each rule makes its `Task` with a function of this module, and carries it as the parameter `task`.
packing.py, slurm/ and the display of progress read it from there. See docs/slurm.md, "Jobs".
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from brwtip.problem.cost import COMPILING, Cost, outline_cost, shard_cost, table_cost
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.solver.request import cost_of
from brwtip.study import jobs
from brwtip.study.config import PlannedEnsemble
from brwtip.study.layout import Layout
from brwtip.study.plan import analysis_cost, drawing_cost, merge_cost, own_file_cost
from brwtip.study.solving import Job

# No task needs the result of another in its own stage, so any of them can share a Slurm job.
# A kind of task that is not listed here is a stage by itself.
_STAGES = {
    **dict.fromkeys(("kernels", "table", "exact", "outline"), "before sampling"),
    **dict.fromkeys(("analyse", "figures"), "after merging"),
}
_DATA_KINDS = ("kernels", "table", "exact", "outline", "shard", "merge")


class Sample(NamedTuple):
    """What a shard's cost depends on, apart from its ranks."""

    spec: Spec
    realizations: int
    batch_size: int


@dataclass(frozen=True)
class Task:
    """One run of one rule, with its estimated cost."""

    kind: str  # the name of the task's rule, before any Snakemake module has renamed it
    cost: Cost
    ranks: int = 1  # the number of MPI ranks, each of which takes one CPU
    sample: Sample | None = None  # Only a shard has this. It prices the shard on other ranks.

    @property
    def stage(self) -> str:
        """The name of the set of tasks that may share a Slurm job with this one."""
        return _STAGES.get(self.kind, self.kind)

    @property
    def seconds(self) -> float:
        """The estimated wall time."""
        return self.cost.seconds / self.ranks

    @property
    def makes_data(self) -> bool:
        """Whether the task's file is named by all that decides its content, and appears only whole.

        Such a file is right whichever run has made it.
        """
        return self.kind in _DATA_KINDS

    @property
    def holds_up_shards(self) -> bool:
        """Whether shards must wait for this task, which should therefore start early."""
        return self.kind in ("kernels", "table")


def task_of(job: Any) -> Task | None:
    """Return the task of one of Snakemake's jobs, or None for a user's own rule or group."""
    task = None if job.is_group() else job.params.get("task")
    return task if isinstance(task, Task) else None


KERNELS = Task("kernels", COMPILING)


def table(question: Question) -> Task:
    return Task("table", table_cost(question))


def exact(job: Job) -> Task:
    return Task("exact", cost_of(job))


def outline(spec: Spec) -> Task:
    return Task("outline", outline_cost(spec))


@cache  # All but the last shard of an ensemble are alike.
def sampling(sample: Sample, ranks: int) -> Task:
    """Return the task of a shard with this sample, on this many ranks."""
    cost = shard_cost(sample.spec, sample.realizations, ranks, sample.batch_size)
    return Task("shard", cost, ranks, sample)


def shard(ensemble: PlannedEnsemble, indices: range, ranks: int) -> Task:
    """Return the task that samples an ensemble's realizations with these indices."""
    return sampling(Sample(ensemble.spec, len(indices), ensemble.batch_size), ranks)


def merge(ensemble: PlannedEnsemble) -> Task:
    return Task("merge", merge_cost(ensemble))


def presentation(layout: Layout) -> dict[str, Task]:
    """Return the tasks of the analysis, the figures and the report, by kind."""
    drawing = drawing_cost(layout)
    costs = {"analyse": analysis_cost(layout), "figures": drawing, "report": drawing}
    return {kind: Task(kind, cost) for kind, cost in costs.items()}


def own_file(layout: Layout) -> Task:
    """Return the task that makes one of the user's own figures or tables."""
    return Task("own", own_file_cost(layout))


def left_for_slurm(layout: Layout, ranks: int) -> dict[str, Task]:
    """Return the tasks that a run of the whole study would now submit, by the path of an output.

    Tasks whose files exist are left out, and so are those that run where Snakemake does.
    """
    shards: dict[Path, Task] = {}
    preparations: dict[Path, Task] = {}  # the stage before the sampling
    merges: dict[Path, Task] = {}
    for key, ensemble in layout.planned.items():
        missing = [each for each in ensemble.shards if not layout.shard(key, each).exists()]
        shards |= {layout.shard(key, each): shard(ensemble, each, ranks) for each in missing}
        if missing:
            preparations[layout.warm_up(ensemble.spec)] = KERNELS
        if missing or not layout.merged(key).exists():
            merges[layout.merged(key)] = merge(ensemble)
    preparations |= {
        layout.table(question): table(question) for question in layout.questions.values()
    }
    preparations |= {layout.exact(key): exact(job) for key, job in layout.solves.items()}
    if layout.outlined:
        preparations[layout.outline(layout.outlined)] = outline(layout.outlined)

    left = {path: task for path, task in preparations.items() if not path.exists()} | shards
    if not jobs.merges_are_light(layout):
        left |= merges

    # New data or new settings outdate the analysis, the figures and the report.
    is_stale = bool(merges) or not all(path.exists() for path in (*layout.data, layout.settings))
    estimates = layout.tables / "estimates.csv"
    outdated = [
        own
        for own in layout.own_files
        if is_stale or not all(path.exists() for path in (estimates, *own.outputs))
    ]
    left |= {own.outputs[0]: own_file(layout) for own in outdated}
    products = {
        "analyse": [estimates],
        "figures": layout.figures,
        "report": [] if jobs.report_is_light(layout) else [layout.report],
    }
    for kind, task in presentation(layout).items():
        is_due = is_stale or (kind == "report" and bool(outdated))
        if products[kind] and (is_due or not all(path.exists() for path in products[kind])):
            left[products[kind][0]] = task
    return {str(path): task for path, task in left.items()}
