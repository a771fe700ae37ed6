"""The MPI ranks of this job; a single process when no launcher started it."""

import os
import re
import sys
import time
from typing import Any, TypeVar

from brwtip.errors import BrwtipError

Message = TypeVar("Message")
_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_POLL_SECONDS = 0.005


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
        raise BrwtipError(
            f"no MPI library could be loaded ({str(error).splitlines()[0]}); install the "
            "extra brwtip[mpich], or set MPI4PY_LIBMPI to your site's libmpi"
        ) from None
    if "SLURM_STEP_ID" in os.environ:
        _prepare_mpich_for_slurm(MPI.Get_library_version())
    if not MPI.Is_initialized():
        MPI.Init()
    return MPI.COMM_WORLD


class World:
    def __init__(self, expected: int | None = None) -> None:
        announced = [int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ]
        expected = expected or (announced[0] if announced else None)
        self._communicator: Any = None
        self.rank, self.size = 0, 1
        if max([expected or 1, *announced[:1]]) > 1 or "PMIX_RANK" in os.environ:
            self._communicator = _start_mpi()
            self.rank, self.size = self._communicator.rank, self._communicator.size
        if expected not in (None, self.size):
            raise BrwtipError(
                f"{expected} ranks were expected, but MPI sees {self.size}: the launcher does not "
                "match the MPI library. Under Slurm try `srun --mpi=pmi2`"
            )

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
