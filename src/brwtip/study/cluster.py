"""The cluster that a study runs on, and how ranks are started there."""

import os
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import AfterValidator, BeforeValidator, Field

from brwtip.run.communicator import LAUNCHER_NOTE, LIBRARY_NOTE
from brwtip.study.reading import load
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Checked, Count, Positive

BRWTIP = shlex.join([sys.executable, "-m", "brwtip"])
CLUSTER_FILE = Path("cluster/site.yaml")
RANKS_VARIABLE = "BRWTIP_RANKS"  # set in a Slurm job, which on a whole node may add ranks
# By these, mpiexec finds the allocation around it, and MPI the step that started the shell.
_ALLOCATION = ("SLURM_JOB", "SLURM_NODELIST", "SLURM_STEP_ID", "PMI_", "PMIX_")


def _as_lines(value: Any) -> Any:
    is_list = isinstance(value, list | tuple) and all(isinstance(line, str) for line in value)
    return "\n".join(value) if is_list else value or ""


def _quoted_words(text: str) -> str:
    return shlex.join(shlex.split(text))


def _command(text: str) -> str:
    if not shlex.split(text):
        raise ValueError("a launcher cannot be empty")
    return text


Launcher = Annotated[str, AfterValidator(_command)]
ShellLines = Annotated[str, BeforeValidator(_as_lines)]


class Cluster(Checked):
    """Where and how shards run. Nothing here changes any data."""

    account: str | None = None
    partition: str | None = None
    qos: str | None = None
    constraint: str | None = None
    reservation: str | None = None
    job_minutes: Positive = 20
    whole_node_cpus: Annotated[Count, Field(le=100_000)] | None = None
    max_minutes: Count | None = None
    max_jobs: Count | None = None
    sbatch_options: Annotated[ShellLines, AfterValidator(_quoted_words)] = ""
    setup: ShellLines = ""
    ranks_per_shard: Annotated[Count, Field(le=100_000)] = 2
    launcher: Launcher = "srun --mpi=pmi2 --kill-on-bad-exit"
    local_launcher: Launcher = "mpiexec"
    mpi_library: str | None = None

    @property
    def resources(self) -> dict[str, str]:
        """The keys that every job sends to Slurm, under the names of the plugin's resources."""
        resources = {
            "slurm_account": self.account,
            "slurm_partition": self.partition,
            "qos": self.qos,
            "constraint": self.constraint,
            "slurm_extra": self.sbatch_options or None,
        }
        return {name: value for name, value in resources.items() if value is not None}


def _says_nothing(path: Path) -> bool:
    with suppress(OSError, yaml.YAMLError):  # `load` explains these
        return not path.exists() or yaml.load(path.read_bytes(), yaml.BaseLoader) in (None, "")
    return False


def load_cluster(folder: Path = Path()) -> Cluster:
    path = folder / CLUSTER_FILE
    return Cluster() if _says_nothing(path) else load(Cluster, path)


def _launcher(cluster: Cluster, on_cluster: bool) -> tuple[str, list[str]]:
    """Its key in the cluster's file, and its words."""
    key = "launcher" if on_cluster else "local_launcher"
    program, *options = shlex.split(getattr(cluster, key))
    # The wheel's mpiexec sits beside Python, whether or not the environment is activated.
    if not cluster.mpi_library:
        program = shutil.which(program, path=Path(sys.executable).parent) or program
    return key, [program, *options]


def check_launcher(cluster: Cluster, on_cluster: bool) -> None:
    """To be called where the launcher runs: a login node may lack what the others have."""
    key, (program, *_) = _launcher(cluster, on_cluster)
    if not shutil.which(program):
        raise BrwtipError(f"{CLUSTER_FILE}: {key}: {os.uname().nodename} has no program {program}")


def _leaving_the_allocation(program: str) -> list[str]:
    """Arguments of env. In a job, mpiexec would ask srun for CPUs that its own shell holds."""
    in_step = "SLURM_STEP_ID" in os.environ
    on_the_only_node = "SLURMD_NODENAME" in os.environ and os.environ.get("SLURM_NNODES") == "1"
    if Path(program).name == "srun" or not (in_step or on_the_only_node):
        return []
    unset = [f"--unset={name}" for name in os.environ if name.startswith(_ALLOCATION)]
    return [*unset, "HYDRA_LAUNCHER=fork"]


def ranks_word(ranks: int, on_cluster: bool) -> str:
    """Return the shell's word for the number of a task's ranks."""
    return f'"${{{RANKS_VARIABLE}:-{ranks}}}"' if on_cluster else str(ranks)


def launch_words(cluster: Cluster, ranks: int, on_cluster: bool) -> str:
    """The words before a brwtip verb that start it on this many ranks."""
    if ranks == 1:
        return BRWTIP
    key, words = _launcher(cluster, on_cluster)
    env = ["env", *([] if on_cluster else _leaving_the_allocation(words[0]))]
    if cluster.mpi_library:
        env += [
            f"MPI4PY_LIBMPI={cluster.mpi_library}",
            f"{LIBRARY_NOTE}=mpi_library in {CLUSTER_FILE}",
        ]
    env.append(f"{LAUNCHER_NOTE}=`{shlex.join(words)}` ({key} in {CLUSTER_FILE})")
    return f"{shlex.join([*env, *words])} -n {ranks_word(ranks, on_cluster)} {BRWTIP}"
