"""Figure 7: for a conditioned tip, the law of log n as the window grows.

As in Figure 4(b), log n is shifted by the growth of a free tip's mean with Δx. For a free tip that
makes the windows coincide, but here the law moves and widens.
"""

import numpy as np

from brwtip.paper.figures import numbered
from brwtip.paper.figures._distributions import LOG_DENSITY, SHIFTED, Series, draw_law
from brwtip.report.analysis.results import Results, at_largest_time
from brwtip.report.drawing.labels import description_of, window_label
from brwtip.report.drawing.series import ERROR_BARS
from brwtip.report.drawing.style import Figure, add_to_legend, legend_below, panels
from brwtip.study.figure_specs import CONDITIONED


def conditioned_by_window(results: Results) -> Figure:
    """Return Figure 7, with a panel for each conditioned ensemble at the largest T."""
    ensembles = at_largest_time(results.meeting(CONDITIONED))
    figure, grid = panels(rows=len(ensembles), height=max(4.2 / len(ensembles), 2.2), sharex=True)
    shown = [ensemble.delta_x[results.shown_windows(ensemble)] for ensemble in ensembles]
    # A window's place in this list gives its colour, which is thus the same in every panel.
    sizes = np.unique(np.concatenate(shown)).tolist()
    for axes, ensemble in zip(grid, ensembles, strict=True):
        for column in results.shown_windows(ensemble):
            size = ensemble.delta_x[column]
            series = Series(sizes.index(size), ensemble, column, window_label(size))
            draw_law(axes, series, shifted=True)
        axes.set_ylim(0, None)
        axes.set_title(description_of(ensemble, ensembles), loc="left")
    add_to_legend(grid[-1], "exact, in each colour")
    legend_below(figure)
    grid[-1].set_xlabel(SHIFTED)
    figure.supylabel(LOG_DENSITY, fontsize="medium")
    return figure


FIGURE = numbered(
    7,
    r"The law of $\log_{10} n$ for a conditioned tip at the largest $T$, as the window grows, "
    f"shifted by the growth of a free tip's mean. {ERROR_BARS}",
    CONDITIONED,
    conditioned_by_window,
)
