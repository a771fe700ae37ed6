"""The figure `tree`: one realization of BBM, with the path of every line that ends in the window.

It is the continuous counterpart of the paper's Figure 2. The realization is the first of its
ensemble, and is replayed here with its paths. See docs/method.md, "BBM in continuous time".
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import description_of, window_label
from brwtip.report.drawing.style import (
    Axes,
    Figure,
    add_to_legend,
    blank_figure,
    colour,
    legend_below,
    title,
)
from brwtip.study.config import PlannedEnsemble
from brwtip.study.figure_specs import FigureSpec, Requirement

if TYPE_CHECKING:
    from brwtip.samplers.continuous.paths import Path

_GREY = "0.6"
_POINTS = 2001  # In each panel, a path is drawn at this many evenly spaced times.
_ZOOMED_LIFETIMES = 10  # The end is enlarged over this time, or over a fifth of T if that is less.
_MOST_LOG_LEAVES = 10  # Larger trees would take minutes to draw, and show only a grey area.


def _can_be_drawn(ensemble: PlannedEnsemble) -> bool:
    spec = ensemble.spec
    if not spec.abilities.is_continuous or spec.is_limit or spec.has_marked_line:
        return False
    return spec.log_leaves <= _MOST_LOG_LEAVES


_REQUIREMENT = Requirement(
    "trees of bbm at a finite T, with the corrected rule and up to about 20,000 leaves",
    _can_be_drawn,
)


def _draw_paths(axes: Axes, paths: list["Path"], since: float, speed: float) -> None:
    """Draw the paths from the time `since` on, as seen from a frame that moves at `speed`."""
    from matplotlib.collections import LineCollection

    lines = [np.column_stack([x - speed * t, t])[t >= since] for t, x in paths]
    axes.add_collection(LineCollection(lines[1:], color=_GREY, linewidth=0.4, rasterized=True))
    axes.plot(*lines[0].T, color="black", linewidth=0.7)
    axes.set(ylabel="$t$", ylim=(paths[0].time[-1], since))


def tree(results: Results) -> Figure:
    """Draw the first realization of the longest ensemble, a conditioned one if there is any."""
    from brwtip.fkpp.continuous.table import continuous_table
    from brwtip.samplers.continuous.paths import paths_of

    ensemble = max(
        results.meeting(_REQUIREMENT), key=lambda each: (each.spec.condition.is_forced, each.spec.T)
    )
    spec = ensemble.spec
    table = continuous_table(spec)
    late = spec.T - min(_ZOOMED_LIFETIMES * table.units.lifetime, spec.T / 5)
    times = np.append(np.linspace(0, spec.T, _POINTS), np.linspace(late, spec.T, _POINTS))
    paths = paths_of(spec, table, int(ensemble.index[0]), times)

    figure = blank_figure(8.4, 5.2)
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
    moving, whole, end = (figure.add_subplot(cell) for cell in (grid[:, 0], grid[0, 1], grid[1, 1]))
    _draw_paths(moving, paths, 0, spec.model.velocity)
    _draw_paths(whole, paths, 0, 0)
    _draw_paths(end, paths, late, 0)
    moving.set_xlabel("$x - vt$, where $v$ is the speed of the front")
    whole.set_xlabel("$x$")
    end.set_xlabel("$x$")
    leaves = [path.position[-1] for path in paths]
    ticks: dict[str, Any] = {"marker": "|", "linestyle": "", "color": colour(0), "markeredgewidth": 0.5}
    end.plot(leaves, np.full(len(leaves), spec.T), clip_on=False, markersize=7, **ticks)
    kept = "all particles" if spec.keep == "all" else window_label(spec.delta_x[-1])
    title(moving, 0, f"{description_of(ensemble)}, {kept}")
    title(whole, 1, "the same, at rest")
    title(end, 2, "the end")
    add_to_legend(moving, "the tip's line of descent", color="black")
    add_to_legend(moving, "the other lines", color=_GREY)
    add_to_legend(moving, f"the {len(leaves)} particles at $T$", markersize=7, **ticks)
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "A tree of BBM",
    "One realization of branching Brownian motion in continuous time, which runs downwards. Only "
    "the particles with a descendant in the final window are drawn, unless all were kept.",
    _REQUIREMENT,
    tree,
)
