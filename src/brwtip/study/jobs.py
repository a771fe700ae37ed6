"""What the Snakemake rules ask for: command lines and resource requests."""

import json
import math
import os
import shlex
from typing import NamedTuple

from brwtip.problem.cost import Cost, outline_cost, shard_cost, table_cost
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.solver.request import cost_of
from brwtip.study.cluster import Cluster
from brwtip.study.config import PlannedEnsemble
from brwtip.study.layout import Layout
from brwtip.study.plan import merge_cost, presentation_cost

BATCH_SECONDS = "BRWTIP_BATCH_SECONDS"  # set in a Slurm job: the longest that a batch may take
NOTHING_TO_REUSE = "BRWTIP_NOTHING_TO_REUSE"  # set in a Slurm job, which then lists no shards
_COMPILE_MINUTES, _COMPILE_MB = 8, 600  # a node with a cold cache compiles first
_LOGIN_NODE_MERGE_SECONDS, _LOGIN_NODE_MB = 5, 1000


def flags(question: Question) -> str:
    """The command-line form of a question or a spec."""
    values = question.model_dump()
    model = values.pop("model")
    values["model"] = model["kind"] if len(model) == 1 else json.dumps(model)
    if isinstance(question, Spec) and question.threshold is None:
        values["threshold"] = "off"
    words = ["-T", str(values.pop("T")), *_windows(values.pop("delta_x", ()))]
    words += [f"--{key.replace('_', '-')}={v}" for key, v in values.items() if v is not None]
    return shlex.join(words)


def shard_flags(ensemble: PlannedEnsemble) -> str:
    """With the digest of its measurements' file, which may be edited before the job starts."""
    script = ensemble.script
    words = [f"--measure={script.path}", f"--measure-digest={script.digest}"] if script else []
    return " ".join([flags(ensemble.spec), *map(shlex.quote, words)])


def warm_up_flags(layout: Layout, sampler: str, kind: str) -> str:
    specs = (each.spec for each in layout.study.planned)
    model = next(spec.model for spec in specs if (spec.sampler, spec.model.kind) == (sampler, kind))
    return flags(Spec.smallest_for(model, sampler))


def _windows(delta_x: tuple[float, ...]) -> list[str]:
    return ["--delta", *map(str, delta_x)] if delta_x else []


def minutes(cost: Cost, attempt: int, ranks: int = 1) -> int:
    """Three times the estimate, doubled on each retry."""
    return math.ceil(3 * cost.seconds / ranks / 60 + _COMPILE_MINUTES) * int(2 ** (attempt - 1))


def megabytes(cost: Cost, attempt: int) -> int:
    return math.ceil((1.5 * cost.memory_mb + _COMPILE_MB) * (1 + (attempt - 1) / 2))


def batch_size(ensemble: PlannedEnsemble) -> int:
    """Small enough that a short Slurm job still saves some batches."""
    allowed = float(os.environ.get(BATCH_SECONDS, "inf"))

    def seconds(size: int) -> float:
        return shard_cost(ensemble.spec, size, 1, size).seconds

    size = ensemble.batch_size
    # Halving stops paying once most of the time goes to replaying the table.
    while size > 1 and seconds(size) > max(allowed, 1.25 * seconds(size // 2)):
        size //= 2
    return size


def merges_are_light(layout: Layout) -> bool:
    """Light work is done where Snakemake runs, since a job would queue for longer."""
    return all(
        merge_cost(each).seconds < _LOGIN_NODE_MERGE_SECONDS for each in layout.study.planned
    )


def report_is_light(layout: Layout) -> bool:
    return presentation_cost(layout).memory_mb < _LOGIN_NODE_MB


class JobRequest(NamedTuple):
    name: str
    ranks: int
    minutes: int
    megabytes: int


def largest_requests(layout: Layout, cluster: Cluster) -> list[JobRequest]:
    """For each kind of Slurm job, the most that a first attempt asks for."""

    def largest(name: str, costs: list[Cost], ranks: int = 1) -> list[JobRequest]:
        if not costs:
            return []
        time = max(minutes(cost, 1, ranks) for cost in costs)
        memory = max(megabytes(cost, 1) for cost in costs)
        return [JobRequest(name, ranks, min(time, cluster.max_minutes or time), memory)]

    requests = largest("FKPP tables", [table_cost(each) for each in layout.questions.values()])
    ranks = cluster.ranks_per_shard
    for key, ensemble in layout.planned.items():
        size = min(ensemble.shard_size, ensemble.realizations)
        requests += largest(
            key, [shard_cost(ensemble.spec, size, ranks, ensemble.batch_size)], ranks
        )
    if not merges_are_light(layout):
        requests += largest("merges", [merge_cost(ensemble) for ensemble in layout.study.planned])
    requests += largest("exact values", list(map(cost_of, layout.solves.values())))
    if layout.outlined:
        requests += largest("outline", [outline_cost(layout.outlined)])
    return requests + largest("analysis, figures", [presentation_cost(layout)])
