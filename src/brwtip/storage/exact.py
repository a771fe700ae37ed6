"""Files of exact values: those of one question, or a set of several that were solved together."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from brwtip.problem.question import REVISIONS, Question
from brwtip.solver.exact import QUANTITIES
from brwtip.storage.container import Record, save_record
from brwtip.support.arrays import Columns

EXACT_KINDS = ("exact", "exact_set")
_BY_WINDOW = {"delta_x", *(name for each in QUANTITIES if each.by_window for name in each.datasets)}


def save_set(path: Path, parts: Sequence[tuple[Question, Columns]]) -> None:
    """The datasets of part k are those of a file of its own, with "k." before their names."""
    questions = [question.model_dump() for question, _ in parts]
    arrays = {f"{k}.{name}": part[name] for k, (_, part) in enumerate(parts) for name in part}
    save_record(path, "exact_set", {"questions": questions, "revision": REVISIONS["exact"]}, arrays)


def parts_of(record: Record) -> list[Record]:
    """A record of the kind "exact" for each question. They share the CPU time equally."""
    if record.kind == "exact":
        return [record]
    questions = record.parameters["questions"]
    origin = record.provenance | {"cpu_seconds": record.provenance["cpu_seconds"] / len(questions)}
    parts = [Record(question, origin, {}, "exact", record.attributes) for question in questions]
    for name, array in record.arrays.items():
        number, _, own_name = name.partition(".")
        parts[int(number)].arrays[own_name] = array
    return parts


def by_window(arrays: Columns) -> dict[float, Columns]:
    """What belongs to each window, without the NaN that fill up its rows."""

    def of_window(values: Any) -> Any:
        return values[~np.isnan(values)] if values.ndim else values

    names = [name for name in arrays if name.removesuffix("_error") in _BY_WINDOW]
    return {
        float(size): {name: of_window(arrays[name][row]) for name in names}
        for row, size in enumerate(arrays.get("delta_x", ()))
    }


def as_rows(arrays: Columns) -> list[dict[str, Any]]:
    """One record for each window; what does not depend on the window is in all of them."""
    windows = by_window(arrays)
    rows = [windows[size] for size in arrays.get("delta_x", ())] or [{}]
    return [{name: values.tolist() for name, values in (arrays | row).items()} for row in rows]
