"""Figure 5: for a free tip, how the mean count grows with the window."""

from typing import Any

import numpy as np

from brwtip.paper.figures import numbered
from brwtip.paper.figures._means import TOGETHER, draw_by_reliability, draw_rescaled_means
from brwtip.paper.fits import CurveFit, mean_fit
from brwtip.paper.theory import CONSTANTS, free_mean_formula
from brwtip.report.analysis.points import rescaled_mean
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.drawing.labels import kind_of, label_of
from brwtip.report.drawing.series import BARS, draw_exact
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


def _constants(values: dict[str, float]) -> str:
    return (
        rf": $\bar c = {values['c_bar']:.2f}$, $\bar a = {values['a_bar']:.1f}$" if values else ""
    )


def _draw_formula(
    axes: Axes, ensembles: list[StudyEnsemble], values: dict[str, float], style: dict[str, Any]
) -> None:
    """With the same constants at every T."""
    start = max(-values["a_bar"], 0) + 1e-3
    for ensemble in ensembles:
        sizes = np.linspace(start, max(ensemble.delta_x[-1], start), 200)
        axes.plot(sizes, free_mean_formula(ensemble.spec).at(sizes, values), **style)


def _draw_residuals(axes: Axes, fit: CurveFit, number: int, paper: dict[str, float]) -> None:
    """From the start of the fit on; at narrower windows the formula is far off."""
    logs = rescaled_mean(fit.ensemble).at(fit.ensemble.within((fit.sizes[0], np.inf)))
    sizes, fitted = logs.sizes, np.log(fit.curve(logs.sizes))
    draw_by_reliability(axes, sizes, fit.residuals(logs), logs.effective, number, "")
    draw_exact(axes, sizes, logs.exact - fitted, color=colour(number))
    axes.axhline(0, **_FIT)
    if paper:
        axes.plot(sizes, np.log(fit.formula.at(sizes, paper)) - fitted, **_PAPER)


def free_mean(results: Results) -> Figure:
    ensembles, paper = results.meeting(FREE), CONSTANTS["mean"]
    fit = mean_fit(ensembles[-1], results.study.fits.mean)
    values, at = fit.sampled.values, label_of(fit.ensemble, ensembles)
    printed = paper.values if any(map(paper.belong_to, ensembles)) else {}
    figure, (means, residuals) = panels(rows=2, height=2.8, sharex=True, height_ratios=(2.5, 1))
    draw_rescaled_means(means, results, ensembles)
    label = fit.flagged(f"fit at {at}{_constants(values)}")
    add_to_legend(means, label, **_FIT | ({} if values else {"linestyle": ""}))
    if values:
        _draw_formula(means, ensembles, values, _FIT)
        _draw_residuals(residuals, fit, len(ensembles) - 1, printed)
    if printed:
        _draw_formula(means, ensembles, printed, _PAPER)
        add_to_legend(means, f"paper{_constants(printed)}", **_PAPER)
    title(means, 0, kind_of(ensembles[0]))
    title(residuals, 1, f"residuals at {at}")
    means.set_xlabel("")
    residuals.set(xlabel=r"$\Delta x$", ylabel=r"$\ln (\langle n \rangle\, /\, \mathrm{fit})$")
    legend_below(figure)
    return figure


FIGURE = numbered(
    5,
    r"The rescaled mean count for a free tip. The black curves are $\bar c\, (\Delta x + \bar a)$ "
    r"$\exp[-(\Delta x + \bar a)^2 / 2\gamma_0 v″ T]$, with the same constants at every $T$; the "
    f"fit is at the largest $T$ only, and (b) shows what it misses. {BARS} {TOGETHER}",
    FREE,
    free_mean,
)
