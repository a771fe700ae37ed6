"""One series of a figure: sampled points with their errors, or exact values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate, Histogram
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.report.drawing.style import Axes, add_to_legend, points
from brwtip.support.arrays import Floats

BARS = "Error bars are one standard error."
_LEAST_FOR_A_LINE = 8  # values; a line through fewer would show a shape that was never computed


def draw_points(
    axes: Axes, x: Floats, y: Estimate, number: int, shown: Any = slice(None), **style: Any
) -> None:
    """With their error bars: all, or those that a mask says are `shown`."""
    style = points(number, elinewidth=0.7, zorder=4) | style
    axes.errorbar(x[shown], y.value[shown], y.error[shown], **style)


def draw_histogram(axes: Axes, bins: Histogram, number: int, lift: float = 0, **style: Any) -> None:
    """Empty bins have no point."""
    density = Estimate(bins.density + lift, bins.error)
    draw_points(axes, bins.centres, density, number, bins.density > 0, **style)


def draw_exact(axes: Axes, x: Floats, y: Floats, label: str = "", **style: Any) -> None:
    """A line if the values are many, and otherwise crosses. Without a label of its own, the
    legend gets one entry for all such series."""
    known = np.isfinite(y)
    look: dict[str, Any] = {}
    if known.sum() < _LEAST_FOR_A_LINE:
        look = {"linestyle": "", "marker": "+", "markersize": 9}
    if known.any():
        axes.plot(x[known], y[known], label=label, **style | look)
        if not label:
            add_to_legend(axes, f"exact{' values' * ('marker' in look)}, in each colour", **look)


def dodged(number: int, count: int) -> float:
    """From -1/2 to 1/2: where to put one of several series, so that markers do not hide others."""
    return (number + 0.5) / count - 0.5


def edges_for(values: Floats, bins: int = 22) -> Floats:
    """Even bins over all but the farthest thousandths, and one more on either side."""
    low, high = np.quantile(values, [0.001, 0.999])
    return np.asarray(low + (high - low or 1) / bins * np.arange(-1, bins + 2))


def having_window(
    ensembles: Sequence[StudyEnsemble], size: float
) -> list[tuple[int, StudyEnsemble, int]]:
    """Each ensemble with that window: its number in the list, itself, and the window's column."""
    columns = ((n, each, np.flatnonzero(each.delta_x == size)) for n, each in enumerate(ensembles))
    return [(n, each, int(column[0])) for n, each, column in columns if len(column)]
