"""The settings in cluster/site.yaml, and the shell words that start a task's MPI ranks.

A *launcher* is the program that starts the ranks, such as srun or mpiexec. `on_cluster` says
whether the command will run in a Slurm job that the workflow submits, or else where Snakemake runs.
The rules take their commands from here, and packing.py and slurm/ read the settings. See
docs/cluster.md, "Your cluster".
"""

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

# This shell command starts brwtip with the present Python, whether or not it is on the PATH.
# Without -P, a user's file such as numbers.py in the study's folder would replace Python's module.
BRWTIP = shlex.join([sys.executable, "-P", "-m", "brwtip"])
CLUSTER_FILE = Path("cluster/site.yaml")
# A Slurm job sets this variable to a task's ranks, which on a whole node may be more than planned.
RANKS_VARIABLE = "BRWTIP_RANKS"
# Through the variables that start like this, mpiexec finds the Slurm allocation around it, and MPI
# finds the job step that started the shell.
_ALLOCATION_PREFIXES = ("SLURM_JOB", "SLURM_NODELIST", "SLURM_STEP_ID", "PMI_", "PMIX_")


def _joined_lines(value: Any) -> Any:
    """Return a list of strings as one text with a line for each, and an empty value as ""."""
    is_list = isinstance(value, list | tuple) and all(isinstance(line, str) for line in value)
    if is_list:
        return "\n".join(value)
    return value or ""


def _quoted_words(text: str) -> str:
    """Return the words of a text on one line, each quoted so that a shell takes it literally."""
    return shlex.join(shlex.split(text))


def _non_empty_command(text: str) -> str:
    if not shlex.split(text):
        raise ValueError("a launcher cannot be empty")
    return text


Launcher = Annotated[str, AfterValidator(_non_empty_command)]
ShellLines = Annotated[str, BeforeValidator(_joined_lines)]


class Cluster(Checked):
    """The keys of cluster/site.yaml, which say where and how tasks run. None changes any data.

    The first five keys and `sbatch_options` are passed on to sbatch.
    """

    account: str | None = None
    partition: str | None = None
    qos: str | None = None
    constraint: str | None = None
    reservation: str | None = None
    job_minutes: Positive = 20  # Light tasks are packed into jobs of about this length.
    # A centre that gives every job whole nodes has this many CPUs on each.
    whole_node_cpus: Annotated[Count, Field(le=100_000)] | None = None
    max_minutes: Count | None = None  # the longest job; None leaves that to Slurm's limits
    max_jobs: Count | None = None  # the most jobs that are queued or running at once
    sbatch_options: Annotated[ShellLines, AfterValidator(_quoted_words)] = ""
    setup: ShellLines = ""  # the bash commands that start each Slurm job
    ranks_per_shard: Annotated[Count, Field(le=100_000)] = 2
    launcher: Launcher = "srun --mpi=pmi2 --kill-on-bad-exit"  # starts the ranks in a Slurm job
    local_launcher: Launcher = "mpiexec"  # starts the ranks anywhere else
    mpi_library: str | None = None  # the path of a libmpi.so to use in place of the mpich wheel's

    @property
    def resources(self) -> dict[str, str]:
        """The settings that go with every job, under the resource names of Snakemake's Slurm
        plugin.
        """
        resources = {
            "slurm_account": self.account,
            "slurm_partition": self.partition,
            "qos": self.qos,
            "constraint": self.constraint,
            "slurm_extra": self.sbatch_options or None,
        }
        return {name: value for name, value in resources.items() if value is not None}


def _is_missing_or_empty(path: Path) -> bool:
    with suppress(OSError, yaml.YAMLError):  # `load` will explain these errors.
        return not path.exists() or yaml.load(path.read_bytes(), yaml.BaseLoader) in (None, "")
    return False


def load_cluster(folder: Path = Path()) -> Cluster:
    """Return the settings of a study folder, or the defaults if its file is missing or empty."""
    path = folder / CLUSTER_FILE
    return Cluster() if _is_missing_or_empty(path) else load(Cluster, path)


def _launcher(cluster: Cluster, on_cluster: bool) -> tuple[str, list[str]]:
    """Return the key of the launcher that applies, and its command as a list of words."""
    key = "launcher" if on_cluster else "local_launcher"
    program, *options = shlex.split(getattr(cluster, key))
    # The mpich wheel's mpiexec sits beside Python, whether or not the environment is activated.
    if not cluster.mpi_library:
        program = shutil.which(program, path=Path(sys.executable).parent) or program
    return key, [program, *options]


def check_launcher(cluster: Cluster, on_cluster: bool) -> None:
    """Raise a BrwtipError if this machine lacks the launcher's program.

    Call this where the launcher will run, because a login node may lack what the compute nodes
    have.
    """
    key, (program, *_) = _launcher(cluster, on_cluster)
    if not shutil.which(program):
        raise BrwtipError(f"{CLUSTER_FILE}: {key}: {os.uname().nodename} has no program {program}")


def _env_to_hide_allocation(program: str) -> list[str]:
    """Return the arguments of `env` that keep a local launcher from using the Slurm job around it.

    Inside a job, mpiexec would ask srun for CPUs that its own shell holds. The list is empty if the
    launcher is srun itself, or if this process is neither in a job step nor on the only node of a
    job.
    """
    in_step = "SLURM_STEP_ID" in os.environ
    on_the_only_node = "SLURMD_NODENAME" in os.environ and os.environ.get("SLURM_NNODES") == "1"
    if Path(program).name == "srun" or not (in_step or on_the_only_node):
        return []
    unset = [f"--unset={name}" for name in os.environ if name.startswith(_ALLOCATION_PREFIXES)]
    return [*unset, "HYDRA_LAUNCHER=fork"]


def ranks_word(ranks: int, on_cluster: bool) -> str:
    """Return the shell word for a task's number of ranks.

    In a Slurm job, the word lets `RANKS_VARIABLE` override `ranks`.
    """
    return f'"${{{RANKS_VARIABLE}:-{ranks}}}"' if on_cluster else str(ranks)


def launch_words(cluster: Cluster, ranks: int, on_cluster: bool) -> str:
    """Return the shell command that starts brwtip on this many ranks, up to the verb."""
    if ranks == 1:
        return BRWTIP
    key, words = _launcher(cluster, on_cluster)
    env = ["env"]
    if not on_cluster:
        env += _env_to_hide_allocation(words[0])
    # The two notes let an error in the ranks name the key of the cluster's file that is at fault.
    if cluster.mpi_library:
        env += [
            f"MPI4PY_LIBMPI={cluster.mpi_library}",
            f"{LIBRARY_NOTE}=mpi_library in {CLUSTER_FILE}",
        ]
    env.append(f"{LAUNCHER_NOTE}=`{shlex.join(words)}` ({key} in {CLUSTER_FILE})")
    return f"{shlex.join([*env, *words])} -n {ranks_word(ranks, on_cluster)} {BRWTIP}"
