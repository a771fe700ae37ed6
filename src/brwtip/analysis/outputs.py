"""A study's tables, as CSV and LaTeX."""

from collections.abc import Callable, Iterator
from typing import Any

from brwtip.analysis.ancestors import ancestor_rows
from brwtip.analysis.claims import claim_rows
from brwtip.analysis.fits import all_fits
from brwtip.analysis.gaps import gap_rows
from brwtip.analysis.latex import fits_latex, table1_latex
from brwtip.analysis.limit_law import limit_rows
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.summaries import comparison_rows, estimate_rows, table1_rows
from brwtip.store.atomic import write_text
from brwtip.store.sheets import markdown_table, write_csv, write_latex
from brwtip.study.catalogue import NEEDS
from brwtip.study.layout import Layout

_WITH_FIGURE: dict[str, Callable[[Sample], Iterator[dict[str, Any]]]] = {
    "gaps": gap_rows,
    "ancestors": ancestor_rows,
    "limit_law": limit_rows,
}


def write_tables(layout: Layout) -> None:
    results, folder = Results(layout), layout.tables
    tables = {
        "estimates": [row for sample in results.samples for row in estimate_rows(sample)],
        "against_exact": [row for sample in results.samples for row in comparison_rows(sample)],
        "table1": table1_rows(results),
        "fits": all_fits(results),
    }
    tables["claims"] = claim_rows(results, tables["fits"])
    write_text(folder / "claims.md", markdown_table(tables["claims"]))
    for name, rows_of in _WITH_FIGURE.items():
        if name in layout.figure_names:
            samples = results.meeting(NEEDS[name])
            tables[name] = [row for sample in samples for row in rows_of(sample)]
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    write_latex(folder / "table1.tex", table1_latex(tables["table1"]))
    write_latex(folder / "fits.tex", fits_latex(tables["fits"]))
    for name, rows in tables.items():
        write_csv(folder / f"{name}.csv", rows)
