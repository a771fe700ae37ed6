"""Figure 1: a small realization, whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brwtip.paper.figures import numbered
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.style import (
    Axes,
    Figure,
    add_to_legend,
    colour,
    legend_below,
    panels,
    points,
)
from brwtip.study.figure_specs import ANY
from brwtip.support.arrays import Floats


@dataclass(frozen=True)
class Branch:
    """A Brownian particle from its birth to its branching or the final time, with its offspring."""

    times: Floats
    path: Floats
    children: tuple["Branch", ...]

    @property
    def best(self) -> float:
        return max((child.best for child in self.children), default=float(self.path[-1]))


def conditioned_paths(T: float, xmin: float, rng: np.random.Generator, resolution: float) -> Branch:
    """One complete realization of BBM with its tip at or beyond `xmin`."""

    def grow(t: float, x: float) -> Branch:
        end = min(t + rng.standard_exponential(), T)
        times = np.linspace(t, end, 2 + int((end - t) / resolution))
        path = x + np.append(0, np.cumsum(rng.normal(scale=np.sqrt(np.diff(times)))))
        return Branch(times, path, tuple(grow(end, path[-1]) for _ in range(2 * (end < T))))

    while (root := grow(0.0, 0.0)).best < xmin:
        pass
    return root


_T, _XMIN, _DELTA = 2.5, 4.0, 2.5
_MARKED: dict[str, Any] = {"color": "black", "linewidth": 2.0}
_KEPT: dict[str, Any] = {"color": colour(0), "linewidth": 0.9}
_DROPPED: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "linestyle": (0, (3, 2))}
_DISK = points(0, color="black", markersize=6, zorder=6)
_CIRCLE = _DISK | {"markerfacecolor": "white"}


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
    figure, (axes,) = panels(height=4.2)
    _draw_branch(axes, root, root.best)
    for position, name in ((_XMIN - _DELTA, r"$X_{\min} - \Delta x$"), (_XMIN, r"$X_{\min}$")):
        axes.axvline(position, color="0.3", linewidth=0.7, linestyle=":")
        axes.annotate(name, (position, 1.015), xycoords=("data", "axes fraction"), ha="center")
    axes.set(xlabel="$x$", ylabel="$t$", ylim=(_T, 0))
    styles = {
        "line of descent to the tip": _MARKED,
        r"line with a descendant beyond $X_{\min} - \Delta x$": _KEPT,
        r"line with no descendant beyond $X_{\min} - \Delta x$": _DROPPED,
        "branching into two solid lines": _DISK,
        "branching with a dashed line": _CIRCLE,
    }
    for label, style in styles.items():
        add_to_legend(axes, label, **style)
    legend_below(figure)
    return figure


FIGURE = numbered(
    1,
    rf"A complete realization of branching Brownian motion to $T = {_T:g}$, given a tip beyond "
    rf"$X_{{\min}} = {_XMIN:g}$, with $\Delta x = {_DELTA:g}$. Dashed lines leave no particle "
    r"beyond $X_{\min} - \Delta x$, so a sampler of the tip never follows them.",
    ANY,
    scheme,
)
