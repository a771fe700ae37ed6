"""Files of the solver's exact values. See docs/formats.md, "Exact".

A file of the kind "exact" holds the values of one question (a model, a T and a condition), as
`brwtip exact` writes it. A study's job solves several questions together, and writes a file of the
kind "exact_set". Each *part* of such a set holds values of one question.

Values for the weight e^(-βd) have the count's names with `WEIGHTED` in front, beside a dataset
`beta`. So no reader can take them for those of the count.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from brwtip.problem.question import REVISIONS, Question
from brwtip.solver.exact import QUANTITIES
from brwtip.storage.container import Record, save_record
from brwtip.support.arrays import Columns

EXACT_KINDS = ("exact", "exact_set")
WEIGHTED = "weighted_"
# These datasets have one row for each window.
_BY_WINDOW = {"delta_x", *(name for each in QUANTITIES if each.by_window for name in each.datasets)}


def with_weight(arrays: Columns, beta: float | None) -> Columns:
    """Return the solver's datasets under the names that they are stored by, for this β or none."""
    if beta is None:
        return arrays
    renamed = {name for name in arrays if name.removesuffix("_error") in _BY_WINDOW - {"delta_x"}}
    named = {(WEIGHTED + name if name in renamed else name): arrays[name] for name in arrays}
    return {"beta": np.array(beta, float)} | named


def without_weight(arrays: Columns) -> tuple[float | None, Columns]:
    """Return the β of stored datasets, or None, and the datasets under the count's names.

    This undoes `with_weight`.
    """
    beta = float(arrays["beta"]) if "beta" in arrays else None
    return beta, {name.removeprefix(WEIGHTED): arrays[name] for name in arrays if name != "beta"}


def save_exact_set(path: Path, parts: Sequence[tuple[Question, Columns]]) -> None:
    """Write the values of several questions to one file of the kind "exact_set".

    The datasets of part k are named as in a file of its own, but with "k." in front.
    """
    questions = [question.model_dump() for question, _ in parts]
    arrays: Columns = {}
    for number, (_, part) in enumerate(parts):
        arrays |= {f"{number}.{name}": array for name, array in part.items()}
    save_record(path, "exact_set", {"questions": questions, "revision": REVISIONS["exact"]}, arrays)


def parts_of(record: Record) -> list[Record]:
    """Return a record of the kind "exact" for each part of a file of either kind.

    The parts of a set were solved together, so each is given an equal share of the CPU time.
    """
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
    """Return, for each window size Δx, the values that depend on the window, and their errors.

    A stored array has a row for each window, and short rows are padded with NaN. The padding is
    removed here.
    """

    def without_padding(values: Any) -> Any:
        return values[~np.isnan(values)] if values.ndim else values

    names = [
        name for name in arrays if name.removeprefix(WEIGHTED).removesuffix("_error") in _BY_WINDOW
    ]
    return {
        float(size): {name: without_padding(arrays[name][row]) for name in names}
        for row, size in enumerate(arrays.get("delta_x", ()))
    }


def as_rows(arrays: Columns) -> list[dict[str, Any]]:
    """Return one mapping of plain numbers and lists for each window, to be printed or made JSON.

    Values that do not depend on the window are repeated in every mapping. If there is no window,
    they make a single mapping.
    """
    windows = by_window(arrays)
    rows = [windows[size] for size in arrays.get("delta_x", ())] or [{}]
    return [{name: values.tolist() for name, values in (arrays | row).items()} for row in rows]
