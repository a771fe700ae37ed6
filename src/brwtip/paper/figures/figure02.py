"""Figure 2: where the particles of one large realization are, at every time.

The study records an *outline* of one realization of the step sampler, which its key `shown`
describes. At each of many times, called snapshots, the outline holds the runs of adjacent occupied
sites, and the position of one followed line of descent. See `samplers/history.py`.
"""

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
# Each enlargement shows a hundredth of the whole time, but at least this many steps if T allows.
_LEAST_ZOOMED_STEPS = 10


def _draw_outline(axes: Axes, outline: Columns, dx: float, span: tuple[float, float]) -> None:
    """Draw the occupied sites and the followed line of descent, between the two times of `span`.

    Each run of occupied sites is a rectangle that lasts until the next snapshot. `dx` is the width
    of a site. The outline's "time", "left" and "right" have an entry for each run, and its "line"
    has one for each snapshot.
    """
    from matplotlib.collections import PolyCollection

    time = outline["time"]
    snapshots = np.unique(time)
    keep = (span[0] <= time) & (time < span[1])
    left = outline["left"][keep] - dx / 2
    right = outline["right"][keep] + dx / 2
    top = time[keep]
    bottom = snapshots[np.searchsorted(snapshots, top, "right")]
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    rectangles = list(corners.transpose(2, 0, 1))
    axes.add_collection(PolyCollection(rectangles, color=_GREY, linewidth=0.2, rasterized=True))
    inside = (span[0] <= snapshots) & (snapshots <= span[1])
    axes.plot(outline["line"][inside], snapshots[inside], color="black", linewidth=0.7)
    axes.set(xlabel="$x$", ylabel="$t$", ylim=(span[1], span[0]))


def realization(results: Results) -> Figure:
    """Return Figure 2: the whole realization, and enlargements of its start and its end."""
    spec = results.layout.outlined
    assert spec is not None
    outline = load_record(results.layout.outline(spec), "outline").arrays
    times = np.unique(outline["time"])
    zoomed = min(max(spec.T / 100, _LEAST_ZOOMED_STEPS * spec.walk.dt), spec.T)
    # An enlargement starts and ends at a snapshot.
    early, late = (times[abs(times - time).argmin()] for time in (zoomed, spec.T - zoomed))
    figure = blank_figure(8.4, 4.9)
    # The enlargements stand beside the whole: as insets they could hide a part of it.
    grid = figure.add_gridspec(2, 2, width_ratios=(2, 1))
    whole, start, end = (figure.add_subplot(cell) for cell in (grid[:, 0], grid[0, 1], grid[1, 1]))
    condition = condition_label(spec) or "free tip"
    heading = f"{spec.model.name}, $T = {spec.T:.12g}$, {condition}"
    if spec.condition.is_forced:
        heading += f", {window_label(spec.delta_x[-1])}"
    views = [
        (whole, (0, times[-1]), heading),
        (start, (0, early), "the start"),
        (end, (late, times[-1]), "the end"),
    ]
    for panel, (axes, span, name) in enumerate(views):
        _draw_outline(axes, outline, spec.walk.dx, span)
        title(axes, panel, name)
    goal = "the tip" if spec.floor == spec.ceiling else r"$X_{\min}$"
    followed = (
        f"one line of descent that reaches {goal}"
        if spec.condition.is_forced
        else "one of their lines"
    )
    whole.fill([], [], color=_GREY, label="particles with a descendant in the window")
    add_to_legend(whole, followed, color="black")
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
