"""What Figures 3, 4, 6 and 7 share: laws of n, by time and by window."""

from typing import Any, NamedTuple

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.paper.theory import log_free_scale
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble
from brwtip.report.drawing.labels import description_of, kind_of, label_of, marked, window_label
from brwtip.report.drawing.series import draw_histogram, edges_for, having_window
from brwtip.report.drawing.style import Axes, Figure, colour, panels, title
from brwtip.study.figure_specs import FREE
from brwtip.support.arrays import Floats

LN10 = np.log(10)
SHIFTED = (
    r"$\log_{10} n - \log_{10}"
    r"[\Delta x\, \exp(\gamma_0 \Delta x - \Delta x^2 / 2\gamma_0 v″ T)]$"
)
LOG_DENSITY = r"probability density of $\log_{10} n$"
RAISED = "Each series is raised above the last, and its thin line is its zero."


class Series(NamedTuple):
    number: int  # which gives its colour and marker
    ensemble: StudyEnsemble
    column: int
    label: str

    @property
    def size(self) -> float:
        return float(self.ensemble.delta_x[self.column])

    @property
    def log_n(self) -> Floats:
        return self.ensemble.log_n[:, self.column]


def by_time(ensembles: list[StudyEnsemble], size: float) -> list[Series]:
    return [
        Series(number, ensemble, column, label_of(ensemble, ensembles))
        for number, ensemble, column in having_window(ensembles, size)
    ]


def free_panels(results: Results) -> tuple[Figure, list[tuple[Axes, list[Series]]]]:
    """Panel (a): one window at every T. Panel (b): every shown window at the largest T."""
    figure, (left, right) = panels(2, height=4.2, sharey=True)
    *_, largest = ensembles = results.meeting(FREE)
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
    """Says whether there was a law to draw."""
    if law := solved.densities.get(size):
        log_n, density = law
        seen = density > 2e-3 * density.max()
        axes.plot((log_n[seen] - shift) / LN10, density[seen] * LN10 + lift, **style)
    return bool(law)


def draw_law(axes: Axes, series: Series, shifted: bool = False, lift: float = 0) -> None:
    """The sampled density of log10 n, and as a line the exact one."""
    number, ensemble, size = series.number, series.ensemble, series.size
    shift = float(log_free_scale(ensemble.spec, np.array(size))) if shifted else 0.0
    values = (series.log_n - shift) / LN10
    solved = draw_exact_law(axes, ensemble.solved, size, shift, lift, color=colour(number))
    bins = est.histogram(values, edges_for(values))
    draw_histogram(axes, bins, number, lift, label=marked(series.label, solved))
    if lift:
        axes.axhline(lift, color=colour(number), linewidth=0.4, zorder=1)
