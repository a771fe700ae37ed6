"""One shard: each rank writes its own batches to disk, and rank 0 joins them.

A killed job so keeps its finished batches, and two copies of a job write the same bytes of data.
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
from brwtip.fkpp.building import build_table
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
    sampling: Sampling
    indices: range
    output: Path
    table: Path | None
    batch_size: int
    reuse: Path | None  # a folder whose shards may hold some of these rows

    @property
    def folder(self) -> Path:
        return batch_folder(self.output, self.sampling.spec)

    def is_finished(self) -> bool:
        with suppress(BrwtipError):
            header, held = read_header(self.output)
            return (header.identity, held) == (self.sampling.identity, self.indices)
        return False

    def pieces(self) -> list[Piece]:
        others = self.reuse.glob("*.h5") if self.reuse else ()
        paths = [*self.folder.glob("*.h5"), *others]
        return finished_pieces(self.sampling.identity, self.indices, paths)

    def missing(self, pieces: list[Piece], ranks: int) -> list[range]:
        return missing_batches(self.indices, [p.indices for p in pieces], ranks, self.batch_size)


@contextmanager
def _unless_a_twin_finished(shard: Shard) -> Iterator[None]:
    """Another copy of this job clears the batches away once it has written the shard."""
    try:
        yield
    except (BrwtipError, OSError):
        if not shard.is_finished():
            raise


def _sample(shard: Shard, batches: list[range], shown: bool) -> None:
    spec, sampling = shard.sampling.spec, shard.sampling
    if shard.table:
        table = load_table(shard.table, spec)
    else:
        with progress_of(f"table {spec.label}", shown, quiet_if_quick=True) as report:
            table = build_table(spec, report)
    start_up = time.process_time()
    with progress_of(f"{spec.label} {shard.indices.start}-{shard.indices.stop}", shown) as report:
        for indices, columns, seconds in sampling.batches(table, batches, report):
            header, start_up = sampling.header(table, indices, start_up + seconds), 0.0
            save_ensemble(shard.folder / range_name(indices), header, columns)


def _assemble(shard: Shard) -> None:
    pieces = shard.pieces()
    if lost := shard.missing(pieces, 1):
        raise BrwtipError(
            f"realization {lost[0].start} is missing from {shard.folder}; "
            "all ranks must share that file system"
        )
    # A late twin finds the shard itself, and leaves it as it is.
    if [(piece.path, piece.held) for piece in pieces] != [(shard.output, shard.indices)]:
        join(pieces, shard.output)


def make_shard(shard: Shard, communicator: Communicator) -> None:
    batches: list[range] = []
    if communicator.rank == 0:
        check_writable(shard.output)
        batches = shard.missing(shard.pieces(), communicator.size * shard.sampling.workers)
        if kept := len(shard.indices) - sum(map(len, batches)):
            print(f"keeping {kept} realizations already on disk", file=sys.stderr)
    mine = communicator.from_root(batches)[communicator.rank :: communicator.size]
    if mine:
        with _unless_a_twin_finished(shard):
            _sample(shard, mine, shown=communicator.rank == 0)
    if communicator.gathered(None):
        with _unless_a_twin_finished(shard):
            _assemble(shard)
        shutil.rmtree(shard.folder, ignore_errors=True)


def stored_estimates(path: Path) -> Columns:
    """Of a shard, a window at a time so as to take little memory, and without the slow median."""
    with reading(path, "ensemble", verify=False) as file:
        windows = (file["log_n"][:, column] for column in range(len(file["delta_x"])))
        tables = [table_of(moments(log_n), log_n) for log_n in windows]
    return {name: np.array([table[name] for table in tables]) for name in tables[0]}
