"""The tables of every study: estimates, exact values, and the two compared."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from brwtip import estimators as est
from brwtip.analysis.notation import QUANTITIES, beside, measured, question_in, words
from brwtip.analysis.results import BY_WINDOW, Results, Solved, StudyEnsemble
from brwtip.arrays import Floats
from brwtip.store.sheets import Sheet
from brwtip.study.exhibits import ANY, Need, Tabulation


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


def question_columns(solved: Solved) -> dict[str, Any]:
    question = solved.question
    bounds = {"xmin": question.least, "alpha": question.alpha}
    known = {name: math.nan if value is None else value for name, value in bounds.items()}
    return {"model": question.model.kind, "T": question.T, **known}


def by_ensemble(
    need: Need, lines_of: Callable[[StudyEnsemble], Iterator[dict[str, Any]]]
) -> Callable[[Results], Sheet]:
    """What makes a sheet from the lines of each ensemble, between the columns that name it."""
    return lambda results: [
        ensemble_columns(ensemble) | line | {"ensemble": ensemble.key}
        for ensemble in results.meeting(need)
        for line in lines_of(ensemble)
    ]


@cache
def _estimates(ensemble: StudyEnsemble) -> dict[str, est.Estimate]:
    return est.estimates(ensemble.log_n)


def estimate_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    table = est.table_of(_estimates(ensemble), ensemble.log_n)
    for i, size in enumerate(ensemble.delta_x):
        yield {"delta_x": size} | {name: table[name][i] for name in table}


def _doubt(name: str, log_n: Floats, value: float, error: float) -> str:
    """Why an estimate's error may not hold at one window."""
    carried_by = float(est.effective_size(log_n)) if name == "ln_mean_n" else len(log_n)
    if carried_by < est.RELIABLE_ABOVE:
        return f"unreliable: rests on {carried_by:.0f} realizations"
    if name == "ln_median_n" and math.exp(-value) > error:
        return "unreliable: one particle more would move it by over its error"
    return ""


def comparison_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    for name, (values, errors) in _estimates(ensemble).items():
        for i in np.flatnonzero(np.isfinite(ensemble.solved[name])):
            value, error, exact = values[i], errors[i], ensemble.solved[name][i]
            yield {
                "delta_x": ensemble.delta_x[i],
                "quantity": name,
                "sampled": value,
                "error": error,
                "exact": exact,
                "z": (value - exact) / error if error > 1e-12 else math.nan,
                "note": _doubt(name, ensemble.log_n[:, i], value, error),
            }


def _comparison_for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "Δx": f"{line['delta_x']:g}",
        "quantity": QUANTITIES[line["quantity"]],
        "sampled": est.with_error(line["sampled"], line["error"]),
        "exact": beside(line["exact"], line["error"]),
        "z": "" if math.isnan(line["z"]) else f"{line['z']:+.1f}",
        "note": words(line["note"]),
    }


def _exact_values(results: Results) -> Sheet:
    """Ensembles that differ only in how they are sampled have the same values."""
    distinct = {(each.spec.question, each.spec.delta_x): each.solved for each in results.ensembles}
    names = [key for name in BY_WINDOW for key in (name, f"{name}_error")]
    return [
        question_columns(solved)
        | {"delta_x": solved.delta_x[i]}
        | {name: solved[name][i] for name in names}
        for solved in [*distinct.values(), *results.limits]
        for i in np.flatnonzero(np.isfinite(solved["ln_mean_n"]))
    ]


def _exact_for_readers(line: dict[str, Any]) -> dict[str, str]:
    values = {heading: measured(line, name) for name, heading in QUANTITIES.items()}
    return {"question": question_in(line), "Δx": f"{line['delta_x']:g}", **values}


TABLES = (
    Tabulation("estimates", by_ensemble(ANY, estimate_lines)),
    Tabulation(
        "exact",
        _exact_values,
        "Exact values",
        "Each error bounds the solver's, and is no standard deviation.",
        _exact_for_readers,
    ),
    Tabulation(
        "against_exact",
        by_ensemble(ANY, comparison_lines),
        "Sampled against exact",
        "Scores $z$ of one ensemble are correlated.",
        _comparison_for_readers,
    ),
)
