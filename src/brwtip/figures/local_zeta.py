"""The local ζ of exact values, at each T and at T = ∞, against the limit law."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip.analysis import asymptotics, theory
from brwtip.analysis.limit_law import limit_moments, limit_tail
from brwtip.analysis.notation import model_name
from brwtip.analysis.paper.claims import CONSTANTS
from brwtip.analysis.results import Results, Solved
from brwtip.figures.style import (
    INFINITE,
    INFINITE_LABEL,
    THEORY,
    label_of,
    legend_below,
    log_abscissa,
    marked,
    panels,
    points,
    title,
)
from brwtip.study.catalogue import CONDITIONED

_NAMES = {"log": "geometric mean", "median": "median"}
_LIMIT_LABEL = "limit law"
_GREYS = ("0.75", "0.5", "0")
_NARROWEST = 4  # on the paper's lattice; narrower windows hold too few particles for any ζ


def _draw_slopes(axes: Axes, results: Results, typical: str) -> None:
    samples, series = results.meeting(CONDITIONED), results.conditioned_series
    for number, solved in enumerate(series):
        slopes = asymptotics.local_zeta(solved, typical)
        wide = slopes.starts >= _NARROWEST * asymptotics.length_scale(solved.question)
        style, label = points(number, linestyle="-", linewidth=0.8, markersize=2.5), INFINITE_LABEL
        if solved.question.is_limit:
            style |= INFINITE | {"marker": "o"}
        else:
            label = marked(label_of(samples[number], samples), wide.any())
        axes.plot(slopes.centres[wide], slopes.values[wide], label=label, **style)
    limit = limit_moments(series[0].question)[asymptotics.LIMIT_NAMES[typical]]
    axes.axhline(limit, label=_LIMIT_LABEL, **THEORY)
    if any(map((paper := CONSTANTS[typical]).belong_to, samples)):
        label = f"paper, at $T = {paper.T:g}$"
        axes.axhline(paper.values["zeta"], color="black", linestyle=":", label=label)
    log_abscissa(axes)
    axes.set(xlabel=r"$\Delta x$", ylim=(min(axes.get_ylim()[0], 0.5 * limit), None))
    axes.set_ylabel(r"local $\zeta = \mathrm{d}S / \mathrm{d}\Delta x^{2/3}$")


def _draw_remainder(axes: Axes, solved: Solved) -> None:
    """Nothing is fitted: a prefactor Δx^b leaves a straight line of slope b."""
    for typical, style in (("log", {}), ("median", {"marker": "s", "markerfacecolor": "white"})):
        wide = solved.delta_x >= _NARROWEST * asymptotics.length_scale(solved.question)
        x, left = solved.delta_x[wide], asymptotics.remainder(solved, typical)[wide]
        axes.plot(x, left, label=_NAMES[typical], **points(0, color="black") | style)
        if len(x):
            guide = x[x >= x[-1] / 30]
            label = "slope $b = 1$" if typical == "median" else None
            axes.plot(guide, left[-1] + np.log(guide / x[-1]), "C3", label=label, zorder=1)
    log_abscissa(axes)
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\zeta \Delta x^{2/3} - a \Delta x^{1/3} - S$")
    axes.legend(loc="upper left")


def _draw_laws(axes: Axes, solved: Solved) -> None:
    sizes, gamma0 = np.array(sorted(solved.densities)), solved.question.model.gamma0
    picked = {
        sizes[abs(np.log(sizes * k / sizes[-1])).argmin()] for k in (1, 10, 100) if len(sizes)
    }
    for size, grey in zip(sorted(picked, reverse=True), _GREYS[::-1], strict=False):
        (log_n, density), scale = solved.densities[size], size**theory.EXPONENT
        label = rf"$\Delta x = {size:g}$"
        axes.plot((gamma0 * size - log_n) / scale, density * scale, color=grey, label=label)
    levels, tail = limit_tail(solved.question)
    axes.plot(levels, -np.gradient(tail, levels), **THEORY)
    rival = theory.predicted_deficit_density(solved.question, levels)
    axes.plot(levels, rival, "C3-.", label=r"$\propto l^{7/2} e^{-2l^3/27}$")
    axes.set(xlabel=r"$l = (\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$", ylabel="density")
    axes.set(xlim=(-0.1 * levels[-1], 0.85 * levels[-1]), ylim=(0, 1.5 * axes.get_ylim()[1]))
    axes.legend(loc="upper right")


def local_zeta(results: Results) -> Figure:
    limit = results.far_ahead
    figure, grid = panels(2, 2 if limit else 1, height=3.3)
    for panel, (typical, name) in enumerate(_NAMES.items()):
        _draw_slopes(grid[panel], results, typical)
        title(grid[panel], panel, name)
    legend_below(figure, f"{model_name(results.conditioned_series[0].question)}, exact values")
    if limit:
        _draw_remainder(grid[2], limit)
        title(grid[2], 2, f"{INFINITE_LABEL}: what the limit law leaves")
        _draw_laws(grid[3], limit)
        title(grid[3], 3, f"{INFINITE_LABEL}: the law")
    return figure
