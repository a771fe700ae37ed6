"""Which tables a study has, and writing them."""

from collections.abc import Iterable
from pathlib import Path

from brwtip.analysis.results import Results
from brwtip.analysis.summaries import TABLES
from brwtip.store.atomic import write_text
from brwtip.store.sheets import write_csv
from brwtip.study.exhibits import Tabulation
from brwtip.study.layout import Layout
from brwtip.study.plugins import FIGURES, tables_with


def tabulations(figures: Iterable[str]) -> list[Tabulation]:
    """Those that go with these figures, and those of every study."""
    with_figures = {table.name: table for name in figures for table in tables_with(name)}
    return [*with_figures.values(), *TABLES]


def sheet_files(layout: Layout) -> list[Path]:
    """Every file that the analysis writes."""
    tables = tabulations(layout.exhibits)
    return [layout.tables / name for table in tables for name in table.file_names]


def write_tables(layout: Layout) -> None:
    results, folder = Results(layout), layout.tables
    sheets = [(table, table.make(results)) for table in tabulations(layout.exhibits)]
    possible = {folder / name for table in tabulations(FIGURES) for name in table.file_names}
    for path in possible - set(sheet_files(layout)):
        path.unlink(missing_ok=True)  # of an earlier configuration
    for table, sheet in sheets:
        for suffix, as_text in table.twins.items():
            write_text(folder / f"{table.name}.{suffix}", as_text(sheet))
        write_csv(folder / f"{table.name}.csv", sheet)
