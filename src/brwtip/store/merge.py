"""Joining ensemble files, a block of rows at a time."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from brwtip.errors import BrwtipError
from brwtip.store.container import differences, provenance, reading
from brwtip.store.ensembles import Header, column_names, read_header, writing_ensemble

_BLOCK_ROWS = 16384


class Piece(NamedTuple):
    """Some of the rows of a verified file."""

    path: Path
    header: Header
    indices: range


def _joint_provenance(pieces: list[Piece]) -> dict[str, Any]:
    shares = [(p.header.provenance, len(p.indices) / len(p.header.indices)) for p in pieces]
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
    header = replace(pieces[0].header, indices=indices, provenance=_joint_provenance(pieces))
    with writing_ensemble(output, header) as target:
        for path, held, wanted in pieces:
            with reading(path, "ensemble", verify=False) as source:
                for name in column_names(source):
                    column = source[name]
                    shape = (len(indices), *column.shape[1:])
                    joined = target.require_dataset(name, shape, column.dtype)
                    for start in wanted[::_BLOCK_ROWS]:
                        stop = min(start + _BLOCK_ROWS, wanted.stop)
                        rows = column[start - held.indices.start : stop - held.indices.start]
                        joined[start - indices.start : stop - indices.start] = rows


def merge(paths: list[Path], output: Path, first: int = 0, count: int | None = None) -> int:
    """Merge shards that hold each realization from `first` on exactly once; return how many."""
    if output.resolve() in {path.resolve() for path in paths}:
        raise BrwtipError(f"the output {output} is also one of the shards")
    pieces = [Piece(path, (header := read_header(path)), header.indices) for path in paths]
    pieces.sort(key=lambda piece: piece.indices.start)
    model, previous, expected = pieces[0], None, first
    for piece in pieces:
        if piece.header.digest != model.header.digest:
            mismatch = differences(model.header.spec.model_dump(), piece.header.spec.model_dump())
            raise BrwtipError(f"{piece.path} does not belong with {model.path}: {mismatch}")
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
