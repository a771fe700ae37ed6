"""Sampled minus exact: against the leap sampler's threshold, and for the published rule."""

from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from brwtip.analysis.results import Results, Sample
from brwtip.analysis.summaries import moments
from brwtip.figures.style import description_of, panels, series, title, window_label
from brwtip.study.catalogue import NEEDS

_QUANTITIES = {"mean_ln_n": r"$\langle \ln n \rangle$", "ln_mean_n": r"$\ln \bar n$"}
_BIAS_LIMIT = 0.01


def _deviation(sample: Sample, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    value, error = moments(sample.log_n)[quantity]
    return value - sample.exact[quantity], error


def bias(results: Results) -> Figure:
    samples = sorted(
        results.meeting(NEEDS["bias"]), key=lambda s: (s.spec.T, s.spec.label, s.spec.threshold)
    )
    groups = [list(group) for _, group in groupby(samples, lambda s: s.spec.problem)]
    figure, grid = panels(2, len(groups), height=2.4, sharex=True)
    for panel, axes in enumerate(grid):
        group, (quantity, symbol) = groups[panel // 2], list(_QUANTITIES.items())[panel % 2]
        sizes = sorted({size for sample in group for size in sample.member.log_moments_at or ()})
        for number, size in enumerate(sizes):
            having = [s for s in group if size in s.spec.delta_x]
            points = [
                np.array(_deviation(s, quantity))[:, s.spec.delta_x.index(size)] for s in having
            ]
            staggered = np.array([s.spec.threshold for s in having]) * 1.05 ** (
                number - len(sizes) / 2 + 0.5
            )
            axes.errorbar(
                staggered,
                *np.transpose(points),
                linestyle="",
                label=window_label(size),
                **series(number),
            )
        axes.axhspan(-_BIAS_LIMIT, _BIAS_LIMIT, color="0.9", zorder=0)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xscale="log", ylabel=f"{symbol} $-$ exact")
        title(axes, panel, description_of(group[0]))
    for axes in grid[-2:]:
        axes.set_xlabel("threshold")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def published_rule(results: Results) -> Figure:
    figure, both = panels(2, height=4.0)
    for axes, (quantity, symbol) in zip(both, _QUANTITIES.items(), strict=True):
        for number, sample in enumerate(results.meeting(NEEDS["published_rule"])):
            rule = "published rule (biased)" if sample.spec.rule == "published" else "corrected"
            label = f"{rule}: {description_of(sample)}"
            axes.errorbar(
                sample.delta_x + 0.06 * number,
                *_deviation(sample, quantity),
                linestyle="",
                label=label,
                **series(number),
            )
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=r"$\Delta x$", ylabel=f"{symbol} $-$ exact")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside lower center")
    return figure
