"""Figure 6: for a conditioned tip, the law of log n as T grows.

Each panel is one window, and has a histogram for each conditioned ensemble, raised above the one
before. If the study has the exact law at T = ∞, it is repeated at every height for comparison.
"""

from brwtip.paper.figures import numbered
from brwtip.paper.figures._distributions import (
    LN10,
    LOG_DENSITY,
    RAISED,
    by_time,
    draw_exact_law,
    draw_law,
)
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import kind_of, window_label
from brwtip.report.drawing.series import ERROR_BARS
from brwtip.report.drawing.style import (
    INFINITE_LABEL,
    THEORY,
    Figure,
    add_to_legend,
    legend_below,
    panels,
    title,
)
from brwtip.study.figure_specs import CONDITIONED

# Each series is raised by this number over the least standard deviation of log10 n in its panel.
# That is about two thirds of the height of the tallest peak.
_LIFT = 0.26
_MAX_PANELS = 3


def conditioned_by_time(results: Results) -> Figure:
    """Return Figure 6, with a panel for each of the narrowest windows that the study shows."""
    ensembles = results.meeting(CONDITIONED)
    sizes = ensembles[-1].delta_x[results.shown_windows(ensembles[-1])][:_MAX_PANELS]
    limit = results.limit_of(ensembles[0])
    limit_style = THEORY | {"linewidth": 0.8, "label": f"{INFINITE_LABEL}, exact"}
    figure, grid = panels(len(sizes), height=4.4)
    for panel, (axes, size) in enumerate(zip(grid, sizes, strict=True)):
        all_series = by_time(ensembles, size)
        # Equal counts have no spread, and then 1 stands in for it.
        least_sd = min(series.log_n.std() for series in all_series) or 1
        lift = _LIFT * LN10 / least_sd
        for place, series in enumerate(all_series):
            draw_law(axes, series, lift=lift * place)
            if limit:
                draw_exact_law(axes, limit, size, 0, lift * place, **limit_style)
        title(axes, panel, window_label(size))
        axes.set(xlabel=r"$\log_{10} n$", ylim=(0, None))
    grid[0].set_ylabel(f"{LOG_DENSITY}, raised")
    add_to_legend(grid[-1], "exact, in each colour")
    legend_below(figure, kind_of(ensembles[0]))
    return figure


FIGURE = numbered(
    6,
    rf"The law of $\log_{{10}} n$ for a conditioned tip, in each ensemble. {RAISED} {ERROR_BARS}",
    CONDITIONED,
    conditioned_by_time,
)
