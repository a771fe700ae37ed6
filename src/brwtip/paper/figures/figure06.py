"""Figure 6: for a conditioned tip, the law of log n as T grows."""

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
from brwtip.report.drawing.series import BARS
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

_LIFT = 0.26  # over the spread of log10 n, which makes it about two thirds of a peak


def conditioned_by_time(results: Results) -> Figure:
    ensembles = results.meeting(CONDITIONED)
    sizes = ensembles[-1].delta_x[results.shown_windows(ensembles[-1])][:3]
    limit = results.limit_of(ensembles[0])
    infinite = THEORY | {"linewidth": 0.8, "label": f"{INFINITE_LABEL}, exact"}
    figure, row = panels(len(sizes), height=4.4)
    for panel, (axes, size) in enumerate(zip(row, sizes, strict=True)):
        all_series = by_time(ensembles, size)
        step = _LIFT * LN10 / (min(series.log_n.std() for series in all_series) or 1)
        for place, series in enumerate(all_series):
            draw_law(axes, series, lift=step * place)
            if limit:
                draw_exact_law(axes, limit, size, 0, step * place, **infinite)
        title(axes, panel, window_label(size))
        axes.set(xlabel=r"$\log_{10} n$", ylim=(0, None))
    row[0].set_ylabel(f"{LOG_DENSITY}, raised")
    add_to_legend(row[-1], "exact, in each colour")
    legend_below(figure, kind_of(ensembles[0]))
    return figure


FIGURE = numbered(
    6,
    rf"The law of $\log_{{10}} n$ for a conditioned tip, in each ensemble. {RAISED} {BARS}",
    CONDITIONED,
    conditioned_by_time,
)
