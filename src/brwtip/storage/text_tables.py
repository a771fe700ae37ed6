"""Tables of results as text: CSV, LaTeX and Markdown.

A study's analysis writes the files in its folder tables/ with these functions, and its report reads
the CSV files back. See docs/formats.md, "CSV tables".
"""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from brwtip.storage.atomic import write_text
from brwtip.support.errors import BrwtipError

Rows = list[dict[str, Any]]  # a table: each row maps the names of columns to values


def _formatted(value: Any) -> Any:
    """Return a float as text of 10 significant digits, NaN as no text, and all else unchanged."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return value


def write_csv(path: Path, rows: Rows) -> None:
    """Write a CSV file with a column for every name that occurs in any row.

    A value that is missing or NaN leaves its cell empty. No rows give an empty file, with no head.
    """
    text = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    if rows:
        writer.writeheader()
    writer.writerows({key: _formatted(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def _parsed(text: str) -> Any:
    """Return a cell's text as a float if it is a number, as NaN if it is empty, or else as is."""
    try:
        return float(text or "nan")
    except ValueError:
        return text


def read_csv(path: Path) -> Rows:
    """Return the rows of a CSV file. Every number is read as a float, and an empty cell as NaN."""
    if not path.exists():
        raise BrwtipError(f"{path} is missing; run `brwtip analyse` first")
    with path.open(encoding="utf-8", newline="") as file:
        return [{key: _parsed(text) for key, text in row.items()} for row in csv.DictReader(file)]


def latex_table(rows: Sequence[Sequence[str]]) -> str:
    """Return a LaTeX tabular whose head is the first row. All columns but the first align right.

    Cells must be LaTeX already. Nothing is escaped, so none may come from a user's text.
    """
    lines = [" & ".join(row) + r" \\" for row in rows]
    alignment = "l" + "r" * (len(rows[0]) - 1)
    opening = rf"\begin{{tabular}}{{{alignment}}}"
    table = [opening, r"\hline", lines[0], r"\hline", *lines[1:], r"\hline", r"\end{tabular}"]
    return "\n".join(table) + "\n"


def markdown_table(rows: Rows) -> str:
    """Return a Markdown table, or no text if there are no rows.

    Every row must have the same columns in the same order, and all values must be text.
    """
    names = list(rows[0]) if rows else []
    if not names:
        return ""
    cells_by_row = [names, ["---"] * len(names), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in cells_by_row)
