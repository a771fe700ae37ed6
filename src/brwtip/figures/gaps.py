"""Gaps between the leading particles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip.analysis.gaps import FREE_BBM_GAPS, censored_gaps
from brwtip.analysis.results import Results, Sample
from brwtip.arrays import Floats, Ints
from brwtip.estimators import jackknife_mean
from brwtip.figures.style import (
    THEORY,
    colour,
    description_of,
    legend_below,
    marked,
    panels,
    points,
    title,
)
from brwtip.solver.reach import reach_of
from brwtip.study.catalogue import NEEDS

_WIDEST_GAP = 4


def _ranks(values: Floats) -> Ints:
    return np.arange(len(values)) + 1


def _draw_means(axes: Axes, sample: Sample, number: int, label: str) -> None:
    if short := np.isnan(sample.ensemble["leaders"]).any(axis=1).sum():
        label += f" (lower bounds: {short} short)"
    means, errors = jackknife_mean(censored_gaps(sample))
    style = points(number, fillstyle="none", markersize=5)
    axes.errorbar(
        _ranks(means), means, errors, label=marked(label, "mean_gaps" in sample.exact), **style
    )
    if (exact := sample.exact.get("mean_gaps")) is not None:
        axes.plot(_ranks(exact), exact, color=colour(number))


def _draw_first_gap(axes: Axes, sample: Sample, number: int) -> None:
    dx = sample.spec.walk.dx
    distances = dx * np.arange(0, _WIDEST_GAP / dx, 2)
    tail, error = jackknife_mean((censored_gaps(sample)[:, :1] > distances + 1e-7).astype(float))
    seen = tail > error
    axes.errorbar(distances[seen], tail[seen], error[seen], **points(number, fillstyle="none"))
    if (exact := sample.exact.get("first_gap_tail")) is not None:
        step = reach_of(sample.spec).gap_step
        axes.plot(step * np.arange(len(exact)), exact, color=colour(number))


def gaps(results: Results) -> Figure:
    figure, (by_rank, first) = panels(2)
    samples = results.meeting(NEEDS["gaps"])
    for number, sample in enumerate(samples):
        _draw_means(by_rank, sample, number, description_of(sample, samples))
        _draw_first_gap(first, sample, number)
    if any("mean_gaps" in sample.exact for sample in samples):
        by_rank.plot([], [], color="0.3", label="exact")
    label = r"free BBM of variance 1, $T \to \infty$ (Brunet and Derrida)"
    by_rank.plot(_ranks(FREE_BBM_GAPS), FREE_BBM_GAPS, label=label, **THEORY)
    by_rank.set(xlabel="rank $k$", ylabel=r"$\langle x_k - x_{k+1} \rangle$", ylim=(0, None))
    first.set(xlabel="$d$", ylabel="$P(x_1 - x_2 > d)$", yscale="log")
    first.set(xlim=(0, _WIDEST_GAP), ylim=(1e-4, 1.3))
    title(by_rank, 0, "mean gaps")
    title(first, 1, "the first gap")
    legend_below(figure)
    return figure
