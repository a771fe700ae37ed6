"""Figures 5 and 8: how the mean count grows with the window."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip import estimators as est
from brwtip.analysis.fits import mean_fit
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import free_mean_law
from brwtip.arrays import Floats
from brwtip.estimators import Estimate
from brwtip.figures.style import (
    INFINITE,
    INFINITE_LABEL,
    colour,
    draw_band,
    flagged,
    kind_of,
    label_of,
    legend_below,
    marked,
    panels,
    points,
)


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


def draw_infinite(axes: Axes, x: Floats, log_y: Floats, widest: float) -> None:
    """The curve at T = ∞, as far as the ensembles go."""
    if (shown := np.isfinite(log_y) & (x <= widest)).any():
        style = INFINITE | {"marker": "o" if shown.sum() < 8 else ""}
        axes.plot(x[shown], np.exp(log_y[shown]), label=f"{INFINITE_LABEL}, exact", **style)


def _rescaled_means(results: Results, samples: list[Sample]) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(height=4.1)
    for number, sample in enumerate(samples):
        sizes, solved = sample.delta_x, np.isfinite(sample.exact["ln_mean_n"])
        label = marked(label_of(sample, samples), solved.any())
        growth = sample.spec.model.gamma0 * sizes
        value, error = est.jackknife_log_mean(sample.log_n)
        draw_points(axes, sizes, Estimate(value - growth, error), sample, number, label)
        exact = np.exp(sample.exact["ln_mean_n"] - growth)
        axes.plot(sizes[solved], exact[solved], color=colour(number))
    if limit := results.limit_of(samples[0]):
        rescaled = limit.exact["ln_mean_n"] - limit.question.model.gamma0 * limit.delta_x
        draw_infinite(axes, limit.delta_x, rescaled, max(s.delta_x[-1] for s in samples))
    explain_hollow(axes, samples)
    if any(np.isfinite(sample.exact["ln_mean_n"]).any() for sample in samples):
        axes.plot([], [], color="0.3", label="exact")
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\bar n(\Delta x)\, e^{-\gamma_0 \Delta x}$")
    axes.set_xlim(left=0)
    return figure, axes


def free_mean(results: Results) -> Figure:
    samples = results.free
    figure, axes = _rescaled_means(results, samples)
    fit = mean_fit(samples[-1], results.study.fits.mean)
    label = f"fit at {label_of(fit.sample, samples)}"
    if values := fit.sampled.values:
        c, a = values["c_bar"], values["a_bar"]
        label += rf": $\bar c = {c:.3f}$, $\bar a = {a:.2f}$"
        for sample in samples:
            sizes = np.linspace(max(-a, 0) + 1e-3, max(sample.delta_x[-1], 1e-3 - a), 200)
            axes.plot(sizes, free_mean_law(sample.spec).at(sizes, values), "k:")
    axes.plot([], [], "k:" if values else " ", label=flagged(label, fit))
    axes.set_ylim(0, None)
    legend_below(figure, kind_of(samples[0]))
    return figure


def conditioned_mean(results: Results) -> Figure:
    figure, axes = _rescaled_means(results, results.conditioned)
    axes.set_ylim(0, None)
    legend_below(figure, kind_of(results.conditioned[0]))
    return figure
