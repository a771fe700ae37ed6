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

from brwtip.errors import BrwtipError
from brwtip.fkpp.table import build_table
from brwtip.physics.spec import Spec
from brwtip.run.batches import finished_pieces, missing_batches
from brwtip.run.names import batch_folder, range_name
from brwtip.run.progress import part_of, progress_of
from brwtip.run.world import World
from brwtip.samplers.batch import sample_batch
from brwtip.store.atomic import check_writable
from brwtip.store.container import provenance
from brwtip.store.ensembles import Header, read_header, save_ensemble
from brwtip.store.merge import Piece, join
from brwtip.store.tables import load_table


@dataclass(frozen=True)
class Shard:
    spec: Spec
    indices: range
    output: Path
    table: Path | None
    batch_size: int
    reuse: Path | None  # a folder whose shards may hold some of these rows

    @property
    def folder(self) -> Path:
        return batch_folder(self.output, self.spec)

    def is_finished(self) -> bool:
        with suppress(BrwtipError):
            header = read_header(self.output)
            return (header.digest, header.indices) == (self.spec.digest, self.indices)
        return False

    def pieces(self) -> list[Piece]:
        others = self.reuse.glob("*.h5") if self.reuse else ()
        return finished_pieces(self.spec, self.indices, [*self.folder.glob("*.h5"), *others])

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
    spec, spent = shard.spec, 0.0
    table = load_table(shard.table, spec) if shard.table else build_table(spec)
    with progress_of(f"{spec.label} {shard.indices.start}-{shard.indices.stop}", shown) as report:
        for number, indices in enumerate(batches):
            columns = sample_batch(spec, table, indices, part_of(report, number, len(batches)))
            origin = provenance(time.process_time() - spent)
            spent += origin["cpu_seconds"]
            header = Header(spec, spec.digest, table.problem.least, indices, origin)
            save_ensemble(shard.folder / range_name(indices), header, columns)


def _assemble(shard: Shard) -> None:
    pieces = shard.pieces()
    if lost := shard.missing(pieces, 1):
        raise BrwtipError(
            f"realization {lost[0].start} is missing from {shard.folder}; "
            "all ranks must share that file system"
        )
    # A late twin finds the shard itself, and leaves it as it is.
    if [(piece.path, piece.header.indices) for piece in pieces] != [(shard.output, shard.indices)]:
        join(pieces, shard.output)


def make_shard(shard: Shard, world: World) -> None:
    batches: list[range] = []
    if world.rank == 0:
        check_writable(shard.output)
        batches = shard.missing(shard.pieces(), world.size)
        if kept := len(shard.indices) - sum(map(len, batches)):
            print(f"keeping {kept} realizations already on disk", file=sys.stderr)
    mine = world.from_root(batches)[world.rank :: world.size]
    if mine:
        with _unless_a_twin_finished(shard):
            _sample(shard, mine, shown=world.rank == 0)
    if world.gathered(None):
        with _unless_a_twin_finished(shard):
            _assemble(shard)
        shutil.rmtree(shard.folder, ignore_errors=True)
