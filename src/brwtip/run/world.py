"""The MPI ranks of this job; a single process when no launcher started it."""

import os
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


class World:
    def __init__(self, expected: int | None = None) -> None:
        announced = [int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ]
        expected = expected or (announced[0] if announced else None)
        self._communicator: Any = None
        self.rank, self.size = 0, 1
        if max([expected or 1, *announced[:1]]) > 1 or "PMIX_RANK" in os.environ:
            # A precaution: two jobs that started together on one node have mixed up MPICH's
            # start-up messages. So few are sent that shared memory gains nothing.
            os.environ.setdefault("MPIR_CVAR_NOLOCAL", "1")
            try:
                from mpi4py import MPI
            except (ImportError, RuntimeError) as error:
                raise BrwtipError(
                    f"no MPI library could be loaded ({str(error).splitlines()[0]}); install the "
                    "extra brwtip[mpich], or set MPI4PY_LIBMPI to your site's libmpi"
                ) from None
            self._communicator = MPI.COMM_WORLD
            self.rank, self.size = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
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
