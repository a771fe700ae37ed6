"""A study's tables, read back and set for readers."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from brwtip.report.analysis.notation import name_of
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import table_specs
from brwtip.storage.text_tables import Rows, read_csv
from brwtip.study.figure_specs import TableSpec
from brwtip.support.errors import BrwtipError


class Cell(NamedTuple):
    text: str
    tone: str  # a class of the page's style sheet


class Section(NamedTuple):
    title: str
    text: str
    head: list[str]
    body: list[list[Cell]]
    prose: bool  # its cells are sentences, which wrap


def ensemble_names(results: Results) -> dict[str, str]:
    """By key."""
    return {ensemble.key: name_of(ensemble, results.ensembles) for ensemble in results.ensembles}


def read_sheets(results: Results) -> dict[str, Rows]:
    """By name, with the name of each ensemble in place of its key."""
    layout, names = results.layout, ensemble_names(results)
    sheets = {
        t.name: read_csv(layout.tables / f"{t.name}.csv") for t in table_specs(layout.figure_specs)
    }
    if {line.get("ensemble") for line in sheets["estimates"]} != set(names):
        raise BrwtipError(f"{layout.tables} is out of date; run `brwtip analyse` first")
    for line in (line for sheet in sheets.values() for line in sheet):
        if line.get("ensemble") in names:
            line["ensemble"] = names[line["ensemble"]]
    return sheets


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.10g}"
    return "" if cell is None else str(cell)


def _with_minus_signs(text: str) -> str:
    """Before a number, outside mathematics."""
    return text if "$" in text else re.sub(r"(?<![\w.])-(?=\d)", "−", text)


def section_of(
    title: str, text: str, lines: Rows, prose: bool = False, tones: Mapping[str, str] = {}
) -> Section:
    """From cells of text or numbers. Columns that are empty throughout are left out."""
    names = dict.fromkeys(name for line in lines for name in line)
    columns = {name: [_as_text(line.get(name)) for line in lines] for name in names}
    head = [name for name in names if any(columns[name])]
    rows = zip(*(columns[name] for name in head), strict=True)
    body = [[Cell(_with_minus_signs(cell), tones.get(cell, "")) for cell in row] for row in rows]
    return Section(title, text, head, body, prose)


def section_for(table: TableSpec, sheet: Rows) -> Section:
    lines = list(map(table.for_readers, sheet))
    return section_of(table.title, table.text, lines, table.is_prose, table.tones)
