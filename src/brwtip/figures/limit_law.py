"""The approach to the limit law."""

import numpy as np
from matplotlib.figure import Figure

from brwtip.analysis.limit_law import limit_moments, limit_tail, scaled_deficit
from brwtip.analysis.results import Results
from brwtip.estimators import histogram, jackknife_mean, jackknife_sd
from brwtip.figures.style import (
    THEORY,
    draw_histogram,
    kind_of,
    label_of,
    legend_below,
    log_abscissa,
    points,
    title,
    window_label,
)
from brwtip.study.catalogue import NEEDS

_DEFICIT = r"$(\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$"


def approach(results: Results) -> Figure:
    samples = results.meeting(NEEDS["limit_law"])
    figure = Figure((8.4, 4.3), layout="constrained")
    axes = figure.subplot_mosaic([["law", "mean"], ["law", "sd"]], width_ratios=[1.5, 1])
    for number, sample in enumerate(samples):
        label = f"{label_of(sample, samples)}, {window_label(sample.delta_x[-1])}"
        bins = histogram(scaled_deficit(sample, -1), np.arange(-0.6, 3.7, 0.15))
        draw_histogram(axes["law"], bins, number, label, joined=True)
        columns = np.flatnonzero(sample.delta_x).tolist()
        deficits = np.transpose([scaled_deficit(sample, column) for column in columns])
        style = points(number, linestyle="-", linewidth=0.8)
        for name, estimator in (("mean", jackknife_mean), ("sd", jackknife_sd)):
            axes[name].errorbar(sample.delta_x[columns], *estimator(deficits), **style)
    levels, tail = limit_tail(samples[-1].spec)
    axes["law"].plot(levels, -np.gradient(tail, levels), label="limit law", **THEORY)
    axes["law"].set(xlabel=_DEFICIT, ylabel="probability density", xlim=(-0.6, 3.6), ylim=(0, None))
    title(axes["law"], 0, "the widest window of each ensemble")
    for number, (name, word) in enumerate((("mean", "mean"), ("sd", "standard deviation")), 1):
        axes[name].axhline(limit_moments(samples[-1].spec)[name], **THEORY)
        log_abscissa(axes[name])
        axes[name].set(xlabel=r"$\Delta x$", ylabel=word)
        title(axes[name], number, f"its {word}")
    legend_below(figure, kind_of(samples[0]))
    return figure
