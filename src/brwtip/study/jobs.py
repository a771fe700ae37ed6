"""What the Snakemake rules ask for: command lines and resource requests."""

import math
import shlex
import sys
from pathlib import Path
from typing import Any

from brwtip.errors import BrwtipError
from brwtip.physics.cost import Cost
from brwtip.physics.problem import Problem, Spec
from brwtip.study.config import Site, Study, load
from brwtip.study.layout import Layout
from brwtip.study.plan import check_affordable
from brwtip.study.solving import EXACT_GAP_RANKS, Solve

BRWTIP = shlex.join([sys.executable, "-m", "brwtip"])
SITE_FILE = Path("cluster/site.yaml")
_COMPILE_MINUTES, _COMPILE_MB = 8, 600  # a node with a cold cache compiles first


def load_site(folder: Path = Path()) -> Site:
    return load(Site, folder / SITE_FILE) if (folder / SITE_FILE).exists() else Site()


def open_study(path: Path, site: Site, overrides: dict[str, Any] | None = None) -> Layout:
    """Load a study and make every check that needs no job."""
    study = load(Study, path, overrides)
    try:
        layout = Layout(study)
        check_affordable(layout, site.ranks_per_shard)
    except BrwtipError as error:
        raise BrwtipError(f"{path}: {error}") from None
    return layout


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


def launch(site: Site, ranks: int, on_cluster: bool) -> str:
    """The words before a brwtip verb that start it on this many ranks."""
    if ranks == 1:
        return BRWTIP
    program, *options = shlex.split(site.launcher if on_cluster else site.local_launcher)
    # The wheel's mpiexec sits beside Python, whether or not the environment is activated.
    beside = Path(sys.executable).with_name(program) if program == Path(program).name else None
    program = str(beside) if beside and beside.exists() and not site.mpi_library else program
    library = ["env", f"MPI4PY_LIBMPI={site.mpi_library}"] if site.mpi_library else []
    return f"{shlex.join([*library, program, *options, '-n', str(ranks)])} {BRWTIP}"


def minutes(cost: Cost, attempt: int, ranks: int = 1) -> int:
    """Three times the estimate, doubled on each retry."""
    return math.ceil(3 * cost.seconds / ranks / 60 + _COMPILE_MINUTES) * int(2 ** (attempt - 1))


def megabytes(cost: Cost, attempt: int) -> int:
    return math.ceil((1.5 * cost.memory_mb + _COMPILE_MB) * (1 + (attempt - 1) / 2))
