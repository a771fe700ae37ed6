"""The plots of an ensemble, in the user's own matplotlib style."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from pandas import DataFrame

from brwtip.estimates.estimators import histogram
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_CENTRES = {
    "ln_mean_n": ("mean", "o"),
    "ln_median_n": ("median", "s"),
    "mean_ln_n": ("geometric mean", "^"),
}
_WHOLE_BELOW = 1e6  # counts that are small enough for it to show that they are whole


def _or_current(axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot  # which starts a backend

        return pyplot.gca()
    if not isinstance(axes, Axes):
        raise BrwtipError(f"ax: expected one matplotlib Axes, not {axes!r:.60}")
    return axes


def _edges(log_n: Floats) -> Floats:
    """Even bins, but that each holds whole counts: small ones would otherwise leave some empty."""
    bins = round(min(2 * len(log_n) ** (1 / 3), 40))
    edges = np.linspace(log_n.min() - 1e-9, log_n.max() + 1e-9, bins + 1)
    small = edges < np.log(_WHOLE_BELOW)
    edges[small] = np.log(np.ceil(np.exp(edges[small])) - 0.5)
    return np.unique(edges)


def _centres(edges: Floats) -> Floats:
    """Half way between the least and the largest count of each bin."""
    half = 0.5 * np.exp(-edges) * (edges < np.log(_WHOLE_BELOW))
    least, largest = edges[:-1] + np.log1p(half[:-1]), edges[1:] + np.log1p(-half[1:])
    return np.asarray((least + largest) / 2)


def plot_law(
    log_n: Floats, sizes: Floats, axes: Axes | None, style: dict[str, Any], is_selection: bool
) -> Axes:
    """`log_n` has a column for each size."""
    axes = _or_current(axes)
    for size, column in zip(sizes, log_n.T, strict=True):
        bins, window = histogram(column, _edges(column)), rf"$\Delta x = {size:g}$"
        usual = {"marker": "o", "linestyle": "", "label": window + ", selected" * is_selection}
        look: dict[str, Any] = usual | _spelt_out(style)
        if len(sizes) > 1 and "label" in style:
            look["label"] = f"{style['label']}: {window}"
        axes.errorbar(_centres(bins.edges), bins.density, bins.error, **look)
    axes.set(xlabel=r"$\ln n$", ylabel="probability density")
    axes.legend()
    return axes


def plot_means(summary: DataFrame, gamma0: float, axes: Axes | None, style: dict[str, Any]) -> Axes:
    axes, sizes = _or_current(axes), summary.index.to_numpy()
    for name, (words, marker) in _CENTRES.items():
        values, errors = summary[name].to_numpy() - gamma0 * sizes, summary[f"{name}_error"]
        label = f"{style['label']}: {words}" if "label" in style else words
        look = {"marker": marker} | _spelt_out(style) | {"label": label}
        line, *_ = axes.errorbar(sizes, values, errors.to_numpy(), **look)
        if name == "ln_mean_n" and (doubtful := summary["unreliable_mean"].to_numpy()).any():
            hollow = {"color": line.get_color(), "markerfacecolor": "white", "linestyle": ""}
            look = hollow | {"marker": line.get_marker(), "markersize": line.get_markersize()}
            axes.plot(sizes[doubtful], values[doubtful], zorder=3, label="unreliable mean", **look)
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\ln n - \gamma_0 \Delta x$")
    axes.legend()
    return axes


def _spelt_out(style: dict[str, Any]) -> dict[str, Any]:
    """matplotlib refuses `ls` beside `linestyle`."""
    return normalize_kwargs(style, Line2D)
