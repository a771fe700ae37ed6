"""Figure 4: for a free tip, log n has the Gumbel form.

If n is exponential, its logarithm has a Gumbel law, whose position is set by one constant c. The
histograms are set against that law with the fitted c, and with the paper's c if the study has the
paper's ensemble. Panel (b) shifts log n by the expected growth with Δx, so that its windows should
coincide. `_distributions.py` chooses the times and windows of the two panels.
"""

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
from brwtip.report.drawing.series import ERROR_BARS
from brwtip.report.drawing.style import THEORY, Figure, add_to_legend, legend_below
from brwtip.study.figure_specs import FREE

# Each series is raised by this much density above the one before.
_LIFT = 0.5


def free_logarithmic(results: Results) -> Figure:
    """Return Figure 4: the law of log10 n at several times in (a), and several windows in (b)."""
    ensembles = results.meeting(FREE)
    largest = ensembles[-1]
    fit = gumbel_fit(largest, results.study.fits.gumbel)
    c = fit.sampled.values["c"]
    fitted = f"fit at {label_of(largest, ensembles)}, {window_label(fit.sizes[0])}"
    # Each Gumbel curve has a label, a value of c, and a style of dashes.
    curves = {fit.flagged(f"{fitted}: $c = {c:.2f}$"): (c, "--")}
    paper = CONSTANTS["gumbel"]
    if paper.belong_to(largest):
        curves[f"paper: $c = {paper.printed['c']}$"] = (paper.values["c"], ":")
    # The curves are computed against log10(n / scale). Panel (a) shows log10 n itself.
    grid = np.log10(c) + np.linspace(-3, 1.4, 300)
    (log_scale,) = log_free_scale(largest.spec, fit.sizes)

    figure, panels = free_panels(results)
    for (axes, all_series), shifted in zip(panels, (False, True), strict=True):
        x = grid if shifted else grid + log_scale / LN10
        for place, series in enumerate(all_series):
            draw_law(axes, series, shifted, _LIFT * place)
            for mean, dashes in curves.values():
                y = gumbel_density(grid, mean) + _LIFT * place
                axes.plot(x, y, **THEORY | {"linestyle": dashes, "linewidth": 0.8})
        axes.legend(loc="upper left")
    (left, _), (right, _) = panels
    most_series = max(len(all_series) for _, all_series in panels)
    left.set(
        xlabel=r"$\log_{10} n$",
        ylabel=f"{LOG_DENSITY}, raised",
        ylim=(0, _LIFT * most_series + 0.75),
    )
    right.set_xlabel(SHIFTED)
    add_to_legend(right, "exact, in each colour")
    for label, (_, dashes) in curves.items():
        add_to_legend(right, label, color="black", linestyle=dashes)
    legend_below(figure)
    return figure


FIGURE = numbered(
    4,
    rf"The law of $\log_{{10}} n$ for a free tip, against the Gumbel form. {RAISED} {ERROR_BARS}",
    FREE,
    free_logarithmic,
)
