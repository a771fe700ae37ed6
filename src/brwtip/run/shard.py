"""Sampling one shard, which is a range of an ensemble's realizations, into its file.

`brwtip sample` calls `make_shard` on every MPI rank. Rank 0 finds which realizations are not yet on
disk, and divides them into batches with `batches.py`. Each rank samples its own batches, and saves
each one as a file. Finally rank 0 joins those files into the shard, and removes them.

So a job that is killed keeps its finished batches. Two copies of a job may even run at once,
because a realization depends only on the spec and its index: both write the same bytes of data.
"""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brwtip.estimates.estimators import moments, table_of
from brwtip.run.algorithms import AnyTable, algorithm_of
from brwtip.run.batches import batch_folder, finished_pieces, missing_batches, range_name
from brwtip.run.communicator import Communicator
from brwtip.run.sampling import Sampling
from brwtip.storage.atomic import check_writable
from brwtip.storage.container import reading
from brwtip.storage.ensembles import read_header, save_ensemble
from brwtip.storage.fkpp_tables import load_table
from brwtip.storage.merge import Piece, join
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import progress_of


@dataclass(frozen=True)
class Shard:
    """The description of one run of `brwtip sample`."""

    sampling: Sampling  # what is sampled and measured, and by how many workers
    indices: range  # the indices of the shard's realizations
    output: Path  # the file to write
    table: Path | None  # the file of the FKPP table; without one, each rank builds the table
    batch_size: int  # the most realizations in one batch
    reuse: Path | None  # a folder of other shards, which may already hold some of the realizations

    @property
    def folder(self) -> Path:
        """The folder that holds the finished batches until they are joined."""
        return batch_folder(self.output, self.sampling.spec)

    def is_finished(self) -> bool:
        """Return whether the output is an undamaged file of exactly these realizations."""
        with suppress(BrwtipError):
            header, held = read_header(self.output)
            return (header.identity, held) == (self.sampling.identity, self.indices)
        return False

    def pieces(self) -> list[Piece]:
        """Return the parts that are already on disk, in batches or in shards to be reused."""
        others = self.reuse.glob("*.h5") if self.reuse else ()
        paths = [*self.folder.glob("*.h5"), *others]
        return finished_pieces(self.sampling.identity, self.indices, paths)

    def missing(self, pieces: list[Piece], ranks: int) -> list[range]:
        """Return the batches that `pieces` leave to be sampled, sized for this many processes."""
        held = [piece.indices for piece in pieces]
        return missing_batches(self.indices, held, ranks, self.batch_size)


@contextmanager
def _ignoring_errors_if_finished(shard: Shard) -> Iterator[None]:
    """Ignore an error in the block if the shard turns out to be finished.

    Another copy of this job may have written the shard. It then removes the folder of batches,
    while this one may still be using it.
    """
    try:
        yield
    except (BrwtipError, OSError):
        if not shard.is_finished():
            raise


def _sample_and_save(shard: Shard, batches: list[range], shown: bool) -> None:
    """Sample these batches, and save each as it is finished. Show progress if `shown`."""
    spec, sampling = shard.sampling.spec, shard.sampling
    table: AnyTable
    if shard.table:
        table = load_table(shard.table, spec)
    else:
        with progress_of(f"table {spec.label}", shown, quiet_if_quick=True) as report:
            table = algorithm_of(spec).build_table(spec, report)
    # The CPU time spent so far, on starting and on the table, is charged to the first batch.
    start_up_seconds = time.process_time()
    with progress_of(f"{spec.label} {shard.indices.start}-{shard.indices.stop}", shown) as report:
        for indices, columns, seconds in sampling.batches(table, batches, report):
            header = sampling.header(table, indices, start_up_seconds + seconds)
            start_up_seconds = 0.0
            save_ensemble(shard.folder / range_name(indices), header, columns)


def _assemble(shard: Shard) -> None:
    """Join the pieces on disk into the output. Raise an error if a realization is missing."""
    pieces = shard.pieces()
    if lost := shard.missing(pieces, 1):
        raise BrwtipError(
            f"realization {lost[0].start} is missing from {shard.folder}; "
            "all ranks must share that file system"
        )
    # If the output is in the folder to reuse and is already whole, as when another copy of this job
    # came first, then it is itself the only piece. It is left as it is.
    sources = [(piece.path, piece.held) for piece in pieces]
    if sources != [(shard.output, shard.indices)]:
        join(pieces, shard.output)


def make_shard(shard: Shard, communicator: Communicator) -> None:
    """Sample the realizations that are not yet on disk, and write the shard's file.

    All ranks must call this. Only on rank 0 is the file sure to exist when the call returns.
    """
    batches: list[range] = []
    if communicator.rank == 0:
        check_writable(shard.output)
        batches = shard.missing(shard.pieces(), communicator.size * shard.sampling.workers)
        if kept := len(shard.indices) - sum(map(len, batches)):
            print(f"keeping {kept} realizations already on disk", file=sys.stderr)
    mine = communicator.from_root(batches)[communicator.rank :: communicator.size]
    if mine:
        with _ignoring_errors_if_finished(shard):
            _sample_and_save(shard, mine, shown=communicator.rank == 0)
    if communicator.gathered(None):  # This waits for all ranks, and is true only on rank 0.
        with _ignoring_errors_if_finished(shard):
            _assemble(shard)
        shutil.rmtree(shard.folder, ignore_errors=True)


def stored_estimates(path: Path) -> Columns:
    """Return the estimates and errors for the ensemble in a file, with one entry for each window.

    The windows are read one at a time, so as to take little memory. The median is left out, because
    it is slow.
    """
    with reading(path, "ensemble", verify=False) as file:
        windows = (file["log_n"][:, column] for column in range(len(file["delta_x"])))
        tables = [table_of(moments(log_n), log_n) for log_n in windows]
    return {name: np.array([table[name] for table in tables]) for name in tables[0]}
