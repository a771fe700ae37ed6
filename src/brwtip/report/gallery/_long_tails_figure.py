"""Left: how far the tip's ancestor, a time s before the end, is behind a front that would just
reach the tip, averaged over realizations that are ranked by their n. Bands are one standard error.
Right: ln n against the value that the realization's own line predicts, with no fit.
"""

# This is the gallery's figure long_tails, written as a user would write it. It uses only the public
# interface, so a copy of this file can stand under `figures` in any study whose measurement is
# workflow/configs/long_tails.py. The text above is then its caption.

from typing import Any

import numpy as np

# Each group of realizations lies between two quantiles of n, and has a colour.
GROUPS = {
    "richest tenth": (0.9, 1, "#0072B2"),
    "middle tenth": (0.45, 0.55, "#E69F00"),
    "poorest tenth": (0, 0.1, "#009E73"),
}
MOST_POINTS = 2000  # The scatter plot shows at most this many realizations.


def draw_mean_lines(axes: Any, ensemble: Any) -> None:
    """Draw the mean Y_s of each group of realizations, with a dot at its median best time."""
    # All realizations share their times. Some may have been rounded to the same step, or to
    # s = 0, which has no place on a logarithmic axis.
    times, elements = np.unique(ensemble["time_left"][0], return_index=True)
    times, elements = times[times > 0], elements[times > 0]
    order = np.argsort(ensemble.log_n[:, -1])
    for name, (low, high, colour) in GROUPS.items():
        group = ensemble[order[int(low * len(order)) : int(high * len(order)) + 1]].measured()
        mean, error = group.loc[["behind_front"], ["mean", "mean_error"]].to_numpy()[elements].T
        axes.plot(times, mean, color=colour, label=name)
        axes.fill_between(times, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
        best = group.loc["best_time_left", "median"]
        axes.plot(best, np.interp(best, times, mean), "o", color=colour, markersize=6)
    axes.plot([], [], "o", color="0.4", markersize=6, label="median time of the best branch")
    axes.set(xscale="log", xlabel="time before the end, $s$", ylabel=r"mean distance $Y_s$")
    axes.legend(loc="upper left")


def draw_prediction(axes: Any, ensemble: Any) -> None:
    """Draw the sampled ln n against the predicted one, with a dot for each realization."""
    shown = ensemble[:MOST_POINTS]
    predicted, log_n = shown["predicted_log_n"], shown.log_n[:, -1]
    dots = {"color": "#0072B2", "markersize": 2, "rasterized": True}
    axes.plot(predicted, log_n, ".", label="a realization", **dots)
    ends = [predicted.min(), predicted.max()]
    axes.plot(ends, ends, "k--", label="equality", zorder=5)
    axes.set(xlabel=r"$\ln n$ predicted from the line", ylabel=r"$\ln n$")
    axes.legend(loc="lower right", frameon=True)


def draw(study: Any) -> Any:
    """Return the figure, with a row of two panels for each ensemble that has the measurement."""
    from matplotlib.figure import Figure  # Planning a study imports this file, and must stay fast.

    ensembles = {name: each for name, each in study.ensembles.items() if "behind_front" in each}
    figure = Figure((8.4, 3.7 * len(ensembles)), layout="constrained")
    grid = figure.subplots(len(ensembles), 2, squeeze=False)
    for row, (name, ensemble) in enumerate(ensembles.items()):
        draw_mean_lines(grid[row, 0], ensemble)
        draw_prediction(grid[row, 1], ensemble)
        for column, text in enumerate([name, rf"$\Delta x = {ensemble.delta_x[-1]:g}$"]):
            panel = 2 * row + column
            tag = chr(ord("a") + panel) if panel < 26 else panel + 1
            grid[row, column].set_title(f"({tag}) {text}", loc="left")
    return figure
