"""Sampled minus exact: against the leap sampler's threshold, and for the published rule."""

from itertools import groupby, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip.analysis.bias import CONTROLLED, deviations
from brwtip.analysis.results import Results, Sample
from brwtip.figures.style import (
    description_of,
    legend_below,
    log_abscissa,
    marked,
    panels,
    points,
    title,
    window_label,
)
from brwtip.study.catalogue import NEEDS

_QUANTITIES = {"mean_ln_n": r"$\langle \ln n \rangle$", "ln_mean_n": r"$\ln \bar n$"}
_BIASES = {
    CONTROLLED: f"controlled {_QUANTITIES['mean_ln_n']}",
    "ln_mean_n": _QUANTITIES["ln_mean_n"],
}
_BIAS_LIMIT = 0.004


def _draw_against_threshold(
    axes: Axes, samples: list[Sample], quantity: str, sizes: list[float]
) -> None:
    """`sizes` are those of all panels, which share a legend."""
    named = {size for sample in samples for size in sample.member.log_moments_at or ()}
    by_window = {sample: np.array(deviations(sample)[quantity]) for sample in samples}
    for number, size in enumerate(sizes):
        if size not in named:
            continue
        having = [sample for sample in samples if size in sample.spec.delta_x]
        found = [by_window[s][:, s.spec.delta_x.index(size)] for s in having]
        stagger = 1.05 ** (number - len(sizes) / 2 + 0.5)
        thresholds = np.array([sample.spec.threshold for sample in having]) * stagger
        axes.errorbar(thresholds, *np.transpose(found), label=window_label(size), **points(number))
    limit = rf"within $\pm {_BIAS_LIMIT}$"
    axes.axhspan(-_BIAS_LIMIT, _BIAS_LIMIT, color="0.9", zorder=0, label=limit)
    axes.axhline(0, color="black", linewidth=0.6)
    log_abscissa(axes)
    axes.set(ylabel=f"{_BIASES[quantity]} $-$ exact")


def bias(results: Results) -> Figure:
    samples = results.meeting(NEEDS["bias"])
    samples.sort(key=lambda s: (s.spec.T, s.spec.label, s.spec.problem.digest, s.spec.threshold))
    groups = [list(group) for _, group in groupby(samples, lambda s: s.spec.problem)]
    groups = [group for group in groups if len(group) > 1] or groups  # scans, if there are any
    sizes = sorted(
        {size for group in groups for s in group for size in s.member.log_moments_at or ()}
    )
    figure, grid = panels(2, len(groups), height=2.4, sharex=True)
    for panel, (group, quantity) in enumerate(product(groups, _BIASES)):
        _draw_against_threshold(grid[panel], group, quantity, sizes)
        title(grid[panel], panel, description_of(group[0], [other[0] for other in groups]))
    for axes in grid[-2:]:
        axes.set_xlabel("threshold")
    legend_below(figure)
    return figure


def published_rule(results: Results) -> Figure:
    figure, both = panels(2, height=3.5)
    samples = results.meeting(NEEDS["published_rule"])
    for axes, (quantity, symbol) in zip(both, _QUANTITIES.items(), strict=True):
        for number, sample in enumerate(samples):
            rule = "published rule (biased)" if sample.spec.rule == "published" else "corrected"
            peers = [other for other in samples if other.spec.rule == sample.spec.rule]
            solved = all(np.isfinite(sample.exact[name]).any() for name in _QUANTITIES)
            label = marked(f"{rule}: {description_of(sample, peers)}", solved)
            staggered = sample.delta_x + 0.06 * number
            axes.errorbar(staggered, *deviations(sample)[quantity], label=label, **points(number))
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=r"$\Delta x$", ylabel=f"{symbol} $-$ exact")
    legend_below(figure)
    return figure
