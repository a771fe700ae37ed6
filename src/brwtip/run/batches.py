"""The bookkeeping of a shard: which of its realizations are on disk, and how the rest is divided.

A *shard* is the part of an ensemble that is sampled into one file, and a *batch* is the part that
one process saves at a time. Both are ranges of the realizations' indices. The files of all batches,
and of a study's shards, are named after their ranges. Until a shard is whole, its batches lie in a
folder beside it.

`shard.py` resumes an interrupted run with these functions. A study uses them to name its shards,
and to see how far they have come.
"""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

from brwtip.problem.spec import Spec
from brwtip.storage.ensembles import read_header
from brwtip.storage.merge import Piece
from brwtip.support.errors import BrwtipError

# A Slurm job sets this environment variable to the seconds that one batch may take at most.
BATCH_SECONDS = "BRWTIP_BATCH_SECONDS"
RANGE_NAME = re.compile(r"(\d+)-(\d+)\.h5")  # This matches what `range_name` returns.


def range_name(indices: range) -> str:
    """Return the name of the file of these realizations: "0000000-0000500.h5" for 0 to 499."""
    return f"{indices.start:07d}-{indices.stop:07d}.h5"


def batch_folder(output: Path, spec: Spec) -> Path:
    """Return the folder for the batches of the shard `output`. Each spec gets its own."""
    return output.with_name(f"{output.name}.{spec.digest[:8]}.batches")


def saved_batches(output: Path) -> int:
    """Return the number of batch files that lie beside the shard `output`, whatever their spec."""
    return sum(1 for _ in output.parent.glob(f"{glob.escape(output.name)}.*.batches/*.h5"))


def _with_named_ranges(paths: Iterable[Path]) -> list[tuple[range, Path]]:
    """Return each path that is named after a range of indices, together with that range.

    They are sorted by the start of the range. Among equal starts, the longest range comes first.
    """
    found = []
    for path in paths:
        if name := RANGE_NAME.fullmatch(path.name):
            found.append((range(int(name[1]), int(name[2])), path))
    return sorted(found, key=lambda each: (each[0].start, -each[0].stop, each[1]))


def finished_pieces(identity: object, indices: range, paths: Iterable[Path]) -> list[Piece]:
    """Return the pieces of `indices` that these files hold, in order and without overlap.

    A file counts only if it is undamaged, holds the range that its name says, and has this
    `Header.identity`, which stands for the spec and the user's measurement.
    """
    pieces = []
    next_index = indices.start  # the first index after the pieces found so far
    for named, path in _with_named_ranges(paths):
        wanted = range(max(named.start, next_index), min(named.stop, indices.stop))
        if not wanted:
            continue
        try:
            header, held = read_header(path)
        except BrwtipError:
            continue  # The realizations of a damaged file are simply sampled again.
        if header.identity == identity and held == named:
            pieces.append(Piece(path, header, held, wanted))
            next_index = wanted.stop
    return pieces


def _divided_rounding_up(number: int, divisor: int) -> int:
    return -(-number // divisor)


def missing_batches(indices: range, held: list[range], ranks: int, largest: int) -> list[range]:
    """Return batches that cover all of `indices` but the ranges in `held`.

    Those ranges must lie within `indices`, in order and without overlap. No batch has more than
    `largest` realizations, and their size is such that each of `ranks` processes gets about the
    same amount of work.
    """
    starts = [indices.start, *(piece.stop for piece in held)]
    stops = [*(piece.start for piece in held), indices.stop]
    holes = [range(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]
    if not holes:
        return []
    missing = sum(map(len, holes))
    batches_per_rank = _divided_rounding_up(missing, ranks * largest)
    size = _divided_rounding_up(missing, ranks * batches_per_rank)
    return [hole[offset : offset + size] for hole in holes for offset in range(0, len(hole), size)]
