"""Figures 5 and 8: how the mean count grows with the window."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip.analysis import estimators as est
from brwtip.analysis.estimators import Estimate
from brwtip.analysis.fits import fitted
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import log_free_shape
from brwtip.arrays import Floats
from brwtip.figures.style import colour, draw_band, label_of, panels, points


def draw_points(
    axes: Axes, x: Floats, log_y: Estimate, sample: Sample, number: int, label: str
) -> None:
    """Hollow where the sampled mean rests on too few realizations."""
    y, reliable = np.exp(log_y.value), est.effective_size(sample.log_n) >= est.RELIABLE_ABOVE
    draw_band(axes, x, y * np.exp(-log_y.error), y * np.exp(log_y.error), number)
    axes.plot(x[reliable], y[reliable], label=label, **points(number, zorder=4))
    axes.plot(x[~reliable], y[~reliable], **points(number, zorder=4, markerfacecolor="white"))


def explain_hollow(axes: Axes, samples: list[Sample]) -> None:
    if any((est.effective_size(s.log_n) < est.RELIABLE_ABOVE).any() for s in samples):
        label = r"sampled $\bar n$ unreliable"
        axes.plot([], [], "o", color="0.3", markerfacecolor="white", label=label)


def _rescaled_means(samples: list[Sample]) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(height=4.8)
    for number, sample in enumerate(samples):
        sizes, label = sample.delta_x, label_of(sample, samples)
        growth = sample.spec.model.gamma0 * sizes
        value, error = est.jackknife_log_mean(sample.log_n)
        draw_points(axes, sizes, Estimate(value - growth, error), sample, number, label)
        axes.plot(sizes, np.exp(sample.exact["ln_mean_n"] - growth), color=colour(number))
    explain_hollow(axes, samples)
    if any(np.isfinite(sample.exact["ln_mean_n"]).any() for sample in samples):
        axes.plot([], [], color="0.3", label="exact")
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\bar n(\Delta x)\, e^{-\gamma_0 \Delta x}$")
    axes.set_xlim(left=0)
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
