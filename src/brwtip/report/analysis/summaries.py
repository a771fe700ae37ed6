"""The tables of every study: estimates, exact values and the two compared; and writing all its
tables."""

import math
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
from brwtip.storage.text_tables import Rows, write_csv
from brwtip.study.figure_specs import ANY, Requirement, TableSpec
from brwtip.study.layout import Layout
from brwtip.study.plugins import FIGURES, tables_with
from brwtip.support.arrays import Floats


def _upper_bounds(question: Question) -> dict[str, float]:
    condition = question.condition
    return {"held_at": condition.held_at, "xmax": condition.keys.get("xmax", math.nan)}


def ensemble_columns(ensemble: StudyEnsemble) -> dict[str, Any]:
    spec, xmin = ensemble.spec, ensemble.xmin
    return {
        "model": spec.model.kind,
        "T": spec.T,
        "xmin": math.nan if xmin is None else xmin,
        "sampler": spec.sampler + (" (BIASED published rule)" if spec.rule == "published" else ""),
        "threshold": spec.threshold or math.nan,
        "realizations": len(ensemble),
    }


def _question_columns(solved: Solved) -> dict[str, Any]:
    question = solved.question
    bounds = {"xmin": question.condition.least, "alpha": question.alpha}
    known = {name: math.nan if value is None else value for name, value in bounds.items()}
    return {"model": question.model.kind, "T": question.T, **known}


def by_question(
    results: Results,
    series: Iterable[Solved],
    lines_of: Callable[[Solved], Iterable[dict[str, Any]]],
) -> Rows:
    """The lines of each set of exact values, between the columns that name its question."""
    return [
        _question_columns(solved)
        | line
        | _upper_bounds(solved.question)
        | {"question": question_name(solved.question, results)}
        for solved in series
        for line in lines_of(solved)
    ]


def by_ensemble(
    requirement: Requirement, lines_of: Callable[[StudyEnsemble], Iterator[dict[str, Any]]]
) -> Callable[[Results], Rows]:
    """What makes a sheet from the lines of each ensemble, between the columns that name it."""
    return lambda results: [
        ensemble_columns(ensemble)
        | line
        | {**_upper_bounds(ensemble.spec), "ensemble": ensemble.key}
        for ensemble in results.meeting(requirement)
        for line in lines_of(ensemble)
    ]


def estimate_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    table = est.table_of({name: ensemble.estimate(name) for name in est.ESTIMATES}, ensemble.log_n)
    for i, size in enumerate(ensemble.delta_x):
        yield {"delta_x": size} | {name: table[name][i] for name in table}


def _doubt(name: str, log_n: Floats) -> str:
    """Why an estimate's error may not hold at one window."""
    carried_by = float(est.effective_size(log_n)) if name == "ln_mean_n" else len(log_n)
    is_doubtful = carried_by < est.RELIABLE_ABOVE
    return f"unreliable: rests on {carried_by:.0f} realizations" * is_doubtful


def comparison_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    for name in est.ESTIMATES:
        for i in np.flatnonzero(np.isfinite(ensemble.solved[name])):
            exact = ensemble.solved.at(i)
            (values, errors), log_n = ensemble.estimate(name), ensemble.log_n[:, i]
            yield {
                "delta_x": ensemble.delta_x[i],
                "quantity": name,
                "sampled": values[i],
                "error": errors[i],
                "exact": exact[name],
                "z": score(name, log_n, exact) if errors[i] >= 0 else math.nan,
                "note": _doubt(name, log_n),
            }


def _comparison_for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "Δx": f"{line['delta_x']:g}",
        "quantity": HEADINGS[line["quantity"]],
        "sampled": est.with_error(line["sampled"], line["error"]),
        "exact": beside(line["exact"], line["error"]),
        "z": "" if math.isnan(line["z"]) else f"{line['z']:+.1f}",
        "note": words(line["note"]),
    }


def _exact_lines(solved: Solved) -> Iterator[dict[str, Any]]:
    for i in np.flatnonzero(np.isfinite(solved["ln_mean_n"])):
        yield {"delta_x": solved.delta_x[i]} | solved.at(i)


def _exact_values(results: Results) -> Rows:
    """Ensembles that differ only in how they are sampled have the same values."""
    distinct = {(each.spec.question, each.spec.delta_x): each.solved for each in results.ensembles}
    return by_question(results, [*distinct.values(), *results.limits], _exact_lines)


def _exact_for_readers(line: dict[str, Any]) -> dict[str, str]:
    values = {heading: measured(line, name) for name, heading in HEADINGS.items()}
    return {"question": line["question"], "Δx": f"{line['delta_x']:g}", **values}


TABLES = (
    TableSpec("estimates", by_ensemble(ANY, estimate_lines)),
    TableSpec(
        "exact",
        _exact_values,
        "Exact values",
        "Each error bounds the solver's, and is no standard deviation.",
        _exact_for_readers,
    ),
    TableSpec(
        "against_exact",
        by_ensemble(ANY, comparison_lines),
        "Sampled against exact",
        "Each $z$ comes from a test that allows for skewed counts, and so may be less than the "
        "difference over the error. Those of one ensemble are correlated.",
        _comparison_for_readers,
    ),
)


def table_specs(figures: Iterable[str]) -> list[TableSpec]:
    """Those that go with these figures, and those of every study."""
    with_figures = {table.name: table for name in figures for table in tables_with(name)}
    return [*with_figures.values(), *TABLES]


def table_files(layout: Layout) -> list[Path]:
    """Every file that the analysis writes."""
    tables = table_specs(layout.figure_specs)
    return [layout.tables / name for table in tables for name in table.file_names]


def write_tables(layout: Layout) -> None:
    results, folder = Results(layout), layout.tables
    sheets = [(table, table.make(results)) for table in table_specs(layout.figure_specs)]
    possible = {folder / name for table in table_specs(FIGURES) for name in table.file_names}
    for path in possible - set(table_files(layout)):
        path.unlink(missing_ok=True)  # of an earlier configuration
    for table, sheet in sheets:
        for suffix, as_text in table.twins.items():
            write_text(folder / f"{table.name}.{suffix}", as_text(sheet))
        write_csv(folder / f"{table.name}.csv", sheet)
