"""Files that are only a few named arrays: exact values, and histories."""

from pathlib import Path
from typing import Any, NamedTuple

from brwtip.arrays import Columns
from brwtip.store.container import json_attribute, provenance, reading, writing


class Record(NamedTuple):
    parameters: dict[str, Any]
    provenance: dict[str, Any]
    arrays: Columns
    kind: str
    attributes: dict[str, Any]  # the further ones


def save_record(path: Path, kind: str, parameters: dict[str, Any], arrays: Columns) -> None:
    with writing(path, kind, parameters, provenance()) as file:
        file.update(arrays)


def load_record(path: Path, *kinds: str, only: list[str] | None = None) -> Record:
    """Any of our files can be read so: all its datasets, or `only` some."""
    with reading(path, *kinds) as file:
        arrays = {name: file[name][()] for name in only or file}
        texts = {name: json_attribute(file, name) for name in ("parameters", "provenance")}
        further = {name: value for name, value in file.attrs.items() if name not in texts}
        return Record(
            texts["parameters"], texts["provenance"], arrays, further.pop("kind"), further
        )
