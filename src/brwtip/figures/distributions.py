"""Figures 3, 4, 6 and 7: the law of n."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from brwtip.analysis.fits import gumbel_fit
from brwtip.analysis.paper.claims import CONSTANTS
from brwtip.analysis.results import Results, Sample, Solved, at_largest_time
from brwtip.analysis.theory import gumbel_density, log_free_scale
from brwtip.estimators import histogram, log_mean
from brwtip.figures.style import (
    INFINITE,
    INFINITE_LABEL,
    THEORY,
    colour,
    description_of,
    draw_histogram,
    edges_for,
    flagged,
    having_window,
    kind_of,
    label_of,
    legend_below,
    marked,
    notes_on_marks,
    panels,
    title,
    window_label,
)

LN10 = np.log(10)
_SHIFTED = (
    r"$\log_{10} n - \log_{10}"
    r"[\Delta x\, \exp(\gamma_0 \Delta x - \Delta x^2 / 2\gamma_0 v″ T)]$"
)
_EXACT = "lines: exact"
_LOG_DENSITY = r"probability density of $\log_{10} n$"


def _draw_exact(
    axes: Axes, solved: Solved, size: float, shift: float, style: dict[str, Any]
) -> bool:
    """Says whether there was a law to draw."""
    if law := solved.densities.get(size):
        log_n, density = law
        seen = density > 2e-3 * density.max()
        axes.plot((log_n[seen] - shift) / LN10, density[seen] * LN10, **style)
    return bool(law)


def _draw_law(
    axes: Axes, sample: Sample, column: int, number: int, label: str, shifted: bool = False
) -> None:
    """The sampled density of log10 n, and as a line the exact one."""
    size = sample.delta_x[column]
    shift = float(log_free_scale(sample.spec, size)) if shifted else 0.0
    values = (sample.log_n[:, column] - shift) / LN10
    solved = _draw_exact(axes, sample.solved, size, shift, {"color": colour(number)})
    draw_histogram(axes, histogram(values, edges_for(values)), number, marked(label, solved))


def _by_time_and_window(
    results: Results, draw: Callable[[Axes, int, Sample, int, int, str], None]
) -> tuple[Figure, list[Axes]]:
    """Panel (a): one window at every T. Panel (b): every shown window at the largest T."""
    figure, both = panels(2, sharey=True)
    largest = results.free[-1]
    size = largest.delta_x[largest.nearest_window(results.study.fits.gumbel)]
    for number, sample, column in having_window(results.free, size):
        label = label_of(sample, results.free)
        draw(both[0], 0, sample, column, number, label)
    for number, column in enumerate(results.shown_windows(largest)):
        draw(both[1], 1, largest, column, number, window_label(largest.delta_x[column]))
    title(both[0], 0, f"{kind_of(largest)}, {window_label(size)}")
    title(both[1], 1, description_of(largest, results.free))
    return figure, both


def free_linear(results: Results) -> Figure:
    def draw(axes: Axes, panel: int, sample: Sample, column: int, number: int, label: str) -> None:
        ratio = np.exp(sample.log_n[:, column] - log_mean(sample.log_n[:, column]))
        draw_histogram(axes, histogram(ratio, np.linspace(0, 6, 21)), number, label)

    figure, both = _by_time_and_window(results, draw)
    for axes in both:
        axes.plot([0, 6], np.exp([0, -6]), label=r"$e^{-n/\bar n}$", **THEORY)
        axes.set(xlabel=r"$n / \bar n$", yscale="log", xlim=(0, 6), ylim=(8e-4, 1.5))
        axes.legend()
    both[0].set_ylabel(r"$\bar n\, p_n^{(0)}(\Delta x)$")
    return figure


def free_logarithmic(results: Results) -> Figure:
    largest = results.free[-1]
    fit, paper = gumbel_fit(largest, results.study.fits.gumbel), CONSTANTS["gumbel"]
    c = fit.sampled.values["c"]
    grid = np.log10(c) + np.linspace(-3, 1.4, 300)

    def draw(axes: Axes, panel: int, sample: Sample, column: int, number: int, label: str) -> None:
        _draw_law(axes, sample, column, number, label, shifted=bool(panel))

    figure, both = _by_time_and_window(results, draw)
    (scale,) = log_free_scale(largest.spec, fit.sizes)
    fitted = f"fit at {label_of(largest, results.free)}, {window_label(fit.sizes[0])}"
    curves = {flagged(f"{fitted}: $c = {c:.2f}$", fit): (c, "--")}
    if paper.belong_to(largest):
        curves[f"paper: $c = {paper.printed['c']}$"] = (paper.values["c"], ":")
    for axes, shift in zip(both, (scale / LN10, 0), strict=True):
        axes.legend(loc="upper left")
        lines = [
            axes.plot(grid + shift, gumbel_density(grid, mean), **THEORY | {"linestyle": dashes})[0]
            for mean, dashes in curves.values()
        ]
    notes = {_EXACT: Line2D([], [], color="0.5")} | notes_on_marks(figure)
    figure.legend([*lines, *notes.values()], [*curves, *notes], loc="outside lower center", ncols=2)
    both[0].set(xlabel=r"$\log_{10} n$", ylabel=_LOG_DENSITY, ylim=(0, None))
    both[1].set_xlabel(_SHIFTED)
    return figure


def conditioned_by_time(results: Results) -> Figure:
    samples = results.conditioned
    sizes = samples[-1].delta_x[results.shown_windows(samples[-1])][:3]
    figure, row = panels(len(sizes), height=3.3)
    for panel, (axes, size) in enumerate(zip(row, sizes, strict=True)):
        for number, sample, column in having_window(samples, size):
            _draw_law(axes, sample, column, number, label_of(sample, samples))
        if limit := results.limit_of(samples[0]):
            _draw_exact(axes, limit, size, 0, INFINITE | {"label": f"{INFINITE_LABEL}, exact"})
        title(axes, panel, window_label(size))
        axes.set(xlabel=r"$\log_{10} n$", ylim=(0, None))
    row[0].set_ylabel(_LOG_DENSITY)
    row[-1].plot([], [], color="0.5", label=_EXACT)
    legend_below(figure, kind_of(samples[0]))
    return figure


def conditioned_by_window(results: Results) -> Figure:
    """A panel for each ensemble at the largest T."""
    samples = at_largest_time(results.conditioned)
    figure, grid = panels(rows=len(samples), height=max(4.2 / len(samples), 2.2), sharex=True)
    shown = [sample.delta_x[results.shown_windows(sample)] for sample in samples]
    sizes = np.unique(np.concatenate(shown)).tolist()  # a window keeps its colour in every panel
    for axes, sample in zip(grid, samples, strict=True):
        for column in results.shown_windows(sample):
            size = sample.delta_x[column]
            _draw_law(axes, sample, column, sizes.index(size), window_label(size), shifted=True)
        axes.set_ylim(0, None)
        axes.set_title(description_of(sample, samples), loc="left")
    grid[-1].plot([], [], color="0.5", label=_EXACT)
    legend_below(figure)
    grid[-1].set_xlabel(_SHIFTED)
    figure.supylabel(_LOG_DENSITY, fontsize="medium")
    return figure
