"""Reads a study's CSV tables back, and turns them into sections of the report.

A `Section` is one table of the page, with its title and a sentence of explanation. `page` renders
the sections, and `tools/passages.py` puts some of them into the docs. The report is made from the
CSV files, and so shows the same numbers as they do.
"""

import csv
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from markupsafe import escape

from brwtip.report.analysis.notation import name_of
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import tables_of
from brwtip.storage.text_tables import Rows, read_csv
from brwtip.study.figure_specs import TableSpec
from brwtip.study.layout import Layout
from brwtip.study.own_files import OwnFile
from brwtip.support.errors import BrwtipError

_MOST_OWN_ROWS = 200  # The page shows this many rows of a user's own table.


class Cell(NamedTuple):
    """One cell of a table on the page."""

    text: str  # may have mathematics between $ signs
    tone: str  # the CSS class that colours the cell: "good", "bad", "open", "quiet", or "" for none


class Section(NamedTuple):
    """One table of the page, which the reader unfolds by clicking on its title."""

    title: str
    text: str  # the explanation above the table
    head: list[str]  # the headings of the columns
    body: list[list[Cell]]  # the cells, row by row
    is_prose: bool  # whether the cells are sentences, which may wrap


def ensemble_names(results: Results) -> dict[str, str]:
    """Map the key of each ensemble, which is its folder's name, to its name for readers."""
    return {ensemble.key: name_of(ensemble, results.ensembles) for ensemble in results.ensembles}


def check_analysed(layout: Layout) -> None:
    """Raise a BrwtipError unless the study's tables exist, and are of its present ensembles."""
    rows = read_csv(layout.tables / "estimates.csv")
    sizes = {(key, planned.realizations) for key, planned in layout.planned.items()}
    if {(row.get("ensemble"), row.get("realizations")) for row in rows} != sizes:
        raise BrwtipError(f"{layout.tables} is out of date; run `brwtip analyse` first")


def read_tables(results: Results) -> dict[str, Rows]:
    """Read a study's CSV tables, and return their rows by the name of the table.

    In the column `ensemble`, each key is replaced by the ensemble's name for readers. Raise a
    BrwtipError if a file is missing, or if the tables were made for other ensembles.
    """
    layout = results.layout
    check_analysed(layout)
    names = ensemble_names(results)
    tables = {
        table.name: read_csv(layout.tables / f"{table.name}.csv") for table in tables_of(layout)
    }
    for rows in tables.values():
        for row in rows:
            if row.get("ensemble") in names:
                row["ensemble"] = names[row["ensemble"]]
    return tables


def _as_text(cell: Any) -> str:
    """Return a cell's value as text, which is empty for None and NaN."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.10g}"
    return "" if cell is None else str(cell)


def _with_minus_signs(text: str) -> str:
    """Turn the hyphen of a negative number into a minus sign, unless the text has mathematics."""
    return text if "$" in text else re.sub(r"(?<![\w.])-(?=\d)", "−", text)


def make_section(
    title: str, text: str, rows: Rows, is_prose: bool = False, tones: Mapping[str, str] = {}
) -> Section:
    """Return a section from rows that map headings to texts or numbers.

    Columns that are empty throughout are left out. `tones` maps the text of a cell to its tone.
    """
    headings = dict.fromkeys(heading for row in rows for heading in row)
    columns = {heading: [_as_text(row.get(heading)) for row in rows] for heading in headings}
    head = [heading for heading in headings if any(columns[heading])]
    texts = zip(*(columns[heading] for heading in head), strict=True)
    body = [[Cell(_with_minus_signs(cell), tones.get(cell, "")) for cell in row] for row in texts]
    return Section(title, text, head, body, is_prose)


def table_section(table: TableSpec, rows: Rows) -> Section:
    """Return the section that shows the rows of a CSV table as its specification asks."""
    readable = [table.for_readers(row) for row in table.abridged(rows)]
    return make_section(table.title, table.text, readable, table.is_prose, table.tones)


def _own_cell(text: str) -> Cell:
    """Return a cell of a user's table as plain text, with a long fraction rounded to 6 digits."""
    if re.fullmatch(r"-?\d+\.\d{7,}(e[-+]\d+)?", text):
        text = f"{float(text):.{max(len(text.partition('.')[0]), 6)}g}"
    return Cell(escape(text), "")


def own_section(own: OwnFile) -> Section:
    """Return the section that shows the first rows of a user's own table. No text is typeset."""
    (path,) = own.products
    with path.open(encoding="utf-8", newline="") as file:
        head, *rows = list(csv.reader(file)) or [[]]
    text = f"{own.caption} Numbers are rounded here. The file {path.name} has every digit"
    if len(rows) > _MOST_OWN_ROWS:
        text += f", and all {len(rows):,} rows, of which these are the first {_MOST_OWN_ROWS}"
    body = [list(map(_own_cell, row)) for row in rows[:_MOST_OWN_ROWS]]
    return Section(own.path.stem, escape(f"{text}."), head, body, is_prose=False)
