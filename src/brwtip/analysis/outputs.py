"""A study's tables, as CSV and LaTeX."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from brwtip.analysis.ancestors import ancestor_rows
from brwtip.analysis.claims import claim_rows
from brwtip.analysis.fits import all_fits
from brwtip.analysis.gaps import gap_rows
from brwtip.analysis.limit_law import limit_rows
from brwtip.analysis.notation import FIT_NAMES, number, with_error
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.summaries import comparison_rows, estimate_rows, table1_rows
from brwtip.store.sheets import Rows, write_csv, write_latex, write_markdown
from brwtip.study.catalogue import NEEDS
from brwtip.study.layout import Layout

_SYMBOLS = {
    "c_bar": r"$\bar c$",
    "a_bar": r"$\bar a$",
    "c": "$c$",
    "zeta": r"$\zeta$",
    "power": "power",
}
_WITH_FIGURE: dict[str, Callable[[Sample], Iterator[dict[str, Any]]]] = {
    "gaps": gap_rows,
    "ancestors": ancestor_rows,
    "limit_law": limit_rows,
}


def _table1_latex(rows: Rows) -> list[list[str]]:
    return [
        ["$T$", *(f"{row['T']:.12g}" for row in rows)],
        [r"$X_{\min}$", *(f"{row['xmin']:.12g}" for row in rows)],
        [
            r"$\sqrt{-2\gamma_0 v'' T\ln\alpha}$",
            *(f"{row['nominal_distance']:.2f}" for row in rows),
        ],
        [r"$X_{\min}-m_T$", *(f"{row['distance']:.2f}" for row in rows)],
    ]


def _fits_latex(rows: Rows) -> list[list[str]]:
    head = [
        "Fit",
        "",
        "$T$",
        r"$\Delta x$",
        "Sampled",
        "Exact",
        "Paper",
        r"$\chi^2/\chi^2_{\rm exp}$",
        "$p$",
    ]
    return [head] + [
        [
            FIT_NAMES[row["fit"]],
            _SYMBOLS[row["parameter"]],
            f"{row['T']:.12g}",
            f"{row['delta_x_from']:g}--{row['delta_x_to']:g}",
            f"${with_error(row['value'], row['error'])}$".replace("±", r"\pm"),
            *(f"${number(row[key], 3)}$" for key in ("exact", "paper")),
            number(row["chi2"] / row["expected_chi2"], 2),
            number(row["p_value"], 2),
        ]
        for row in rows
        if math.isfinite(row["value"])
    ]


def write_tables(layout: Layout) -> None:
    results, folder = Results(layout), layout.tables
    tables = {
        "estimates": [row for sample in results.samples for row in estimate_rows(sample)],
        "against_exact": [row for sample in results.samples for row in comparison_rows(sample)],
        "table1": table1_rows(results),
        "fits": all_fits(results),
    }
    tables["claims"] = claim_rows(results, tables["fits"])
    write_markdown(folder / "claims.md", tables["claims"])
    for name, rows_of in _WITH_FIGURE.items():
        if name in layout.figure_names:
            tables[name] = [
                row for sample in results.meeting(NEEDS[name]) for row in rows_of(sample)
            ]
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    for name, cells in (
        ("table1", _table1_latex(tables["table1"])),
        ("fits", _fits_latex(tables["fits"])),
    ):
        write_latex(
            folder / f"{name}.tex", cells[0], [[c.replace("$$", "") for c in r] for r in cells[1:]]
        )
    for name, rows in tables.items():
        write_csv(folder / f"{name}.csv", rows)
