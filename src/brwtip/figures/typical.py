"""Figures 9 and 10: typical over mean counts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from brwtip.analysis.estimators import bootstrapped
from brwtip.analysis.fits import fitted, over_sampled_mean
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import PAPER_VALUES
from brwtip.arrays import Floats
from brwtip.figures.means import draw_points, explain_hollow
from brwtip.figures.style import THEORY, colour, label_of, panels

_BAND_RESAMPLES = 200


def _draw_exact_ratios(axes: Axes, samples: list[Sample]) -> None:
    """Crosses, joined by a spline where they are enough to fix its bend."""
    label: str | None = "exact"
    for number, sample in enumerate(samples):
        log_ratio = sample.exact["mean_ln_n"] - sample.exact["ln_mean_n"]
        known = np.isfinite(log_ratio)
        x, y = sample.delta_x[known] ** (2 / 3), log_ratio[known]
        if len(x):
            axes.plot(x, np.exp(y), "k+", markersize=9, zorder=3, label=label)
            label = None
        if len(x) >= 4:
            grid = np.linspace(x[0], x[-1])
            axes.plot(grid, np.exp(CubicSpline(x, y)(grid)), color=colour(number), linewidth=0.7)


def _draw_line(axes: Axes, name: str, c: float, zeta: float, sizes: Floats, **style: Any) -> None:
    x, label = sizes ** (2 / 3), rf"{name}: $c = {c:.1f}$, $\zeta = {zeta:.2f}$"
    axes.plot(x, c * np.exp(-zeta * x), label=label, **THEORY | style)


def _typical_over_mean(results: Results, name: str, symbol: str) -> Figure:
    figure, (axes,) = panels(height=5.0)
    samples = results.conditioned
    for number, sample in enumerate(samples):
        ratio = bootstrapped(over_sampled_mean(name), sample.log_n, _BAND_RESAMPLES)
        x = sample.delta_x ** (2 / 3)
        draw_points(axes, x, ratio, sample, number, label_of(sample, samples))
    explain_hollow(axes, samples)
    if name == "log":
        _draw_exact_ratios(axes, samples)
    axes.set(xlabel=r"$\Delta x^{2/3}$", ylabel=rf"${symbol} / \bar n$", yscale="log")
    (low, high), paper = axes.get_ylim(), PAPER_VALUES[name]
    everywhere = np.array([0, max(sample.delta_x[-1] for sample in samples)])
    _draw_line(axes, "paper", paper["c"], paper["zeta"], everywhere, linestyle=":")
    if fit := fitted(results.fits, name):
        span = np.array([fit["c"]["delta_x_from"], fit["c"]["delta_x_to"]])
        _draw_line(axes, "fit", fit["c"]["value"], fit["zeta"]["value"], span)
    axes.set(xlim=(0, None), ylim=(low / 5, high))
    axes.legend(loc="lower left")
    return figure


def median_ratio(results: Results) -> Figure:
    return _typical_over_mean(results, "median", r"n^{\mathrm{median}}_{\mathrm{typical}}")


def geometric_ratio(results: Results) -> Figure:
    return _typical_over_mean(results, "log", r"e^{\langle \ln n \rangle}")
