"""Joining the parts of an ensemble, which were sampled separately, into one.

`merge` checks that shards cover a range of realizations exactly once, and is what `brwtip merge`
runs. `join` does the copying, also when run/shard.py makes a shard from its batches. It copies a
block of rows at a time, so an ensemble need not fit in memory. `stacked` joins columns that are
already in memory.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brwtip.storage.container import describe_differences, provenance, reading
from brwtip.storage.ensembles import Header, column_names, read_header, writing_ensemble
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError

_BLOCK_ROWS = 16384  # rows of a column that are copied at a time
_ADVICE_ON_MEASUREMENTS = (
    "the function, or something that it reads, has changed. Sample all parts with the same one; "
    "a study does so after any edit to its file of measurements"
)
_ADVICE_ON_SEEDS = (
    "an ensemble has one seed, so sample further realizations with that seed and first= (--first), "
    "or pool the columns of several with numpy.concatenate"
)
RowShapes = dict[str, tuple[int, ...]]  # the shape of one row of each column, by the column's name


class Piece(NamedTuple):
    """Consecutive realizations to be taken from a file whose checksum has been verified."""

    path: Path
    header: Header
    held: range  # the indices of all the realizations in the file
    indices: range  # the indices of the realizations to be taken


def check_alike(name: object, header: Header, first_name: object, first: Header) -> None:
    """Raise an error unless two ensembles have the same spec, revision and measurements.

    The message calls them `name` and `first_name`, and says what differs.
    """
    if header.identity == first.identity:
        return
    if header.digest == first.digest:
        mismatch = f"its own measurements differ; {_ADVICE_ON_MEASUREMENTS}"
    else:
        mismatch = describe_differences(first.spec.model_dump(), header.spec.model_dump())
        if header.spec.seed != first.spec.seed:
            mismatch += f"; {_ADVICE_ON_SEEDS}"
    raise BrwtipError(f"{name} does not belong with {first_name}: {mismatch}")


def _check_same_columns(shapes: RowShapes, first: RowShapes) -> None:
    """Raise an error unless two parts have the same columns, with rows of the same shapes.

    Only a user's measurements can make them differ.
    """
    for name in first | shapes:
        if shapes.get(name) != first.get(name):
            raise BrwtipError(
                f"measure must always return the same names and shapes, but {name} is "
                f"{first.get(name, 'absent')} and then {shapes.get(name, 'absent')}"
            )


def stacked(parts: Sequence[Columns]) -> Columns:
    """Return columns that hold the rows of all these parts, one part after another."""
    first, *others = ({name: rows.shape[1:] for name, rows in part.items()} for part in parts)
    for shapes in others:
        _check_same_columns(shapes, first)
    return {name: np.concatenate([part[name] for part in parts]) for name in first}


def joint_provenance(shares: list[tuple[dict[str, Any], float]]) -> dict[str, Any]:
    """Return the provenance of an ensemble that is joined from parts.

    `shares` has each part's provenance, and the fraction of the part's realizations that is used.
    The CPU times are added in those proportions, and the peak memory is the largest of any part.
    `sampled_with` lists each distinct combination of software and platform that sampled a part.
    """
    joint = provenance(sum(origin["cpu_seconds"] * share for origin, share in shares))
    joint["peak_memory_mb"] = max(origin["peak_memory_mb"] for origin, _ in shares)
    joint["sampled_with"] = []
    for origin, _ in shares:
        own = {key: origin[key] for key in ("versions", "source", "platform")}
        # A part that was itself joined already lists what it was sampled with.
        setups = origin.get("sampled_with", [own])
        joint["sampled_with"] += [setup for setup in setups if setup not in joint["sampled_with"]]
    return joint


def join(pieces: list[Piece], output: Path) -> None:
    """Write one ensemble file from pieces whose indices follow each other with none missing."""
    indices = range(pieces[0].indices.start, pieces[-1].indices.stop)
    shares = [(piece.header.provenance, len(piece.indices) / len(piece.held)) for piece in pieces]
    header = replace(pieces[0].header, indices=indices, provenance=joint_provenance(shares))
    first_shapes: RowShapes = {}
    with writing_ensemble(output, header) as target:
        for path, _, held, wanted in pieces:
            with reading(path, "ensemble", verify=False) as source:
                shapes = {name: source[name].shape[1:] for name in column_names(source)}
                first_shapes = first_shapes or shapes
                _check_same_columns(shapes, first_shapes)
                for name in shapes:
                    column = source[name]
                    shape = (len(indices), *column.shape[1:])
                    joined = target.require_dataset(name, shape, column.dtype)
                    for start in wanted[::_BLOCK_ROWS]:
                        stop = min(start + _BLOCK_ROWS, wanted.stop)
                        rows = column[start - held.start : stop - held.start]
                        joined[start - indices.start : stop - indices.start] = rows


def merge(paths: list[Path], output: Path, first: int = 0, count: int | None = None) -> int:
    """Merge shards into the file `output`, and return the number of realizations in it.

    The shards may come in any order, but must hold each realization from the index `first` on
    exactly once. If `count` is given, they must hold that many.
    """
    if output.resolve() in {path.resolve() for path in paths}:
        raise BrwtipError(f"the output {output} is also one of the shards")
    pieces = []
    for path in paths:
        header, held = read_header(path)
        pieces.append(Piece(path, header, held, held))
    pieces.sort(key=lambda piece: piece.indices.start)
    earliest = pieces[0]
    previous = None  # the path of the shard before this one
    expected = first  # the index at which this shard must start
    for piece in pieces:
        check_alike(piece.path, piece.header, earliest.path, earliest.header)
        start = piece.indices.start
        if start > expected:
            raise BrwtipError(f"gap: no shard holds realizations {expected} to {start - 1}")
        if start < expected and previous is None:
            raise BrwtipError(f"{piece.path} starts at realization {start}, before --first {first}")
        if start < expected:
            raise BrwtipError(f"duplicate: realization {start} is in {previous} and {piece.path}")
        previous = piece.path
        expected = piece.indices.stop
    if count is not None and expected - first != count:
        raise BrwtipError(f"the shards hold {expected - first} realizations, not {count}")
    join(pieces, output)
    return expected - first
