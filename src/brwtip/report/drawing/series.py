"""Draws one series of a figure: sampled points with their errors, or exact values.

The modules of the figures call these functions, so that sampled and exact values look the same
everywhere. A series' `number` decides its colour and marker, and further keywords go to matplotlib.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate, Histogram
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.report.drawing.style import Axes, add_to_legend, points
from brwtip.support.arrays import Floats

# The caption of a figure with error bars includes this sentence.
ERROR_BARS = "Error bars are one standard error."
# A curve through fewer exact values than this would show a shape that was never computed.
_FEWEST_FOR_A_CURVE = 8


def draw_points(
    axes: Axes, x: Floats, y: Estimate, number: int, shown: Any = slice(None), **style: Any
) -> None:
    """Draw estimates with their error bars. A boolean mask `shown` picks only some of them."""
    style = points(number, elinewidth=0.7, zorder=4) | style
    axes.errorbar(x[shown], y.value[shown], y.error[shown], **style)


def draw_histogram(axes: Axes, bins: Histogram, number: int, lift: float = 0, **style: Any) -> None:
    """Draw a histogram as points with error bars, raised by `lift`. Empty bins get no point."""
    density = Estimate(bins.density + lift, bins.error)
    draw_points(axes, bins.centres, density, number, bins.density > 0, **style)


def draw_exact(axes: Axes, x: Floats, y: Floats, label: str = "", **style: Any) -> None:
    """Draw the exact values that are finite: as a curve if they are many, and otherwise as crosses.

    Series without a `label` share one entry in the legend for curves, and one for crosses.
    """
    known = np.isfinite(y)
    if not known.any():
        return
    look: dict[str, Any] = {}
    shared_label = "exact, in each colour"
    if known.sum() < _FEWEST_FOR_A_CURVE:
        look = {"linestyle": "", "marker": "+", "markersize": 9}
        shared_label = "exact values, in each colour"
    axes.plot(x[known], y[known], label=label, **style | look)
    if not label:
        add_to_legend(axes, shared_label, **look)


def dodge_offset(number: int, count: int) -> float:
    """Return a sideways offset, between -1/2 and 1/2, for series `number` out of `count`.

    Series that share their x values are shifted by it, so that no marker hides another.
    """
    return (number + 0.5) / count - 0.5


def edges_for(values: Floats, bins: int = 22) -> Floats:
    """Return the edges of even bins for a histogram of the values.

    `bins` of them span the values without the lowest and the highest thousandth, and one more bin
    is added on either side. If that span is empty, it is given the length 1.
    """
    low, high = np.quantile(values, [0.001, 0.999])
    span = (high - low) or 1
    return np.asarray(low + span / bins * np.arange(-1, bins + 2))


def ensembles_with_window(
    ensembles: Sequence[StudyEnsemble], size: float
) -> list[tuple[int, StudyEnsemble, int]]:
    """Find the ensembles that have a window of exactly this size.

    Each is returned as its index in `ensembles`, the ensemble itself, and the index of the window.
    """
    found = []
    for number, ensemble in enumerate(ensembles):
        columns = np.flatnonzero(ensemble.delta_x == size)
        if len(columns):
            found.append((number, ensemble, int(columns[0])))
    return found
