"""The figure `tree`: one realization of BBM, with the path of every line that ends in the window.

It is the continuous counterpart of the paper's Figure 2. The realization is the first of its
ensemble, and is replayed here with its paths. See docs/method.md, "BBM in continuous time".
"""

from typing import Any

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
from brwtip.support.arrays import Floats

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


def _draw_lines(axes: Axes, lines: list[tuple[Floats, Floats]], x_label: str, t_label: str) -> None:
    """Draw lines that are given by their x and their t, with the first in black, and time down."""
    from matplotlib.collections import LineCollection

    others = [np.column_stack(line) for line in lines[1:]]
    axes.add_collection(LineCollection(others, color=_GREY, linewidth=0.4, rasterized=True))
    x, t = lines[0]
    axes.plot(x, t, color="black", linewidth=0.7)
    axes.set(xlabel=x_label, ylabel=t_label, ylim=(t[-1], t[0]))


def tree(results: Results) -> Figure:
    """Draw the first realization of the shortest ensemble, a forced one if there is any."""
    from brwtip.fkpp.continuous.table import continuous_table
    from brwtip.samplers.continuous.paths import paths_of

    ensembles = results.meeting(_REQUIREMENT)
    ensemble = min(ensembles, key=lambda each: (not each.spec.condition.is_forced, each.spec.T))
    spec = ensemble.spec
    table = continuous_table(spec)
    late = spec.T - min(_ZOOMED_LIFETIMES * table.units.lifetime, spec.T / 5)
    times = np.append(np.linspace(0, spec.T, _POINTS), np.linspace(late, spec.T, _POINTS))
    paths = paths_of(spec, table, int(ensemble.index[0]), times)

    figure = blank_figure(8.4, 5.2)
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
    moving, whole, end = (figure.add_subplot(cell) for cell in (grid[:, 0], grid[0, 1], grid[1, 1]))
    speed, tip = spec.model.velocity, paths[0].position[-1]
    moving_label = "$x - vt$, where $v$ is the speed of the front"
    _draw_lines(moving, [(x - speed * t, t) for t, x in paths], moving_label, "$t$")
    _draw_lines(whole, [(x, t) for t, x in paths], "$x$", "$t$")
    ends = [(x[t >= late] - tip, t[t >= late] - spec.T) for t, x in paths]
    _draw_lines(end, ends, "$x - X$, where $X$ is the tip", "$t - T$")
    leaves = [x[-1] for x, _ in ends]
    ticks: dict[str, Any] = {"marker": "|", "linestyle": "", "color": colour(0), "mew": 0.5}
    end.plot(leaves, np.zeros(len(leaves)), clip_on=False, markersize=7, **ticks)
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
