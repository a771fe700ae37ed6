"""Figure 5: for a free tip, how the mean count grows with the window.

Panel (a) sets the rescaled mean <n> exp(-γ0 Δx) at each T against `theory.free_mean_formula`. Its
constants c̄ and ā are fitted at the largest T, and the paper's own are added if the study has the
paper's ensemble. Panel (b) shows the residuals of the fit.
"""

from typing import Any

import numpy as np

from brwtip.paper.figures import numbered
from brwtip.paper.figures._means import TOGETHER, draw_by_reliability, draw_rescaled_means
from brwtip.paper.fits import CurveFit, mean_fit
from brwtip.paper.theory import CONSTANTS, free_mean_formula
from brwtip.report.analysis.points import rescaled_mean
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.drawing.labels import kind_of, label_of
from brwtip.report.drawing.series import ERROR_BARS, draw_exact
from brwtip.report.drawing.style import (
    THEORY,
    Axes,
    Figure,
    add_to_legend,
    colour,
    legend_below,
    panels,
    title,
)
from brwtip.study.figure_specs import FREE

_FIT: dict[str, Any] = THEORY | {"linewidth": 0.9}
_PAPER: dict[str, Any] = _FIT | {"linestyle": ":"}


def _constants_label(values: dict[str, float]) -> str:
    """Return the end of a legend's entry that gives c̄ and ā, or nothing if there are no values."""
    return (
        rf": $\bar c = {values['c_bar']:.2f}$, $\bar a = {values['a_bar']:.1f}$" if values else ""
    )


def _draw_formula(
    axes: Axes, ensembles: list[StudyEnsemble], values: dict[str, float], style: dict[str, Any]
) -> None:
    """Draw the formula for the rescaled mean at each ensemble's T, always with the same c̄ and ā."""
    # The formula takes the logarithm of Δx + ā, which must be positive.
    start = max(-values["a_bar"], 0) + 1e-3
    for ensemble in ensembles:
        sizes = np.linspace(start, max(ensemble.delta_x[-1], start), 200)
        axes.plot(sizes, free_mean_formula(ensemble.spec).at(sizes, values), **style)


def _draw_residuals(axes: Axes, fit: CurveFit, number: int, paper: dict[str, float]) -> None:
    """Draw ln(<n> / fit) for the samples, the exact values and the paper's constants, if given.

    Windows narrower than the fitted range are left out, because there the formula is far off.
    """
    logs = rescaled_mean(fit.ensemble).at(fit.ensemble.within((fit.sizes[0], np.inf)))
    sizes = logs.sizes
    log_fitted = np.log(fit.curve(sizes))
    draw_by_reliability(axes, sizes, fit.residuals(logs), logs.effective, number, "")
    draw_exact(axes, sizes, logs.exact - log_fitted, color=colour(number))
    axes.axhline(0, **_FIT)
    if paper:
        axes.plot(sizes, np.log(fit.formula.at(sizes, paper)) - log_fitted, **_PAPER)


def free_mean(results: Results) -> Figure:
    """Return Figure 5, with the means above and the residuals below."""
    ensembles = results.meeting(FREE)
    fit = mean_fit(ensembles[-1], results.study.fits.mean)
    values = fit.sampled.values
    ensemble_label = label_of(fit.ensemble, ensembles)
    paper = CONSTANTS["mean"]
    printed = paper.values if any(map(paper.belong_to, ensembles)) else {}
    figure, (means, residuals) = panels(rows=2, height=2.8, sharex=True, height_ratios=(2.5, 1))
    draw_rescaled_means(means, results, ensembles)
    label = fit.flagged(f"fit at {ensemble_label}{_constants_label(values)}")
    if values:
        add_to_legend(means, label, **_FIT)
        _draw_formula(means, ensembles, values, _FIT)
        _draw_residuals(residuals, fit, len(ensembles) - 1, printed)
    else:
        add_to_legend(means, label, **_FIT | {"linestyle": ""})
    if printed:
        _draw_formula(means, ensembles, printed, _PAPER)
        add_to_legend(means, f"paper{_constants_label(printed)}", **_PAPER)
    title(means, 0, kind_of(ensembles[0]))
    title(residuals, 1, f"residuals at {ensemble_label}")
    means.set_xlabel("")
    residuals.set(xlabel=r"$\Delta x$", ylabel=r"$\ln (\langle n \rangle\, /\, \mathrm{fit})$")
    legend_below(figure)
    return figure


FIGURE = numbered(
    5,
    r"The rescaled mean count for a free tip. The black curves are $\bar c\, (\Delta x + \bar a)$ "
    r"$\exp[-(\Delta x + \bar a)^2 / 2\gamma_0 v″ T]$, with the same constants at every $T$; the "
    f"fit is at the largest $T$ only, and (b) shows what it misses. {ERROR_BARS} {TOGETHER}",
    FREE,
    free_mean,
)
