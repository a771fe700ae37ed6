"""Files that are only a few named arrays: exact values, and histories."""

from pathlib import Path
from typing import Any, NamedTuple

from brwtip.arrays import Columns
from brwtip.store.container import json_attribute, provenance, reading, writing


class Record(NamedTuple):
    parameters: dict[str, Any]
    provenance: dict[str, Any]
    arrays: Columns


def save_record(path: Path, kind: str, parameters: dict[str, Any], arrays: Columns) -> None:
    with writing(path, kind, parameters, provenance()) as file:
        file.update(arrays)


def load_record(path: Path, kind: str) -> Record:
    with reading(path, kind) as file:
        arrays = {name: file[name][()] for name in file}
        parameters = json_attribute(file, "parameters")
        return Record(parameters, json_attribute(file, "provenance"), arrays)
