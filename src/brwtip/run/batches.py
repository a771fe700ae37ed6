"""The names of shards and batches, which of their rows are on disk, and how the rest is dealt."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

from brwtip.problem.spec import Spec
from brwtip.storage.ensembles import read_header
from brwtip.storage.merge import Piece
from brwtip.support.errors import BrwtipError

BATCH_SECONDS = "BRWTIP_BATCH_SECONDS"  # set in a Slurm job: the longest that a batch may take
RANGE_NAME = re.compile(r"(\d+)-(\d+)\.h5")


def range_name(indices: range) -> str:
    return f"{indices.start:07d}-{indices.stop:07d}.h5"


def batch_folder(output: Path, spec: Spec) -> Path:
    return output.with_name(f"{output.name}.{spec.digest[:8]}.batches")


def saved_batches(output: Path) -> int:
    return sum(1 for _ in output.parent.glob(f"{glob.escape(output.name)}.*.batches/*.h5"))


def finished_pieces(identity: object, indices: range, paths: Iterable[Path]) -> list[Piece]:
    """Disjoint pieces of `indices`, in order, from the sound files that have this identity."""
    named = [(path, RANGE_NAME.fullmatch(path.name)) for path in paths]
    ranges = sorted((int(name[1]), -int(name[2]), path) for path, name in named if name)
    pieces, reached = [], indices.start
    for start, negative_stop, path in ranges:
        wanted = range(max(start, reached), min(-negative_stop, indices.stop))
        if not wanted:
            continue
        try:
            header, held = read_header(path)
        except BrwtipError:
            continue  # its rows are simply sampled again
        if header.identity == identity and held == range(start, -negative_stop):
            pieces.append(Piece(path, header, held, wanted))
            reached = wanted.stop
    return pieces


def missing_batches(indices: range, held: list[range], ranks: int, largest: int) -> list[range]:
    """What `held` leaves of `indices`, cut so that every rank gets about as much."""
    starts = [indices.start, *(piece.stop for piece in held)]
    stops = [*(piece.start for piece in held), indices.stop]
    gaps = [range(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]
    if not gaps:
        return []
    total = sum(map(len, gaps))
    rounds = -(-total // (ranks * largest))
    size = -(-total // (ranks * rounds))
    return [gap[offset : offset + size] for gap in gaps for offset in range(0, len(gap), size)]
