"""The figure `long_tails`: how the tip's line of descent decides the count n.

Let Y_s be the distance of the tip's ancestor, a time s before the end, behind a front that would
just reach the tip. A branch that leaves the line there puts about
exp(γ0 (Δx - Y_s) - (Δx - Y_s)² / (2 γ0 v'' s)) particles into the window, and the best branch
predicts ln n. See docs/beyond.md, "How the long tail forms".

The script workflow/configs/long_tails.py measures Y_s and that prediction during the sampling, for
the widest window. Each ensemble that ran it gets two panels: the mean line of descent of
realizations with many, typical and few particles, and ln n against its prediction.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import jackknife_mean
from brwtip.report.analysis.notation import fixed, measured
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of, window_label
from brwtip.report.drawing.style import THEORY, Axes, Figure, colour, panels, title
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
# Each group of realizations lies between two quantiles of n.
_GROUPS = {"richest tenth": (0.9, 1), "middle tenth": (0.45, 0.55), "poorest tenth": (0, 0.1)}
# The scatter plot shows at most this many realizations.
_MOST_POINTS = 2000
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


def _draw_mean_lines(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Draw the mean Y_s of each group of realizations, with a dot at its median best time."""
    measurements = _measurements(ensemble)
    # All realizations share their times. Some may have been rounded to the same step, or to
    # s = 0, which has no place on a logarithmic axis.
    times, columns = np.unique(measurements.time_left[0], return_index=True)
    times, columns = times[times > 0], columns[times > 0]
    order = np.argsort(ensemble.log_n[:, -1])
    for number, (name, (low, high)) in enumerate(_GROUPS.items()):
        members = order[int(low * len(order)) : int(high * len(order)) + 1]
        mean, error = jackknife_mean(measurements.behind_front[members][:, columns])
        axes.plot(times, mean, color=colour(number), label=name)
        axes.fill_between(times, mean - error, mean + error, color=colour(number), alpha=0.2, lw=0)
        best = np.median(measurements.best_time_left[members])
        axes.plot(best, np.interp(best, times, mean), "o", color=colour(number), markersize=6)
    axes.plot([], [], "o", color="0.4", markersize=6, label="median time of the best branch")
    axes.set(xscale="log", xlabel="time before the end, $s$", ylabel=r"mean distance $Y_s$")
    axes.legend(loc="upper left")


def _draw_prediction(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Draw the sampled ln n against the predicted one, with a dot for each realization."""
    predicted = _measurements(ensemble).predicted_log_n[:_MOST_POINTS]
    log_n = ensemble.log_n[:_MOST_POINTS, -1]
    axes.plot(
        predicted, log_n, ".", color=colour(0), markersize=2, label="a realization", rasterized=True
    )
    ends = [predicted.min(), predicted.max()]
    axes.plot(ends, ends, label="equality", **THEORY)
    axes.set(xlabel=r"$\ln n$ predicted from the line", ylabel=r"$\ln n$")
    axes.legend(loc="lower right", frameon=True)


def long_tails(results: Results) -> Figure:
    """Draw the figure, with a row of two panels for each ensemble that ran the script."""
    ensembles = results.meeting(_REQUIREMENT)
    figure, grid = panels(2, rows=len(ensembles))
    for number, ensemble in enumerate(ensembles):
        lines, prediction = grid[2 * number : 2 * number + 2]
        _draw_mean_lines(lines, ensemble)
        _draw_prediction(prediction, ensemble)
        title(lines, 2 * number, description_of(ensemble, ensembles))
        title(prediction, 2 * number + 1, window_label(ensemble.delta_x[-1]))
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
