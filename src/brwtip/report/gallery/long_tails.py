"""How the long tail of n forms: the tip's line, and the count that it predicts.

The columns are those that workflow/configs/long_tails.py measures.
"""

from collections.abc import Iterator
from typing import Any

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

COLUMNS = ("time_left", "behind_front", "predicted_log_n", "best_time_left")
_RESAMPLES = 200
_GROUPS = {"richest tenth": (0.9, 1), "middle tenth": (0.45, 0.55), "poorest tenth": (0, 0.1)}
_MOST_POINTS = 2000
_NEED = Requirement(
    "an ensemble with measure: workflow/configs/long_tails.py",
    lambda each: each.script is not None and each.script.path.name == "long_tails.py",
)


def _line_columns(ensemble: StudyEnsemble) -> list[Floats]:
    """Those columns."""
    if missing := [name for name in COLUMNS if name not in ensemble.columns]:
        raise BrwtipError(f"figure long_tails needs the column {missing[0]} in {ensemble.key}")
    return [ensemble[name] for name in COLUMNS]


def _agreement(pairs: Floats) -> Floats:
    predicted, found = pairs.T
    misses = found - predicted
    return np.array([1 - misses.var() / found.var(), misses.mean(), misses.std()])


def long_tail_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """`explained` is the share of the variance of ln n that the prediction removes, with no fit.
    The control sets each realization against its neighbour's prediction."""
    _, _, predicted, best_time = _line_columns(ensemble)
    found = ensemble.log_n[:, -1]
    values, errors = est.bootstrapped(_agreement, np.column_stack([predicted, found]), _RESAMPLES)
    line = {"delta_x": ensemble.delta_x[-1], "sd_ln_n": found.std()}
    for name, value, error in zip(("explained", "offset", "scatter"), values, errors, strict=True):
        line |= {name: value, f"{name}_error": error}
    control = _agreement(np.column_stack([np.roll(predicted, 1), found]))[0]
    yield line | {"explained_in_control": control, "median_best_time_left": np.median(best_time)}


def _draw_lines(axes: Axes, ensemble: StudyEnsemble) -> None:
    """The mean line of realizations with few, typical and many particles."""
    time_left, behind, _, best_time = _line_columns(ensemble)
    times, columns = np.unique(time_left[0], return_index=True)
    times, columns = times[times > 0], columns[times > 0]
    order = np.argsort(ensemble.log_n[:, -1])
    for number, (name, shares) in enumerate(_GROUPS.items()):
        rows = order[int(shares[0] * len(order)) : int(shares[1] * len(order)) + 1]
        mean, error = jackknife_mean(behind[rows][:, columns])
        axes.plot(times, mean, color=colour(number), label=name)
        axes.fill_between(times, mean - error, mean + error, color=colour(number), alpha=0.2, lw=0)
        best = np.median(best_time[rows])
        axes.plot(best, np.interp(best, times, mean), "o", color=colour(number), markersize=6)
    axes.plot([], [], "o", color="0.4", markersize=6, label="median time of the best branch")
    axes.set(xscale="log", xlabel="time before the end, $s$", ylabel=r"mean distance $Y_s$")
    axes.legend(loc="upper left")


def _draw_prediction(axes: Axes, ensemble: StudyEnsemble) -> None:
    predicted, found = _line_columns(ensemble)[2][:_MOST_POINTS], ensemble.log_n[:_MOST_POINTS, -1]
    axes.plot(
        predicted, found, ".", color=colour(0), markersize=2, label="a realization", rasterized=True
    )
    ends = [predicted.min(), predicted.max()]
    axes.plot(ends, ends, label="equality", **THEORY)
    axes.set(xlabel=r"$\ln n$ predicted from the line", ylabel=r"$\ln n$")
    axes.legend(loc="lower right", frameon=True)


def long_tails(results: Results) -> Figure:
    ensembles = results.meeting(_NEED)
    figure, grid = panels(2, rows=len(ensembles))
    for number, ensemble in enumerate(ensembles):
        lines, prediction = grid[2 * number : 2 * number + 2]
        _draw_lines(lines, ensemble)
        _draw_prediction(prediction, ensemble)
        title(lines, 2 * number, description_of(ensemble, ensembles))
        title(prediction, 2 * number + 1, window_label(ensemble.delta_x[-1]))
    return figure


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "Δx": f"{line['delta_x']:g}",
        "s.d. of ln n": fixed(line["sd_ln_n"], 2),
        "variance explained": measured(line, "explained"),
        "by another realization's line": fixed(line["explained_in_control"], 2),
        "mean miss": measured(line, "offset"),
        "s.d. of the miss": measured(line, "scatter"),
    }


FIGURE = FigureSpec(
    "How the long tail forms",
    "Left: how far the tip's ancestor, a time $s$ before the end, is behind a front that would "
    "just reach the tip; averaged over realizations ranked by their $n$. Bands are one standard "
    r"error. Right: $\ln n$ against the largest $\gamma_0 (\Delta x - Y_s) - "
    r"(\Delta x - Y_s)^2 / 2\gamma_0 v″ s$ along the realization's own line, with no fit.",
    _NEED,
    long_tails,
    tables=(
        TableSpec(
            "long_tails",
            by_ensemble(_NEED, long_tail_lines),
            "The count from the line",
            r"The share of the variance of $\ln n$ that the prediction explains, and the mean and "
            "spread of its misses.",
            _for_readers,
        ),
    ),
)
