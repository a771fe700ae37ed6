"""Joining ensemble files, a block of rows at a time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brwtip.storage.container import differences, provenance, reading
from brwtip.storage.ensembles import Header, column_names, read_header, writing_ensemble
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError

_BLOCK_ROWS = 16384
_ON_MEASUREMENTS = (
    "the function, or something that it reads, has changed. Sample all parts with the same one; "
    "a study does so after any edit to its file of measurements"
)
_ON_SEEDS = (
    "an ensemble has one seed, so sample further realizations with that seed and first= (--first), "
    "or pool the columns of several with numpy.concatenate"
)
Shapes = dict[str, tuple[int, ...]]


class Piece(NamedTuple):
    """Some of the rows of a verified file."""

    path: Path
    header: Header
    held: range
    indices: range  # those wanted


def check_alike(name: object, header: Header, first_name: object, first: Header) -> None:
    if header.identity != first.identity:
        mismatch = f"its own measurements differ; {_ON_MEASUREMENTS}"
        if header.digest != first.digest:
            mismatch = differences(first.spec.model_dump(), header.spec.model_dump())
            mismatch += f"; {_ON_SEEDS}" * (header.spec.seed != first.spec.seed)
        raise BrwtipError(f"{name} does not belong with {first_name}: {mismatch}")


def _check_same_columns(shapes: Shapes, first: Shapes) -> None:
    """Of one row of each column. Only a user's measurements can make them differ."""
    if odd := [name for name in first | shapes if shapes.get(name) != first.get(name)]:
        found = (each.get(odd[0], "absent") for each in (first, shapes))
        raise BrwtipError(
            f"measure must always return the same names and shapes, but {odd[0]} is "
            + " and then ".join(map(str, found))
        )


def stacked(parts: Sequence[Columns]) -> Columns:
    """The rows of these parts, one after another, in memory."""
    first, *others = ({name: rows.shape[1:] for name, rows in part.items()} for part in parts)
    for shapes in others:
        _check_same_columns(shapes, first)
    return {name: np.concatenate([part[name] for part in parts]) for name in first}


def joint_provenance(shares: list[tuple[dict[str, Any], float]]) -> dict[str, Any]:
    """From that of each part, with the share of the part that is used."""
    joint = provenance(sum(origin["cpu_seconds"] * share for origin, share in shares))
    joint["peak_memory_mb"] = max(origin["peak_memory_mb"] for origin, _ in shares)
    joint["sampled_with"] = []
    for origin, _ in shares:
        own = {key: origin[key] for key in ("versions", "source", "platform")}
        new = [m for m in origin.get("sampled_with", [own]) if m not in joint["sampled_with"]]
        joint["sampled_with"] += new
    return joint


def join(pieces: list[Piece], output: Path) -> None:
    """Write pieces that follow each other without gap."""
    indices = range(pieces[0].indices.start, pieces[-1].indices.stop)
    origin = joint_provenance([(p.header.provenance, len(p.indices) / len(p.held)) for p in pieces])
    header, first = replace(pieces[0].header, indices=indices, provenance=origin), Shapes()
    with writing_ensemble(output, header) as target:
        for path, _, held, wanted in pieces:
            with reading(path, "ensemble", verify=False) as source:
                shapes = {name: source[name].shape[1:] for name in column_names(source)}
                _check_same_columns(shapes, first := first or shapes)
                for name in shapes:
                    column = source[name]
                    shape = (len(indices), *column.shape[1:])
                    joined = target.require_dataset(name, shape, column.dtype)
                    for start in wanted[::_BLOCK_ROWS]:
                        stop = min(start + _BLOCK_ROWS, wanted.stop)
                        rows = column[start - held.start : stop - held.start]
                        joined[start - indices.start : stop - indices.start] = rows


def merge(paths: list[Path], output: Path, first: int = 0, count: int | None = None) -> int:
    """Merge shards that hold each realization from `first` on exactly once; return how many."""
    if output.resolve() in {path.resolve() for path in paths}:
        raise BrwtipError(f"the output {output} is also one of the shards")
    headers = ((path, *read_header(path)) for path in paths)
    pieces = [Piece(path, header, held, held) for path, header, held in headers]
    pieces.sort(key=lambda piece: piece.indices.start)
    model, previous, expected = pieces[0], None, first
    for piece in pieces:
        check_alike(piece.path, piece.header, model.path, model.header)
        start = piece.indices.start
        if start > expected:
            raise BrwtipError(f"gap: no shard holds realizations {expected} to {start - 1}")
        if start < expected and previous is None:
            raise BrwtipError(f"{piece.path} starts at realization {start}, before --first {first}")
        if start < expected:
            raise BrwtipError(f"duplicate: realization {start} is in {previous} and {piece.path}")
        previous, expected = piece.path, piece.indices.stop
    if count is not None and expected - first != count:
        raise BrwtipError(f"the shards hold {expected - first} realizations, not {count}")
    join(pieces, output)
    return expected - first
