"""Figure 8: for a conditioned tip, how the mean count grows with the window.

The paper expects the rescaled mean <n> exp(-γ0 Δx) to be constant in the scaling region, whereas a
free tip's, in Figure 5, grows with Δx. `_means.py` does the drawing.
"""

from brwtip.paper.figures import numbered
from brwtip.paper.figures._means import HOLLOW, TOGETHER, draw_rescaled_means
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import kind_of
from brwtip.report.drawing.series import ERROR_BARS
from brwtip.report.drawing.style import Figure, legend_below, panels
from brwtip.study.figure_specs import CONDITIONED


def conditioned_mean(results: Results) -> Figure:
    """Return Figure 8, with a series for each conditioned ensemble."""
    ensembles = results.meeting(CONDITIONED)
    figure, (axes,) = panels(height=4.1)
    draw_rescaled_means(axes, results, ensembles)
    legend_below(figure, kind_of(ensembles[0]))
    return figure


FIGURE = numbered(
    8,
    f"The rescaled mean count for a conditioned tip. {ERROR_BARS} {TOGETHER} {HOLLOW}",
    CONDITIONED,
    conditioned_mean,
)
