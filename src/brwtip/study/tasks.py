"""The tasks of a study, and what each is estimated to cost.

A task is one run of one rule, which Snakemake calls a job. A Slurm job runs one task or several.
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
from brwtip.study.plan import drawing_cost, merge_cost, presentation_cost
from brwtip.study.solving import Job

# No task needs the result of another in its own stage, so any of them can share a Slurm job.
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
    kind: str  # the name of its rule, before a module has renamed that
    cost: Cost
    ranks: int = 1
    sample: Sample | None = None  # a shard has one, and can then run on any number of ranks

    @property
    def stage(self) -> str:
        return _STAGES.get(self.kind, self.kind)

    @property
    def seconds(self) -> float:
        """The estimated wall time."""
        return self.cost.seconds / self.ranks

    @property
    def makes_data(self) -> bool:
        """Whether its file is named by all that decides its content, and appears only when whole.

        Such a file is right whichever run has made it.
        """
        return self.kind in _DATA_KINDS

    @property
    def holds_up_shards(self) -> bool:
        return self.kind in ("kernels", "table")


def task_of(job: Any) -> Task | None:
    """Return what a rule of brwtip's says of its job. None for a user's own rule or group."""
    task = None if job.is_group() else job.params.get("task")
    return task if isinstance(task, Task) else None


KERNELS = Task("kernels", COMPILING)


def table(question: Question) -> Task:
    return Task("table", table_cost(question))


def exact(job: Job) -> Task:
    return Task("exact", cost_of(job))


def outline(spec: Spec) -> Task:
    return Task("outline", outline_cost(spec))


@cache  # all but the last shard of an ensemble are alike
def sampling(sample: Sample, ranks: int) -> Task:
    cost = shard_cost(sample.spec, sample.realizations, ranks, sample.batch_size)
    return Task("shard", cost, ranks, sample)


def shard(ensemble: PlannedEnsemble, indices: range, ranks: int) -> Task:
    return sampling(Sample(ensemble.spec, len(indices), ensemble.batch_size), ranks)


def merge(ensemble: PlannedEnsemble) -> Task:
    return Task("merge", merge_cost(ensemble))


def presentation(layout: Layout) -> dict[str, Task]:
    """Return the three tasks that follow the data, by kind."""
    drawing = drawing_cost(layout)
    costs = {"analyse": presentation_cost(layout), "figures": drawing, "report": drawing}
    return {kind: Task(kind, cost) for kind, cost in costs.items()}


def left_for_slurm(layout: Layout, ranks: int) -> dict[str, Task]:
    """Return the tasks that a run of the whole study would now submit, each under its name.

    Tasks whose files exist are left out, and so are those that run where Snakemake does.
    """
    shards: dict[Path, Task] = {}
    before: dict[Path, Task] = {}
    merges: dict[Path, Task] = {}
    for key, ensemble in layout.planned.items():
        missing = [each for each in ensemble.shards if not layout.shard(key, each).exists()]
        shards |= {layout.shard(key, each): shard(ensemble, each, ranks) for each in missing}
        if missing:
            before[layout.warm_up(ensemble.spec)] = KERNELS
        if missing or not layout.merged(key).exists():
            merges[layout.merged(key)] = merge(ensemble)
    before |= {layout.table(question): table(question) for question in layout.questions.values()}
    before |= {layout.exact(key): exact(job) for key, job in layout.solves.items()}
    if layout.outlined:
        before[layout.outline(layout.outlined)] = outline(layout.outlined)

    left = {path: task for path, task in before.items() if not path.exists()} | shards
    if not jobs.merges_are_light(layout):
        left |= merges

    is_stale = bool(merges) or not all(path.exists() for path in (*layout.data, layout.settings))
    products = {
        "analyse": [layout.tables / "estimates.csv"],
        "figures": layout.figures,
        "report": [] if jobs.report_is_light(layout) else [layout.report],
    }
    for kind, task in presentation(layout).items():
        if products[kind] and (is_stale or not all(path.exists() for path in products[kind])):
            left[products[kind][0]] = task
    return {str(path): task for path, task in left.items()}
