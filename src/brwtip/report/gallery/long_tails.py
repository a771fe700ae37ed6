"""The figure `long_tails`: how the tip's line of descent decides the count n.

Let Y_s be the distance of the tip's ancestor, a time s before the end, behind a front that would
just reach the tip. A branch that leaves the line there puts about
exp(γ0 (Δx - Y_s) - (Δx - Y_s)² / (2 γ0 v'' s)) particles into the window, and the best branch
predicts ln n. See docs/beyond.md, "How the long tail forms".

The script workflow/configs/long_tails.py measures Y_s and that prediction during the sampling, for
the widest window. Each ensemble that ran it gets two panels: the mean line of descent of
realizations with many, typical and few particles, and ln n against its prediction.
_long_tails_figure.py draws them, through the interface that users have for their own figures.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.study_results import StudyResults
from brwtip.report.analysis.notation import fixed, measured
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.style import Figure
from brwtip.report.gallery._long_tails_figure import draw
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError


class _Measurements(NamedTuple):
    """The columns that the script adds to an ensemble. Realizations are the first axis of each."""

    time_left: Floats  # the times s before the end at which the line of descent was recorded
    behind_front: Floats  # the distance Y_s at each of those times, in model units
    predicted_log_n: Floats  # the ln n that the best branch predicts
    best_time_left: Floats  # the time s at which the best branch leaves the line


COLUMNS = _Measurements._fields
# The table's errors come from this many bootstrap resamplings.
_RESAMPLES = 200
_REQUIREMENT = Requirement(
    "an ensemble with measure: workflow/configs/long_tails.py",
    lambda each: each.script is not None and each.script.path.name == "long_tails.py",
)


def _measurements(ensemble: StudyEnsemble) -> _Measurements:
    """Return the four columns that the script measures. Raise a BrwtipError if one is missing."""
    if missing := [name for name in COLUMNS if name not in ensemble.columns]:
        raise BrwtipError(f"figure long_tails needs the column {missing[0]} in {ensemble.key}")
    return _Measurements(*(ensemble[name] for name in COLUMNS))


def _prediction_quality(pairs: Floats) -> Floats:
    """Return three numbers that say how well ln n is predicted, with no fit.

    `pairs` has the shape (realizations, 2), and holds the predicted and the sampled ln n. The
    numbers are the share of the variance of ln n that the prediction removes, and the mean and the
    standard deviation of sampled minus predicted.
    """
    predicted, sampled = pairs.T
    misses = sampled - predicted
    return np.array([1 - misses.var() / sampled.var(), misses.mean(), misses.std()])


def long_tail_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield one row, which says how well the line of descent predicts ln n in the widest window.

    `explained`, `offset` and `scatter` are the three numbers of `_prediction_quality`. As a
    control, `explained_in_control` gives each realization the prediction of the one before it.
    """
    measurements = _measurements(ensemble)
    predicted = measurements.predicted_log_n
    sampled = ensemble.log_n[:, -1]
    pairs = np.column_stack([predicted, sampled])
    values, errors = est.bootstrapped(_prediction_quality, pairs, _RESAMPLES)
    row = {"delta_x": ensemble.delta_x[-1], "sd_ln_n": sampled.std()}
    for name, value, error in zip(("explained", "offset", "scatter"), values, errors, strict=True):
        row |= {name: value, f"{name}_error": error}
    mismatched_pairs = np.column_stack([np.roll(predicted, 1), sampled])
    row["explained_in_control"] = _prediction_quality(mismatched_pairs)[0]
    row["median_best_time_left"] = np.median(measurements.best_time_left)
    yield row


def long_tails(results: Results) -> Figure:
    """Draw the figure from the ensembles that ran the script, each under its name for readers."""
    ensembles = results.meeting(_REQUIREMENT)
    for ensemble in ensembles:
        _measurements(ensemble)  # The figure would pass over an ensemble that lacks its columns.
    by_name = {description_of(ensemble, ensembles): ensemble for ensemble in ensembles}
    figure: Figure = draw(StudyResults(by_name, tables={}, exact={}))
    return figure


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "Δx": f"{row['delta_x']:g}",
        "s.d. of ln n": fixed(row["sd_ln_n"], 2),
        "variance explained": measured(row, "explained"),
        "by another realization's line": fixed(row["explained_in_control"], 2),
        "mean miss": measured(row, "offset"),
        "s.d. of the miss": measured(row, "scatter"),
    }


FIGURE = FigureSpec(
    "How the long tail forms",
    "Left: how far the tip's ancestor, a time $s$ before the end, is behind a front that would "
    "just reach the tip; averaged over realizations ranked by their $n$. Bands are one standard "
    r"error. Right: $\ln n$ against the largest $\gamma_0 (\Delta x - Y_s) - "
    r"(\Delta x - Y_s)^2 / 2\gamma_0 v″ s$ along the realization's own line, with no fit.",
    _REQUIREMENT,
    long_tails,
    tables=(
        TableSpec(
            "long_tails",
            by_ensemble(_REQUIREMENT, long_tail_rows),
            "The count from the line",
            r"The share of the variance of $\ln n$ that the prediction explains, and the mean and "
            "spread of its misses.",
            _for_readers,
        ),
    ),
)
