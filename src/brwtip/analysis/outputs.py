"""A study's tables, as CSV and LaTeX."""

from collections.abc import Callable, Iterator
from typing import Any

from brwtip.analysis.ancestors import ancestor_rows
from brwtip.analysis.asymptotics import correction_rows, exact_rows, local_zeta_rows
from brwtip.analysis.bias import bias_rows
from brwtip.analysis.fits import all_fits
from brwtip.analysis.gaps import gap_rows
from brwtip.analysis.latex import fits_latex, table1_latex
from brwtip.analysis.limit_law import limit_rows
from brwtip.analysis.long_tails import long_tail_rows
from brwtip.analysis.paper.claims import claim_rows
from brwtip.analysis.paper.tables import fit_rows, table1_rows
from brwtip.analysis.results import Results, Sample, Solved
from brwtip.analysis.summaries import comparison_rows, estimate_rows
from brwtip.analysis.universality import universality_rows
from brwtip.store.atomic import write_text
from brwtip.store.sheets import Rows, markdown_table, write_csv, write_latex
from brwtip.study.catalogue import NEEDS
from brwtip.study.layout import Layout

RowsOf = Callable[[Sample], Iterator[dict[str, Any]]]
_WITH_FIGURE: dict[str, RowsOf] = {
    "gaps": gap_rows,
    "ancestors": ancestor_rows,
    "limit_law": limit_rows,
    "bias": bias_rows,
    "universality": universality_rows,
    "long_tails": long_tail_rows,
}


def _table(rows_of: RowsOf, samples: list[Sample]) -> Rows:
    return [row | {"ensemble": sample.key} for sample in samples for row in rows_of(sample)]


def _all_solved(results: Results) -> list[Solved]:
    """Ensembles that differ only in how they are sampled have the same values."""
    distinct = {(s.solved.question, s.spec.delta_x): s.solved for s in results.samples}
    return [*distinct.values(), *results.limits]


def write_tables(layout: Layout) -> None:
    results, folder = Results(layout), layout.tables
    tables = {
        "estimates": _table(estimate_rows, results.samples),
        "against_exact": _table(comparison_rows, results.samples),
        "table1": _table(table1_rows, results.conditioned),
        "fits": [row for fit in all_fits(results) for row in fit_rows(fit)],
        "claims": claim_rows(results),
        "exact": [row for solved in _all_solved(results) for row in exact_rows(solved)],
    }
    # For readers, "found" already names the ensemble.
    readable = [{k: v for k, v in row.items() if k != "ensemble"} for row in tables["claims"]]
    write_text(folder / "claims.md", markdown_table(readable))
    for name, rows_of in _WITH_FIGURE.items():
        if name in layout.figure_names:
            tables[name] = _table(rows_of, results.meeting(NEEDS[name]))
    if "local_zeta" in layout.figure_names:
        series, limit = results.conditioned_series, results.far_ahead
        tables["local_zeta"] = [row for solved in series for row in local_zeta_rows(solved)]
        tables["corrections"] = list(correction_rows(limit)) if limit else []
    for name in {*_WITH_FIGURE, "local_zeta", "corrections"} - set(tables):
        (folder / f"{name}.csv").unlink(missing_ok=True)
    write_latex(folder / "table1.tex", table1_latex(tables["table1"]))
    write_latex(folder / "fits.tex", fits_latex(tables["fits"]))
    for name, rows in tables.items():
        write_csv(folder / f"{name}.csv", rows)
