"""The drawing behind `Ensemble.plot_law` and `Ensemble.plot_means`.

These plots follow the user's own matplotlib style, unlike a study's figures in report/. The
argument `style` holds the user's keywords for matplotlib's `errorbar`.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from pandas import DataFrame

from brwtip.estimates.estimators import histogram
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

# `plot_means` draws these columns of the summary, each with this label and marker.
_SERIES = {
    "ln_mean_n": ("mean", "o"),
    "ln_median_n": ("median", "s"),
    "mean_ln_n": ("geometric mean", "^"),
}
_DISCRETE_BELOW = 1e6  # Below this count, a histogram must allow for n being a whole number.
_MAX_BINS = 40


def _axes_or_current(axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot  # This starts a backend, so it is imported only here.

        return pyplot.gca()
    if not isinstance(axes, Axes):
        raise BrwtipError(f"ax: expected one matplotlib Axes, not {axes!r:.60}")
    return axes


def _bin_edges(log_n: Floats) -> Floats:
    """Return the edges, in ln n, of the bins for one window's counts.

    The bins are of equal width, except that edges at small n are moved to half-integer n, and
    merged if they then coincide. Otherwise some bins would hold no whole number, and stay empty.
    """
    bins = round(min(2 * len(log_n) ** (1 / 3), _MAX_BINS))  # Rice's rule
    # The small margin keeps the extreme counts inside the bins, despite rounding.
    edges = np.linspace(log_n.min() - 1e-9, log_n.max() + 1e-9, bins + 1)
    small = edges < np.log(_DISCRETE_BELOW)
    edges[small] = np.log(np.ceil(np.exp(edges[small])) - 0.5)
    return np.unique(edges)


def _bin_centres(edges: Floats) -> Floats:
    """Return each bin's centre in ln n, half way between its least and its largest whole count."""
    # An edge at small n is half a particle from the next whole count, which is 0.5 / n of itself.
    half_particle = np.where(edges < np.log(_DISCRETE_BELOW), 0.5 * np.exp(-edges), 0.0)
    least = edges[:-1] + np.log1p(half_particle[:-1])
    largest = edges[1:] + np.log1p(-half_particle[1:])
    return np.asarray((least + largest) / 2)


def plot_law(
    log_n: Floats, sizes: Floats, axes: Axes | None, style: dict[str, Any], is_selection: bool
) -> Axes:
    """Draw a histogram of ln n for each window, as points with error bars, and return the axes.

    `log_n` has the shape (realizations, windows), and `sizes` holds each window's Δx.
    """
    axes = _axes_or_current(axes)
    for size, column in zip(sizes, log_n.T, strict=True):
        bins = histogram(column, _bin_edges(column))
        window = rf"$\Delta x = {size:g}$"
        label = f"{window}, selected" if is_selection else window
        defaults = {"marker": "o", "linestyle": "", "label": label}
        look: dict[str, Any] = defaults | _with_full_names(style)
        if len(sizes) > 1 and "label" in style:
            look["label"] = f"{style['label']}: {window}"
        axes.errorbar(_bin_centres(bins.edges), bins.density, bins.error, **look)
    axes.set(xlabel=r"$\ln n$", ylabel="probability density")
    axes.legend()
    return axes


def plot_means(summary: DataFrame, gamma0: float, axes: Axes | None, style: dict[str, Any]) -> Axes:
    """Draw ln <n>, ln(median n) and <ln n>, each less γ0 Δx, against Δx, and return the axes.

    `summary` is the table that `Ensemble.summary` returns. An unreliable mean is drawn hollow.
    """
    axes = _axes_or_current(axes)
    sizes = summary.index.to_numpy()
    unreliable = summary["unreliable_mean"].to_numpy()
    for name, (words, marker) in _SERIES.items():
        values = summary[name].to_numpy() - gamma0 * sizes
        errors = summary[f"{name}_error"].to_numpy()
        label = f"{style['label']}: {words}" if "label" in style else words
        look = {"marker": marker} | _with_full_names(style) | {"label": label}
        curve, *_ = axes.errorbar(sizes, values, errors, **look)
        if name == "ln_mean_n" and unreliable.any():
            # White markers of the same shape are laid over the filled ones.
            axes.plot(
                sizes[unreliable],
                values[unreliable],
                zorder=3,
                label="unreliable mean",
                color=curve.get_color(),
                markerfacecolor="white",
                linestyle="",
                marker=curve.get_marker(),
                markersize=curve.get_markersize(),
            )
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\ln n - \gamma_0 \Delta x$")
    axes.legend()
    return axes


def _with_full_names(style: dict[str, Any]) -> dict[str, Any]:
    """Return the style with matplotlib's short keywords spelt out, such as `linestyle` for `ls`.

    A short keyword must replace our default, since matplotlib refuses to be given both forms.
    """
    return normalize_kwargs(style, Line2D)
