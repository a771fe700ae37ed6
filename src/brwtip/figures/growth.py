"""Figures 5, 8, 9 and 10: how mean and typical counts grow with the window."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from brwtip.analysis import estimators as est
from brwtip.analysis.estimators import Estimate, Floats
from brwtip.analysis.fits import TYPICAL, fitted
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import PAPER_VALUES, log_free_shape
from brwtip.figures.style import THEORY, draw_band, label_of, panels, series

_BAND_RESAMPLES = 200


def _draw_points(
    axes: Axes, x: Floats, log_y: Estimate, sample: Sample, number: int, label: str
) -> None:
    """Hollow where the sampled mean rests on too few realizations."""
    y, reliable = np.exp(log_y.value), est.effective_size(sample.log_n) >= est.RELIABLE_ABOVE
    draw_band(axes, x, y * np.exp(-log_y.error), y * np.exp(log_y.error), number)
    axes.plot(x[reliable], y[reliable], linestyle="", label=label, zorder=4, **series(number))
    axes.plot(
        x[~reliable],
        y[~reliable],
        linestyle="",
        markerfacecolor="white",
        zorder=4,
        **series(number),
    )


def _explain_hollow(axes: Axes, samples: list[Sample]) -> None:
    if any((est.effective_size(s.log_n) < est.RELIABLE_ABOVE).any() for s in samples):
        label = r"sampled $\bar n$ unreliable"
        axes.plot([], [], "o", color="0.3", markerfacecolor="white", label=label)


def _draw_exact_ratios(axes: Axes, samples: list[Sample]) -> None:
    """Crosses, and a curve through them where they are enough to fix its bend."""
    for number, sample in enumerate(samples):
        log_ratio = sample.exact["mean_ln_n"] - sample.exact["ln_mean_n"]
        known = np.isfinite(log_ratio)
        x, y = sample.delta_x[known] ** (2 / 3), log_ratio[known]
        first = known.any() and "exact" not in axes.get_legend_handles_labels()[1]
        axes.plot(x, np.exp(y), "k+", markersize=9, zorder=3, label="exact" if first else None)
        if len(x) >= 4:
            grid = np.linspace(x[0], x[-1])
            axes.plot(grid, np.exp(CubicSpline(x, y)(grid)), color=series(number)["color"])


def _rescaled_means(samples: list[Sample]) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(height=4.8)
    for number, sample in enumerate(samples):
        growth, (value, error) = (
            sample.spec.model.gamma0 * sample.delta_x,
            est.jackknife_log_mean(sample.log_n),
        )
        _draw_points(
            axes,
            sample.delta_x,
            Estimate(value - growth, error),
            sample,
            number,
            label_of(sample, samples),
        )
        axes.plot(
            sample.delta_x,
            np.exp(sample.exact["ln_mean_n"] - growth),
            color=series(number)["color"],
        )
    _explain_hollow(axes, samples)
    if any(np.isfinite(sample.exact["ln_mean_n"]).any() for sample in samples):
        axes.plot([], [], color="0.3", label="exact")
    axes.set(
        xlabel=r"$\Delta x$", ylabel=r"$\bar n(\Delta x)\, e^{-\gamma_0 \Delta x}$", xlim=(0, None)
    )
    return figure, axes


def free_mean(results: Results) -> Figure:
    figure, axes = _rescaled_means(results.free)
    if fit := fitted(results.fits, "mean"):
        c, a = fit["c_bar"]["value"], fit["a_bar"]["value"]
        for sample in results.free:
            sizes = np.linspace(max(-a, 0) + 1e-3, sample.delta_x[-1], 200)
            (curve,) = axes.plot(sizes, c * np.exp(log_free_shape(sample.spec, sizes, a)), "k:")
        curve.set_label(rf"fit: $\bar c = {c:.3f}$, $\bar a = {a:.2f}$")
    axes.set_ylim(0, None)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def conditioned_mean(results: Results) -> Figure:
    figure, axes = _rescaled_means(results.conditioned)
    axes.set_ylim(0, None)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _typical_over_mean(results: Results, name: str, symbol: str) -> Figure:
    figure, (axes,) = panels(height=5.0)
    samples, typical = results.conditioned, TYPICAL[name]
    for number, sample in enumerate(samples):
        ratio = est.bootstrapped(
            lambda v: typical(v) - est.log_mean(v), sample.log_n, _BAND_RESAMPLES
        )
        x = sample.delta_x ** (2 / 3)
        _draw_points(axes, x, ratio, sample, number, label_of(sample, samples))
    _explain_hollow(axes, samples)
    if name == "log":
        _draw_exact_ratios(axes, samples)
    axes.set(
        xlabel=r"$\Delta x^{2/3}$", ylabel=rf"${symbol} / \bar n$", yscale="log", xlim=(0, None)
    )
    limits, paper = axes.get_ylim(), PAPER_VALUES[name]
    x = np.array([0, max(sample.delta_x[-1] for sample in samples) ** (2 / 3)])
    axes.plot(
        x,
        paper["c"] * np.exp(-paper["zeta"] * x),
        "k:",
        label=rf"paper: $c = {paper['c']}$, $\zeta = {paper['zeta']}$",
    )
    if fit := fitted(results.fits, name):
        c, zeta = fit["c"]["value"], fit["zeta"]["value"]
        x = np.array([fit["c"]["delta_x_from"], fit["c"]["delta_x_to"]]) ** (2 / 3)
        axes.plot(
            x, c * np.exp(-zeta * x), label=rf"fit: $c = {c:.1f}$, $\zeta = {zeta:.2f}$", **THEORY
        )
    axes.set_ylim(limits[0] / 5, limits[1])
    axes.legend(loc="lower left")
    return figure


def median_ratio(results: Results) -> Figure:
    return _typical_over_mean(results, "median", r"n^{\mathrm{median}}_{\mathrm{typical}}")


def geometric_ratio(results: Results) -> Figure:
    return _typical_over_mean(results, "log", r"e^{\langle \ln n \rangle}")
