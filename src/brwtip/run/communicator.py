"""The MPI ranks of this job; a single process when no launcher started it."""

import os
import re
import sys
import time
from typing import Any, TypeVar

from brwtip.run.launch import this_launch
from brwtip.support.errors import BrwtipError

Message = TypeVar("Message")
# Variables by which a study tells its ranks what to blame.
LAUNCHER_NOTE, LIBRARY_NOTE = "BRWTIP_LAUNCHER", "BRWTIP_LIBRARY"
_POLL_SECONDS = 0.005


def _no_library(error: Exception) -> BrwtipError:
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


def _mismatch(expected: int, size: int) -> BrwtipError:
    launcher = f"the launcher {os.environ.get(LAUNCHER_NOTE, '')}".strip()
    return BrwtipError(
        f"{expected} ranks were expected, but MPI sees {size}: {launcher} does not match the MPI "
        f"library {os.environ.get('MPI4PY_LIBMPI', 'that mpi4py found')}. Under Slurm, MPICH "
        "needs `srun --mpi=pmi2` and Open MPI `srun --mpi=pmix`"
    )


def _prepare_mpich_for_slurm(library: str) -> None:
    # A requeued job would attach to the shared memory of its killed self, and crash or hang.
    os.environ.setdefault("MPIR_CVAR_NOLOCAL", "1")
    # UCX addresses can pass the 1024 bytes at which Slurm cuts a PMI message; OFI's are short.
    if re.search(r"MPICH Device:.*\bucx\b.*\bofi\b", library):
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")
        os.environ.setdefault("FI_PROVIDER", "tcp")  # the default keeps a core spinning


def _start_mpi() -> Any:
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)  # settings depend on the library that is loaded
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise _no_library(error) from None
    if "SLURM_STEP_ID" in os.environ:
        _prepare_mpich_for_slurm(MPI.Get_library_version())
    if not MPI.Is_initialized():
        MPI.Init()
    return MPI.COMM_WORLD


class Communicator:
    def __init__(self, expected: int | None = None) -> None:
        launch = this_launch()
        expected = expected or launch.size
        self._communicator: Any = None
        self.rank, self.size = 0, 1
        if launch.why_alone and (expected or 1) > 1:
            raise BrwtipError(f"this command cannot have {expected} ranks: {launch.why_alone}")
        if launch.why_alone:
            print(f"note: this command runs as one process: {launch.why_alone}", file=sys.stderr)
        elif launch.needs_mpi or (expected or 1) > 1:
            self._communicator = _start_mpi()
            self.rank, self.size = self._communicator.rank, self._communicator.size
        if expected and expected != self.size:
            raise _mismatch(expected, self.size)

    def _wait_for_all(self) -> None:
        # A blocking call would spin, and take the core from a rank that still has work.
        request = self._communicator.Ibarrier()
        while not request.Test():
            time.sleep(_POLL_SECONDS)

    def from_root(self, message: Message) -> Message:
        if self.size == 1:
            return message
        self._wait_for_all()
        return self._communicator.bcast(message)

    def gathered(self, message: Message) -> list[Message]:
        """Every rank's message, on rank 0."""
        if self.size == 1:
            return [message]
        self._wait_for_all()
        return self._communicator.gather(message) or []


def _running_communicator() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else None


def rank_prefix() -> str:
    communicator = _running_communicator()
    return f"rank {communicator.rank}: " if communicator else ""


def abort_other_ranks() -> None:
    """After an error: the others would wait for this rank until the time limit."""
    if communicator := _running_communicator():
        sys.stderr.flush()
        time.sleep(0.2)  # the launcher drops output that it has not yet forwarded
        communicator.Abort(1)
