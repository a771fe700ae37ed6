"""Figure 4: for a free tip, log n has the Gumbel form."""

import numpy as np

from brwtip.paper.figures import numbered
from brwtip.paper.figures._distributions import (
    LN10,
    LOG_DENSITY,
    RAISED,
    SHIFTED,
    draw_law,
    free_panels,
)
from brwtip.paper.fits import gumbel_fit
from brwtip.paper.theory import CONSTANTS, gumbel_density, log_free_scale
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import label_of, window_label
from brwtip.report.drawing.series import BARS
from brwtip.report.drawing.style import THEORY, Figure, add_to_legend, legend_below
from brwtip.study.figure_specs import FREE

_LIFT = 0.5


def free_logarithmic(results: Results) -> Figure:
    *_, largest = ensembles = results.meeting(FREE)
    fit, paper = gumbel_fit(largest, results.study.fits.gumbel), CONSTANTS["gumbel"]
    c = fit.sampled.values["c"]
    fitted = f"fit at {label_of(largest, ensembles)}, {window_label(fit.sizes[0])}"
    curves = {fit.flagged(f"{fitted}: $c = {c:.2f}$"): (c, "--")}
    if paper.belong_to(largest):
        curves[f"paper: $c = {paper.printed['c']}$"] = (paper.values["c"], ":")
    grid, (scale,) = (
        np.log10(c) + np.linspace(-3, 1.4, 300),
        log_free_scale(largest.spec, fit.sizes),
    )

    figure, both = free_panels(results)
    for (axes, all_series), shifted in zip(both, (False, True), strict=True):
        for place, series in enumerate(all_series):
            draw_law(axes, series, shifted, _LIFT * place)
            for mean, dashes in curves.values():
                x, y = grid + (0 if shifted else scale / LN10), gumbel_density(grid, mean)
                axes.plot(x, y + _LIFT * place, **THEORY | {"linestyle": dashes, "linewidth": 0.8})
        axes.legend(loc="upper left")
    (left, _), (right, _) = both
    most = max(len(all_series) for _, all_series in both)
    left.set(
        xlabel=r"$\log_{10} n$", ylabel=f"{LOG_DENSITY}, raised", ylim=(0, _LIFT * most + 0.75)
    )
    right.set_xlabel(SHIFTED)
    add_to_legend(right, "exact, in each colour")
    for label, (_, dashes) in curves.items():
        add_to_legend(right, label, color="black", linestyle=dashes)
    legend_below(figure)
    return figure


FIGURE = numbered(
    4,
    rf"The law of $\log_{{10}} n$ for a free tip, against the Gumbel form. {RAISED} {BARS}",
    FREE,
    free_logarithmic,
)
