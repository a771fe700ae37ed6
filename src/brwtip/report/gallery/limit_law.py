"""The figure `limit_law`: how ln n approaches its conjectured law as the window widens.

The *scaled deficit* is (γ0 Δx - ln n) / Δx^(2/3), and `analysis/limit_law.py` computes its limit
for a tip far ahead. Panel (a) compares its histograms with that law, at the largest T. Panels (b)
and (c) show its mean and standard deviation against Δx, for every conditioned ensemble. See
docs/beyond.md, "The limit law".
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import histogram, jackknife_mean, jackknife_sd, ks_distance
from brwtip.report.analysis.limit_law import limit_moments, limit_tail, scaled_deficit
from brwtip.report.analysis.notation import fixed, measured
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import kind_of, label_of, window_label
from brwtip.report.drawing.series import ERROR_BARS, dodge_offset, draw_histogram, draw_points
from brwtip.report.drawing.style import (
    THEORY,
    Axes,
    Figure,
    blank_figure,
    legend_below,
    log_abscissa,
    title,
)
from brwtip.study.figure_specs import CONDITIONED, FigureSpec, TableSpec

_DEFICIT_LABEL = r"$(\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$"
# The histograms of the scaled deficit have these edges.
_EDGES = np.arange(-1, 3.7, 0.2)
# Panel (a) shows at most this many windows.
_SHOWN_WINDOWS = 4
# Each histogram is raised above the last by this much probability density.
_LIFT = 0.4


def _positive_windows(ensemble: StudyEnsemble) -> list[int]:
    """Return the indices of the windows with Δx > 0. Only they have a scaled deficit."""
    return [column for column, size in enumerate(ensemble.delta_x) if size > 0]


def limit_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield a row for each window, with statistics of the scaled deficit beside their limits.

    `ks_distance` is the largest difference between the sampled and the limiting distribution
    function.
    """
    levels, tail = limit_tail(ensemble.spec)
    limits = {f"limit_{name}": value for name, value in limit_moments(ensemble.spec).items()}
    for column in _positive_windows(ensemble):
        values = scaled_deficit(ensemble, column)
        mean, sd = jackknife_mean(values), jackknife_sd(values)
        yield {
            "delta_x": ensemble.delta_x[column],
            "mean": float(mean.value),
            "mean_error": float(mean.error),
            "sd": float(sd.value),
            "sd_error": float(sd.error),
            "median": float(np.median(values)),
            "ks_distance": ks_distance(1 - np.interp(values, levels, tail)),
            **limits,
        }


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "Δx": f"{row['delta_x']:g}",
        "mean": measured(row, "mean"),
        "its limit": fixed(row["limit_mean"], 3),
        "s.d.": measured(row, "sd"),
        "limit of the s.d.": fixed(row["limit_sd"], 3),
        "median": fixed(row["median"], 3),
        "limit of the median": fixed(row["limit_median"], 3),
        "Kolmogorov-Smirnov distance": fixed(row["ks_distance"], 3),
    }


def _draw_laws(axes: Axes, ensemble: StudyEnsemble, number: int) -> None:
    """Draw histograms of the scaled deficit, one above the other, each with the limit's density.

    The windows are picked evenly from the ensemble's list, from its narrowest to its widest.
    """
    columns = _positive_windows(ensemble)
    picked = np.unique(np.linspace(0, len(columns) - 1, _SHOWN_WINDOWS).round().astype(int))
    levels, tail = limit_tail(ensemble.spec)
    for place, column in enumerate(columns[i] for i in picked):
        lift = _LIFT * place
        bins = histogram(scaled_deficit(ensemble, column), _EDGES)
        draw_histogram(axes, bins, number, lift, linestyle="-", linewidth=0.6)
        axes.plot(levels, lift - np.gradient(tail, levels), linewidth=0.9, **THEORY)
        axes.axhline(lift, color="0.6", linewidth=0.4, zorder=1)
        axes.text(_EDGES[-1] - 0.1, lift + 0.1, window_label(ensemble.delta_x[column]), ha="right")
    axes.set(xlabel=_DEFICIT_LABEL, ylabel="probability density, raised")
    axes.set(xlim=_EDGES[[0, -1]], ylim=(0, None))


def limit_law(results: Results) -> Figure:
    """Draw the figure from the study's conditioned ensembles."""
    ensembles = results.meeting(CONDITIONED)
    latest = ensembles[-1]  # The ensembles come in the order of T.
    figure = blank_figure(8.4, 4.3)
    axes = figure.subplot_mosaic([["law", "mean"], ["law", "sd"]], width_ratios=[1.3, 1])
    _draw_laws(axes["law"], latest, len(ensembles) - 1)
    title(axes["law"], 0, f"the law at {label_of(latest, ensembles)}")
    moments = {"mean": ("mean", jackknife_mean), "sd": ("standard deviation", jackknife_sd)}
    for panel, (name, (word, estimator)) in enumerate(moments.items(), 1):
        for number, ensemble in enumerate(ensembles):
            columns = _positive_windows(ensemble)
            deficits = np.transpose([scaled_deficit(ensemble, column) for column in columns])
            # The axis is logarithmic, so the ensembles are set side by side by a factor.
            sizes = ensemble.delta_x[columns] * 1.3 ** dodge_offset(number, len(ensembles))
            label = label_of(ensemble, ensembles)
            draw_points(axes[name], sizes, estimator(deficits), number, label=label)
        axes[name].axhline(limit_moments(latest.spec)[name], label="limit law", **THEORY)
        log_abscissa(axes[name])
        axes[name].set(xlabel=r"$\Delta x$", ylabel=word)
        title(axes[name], panel, f"its {word}")
    legend_below(figure, kind_of(latest))
    return figure


FIGURE = FigureSpec(
    "The limit law",
    r"The scaled deficit of $\ln n$ below $\gamma_0 \Delta x$. Dashed lines are the law, mean and "
    r"standard deviation of $(\gamma_0^2 / 2)^{1/3}\, \mathrm{inf}_s (\sqrt{2}\, Y_s + 1 / 2s)$, "
    "with $Y$ a Bessel-3 process. In (a) each window is raised above the last; in (b) and (c) the "
    f"ensembles stand side by side at each window. {ERROR_BARS}",
    CONDITIONED,
    limit_law,
    tables=(
        TableSpec(
            "limit_law",
            by_ensemble(CONDITIONED, limit_rows),
            "Approach to the limit law",
            r"Of $(\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$.",
            _for_readers,
        ),
    ),
)
