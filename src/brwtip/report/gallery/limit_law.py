"""The approach to the limit law."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import histogram, jackknife_mean, jackknife_sd
from brwtip.report.analysis.limit_law import limit_moments, limit_tail, scaled_deficit
from brwtip.report.analysis.notation import fixed, measured
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import kind_of, label_of, window_label
from brwtip.report.drawing.series import BARS, dodged, draw_histogram, draw_points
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

_DEFICIT = r"$(\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$"
_EDGES = np.arange(-1, 3.7, 0.2)
_SHOWN_WINDOWS, _LIFT = 4, 0.4


def limit_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    levels, tail = limit_tail(ensemble.spec)
    limits = {f"limit_{name}": value for name, value in limit_moments(ensemble.spec).items()}
    for column in np.flatnonzero(ensemble.delta_x).tolist():
        values = np.sort(scaled_deficit(ensemble, column))
        mean, sd = jackknife_mean(values), jackknife_sd(values)
        ranks = (np.arange(len(values)) + 0.5) / len(values)
        yield {
            "delta_x": ensemble.delta_x[column],
            "mean": float(mean.value),
            "mean_error": float(mean.error),
            "sd": float(sd.value),
            "sd_error": float(sd.error),
            "median": float(np.median(values)),
            "ks_distance": float(np.abs(1 - np.interp(values, levels, tail) - ranks).max()),
            **limits,
        }


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "Δx": f"{line['delta_x']:g}",
        "mean": measured(line, "mean"),
        "its limit": fixed(line["limit_mean"], 3),
        "s.d.": measured(line, "sd"),
        "limit of the s.d.": fixed(line["limit_sd"], 3),
        "median": fixed(line["median"], 3),
        "limit of the median": fixed(line["limit_median"], 3),
        "Kolmogorov-Smirnov distance": fixed(line["ks_distance"], 3),
    }


def _draw_laws(axes: Axes, ensemble: StudyEnsemble, number: int) -> None:
    """Of a few windows at one time, one above the other."""
    columns = np.flatnonzero(ensemble.delta_x)
    picked = np.unique(np.linspace(0, len(columns) - 1, _SHOWN_WINDOWS).round().astype(int))
    levels, tail = limit_tail(ensemble.spec)
    for place, column in enumerate(columns[picked].tolist()):
        lift, bins = _LIFT * place, histogram(scaled_deficit(ensemble, column), _EDGES)
        draw_histogram(axes, bins, number, lift, linestyle="-", linewidth=0.6)
        axes.plot(levels, lift - np.gradient(tail, levels), linewidth=0.9, **THEORY)
        axes.axhline(lift, color="0.6", linewidth=0.4, zorder=1)
        axes.text(_EDGES[-1] - 0.1, lift + 0.1, window_label(ensemble.delta_x[column]), ha="right")
    axes.set(xlabel=_DEFICIT, ylabel="probability density, raised")
    axes.set(xlim=_EDGES[[0, -1]], ylim=(0, None))


def approach(results: Results) -> Figure:
    *_, largest = ensembles = results.meeting(CONDITIONED)
    figure = blank_figure(8.4, 4.3)
    axes = figure.subplot_mosaic([["law", "mean"], ["law", "sd"]], width_ratios=[1.3, 1])
    _draw_laws(axes["law"], largest, len(ensembles) - 1)
    title(axes["law"], 0, f"the law at {label_of(largest, ensembles)}")
    moments = {"mean": ("mean", jackknife_mean), "sd": ("standard deviation", jackknife_sd)}
    for panel, (name, (word, estimator)) in enumerate(moments.items(), 1):
        for number, ensemble in enumerate(ensembles):
            columns = np.flatnonzero(ensemble.delta_x).tolist()
            deficits = np.transpose([scaled_deficit(ensemble, column) for column in columns])
            sizes = ensemble.delta_x[columns] * 1.3 ** dodged(number, len(ensembles))
            label = label_of(ensemble, ensembles)
            draw_points(axes[name], sizes, estimator(deficits), number, label=label)
        axes[name].axhline(limit_moments(largest.spec)[name], label="limit law", **THEORY)
        log_abscissa(axes[name])
        axes[name].set(xlabel=r"$\Delta x$", ylabel=word)
        title(axes[name], panel, f"its {word}")
    legend_below(figure, kind_of(largest))
    return figure


FIGURE = FigureSpec(
    "The limit law",
    r"The scaled deficit of $\ln n$ below $\gamma_0 \Delta x$. Dashed lines are the law, mean and "
    r"standard deviation of $(\gamma_0^2 / 2)^{1/3}\, \mathrm{inf}_s (\sqrt{2}\, Y_s + 1 / 2s)$, "
    "with $Y$ a Bessel-3 process. In (a) each window is raised above the last; in (b) and (c) the "
    f"ensembles stand side by side at each window. {BARS}",
    CONDITIONED,
    approach,
    tables=(
        TableSpec(
            "limit_law",
            by_ensemble(CONDITIONED, limit_lines),
            "Approach to the limit law",
            r"Of $(\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$.",
            _for_readers,
        ),
    ),
)
