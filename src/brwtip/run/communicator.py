"""The MPI ranks of this job, or a single process if no launcher started it.

`shard.py` uses a `Communicator` to deal out batches and to wait until all are done. Ranks exchange
no samples: each writes its own to disk. MPI is loaded only if `launch.py` finds that this process
is a rank, or if several ranks are expected, so a single process needs no MPI library.
"""

import os
import re
import sys
import time
from typing import Any, TypeVar

from brwtip.run.launch import this_launch
from brwtip.support.errors import BrwtipError

Message = TypeVar("Message")
# In these environment variables, a study tells its ranks which of its settings chose the launcher
# and the MPI library. An error message can then name the setting to change.
LAUNCHER_NOTE = "BRWTIP_LAUNCHER"
LIBRARY_NOTE = "BRWTIP_LIBRARY"
_POLL_SECONDS = 0.005  # how long a waiting rank sleeps before it looks again
_FORWARDING_SECONDS = 0.2  # how long the launcher is given to pass on a failed rank's output


def _library_error(error: Exception) -> BrwtipError:
    """Return the error that tells the user what to do, after mpi4py failed to load a library."""
    cause = " ".join(str(error).split())
    if path := os.environ.get("MPI4PY_LIBMPI"):
        setting = os.environ.get(LIBRARY_NOTE, "MPI4PY_LIBMPI")
        if isinstance(error, ImportError):  # mpi4py opens the path first, and then links by name
            return BrwtipError(
                f"{setting} is {path}, which loads, but mpi4py needs it under another name "
                f"({cause}). Name a library of that name; on a Cray, that of cray-mpich-abi"
            )
        return BrwtipError(f"{setting} is {path}, which cannot be loaded ({cause})")
    return BrwtipError(
        f"no MPI library could be loaded ({cause}); install the extra brwtip[mpich], or name "
        "your cluster's libmpi in MPI4PY_LIBMPI, or for a study as mpi_library in cluster/site.yaml"
    )


def _size_error(expected: int, size: int) -> BrwtipError:
    """Return the error for a job in which MPI sees `size` ranks instead of the expected number."""
    launcher = f"the launcher {os.environ.get(LAUNCHER_NOTE, '')}".strip()
    return BrwtipError(
        f"{expected} ranks were expected, but MPI sees {size}: {launcher} does not match the MPI "
        f"library {os.environ.get('MPI4PY_LIBMPI', 'that mpi4py found')}. Under Slurm, MPICH "
        "needs `srun --mpi=pmi2` and Open MPI `srun --mpi=pmix`"
    )


def _prepare_mpich_for_slurm(library: str) -> None:
    """Set the variables that MPICH needs under Slurm, unless the user has set them.

    `library` is the text in which the loaded MPI library describes its version and build.
    """
    # A requeued job would attach to the shared memory of its killed self, and crash or hang.
    os.environ.setdefault("MPIR_CVAR_NOLOCAL", "1")
    # UCX addresses can pass the 1024 bytes at which Slurm cuts a PMI message; OFI's are short.
    if re.search(r"MPICH Device:.*\bucx\b.*\bofi\b", library):
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")
        os.environ.setdefault("FI_PROVIDER", "tcp")  # the default keeps a core spinning


def _start_mpi() -> Any:
    """Load and initialize MPI, and return its COMM_WORLD."""
    import mpi4py

    # MPI must not start on import, because its settings depend on which library is loaded.
    mpi4py.rc(initialize=False, finalize=True)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise _library_error(error) from None
    if "SLURM_STEP_ID" in os.environ:
        _prepare_mpich_for_slurm(MPI.Get_library_version())
    if not MPI.Is_initialized():
        MPI.Init()
    return MPI.COMM_WORLD


class Communicator:
    """The processes of one job: `size` is their number, and `rank` is that of this one, from 0.

    Without MPI the size is 1, and the methods return at once. `expected` is the number of ranks
    that the user asked for, and defaults to what the launcher announced. Any other number is an
    error, because a launcher that does not match the MPI library starts processes that each believe
    they are alone.
    """

    def __init__(self, expected: int | None = None) -> None:
        launch = this_launch()
        expected = expected or launch.size
        self._communicator: Any = None
        self.rank, self.size = 0, 1
        expects_several = expected is not None and expected > 1
        if launch.why_alone and expects_several:
            raise BrwtipError(f"this command cannot have {expected} ranks: {launch.why_alone}")
        if launch.why_alone:
            print(f"note: this command runs as one process: {launch.why_alone}", file=sys.stderr)
        elif launch.needs_mpi or expects_several:
            self._communicator = _start_mpi()
            self.rank, self.size = self._communicator.rank, self._communicator.size
        if expected and expected != self.size:
            raise _size_error(expected, self.size)

    def _wait_for_all(self) -> None:
        # A blocking call would spin, and take the core from a rank that still has work.
        request = self._communicator.Ibarrier()
        while not request.Test():
            time.sleep(_POLL_SECONDS)

    def from_root(self, message: Message) -> Message:
        """Return the message of rank 0, on every rank. All ranks must call this."""
        if self.size == 1:
            return message
        self._wait_for_all()
        return self._communicator.bcast(message)

    def gathered(self, message: Message) -> list[Message]:
        """Wait for all ranks. Return all their messages on rank 0, and an empty list elsewhere."""
        if self.size == 1:
            return [message]
        self._wait_for_all()
        return self._communicator.gather(message) or []


def _running_communicator() -> Any:
    """Return COMM_WORLD if MPI is running with several ranks, and otherwise None.

    This never loads MPI, so it is safe to call while an error is being reported.
    """
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else None


def rank_prefix() -> str:
    """Return a prefix for error messages, such as "rank 3: ". It is empty for a single process."""
    communicator = _running_communicator()
    return f"rank {communicator.rank}: " if communicator else ""


def abort_other_ranks() -> None:
    """End the whole MPI job after an error, or the other ranks would wait until the time limit."""
    if communicator := _running_communicator():
        sys.stderr.flush()
        time.sleep(_FORWARDING_SECONDS)  # the launcher drops output that it has not yet forwarded
        communicator.Abort(1)
