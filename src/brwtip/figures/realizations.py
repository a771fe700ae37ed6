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
from brwtip.figures.style import colour, panels, points
from brwtip.samplers.paths import Branch, conditioned_paths
from brwtip.store.records import load_record

_T, _XMIN, _DELTA = 2.5, 4.0, 2.5
_MARKED: dict[str, Any] = {"color": "black", "linewidth": 2.0}
_KEPT: dict[str, Any] = {"color": colour(0), "linewidth": 0.9}
_DROPPED: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "linestyle": (0, (3, 2))}
_DISK = points(0, color="black", markersize=6, zorder=6)
_CIRCLE = _DISK | {"markerfacecolor": "white"}
_GREY = "0.72"


def _draw_branch(axes: Axes, branch: Branch, tip: float) -> None:
    style = _MARKED if branch.best == tip else _KEPT if branch.best >= _XMIN - _DELTA else _DROPPED
    axes.plot(branch.path, branch.times, zorder=2 + style["linewidth"], **style)
    if branch.children:
        both_kept = min(child.best for child in branch.children) >= _XMIN - _DELTA
        axes.plot(branch.path[-1], branch.times[-1], **(_DISK if both_kept else _CIRCLE))
    for child in branch.children:
        _draw_branch(axes, child, tip)


def scheme(results: Results) -> Figure:
    rng = np.random.default_rng(results.study.members[0].spec.seed)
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


def _draw_history(axes: Axes, history: Columns, dx: float, span: tuple[float, float]) -> None:
    """Each run of occupied sites is a rectangle that lasts until the next snapshot."""
    time, x, line = history["time"], history["position"], history["line"]
    snapshots = np.unique(time)
    starts = np.flatnonzero(np.append(True, (np.diff(time) > 0) | (np.diff(x) > 1.5 * dx)))
    stops = np.append(starts[1:], len(time)) - 1
    keep = (span[0] <= time[starts]) & (time[starts] < span[1])
    left, right, top = x[starts[keep]] - dx / 2, x[stops[keep]] + dx / 2, time[starts[keep]]
    bottom = snapshots[np.searchsorted(snapshots, top, "right")]
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    rectangles = list(corners.transpose(2, 0, 1))
    axes.add_collection(PolyCollection(rectangles, color=_GREY, linewidth=0.2, rasterized=True))
    times = np.linspace(0, snapshots[-1], len(line))
    inside = (span[0] <= times) & (times <= span[1])
    axes.plot(line[inside], times[inside], color="black", linewidth=0.7)
    axes.set_ylim(span[1], span[0])


def realization(results: Results) -> Figure:
    ((path, spec),) = results.layout.histories.items()
    history, T = load_record(path, "history").arrays, spec.T
    figure, (axes,) = panels(height=5.2)
    early = axes.inset_axes((0.6, 0.62, 0.37, 0.33))
    late = axes.inset_axes((0.08, 0.08, 0.33, 0.28))
    for panel, span in ((axes, (0, T)), (early, (0, T / 100)), (late, (0.99 * T, T))):
        _draw_history(panel, history, spec.walk.dx, span)
    for inset in (early, late):
        inset.tick_params(labelsize=8.5)
    axes.set(xlabel="$x$", ylabel="$t$")
    handles = [
        Patch(color=_GREY, label="particles kept"),
        Line2D([], [], color="black", label="one red particle"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure
