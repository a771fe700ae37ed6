"""How the long tail of n forms: the tip's line, and the count that it predicts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip.analysis.long_tails import measured
from brwtip.analysis.results import Results, Sample
from brwtip.estimators import jackknife_mean
from brwtip.figures.style import (
    THEORY,
    colour,
    description_of,
    draw_band,
    panels,
    title,
    window_label,
)
from brwtip.study.catalogue import NEEDS

_GROUPS = {"richest tenth": (0.9, 1), "middle tenth": (0.45, 0.55), "poorest tenth": (0, 0.1)}
_MOST_POINTS = 2000


def _draw_lines(axes: Axes, sample: Sample) -> None:
    """The mean line of realizations with few, typical and many particles."""
    time_left, behind, _, best_time = measured(sample)
    times, columns = np.unique(time_left[0], return_index=True)
    times, columns = times[times > 0], columns[times > 0]
    order = np.argsort(sample.log_n[:, -1])
    for number, (name, shares) in enumerate(_GROUPS.items()):
        rows = order[int(shares[0] * len(order)) : int(shares[1] * len(order)) + 1]
        mean, error = jackknife_mean(behind[rows][:, columns])
        axes.plot(times, mean, color=colour(number), label=name)
        draw_band(axes, times, mean - error, mean + error, number)
        best = np.median(best_time[rows])
        axes.plot(best, np.interp(best, times, mean), "o", color=colour(number), markersize=6)
    axes.plot([], [], "o", color="0.4", markersize=6, label="median time of the best branch")
    axes.set(xscale="log", xlabel="time before the end, $s$", ylabel=r"mean distance $Y_s$")
    axes.legend(loc="upper left")


def _draw_prediction(axes: Axes, sample: Sample) -> None:
    predicted, found = measured(sample)[2][:_MOST_POINTS], sample.log_n[:_MOST_POINTS, -1]
    axes.plot(
        predicted, found, ".", color=colour(0), markersize=2, label="a realization", rasterized=True
    )
    ends = [predicted.min(), predicted.max()]
    axes.plot(ends, ends, label="equality", **THEORY)
    axes.set(xlabel=r"$\ln n$ predicted from the line", ylabel=r"$\ln n$")
    axes.legend(loc="lower right", frameon=True)


def long_tails(results: Results) -> Figure:
    samples = results.meeting(NEEDS["long_tails"])
    figure, grid = panels(2, rows=len(samples))
    for number, sample in enumerate(samples):
        lines, prediction = grid[2 * number : 2 * number + 2]
        _draw_lines(lines, sample)
        _draw_prediction(prediction, sample)
        title(lines, 2 * number, description_of(sample, samples))
        title(prediction, 2 * number + 1, window_label(sample.delta_x[-1]))
    return figure
