"""What Figures 3, 4, 6 and 7 share: histograms of the count n, at several times or windows.

A *series* is the sample of n in one window of one ensemble. Counts are stored as ln n, but the axes
show log10 n, as in the paper. To keep series apart in one panel, each may be raised by a *lift*,
which is added to its density.
"""

from typing import Any, NamedTuple

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.paper.theory import log_free_scale
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble
from brwtip.report.drawing.labels import description_of, kind_of, label_of, marked, window_label
from brwtip.report.drawing.series import draw_histogram, edges_for, ensembles_with_window
from brwtip.report.drawing.style import Axes, Figure, colour, panels, title
from brwtip.study.figure_specs import FREE
from brwtip.support.arrays import Floats

LN10 = np.log(10)
# The next two texts label axes, and the third is a sentence for captions.
SHIFTED = (
    r"$\log_{10} n - \log_{10}"
    r"[\Delta x\, \exp(\gamma_0 \Delta x - \Delta x^2 / 2\gamma_0 v″ T)]$"
)
LOG_DENSITY = r"probability density of $\log_{10} n$"
RAISED = "Each series is raised above the last, and its thin line is its zero."
# An exact density is drawn only where it is above this fraction of its peak.
_LEAST_VISIBLE = 2e-3


class Series(NamedTuple):
    """The sampled counts in one window of one ensemble."""

    number: int  # The number that chooses the colour and the marker.
    ensemble: StudyEnsemble
    column: int  # The index of the window in the ensemble.
    label: str  # The text in the legend.

    @property
    def size(self) -> float:
        """The size Δx of the window, in model units."""
        return float(self.ensemble.delta_x[self.column])

    @property
    def log_n(self) -> Floats:
        """The values of ln n, with the shape (realizations,)."""
        return self.ensemble.log_n[:, self.column]


def by_time(ensembles: list[StudyEnsemble], size: float) -> list[Series]:
    """Return a series for each ensemble that has a window of exactly this size."""
    return [
        Series(number, ensemble, column, label_of(ensemble, ensembles))
        for number, ensemble, column in ensembles_with_window(ensembles, size)
    ]


def free_panels(results: Results) -> tuple[Figure, list[tuple[Axes, list[Series]]]]:
    """Return an empty figure for a free tip, and its two panels, each with the series to draw.

    Panel (a) has the window of the Gumbel fit at every T. Panel (b) has every window that the study
    shows, at the largest T.
    """
    figure, (left, right) = panels(2, height=4.2, sharey=True)
    ensembles = results.meeting(FREE)
    largest = ensembles[-1]
    size = largest.delta_x[largest.nearest_window(results.study.fits.gumbel)]
    by_window = [
        Series(number, largest, column, window_label(largest.delta_x[column]))
        for number, column in enumerate(results.shown_windows(largest))
    ]
    title(left, 0, f"{kind_of(largest)}, {window_label(size)}")
    title(right, 1, description_of(largest, ensembles))
    return figure, [(left, by_time(ensembles, size)), (right, by_window)]


def draw_exact_law(
    axes: Axes, solved: Solved, size: float, shift: float, lift: float, **style: Any
) -> bool:
    """Draw the exact density of log10 n in a window, and return False if there is none to draw.

    `shift` is subtracted from ln n, and `lift` is added to the density.
    """
    if size not in solved.densities:
        return False
    log_n, density = solved.densities[size]
    visible = density > _LEAST_VISIBLE * density.max()
    axes.plot((log_n[visible] - shift) / LN10, density[visible] * LN10 + lift, **style)
    return True


def draw_law(axes: Axes, series: Series, shifted: bool = False, lift: float = 0) -> None:
    """Draw the sampled density of log10 n as points, and the exact density as a curve.

    If `shifted` is true, n is first divided by the scale of a free tip's mean, `log_free_scale`. A
    series with a lift gets a thin horizontal line at its own zero.
    """
    number, ensemble, size = series.number, series.ensemble, series.size
    shift = float(log_free_scale(ensemble.spec, np.array(size))) if shifted else 0.0
    values = (series.log_n - shift) / LN10
    has_exact = draw_exact_law(axes, ensemble.solved, size, shift, lift, color=colour(number))
    bins = est.histogram(values, edges_for(values))
    draw_histogram(axes, bins, number, lift, label=marked(series.label, has_exact))
    if lift:
        axes.axhline(lift, color=colour(number), linewidth=0.4, zorder=1)
