"""Figure 2: where the particles of one large realization are."""

import numpy as np

from brwtip.paper.figures import numbered
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import condition_label, window_label
from brwtip.report.drawing.style import (
    Axes,
    Figure,
    add_to_legend,
    blank_figure,
    legend_below,
    title,
)
from brwtip.storage.container import load_record
from brwtip.study.figure_specs import ANY
from brwtip.support.arrays import Columns

_GREY = "0.72"
_LEAST_ZOOMED_STEPS = 10


def _draw_outline(axes: Axes, outline: Columns, dx: float, span: tuple[float, float]) -> None:
    """Each run of occupied sites is a rectangle that lasts until the next snapshot."""
    from matplotlib.collections import PolyCollection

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
    spec = results.layout.outlined
    assert spec is not None
    outline = load_record(results.layout.outline(spec), "outline").arrays
    times = np.unique(outline["time"])
    zoomed = min(max(spec.T / 100, _LEAST_ZOOMED_STEPS * spec.walk.dt), spec.T)
    early, late = (times[abs(times - time).argmin()] for time in (zoomed, spec.T - zoomed))
    spans = {"whole": (0, times[-1]), "the start": (0, early), "the end": (late, times[-1])}
    figure = blank_figure(8.4, 4.9)
    # The enlargements stand beside the whole: as insets they could hide a part of it.
    grid = figure.add_gridspec(2, 2, width_ratios=(2, 1))
    panel = dict(
        zip(spans, map(figure.add_subplot, (grid[:, 0], grid[0, 1], grid[1, 1])), strict=True)
    )
    condition = condition_label(spec) or "free tip"
    window = f", {window_label(spec.delta_x[-1])}" if spec.condition.is_forced else ""
    whole = f"{spec.model.name}, $T = {spec.T:.12g}$, {condition}{window}"
    for number, (name, span) in enumerate(spans.items()):
        _draw_outline(panel[name], outline, spec.walk.dx, span)
        title(panel[name], number, name if number else whole)
    goal = "the tip" if spec.floor == spec.ceiling else r"$X_{\min}$"
    followed = (
        f"one line of descent that reaches {goal}"
        if spec.condition.is_forced
        else "one of their lines"
    )
    panel["whole"].fill([], [], color=_GREY, label="particles with a descendant in the window")
    add_to_legend(panel["whole"], followed, color="black")
    legend_below(figure)
    return figure


FIGURE = numbered(
    2,
    "One lattice realization from the step sampler. Grey sites hold particles with a descendant "
    "in the final window, and the black line follows one whose descendant meets the condition on "
    "the tip. Panels (b) and (c) enlarge the start and the end.",
    ANY,
    realization,
    shows_outline=True,
)
