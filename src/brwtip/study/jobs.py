"""The command-line flags of a study's tasks, and the time and memory that they ask Slurm for.

The Snakemake rules put the flags into brwtip's commands, and the requests into their resources.
packing.py and slurm/ size whole Slurm jobs with the same functions. An `attempt` counts from 1. See
docs/slurm.md, "Requests".
"""

import json
import math
import shlex

from brwtip.problem.cost import Cost
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.study.config import PlannedEnsemble
from brwtip.study.layout import Layout
from brwtip.study.plan import analysis_cost, merge_cost

TIME_FACTOR = 3  # A job asks for this multiple of its estimated time, since estimates err.
_MEMORY_FACTOR = 1.5  # A job asks for this multiple of its estimated memory.
# A node with an empty kernel cache compiles first, so every job asks for this much more.
_COMPILE_MINUTES = 8
_COMPILE_MB = 600
# Merges below this time, and a report below this memory, run where Snakemake does.
_LOGIN_NODE_MERGE_SECONDS = 5
_LOGIN_NODE_MB = 1000


def flags(question: Question) -> str:
    """Return the shell-quoted options that give a question or a spec to a brwtip command."""
    values = question.model_dump()
    model = values.pop("model")
    # A model whose only key is its kind goes by that name.
    values["model"] = model["kind"] if len(model) == 1 else json.dumps(model)
    if isinstance(question, Spec) and question.threshold is None:
        values["threshold"] = "off"
    words = ["-T", str(values.pop("T")), *_window_words(values.pop("delta_x", ()))]
    for key, value in values.items():
        if value is not None:
            words.append(f"--{key.replace('_', '-')}={value}")
    return shlex.join(words)


def shard_flags(ensemble: PlannedEnsemble) -> str:
    """Return the options that tell `brwtip sample` an ensemble's spec and measurements.

    They include the digest of the file of measurements, so that a shard notices if the file was
    edited before its job started.
    """
    script = ensemble.script
    words = [f"--measure={script.path}", f"--measure-digest={script.digest}"] if script else []
    return " ".join([flags(ensemble.spec), *map(shlex.quote, words)])


def warm_up_flags(layout: Layout, sampler: str, kind: str) -> str:
    """Return the options of a tiny sample that compiles a sampler's kernels for a kind of model."""
    specs = (each.spec for each in layout.study.planned)
    alike = [spec for spec in specs if (spec.sampler, spec.model.kind) == (sampler, kind)]
    return flags(max(alike, key=lambda spec: spec.T).warm_up)


def _window_words(delta_x: tuple[float, ...]) -> list[str]:
    return ["--delta", *map(str, delta_x)] if delta_x else []


def minutes(seconds: float, attempt: int) -> int:
    """Return the time limit for a job of this estimated wall time. Each retry doubles it."""
    first_request = math.ceil(TIME_FACTOR * seconds / 60 + _COMPILE_MINUTES)
    return first_request * int(2 ** (attempt - 1))


def megabytes(cost: Cost, attempt: int) -> int:
    """Return the memory to ask for, for each CPU. Each retry adds half of the first request."""
    first_request = _MEMORY_FACTOR * cost.memory_mb + _COMPILE_MB
    return math.ceil(first_request * (1 + (attempt - 1) / 2))


def merges_are_light(layout: Layout) -> bool:
    """Return whether all merges are quick enough to run where Snakemake does.

    A Slurm job would wait in the queue for longer than such a merge takes.
    """
    return all(
        merge_cost(each).seconds < _LOGIN_NODE_MERGE_SECONDS for each in layout.study.planned
    )


def report_is_light(layout: Layout) -> bool:
    """Return whether the report needs so little memory that it can be made where Snakemake runs."""
    return analysis_cost(layout).memory_mb < _LOGIN_NODE_MB
