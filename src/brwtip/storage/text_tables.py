"""Tables for people: CSV, LaTeX and Markdown."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from brwtip.storage.atomic import write_text
from brwtip.support.errors import BrwtipError

Rows = list[dict[str, Any]]  # its lines, each by column


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return value


def write_csv(path: Path, rows: Rows) -> None:
    """Values that do not exist are left empty."""
    text = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    if rows:
        writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def _typed(text: str) -> Any:
    try:
        return float(text or "nan")
    except ValueError:
        return text


def read_csv(path: Path) -> Rows:
    if not path.exists():
        raise BrwtipError(f"{path} is missing; run `brwtip analyse` first")
    with path.open(encoding="utf-8", newline="") as file:
        return [{key: _typed(text) for key, text in row.items()} for row in csv.DictReader(file)]


def latex_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the head. Cells are LaTeX already; none may come from a user's text."""
    lines = [" & ".join(row) + r" \\" for row in rows]
    opening = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    table = [opening, r"\hline", lines[0], r"\hline", *lines[1:], r"\hline", r"\end{tabular}"]
    return "\n".join(table) + "\n"


def markdown_table(rows: Rows) -> str:
    names = list(rows[0]) if rows else []
    lines = [names, ["---"] * len(names), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines if names)
