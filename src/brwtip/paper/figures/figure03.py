"""Figure 3: for a free tip, n over its mean is exponential.

Histograms of n / <n>, with the sampled mean, are set against exp(-n / <n>) on a logarithmic scale.
`_distributions.py` chooses the times and windows of the two panels.
"""

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.paper.figures import numbered
from brwtip.paper.figures._distributions import free_panels
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.series import ERROR_BARS, draw_histogram
from brwtip.report.drawing.style import THEORY, Figure
from brwtip.study.figure_specs import FREE

# The bins of n / <n> are wider in the tail, where few realizations fall.
_EDGES = np.append(np.linspace(0, 3, 11), [3.4, 3.9, 4.5, 5.2, 6])


def free_linear(results: Results) -> Figure:
    """Return Figure 3, in which each series lies a factor of 10 below the one before."""
    figure, panels = free_panels(results)
    for axes, all_series in panels:
        for place, series in enumerate(all_series):
            bins = est.histogram(np.exp(series.log_n - est.log_mean(series.log_n)), _EDGES)
            factor = 10.0**-place
            lowered = bins._replace(density=factor * bins.density, error=factor * bins.error)
            label = series.label
            if place > 0:
                label += rf", $\times\, 10^{{{-place}}}$"
            draw_histogram(axes, lowered, series.number, label=label)
            curve_label = r"$e^{-n / \langle n \rangle}$" if place == 0 else ""
            axes.plot(_EDGES, factor * np.exp(-_EDGES), label=curve_label, linewidth=0.8, **THEORY)
        axes.set(xlabel=r"$n / \langle n \rangle$", yscale="log", xlim=(0, 6.2))
        axes.legend(loc="lower left")
    most_series = max(len(all_series) for _, all_series in panels)
    left, _ = panels[0]
    left.set(ylabel=r"probability density of $n / \langle n \rangle$")
    left.set_ylim(10.0 ** (-3.5 - most_series), 2)
    return figure


FIGURE = numbered(
    3,
    "The law of $n$ over its mean for a free tip. Each series is lowered by a factor of 10 below "
    f"the last, together with the exponential that it is set against. {ERROR_BARS}",
    FREE,
    free_linear,
)
