"""Whether this process is a rank of an MPI job, as its environment and its parents tell.

`communicator.py` asks `this_launch` before it starts MPI. A launcher, such as mpiexec or srun,
announces a rank through environment variables. Every process that the rank starts inherits them, so
they are not proof: a second process that started MPI with them would abort.
"""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# Each launcher announces the number of ranks in one of these. The first that is set counts.
_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
# The mpiexec of MPICH, Open MPI or MVAPICH sets one of these, and srun sets none.
_SET_BY_MPIEXEC = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")
# Processes that agree in these variables belong to the same rank.
_NAMING_THE_RANK = ("PMI_RANK", "PMI_FD", "PMIX_RANK", "PMIX_NAMESPACE", "SLURM_STEP_ID")
# This finds an MPI library in the list of files that a process has mapped.
_MPI_LIBRARY = re.compile(rb"/libmpi[^/\n]*\.so")


class Launch(NamedTuple):
    """How this process was started."""

    size: int | None  # the number of ranks, if a launcher has announced it
    needs_mpi: bool  # whether there may be other ranks, so that MPI must be started
    why_alone: str = ""  # if the announced rank belongs to another process, the reason for the user


def _typed_in_a_slurm_shell() -> bool:
    """Return True if this command was typed in an interactive shell that srun started.

    After `srun -n 2 --pty bash`, commands inherit the shell's rank, but no other rank runs them.
    """
    task = os.environ.get("SLURM_TASK_PID", str(os.getpid()))
    if task == str(os.getpid()) or any(name in os.environ for name in _SET_BY_MPIEXEC):
        return False
    return os.path.realpath(f"/proc/{task}/fd/0").startswith("/dev/pts/")


def _parents_in_this_rank() -> Iterator[Path]:
    """Yield the folder in /proc of the parent, of its parent, and so on up to the launcher."""
    own = {f"{name}={os.environ[name]}".encode() for name in _NAMING_THE_RANK if name in os.environ}
    parent = Path(f"/proc/{os.getppid()}")
    while True:
        yield parent
        if not own:
            return
        parents_environment = set((parent / "environ").read_bytes().split(b"\0"))
        if not own <= parents_environment:  # this parent set the variables, so it is the launcher
            return
        # In `stat`, the command's name in brackets is followed by its state and its parent's id.
        after_the_name = (parent / "stat").read_text().rpartition(")")[2]
        parent = Path("/proc", after_the_name.split()[1])


def _a_parent_uses_mpi() -> bool:
    """Return True if a parent has an MPI library loaded, which a mere wrapper script has not."""
    with suppress(OSError):  # the launcher may belong to another user, or /proc may not exist
        for parent in _parents_in_this_rank():
            if _MPI_LIBRARY.search((parent / "maps").read_bytes()):
                return True
    return False


def _has_lost_the_launcher() -> bool:
    """Return True if the announced socket to the launcher is not open in this process.

    MPICH's ranks inherit such a socket, and Python's `subprocess` closes it for their children.
    """
    if "PMI_FD" not in os.environ:
        return False
    try:
        return not stat.S_ISSOCK(os.fstat(int(os.environ["PMI_FD"])).st_mode)
    except (OSError, ValueError):
        return True


def _has_started_mpi() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized())


def this_launch() -> Launch:
    """Return what a launcher has announced to this process, unless that was meant for another."""
    size = next((int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ), None)
    needs_mpi = (size or 1) > 1 or "PMIX_RANK" in os.environ
    if _typed_in_a_slurm_shell():
        return Launch(None, False)
    if needs_mpi and not _has_started_mpi() and (_has_lost_the_launcher() or _a_parent_uses_mpi()):
        return Launch(None, False, "it was started by an MPI rank, and not by a launcher")
    return Launch(size, needs_mpi)
