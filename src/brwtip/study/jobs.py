"""What the Snakemake rules ask for: command lines and resource requests."""

import math
import shlex

from brwtip.cost import Cost
from brwtip.physics.problem import Problem
from brwtip.physics.spec import Spec
from brwtip.study.solving import EXACT_GAP_RANKS, Solve

_COMPILE_MINUTES, _COMPILE_MB = 8, 600  # a node with a cold cache compiles first


def flags(problem: Problem) -> str:
    """The command-line form of a problem or a spec."""
    values = problem.model_dump()
    model = values.pop("model")
    values |= {"model": model.pop("kind"), **model}
    if isinstance(problem, Spec) and problem.threshold is None:
        values["threshold"] = "off"
    words = ["-T", str(values.pop("T")), *_windows(values.pop("delta_x", ()))]
    words += [f"--{key.replace('_', '-')}={v}" for key, v in values.items() if v is not None]
    return shlex.join(words)


def _windows(delta_x: tuple[float, ...]) -> list[str]:
    return ["--delta", *map(str, delta_x)] if delta_x else []


def solve_flags(solve: Solve) -> str:
    extra = {
        "mean": "--no-log-moments",
        "gaps": f"--gaps {EXACT_GAP_RANKS}",
        "ancestor": "--ancestor",
    }
    return " ".join([flags(solve.problem), *_windows(solve.delta_x), extra.get(solve.quantity, "")])


def minutes(cost: Cost, attempt: int, ranks: int = 1) -> int:
    """Three times the estimate, doubled on each retry."""
    return math.ceil(3 * cost.seconds / ranks / 60 + _COMPILE_MINUTES) * int(2 ** (attempt - 1))


def megabytes(cost: Cost, attempt: int) -> int:
    return math.ceil((1.5 * cost.memory_mb + _COMPILE_MB) * (1 + (attempt - 1) / 2))
