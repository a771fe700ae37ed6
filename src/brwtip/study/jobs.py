"""What the Snakemake rules ask for: command lines and resource requests."""

import json
import math
import shlex

from brwtip.problem.cost import Cost
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.study.config import PlannedEnsemble
from brwtip.study.layout import Layout
from brwtip.study.plan import merge_cost, presentation_cost

TIME_FACTOR = 3  # a job asks for this multiple of its estimated time, since estimates err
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


def minutes(seconds: float, attempt: int) -> int:
    """Return the time limit for a job of this estimated wall time. Each retry doubles it."""
    return math.ceil(TIME_FACTOR * seconds / 60 + _COMPILE_MINUTES) * int(2 ** (attempt - 1))


def megabytes(cost: Cost, attempt: int) -> int:
    """Return the memory to ask for, for each CPU. Each retry adds half of the first request."""
    return math.ceil((1.5 * cost.memory_mb + _COMPILE_MB) * (1 + (attempt - 1) / 2))


def merges_are_light(layout: Layout) -> bool:
    """Light work is done where Snakemake runs, since a job would queue for longer."""
    return all(
        merge_cost(each).seconds < _LOGIN_NODE_MERGE_SECONDS for each in layout.study.planned
    )


def report_is_light(layout: Layout) -> bool:
    return presentation_cost(layout).memory_mb < _LOGIN_NODE_MB
