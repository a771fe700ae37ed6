"""Figures 1 and 2: single realizations."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from brwtip.analysis.results import Results
from brwtip.arrays import Columns
from brwtip.figures.style import colour, condition_label, panels, points, title, window_label
from brwtip.samplers.paths import Branch, conditioned_paths
from brwtip.store.records import load_record

_T, _XMIN, _DELTA = 2.5, 4.0, 2.5
_MARKED: dict[str, Any] = {"color": "black", "linewidth": 2.0}
_KEPT: dict[str, Any] = {"color": colour(0), "linewidth": 0.9}
_DROPPED: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "linestyle": (0, (3, 2))}
_DISK = points(0, color="black", markersize=6, zorder=6)
_CIRCLE = _DISK | {"markerfacecolor": "white"}
_GREY = "0.72"
_LEAST_ZOOMED_STEPS = 10


def _draw_branch(axes: Axes, branch: Branch, tip: float) -> None:
    style = _MARKED if branch.best == tip else _KEPT if branch.best >= _XMIN - _DELTA else _DROPPED
    axes.plot(branch.path, branch.times, zorder=2 + style["linewidth"], **style)
    if branch.children:
        both_kept = min(child.best for child in branch.children) >= _XMIN - _DELTA
        axes.plot(branch.path[-1], branch.times[-1], **(_DISK if both_kept else _CIRCLE))
    for child in branch.children:
        _draw_branch(axes, child, tip)


def scheme(results: Results) -> Figure:
    rng = np.random.default_rng(results.study.reference.seed)
    root = conditioned_paths(_T, _XMIN, rng, resolution=0.03)
    figure, (axes,) = panels(height=4.6)
    _draw_branch(axes, root, root.best)
    for position, name in ((_XMIN - _DELTA, r"$X_{\min} - \Delta x$"), (_XMIN, r"$X_{\min}$")):
        axes.axvline(position, color="0.3", linewidth=0.7, linestyle=":")
        axes.annotate(name, (position, 1.015), xycoords=("data", "axes fraction"), ha="center")
    axes.set(xlabel="$x$", ylabel="$t$", ylim=(_T, 0))
    styles = {
        "marked particle": _MARKED,
        r"reaches $X_{\min} - \Delta x$": _KEPT,
        "does not": _DROPPED,
        "both children reach it": _DISK,
        "at most one does": _CIRCLE,
    }
    handles = [Line2D([], [], label=label, **style) for label, style in styles.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


def _draw_outline(axes: Axes, outline: Columns, dx: float, span: tuple[float, float]) -> None:
    """Each run of occupied sites is a rectangle that lasts until the next snapshot."""
    time, snapshots = outline["time"], np.unique(outline["time"])
    keep = (span[0] <= time) & (time < span[1])
    left, right, top = outline["left"][keep] - dx / 2, outline["right"][keep] + dx / 2, time[keep]
    bottom = snapshots[np.searchsorted(snapshots, top, "right")]
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    rectangles = list(corners.transpose(2, 0, 1))
    axes.add_collection(PolyCollection(rectangles, color=_GREY, linewidth=0.2, rasterized=True))
    inside = (span[0] <= snapshots) & (snapshots <= span[1])
    axes.plot(outline["line"][inside], snapshots[inside], color="black", linewidth=0.7)
    axes.set(xlabel="$x$", ylabel="$t$", ylim=(span[1], span[0]))


def realization(results: Results) -> Figure:
    ((path, spec),) = results.layout.histories.items()
    outline = load_record(path, "outline").arrays
    times = np.unique(outline["time"])
    zoomed = min(max(spec.T / 100, _LEAST_ZOOMED_STEPS * spec.walk.dt), spec.T)
    early, late = (times[abs(times - time).argmin()] for time in (zoomed, spec.T - zoomed))
    spans = {"whole": (0, times[-1]), "the start": (0, early), "the end": (late, times[-1])}
    figure = Figure((8.4, 5.2), layout="constrained")
    # The enlargements stand beside the whole: as insets they could hide a part of it.
    grid = figure.add_gridspec(2, 2, width_ratios=(2, 1))
    panel = dict(
        zip(spans, map(figure.add_subplot, (grid[:, 0], grid[0, 1], grid[1, 1])), strict=True)
    )
    condition = "free tip" if spec.alpha is None else rf"$\alpha = {spec.alpha:g}$"
    if spec.least is not None:
        condition = condition_label(spec, spec.least)
    window = f", {window_label(spec.delta_x[-1])}" if spec.conditioned else ""
    whole = f"{spec.model.name}, $T = {spec.T:.12g}$, {condition}{window}"
    for number, (name, span) in enumerate(spans.items()):
        _draw_outline(panel[name], outline, spec.walk.dx, span)
        title(panel[name], number, name if number else whole)
    followed = r"one that reaches $X_{\min}$" if spec.conditioned else "one of them"
    handles = [
        Patch(color=_GREY, label="particles kept"),
        Line2D([], [], color="black", label=followed),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure
