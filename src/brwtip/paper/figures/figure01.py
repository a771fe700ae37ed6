"""Figure 1: a sketch of the method, drawn from one small and complete realization.

The realization is of branching Brownian motion (BBM), with a tip beyond Xmin. It shows which lines
of descent a sampler of the tip must follow, and which it can drop. The module simulates it directly
and uses none of the samplers; from the study it takes only a seed.
"""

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

    times: Floats  # The times at which the position is known, from birth to end.
    path: Floats  # The particle's position at each of those times.
    children: tuple["Branch", ...]  # Two children, or none if the particle lives to the final time.

    @property
    def best(self) -> float:
        """The rightmost final position among the particle's descendants, or else its own."""
        return max((child.best for child in self.children), default=float(self.path[-1]))


def conditioned_paths(T: float, xmin: float, rng: np.random.Generator, resolution: float) -> Branch:
    """Return the first particle of a complete realization of BBM whose tip is at or beyond `xmin`.

    The variance per unit time and the branching rate are both 1. `resolution` is the longest time
    between two points of a path. Realizations are drawn until one meets the condition, so T must be
    small and the condition not too rare.
    """

    def grow(birth: float, position: float) -> Branch:
        end = min(birth + rng.standard_exponential(), T)
        times = np.linspace(birth, end, 2 + int((end - birth) / resolution))
        increments = rng.normal(scale=np.sqrt(np.diff(times)))
        path = position + np.append(0, np.cumsum(increments))
        if end < T:
            return Branch(times, path, (grow(end, path[-1]), grow(end, path[-1])))
        return Branch(times, path, ())

    while True:
        root = grow(0.0, 0.0)
        if root.best >= xmin:
            return root


# The final time is short, so that the particles are few enough to be told apart.
_T = 2.5
_XMIN = 4.0
_DELTA_X = 2.5

# The legend in `scheme` says what each of these styles stands for.
_MARKED: dict[str, Any] = {"color": "black", "linewidth": 2.0}
_KEPT: dict[str, Any] = {"color": colour(0), "linewidth": 0.9}
_DROPPED: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "linestyle": (0, (3, 2))}
_DISK = points(0, color="black", markersize=6, zorder=6)
_CIRCLE = _DISK | {"markerfacecolor": "white"}


def _draw_branch(axes: Axes, branch: Branch, tip: float) -> None:
    """Draw a particle and all its descendants. `tip` is the whole realization's final tip."""
    if branch.best == tip:
        style = _MARKED
    elif branch.best >= _XMIN - _DELTA_X:
        style = _KEPT
    else:
        style = _DROPPED
    # Thicker lines are drawn on top of thinner ones.
    axes.plot(branch.path, branch.times, zorder=2 + style["linewidth"], **style)
    if branch.children:
        both_kept = min(child.best for child in branch.children) >= _XMIN - _DELTA_X
        axes.plot(branch.path[-1], branch.times[-1], **(_DISK if both_kept else _CIRCLE))
    for child in branch.children:
        _draw_branch(axes, child, tip)


def scheme(results: Results) -> Figure:
    """Return Figure 1, in which time runs downwards."""
    rng = np.random.default_rng(results.study.reference.seed)
    root = conditioned_paths(_T, _XMIN, rng, resolution=0.03)
    figure, (axes,) = panels(height=4.2)
    _draw_branch(axes, root, root.best)
    for position, name in ((_XMIN - _DELTA_X, r"$X_{\min} - \Delta x$"), (_XMIN, r"$X_{\min}$")):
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
    rf"$X_{{\min}} = {_XMIN:g}$, with $\Delta x = {_DELTA_X:g}$. Dashed lines leave no particle "
    r"beyond $X_{\min} - \Delta x$, so a sampler of the tip never follows them.",
    ANY,
    scheme,
)
