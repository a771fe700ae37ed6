"""The three CSV tables that every study has, and the writing of all of a study's tables.

The three are `estimates` (sampled statistics of n), `exact` (the solver's values of the same) and
`against_exact` (the two compared). A study with `polymer_beta` also has `exact_polymer`. Figures
declare further tables of their own, usually with `by_ensemble`. `brwtip analyse` calls
`write_tables`, and the report reads the files back.

A table is declared by a `TableSpec`. Here and in the gallery, a function named `*_rows` gives the
rows that go into the CSV file. A function named `*_for_readers` turns one such row into text for
the report, by heading. See docs/formats.md, "CSV tables".
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.problem.question import Question
from brwtip.report.analysis.notation import beside, measured, question_name, words
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble
from brwtip.report.analysis.scores import score
from brwtip.solver.exact import HEADINGS
from brwtip.storage.atomic import write_text
from brwtip.storage.exact import WEIGHTED
from brwtip.storage.text_tables import Rows, write_csv
from brwtip.study.figure_specs import ANY, Requirement, TableSpec
from brwtip.study.layout import Layout
from brwtip.study.plugins import FIGURES, tables_with
from brwtip.support.arrays import Floats


def _upper_bound_columns(question: Question) -> dict[str, float]:
    """Return the columns `held_at` and `xmax`. Each is NaN if the tip has no such bound."""
    condition = question.condition
    return {"held_at": condition.held_at, "xmax": condition.keys.get("xmax", math.nan)}


def ensemble_columns(ensemble: StudyEnsemble) -> dict[str, Any]:
    """Return the columns that say which ensemble a row is about, and how it was sampled."""
    spec = ensemble.spec
    xmin = spec.xmin if spec.is_limit else ensemble.xmin  # A tip far ahead has inf, and not 0.
    return {
        "model": spec.model.kind,
        "T": spec.T,
        "xmin": math.nan if xmin is None else xmin,
        "sampler": spec.sampler + (" (BIASED published rule)" if spec.rule == "published" else ""),
        "threshold": spec.threshold or math.nan,
        "realizations": len(ensemble),
    }


def _question_columns(question: Question) -> dict[str, Any]:
    """Return the columns that say which question a row of exact values is about."""
    xmin, alpha = question.condition.least, question.alpha
    return {
        "model": question.model.kind,
        "T": question.T,
        "xmin": math.nan if xmin is None else xmin,
        "alpha": math.nan if alpha is None else alpha,
    }


def by_question(
    results: Results,
    series: Iterable[Solved],
    rows_of: Callable[[Solved], Iterable[dict[str, Any]]],
) -> Rows:
    """Return a table of the rows that `rows_of` gives for each set of exact values in `series`.

    Columns that identify the question are added before and after each row's own.
    """
    return [
        _question_columns(solved.question)
        | row
        | _upper_bound_columns(solved.question)
        | {"question": question_name(solved.question, results)}
        for solved in series
        for row in rows_of(solved)
    ]


def by_ensemble(
    requirement: Requirement, rows_of: Callable[[StudyEnsemble], Iterator[dict[str, Any]]]
) -> Callable[[Results], Rows]:
    """Return the function that makes a table from a study's results, for a `TableSpec`.

    The table has the rows that `rows_of` gives for each ensemble that meets the requirement.
    Columns that identify the ensemble are added before and after each row's own.
    """

    def make(results: Results) -> Rows:
        return [
            ensemble_columns(ensemble)
            | row
            | _upper_bound_columns(ensemble.spec)
            | {"ensemble": ensemble.key}
            for ensemble in results.meeting(requirement)
            for row in rows_of(ensemble)
        ]

    return make


def estimate_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield a row for each window, with the sampled statistics of n and their errors."""
    estimates = {name: ensemble.estimate(name) for name in est.ESTIMATES}
    columns = est.table_of(estimates, ensemble.log_n)
    for i, size in enumerate(ensemble.delta_x):
        yield {"delta_x": size} | {name: values[i] for name, values in columns.items()}


def _reliability_note(name: str, log_n: Floats) -> str:
    """Return a warning if one window's estimate rests on too few realizations, and otherwise ""."""
    effective = float(est.effective_size(log_n)) if name == "ln_mean_n" else len(log_n)
    if effective < est.RELIABLE_ABOVE:
        return f"unreliable: rests on {effective:.0f} realizations"
    return ""


def comparison_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield a row for each statistic and window that has an exact value, with its score z.

    An ensemble that is too small to give an error has NaN for that error, and gets no score.
    """
    for name in est.ESTIMATES:
        for i in np.flatnonzero(np.isfinite(ensemble.solved[name])):
            values, errors = ensemble.estimate(name)
            log_n = ensemble.log_n[:, i]
            exact = ensemble.solved.at(i)
            yield {
                "delta_x": ensemble.delta_x[i],
                "quantity": name,
                "sampled": values[i],
                "error": errors[i],
                "exact": exact[name],
                "z": score(name, log_n, exact) if errors[i] >= 0 else math.nan,
                "note": _reliability_note(name, log_n),
            }


def _comparison_for_readers(row: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": row["ensemble"],
        "Δx": f"{row['delta_x']:g}",
        "quantity": HEADINGS[row["quantity"]],
        "sampled": est.with_error(row["sampled"], row["error"]),
        "exact": beside(row["exact"], row["error"]),
        "z": "" if math.isnan(row["z"]) else f"{row['z']:+.1f}",
        "note": words(row["note"]),
    }


def _exact_rows(solved: Solved) -> Iterator[dict[str, Any]]:
    """Yield a row of exact values for each window that has at least its mean."""
    for i in np.flatnonzero(np.isfinite(solved["ln_mean_n"])):
        yield {"delta_x": solved.delta_x[i]} | solved.at(i)


def _exact_table(results: Results) -> Rows:
    """Return the exact values of the ensembles, followed by those of the entries at T = ∞."""
    # Ensembles that differ only in how they are sampled have the same values, which are given once.
    distinct = {(each.spec.question, each.spec.delta_x): each.solved for each in results.ensembles}
    return by_question(results, [*distinct.values(), *results.limits], _exact_rows)


def _exact_for_readers(row: dict[str, Any]) -> dict[str, str]:
    values = {heading: measured(row, name) for name, heading in HEADINGS.items()}
    return {"question": row["question"], "Δx": f"{row['delta_x']:g}", **values}


def _polymer_rows(solved: Solved) -> Iterator[dict[str, Any]]:
    """Yield the rows of `_exact_rows` with β, under the names that a weighted sum has in files."""
    for row in _exact_rows(solved):
        leading = {"beta": solved.beta, "delta_x": row.pop("delta_x")}
        yield leading | {WEIGHTED + name: value for name, value in row.items()}


def _polymer_table(results: Results) -> Rows:
    """Return the exact values of S = Σ e^(-βd), in the order of β and then as in `_exact_table`."""
    series: list[Solved] = []
    for beta in results.study.polymer_betas:
        asking = (each for each in results.ensembles if beta in each.planned.polymer_beta)
        distinct = {(each.spec.question, each.spec.delta_x): each for each in asking}
        series += [results.polymer_of(each, beta) for each in distinct.values()]
        series += results.limits_with(beta)
    return by_question(results, series, _polymer_rows)


def _polymer_for_readers(row: dict[str, Any]) -> dict[str, str]:
    cells = {"question": row["question"], "β": f"{row['beta']:g}", "Δx": f"{row['delta_x']:g}"}
    for name, heading in HEADINGS.items():
        cells[re.sub(r"\bn\b", "S", heading)] = measured(row, WEIGHTED + name)
    return cells


_POLYMER_TABLE = TableSpec(
    "exact_polymer",
    _polymer_table,
    "Exact values for the polymer",
    r"$S$ is the sum of $e^{-\beta d}$ over the particles in the window, where $d$ is the depth "
    "behind the tip. Each error bounds the solver's, and is no standard deviation.",
    _polymer_for_readers,
)
TABLES = (
    TableSpec("estimates", by_ensemble(ANY, estimate_rows)),
    TableSpec(
        "exact",
        _exact_table,
        "Exact values",
        "Each error bounds the solver's, and is no standard deviation.",
        _exact_for_readers,
    ),
    TableSpec(
        "against_exact",
        by_ensemble(ANY, comparison_rows),
        "Sampled against exact",
        "Each $z$ comes from a test that allows for skewed counts, and so may be less than the "
        "difference over the error. Those of one ensemble are correlated.",
        _comparison_for_readers,
    ),
)


def table_specs(figures: Iterable[str], with_polymer: bool = True) -> list[TableSpec]:
    """Return the tables of the named figures, each once; every study's three; and the polymer's."""
    with_figures = {table.name: table for name in figures for table in tables_with(name)}
    return [*with_figures.values(), *TABLES, *([_POLYMER_TABLE] if with_polymer else [])]


def tables_of(layout: Layout) -> list[TableSpec]:
    """Return those of brwtip's tables that this study gets."""
    return table_specs(layout.figure_specs, with_polymer=bool(layout.study.polymer_betas))


def table_files(layout: Layout) -> list[Path]:
    """Return the path of every file that `write_tables` writes for this study."""
    return [layout.tables / name for table in tables_of(layout) for name in table.file_names]


def write_tables(layout: Layout) -> None:
    """Compute a finished study's tables, and write each as CSV and in its further formats.

    Those of brwtip's tables that an earlier configuration has left in the folder are deleted.
    """
    results = Results(layout)
    folder = layout.tables
    computed = [(table, table.make(results)) for table in tables_of(layout)]
    possible = {folder / name for table in table_specs(FIGURES) for name in table.file_names}
    own = {path for each in layout.own_files for path in each.products}
    for stale in possible - set(table_files(layout)) - own:
        stale.unlink(missing_ok=True)
    for table, rows in computed:
        for suffix, as_text in table.other_formats.items():
            write_text(folder / f"{table.name}.{suffix}", as_text(rows))
        write_csv(folder / f"{table.name}.csv", rows)
