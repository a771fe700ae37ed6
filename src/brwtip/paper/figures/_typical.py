"""What Figures 9 and 10 share: a typical count over the mean, and its local slope.

The conjecture is that this ratio is c exp(-ζ Δx^(2/3)). Panel (a) has its logarithm against
Δx^(2/3), which should give a straight line. Panel (b) has minus the slope between neighbouring
windows, the *local ζ*, which should then be constant.
"""

from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.paper.asymptotics import local_zeta, narrowest_for_slopes
from brwtip.paper.figures._means import HOLLOW, draw_by_reliability, draw_infinite, draw_logs
from brwtip.paper.fits import typical_fits
from brwtip.paper.theory import CONSTANTS, EXPONENT, STRETCHED
from brwtip.report.analysis.points import TYPICAL, over_sampled_mean
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble, at_largest_time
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
from brwtip.study.figure_specs import CONDITIONED
from brwtip.support.arrays import Floats

# Each figure puts the name of its typical count in front of this text.
CAPTION = (
    r"over the sampled mean, for a conditioned tip. In (a) a straight line is "
    r"$c\, \exp(-\zeta \Delta x^{2/3})$; dashed ones are fitted at the largest $T$, over the range "
    r"that they span. (b) is minus the slope of (a) between neighbouring windows, which is $\zeta$ "
    f"where (a) is straight. {ERROR_BARS} {HOLLOW}"
)


def _local_zeta(sizes: Floats, logs: Floats) -> Floats:
    """Return minus the slope of `logs` against Δx^(2/3). Windows run along the last axis."""
    return np.asarray(-np.diff(logs) / np.diff(sizes**EXPONENT))


def _midpoints(sizes: Floats) -> Floats:
    """Return the midpoint in Δx^(2/3) of each pair of neighbouring windows."""
    return np.asarray((sizes[1:] ** EXPONENT + sizes[:-1] ** EXPONENT) / 2)


def _exact_slopes(solved: Solved, typical: str) -> tuple[Floats, Floats]:
    """Return midpoints in Δx^(2/3) and the exact local ζ, between windows that have a value."""
    starts, ends, slopes, _ = local_zeta(solved, typical)
    wide = starts >= narrowest_for_slopes(solved.question)
    return (starts**EXPONENT + ends**EXPONENT)[wide] / 2, slopes[wide]


def _draw_slopes(axes: Axes, ensemble: StudyEnsemble, typical: str, number: int) -> None:
    """Draw one ensemble's sampled and exact local ζ."""
    wide = ensemble.within((narrowest_for_slopes(ensemble.spec), np.inf))
    logs = over_sampled_mean(ensemble, typical).at(wide)
    slopes = est.Estimate(
        _local_zeta(logs.sizes, logs.sampled),
        ensemble.error_from(_local_zeta(logs.sizes, logs.replicas)),
    )
    # A slope is only as reliable as the worse of its two windows.
    effective = np.minimum(logs.effective[1:], logs.effective[:-1])
    draw_by_reliability(axes, _midpoints(logs.sizes), slopes, effective, number, "")
    draw_exact(axes, *_exact_slopes(ensemble.solved, typical), color=colour(number))


def _draw_conjecture(
    both_panels: list[Axes],
    sizes: Floats,
    values: dict[str, float],
    label: str,
    style: dict[str, Any],
) -> None:
    """Draw the conjecture with the given c and ζ: straight in panel (a), and level in (b)."""
    ratios, slopes = both_panels
    ratios.plot(sizes**EXPONENT, STRETCHED.at(sizes, values), label=label, **style)
    slopes.plot(sizes**EXPONENT, np.full(len(sizes), values["zeta"]), **style)


def _constants_label(values: dict[str, float]) -> str:
    """Return the end of a legend's entry that gives c and ζ, or nothing if there are no values."""
    return rf": $c = {values['c']:.2g}$, $\zeta = {values['zeta']:.2f}$" if values else ""


def _draw_fits_and_paper(both_panels: list[Axes], results: Results, typical: str) -> None:
    """Draw the fits at the largest T, and the paper's constants if the study has its ensemble."""
    ensembles = results.meeting(CONDITIONED)
    fitted = at_largest_time(ensembles)
    for ensemble in fitted:
        # The first fit is the one over the sampled mean, as the figure's points are.
        fit = typical_fits(ensemble, results.study.fits.typical, typical)[0]
        values = fit.sampled.values
        label = fit.flagged(f"fit at {label_of(ensemble, ensembles)}{_constants_label(values)}")
        style = THEORY
        if len(fitted) > 1:
            style = THEORY | {"color": colour(ensembles.index(ensemble))}
        if values:
            _draw_conjecture(both_panels, fit.sizes, values, label, style)
        else:
            add_to_legend(both_panels[0], label, linestyle="")
    paper = CONSTANTS[typical]
    if any(map(paper.belong_to, ensembles)):
        sizes = np.array([0, max(ensemble.delta_x[-1] for ensemble in ensembles)])
        label = f"paper, at $T = {paper.T:g}${_constants_label(paper.values)}"
        _draw_conjecture(both_panels, sizes, paper.values, label, THEORY | {"linestyle": ":"})


def typical_over_mean(results: Results, typical: str, symbol: str) -> Figure:
    """Return Figure 9 or 10. `symbol` is the LaTeX for the typical count, without $ signs."""
    figure, both_panels = panels(2, height=4.0, sharex=True)
    ratios, slopes = both_panels
    ensembles = results.meeting(CONDITIONED)
    for number, ensemble in enumerate(ensembles):
        logs = over_sampled_mean(ensemble, typical)
        label = label_of(ensemble, ensembles)
        draw_logs(ratios, ensemble.delta_x**EXPONENT, logs, number, label)
        _draw_slopes(slopes, ensemble, typical, number)
    if limit := results.limit_of(ensembles[0]):
        widest = max(ensemble.delta_x[-1] for ensemble in ensembles) ** EXPONENT
        exact = np.exp(-limit.shortfall(TYPICAL[typical]))
        draw_infinite(ratios, limit.delta_x**EXPONENT, exact, widest)
        draw_infinite(slopes, *_exact_slopes(limit, typical), widest)
    ratios.set(ylabel=rf"${symbol}\, /\, \langle n \rangle$", yscale="log")
    # The limits are frozen here, because the straight lines may run far beyond the data.
    ratios.set_ylim(ratios.get_ylim())
    _draw_fits_and_paper(both_panels, results, typical)
    slopes.set_ylabel(r"local $\zeta$")
    slopes.set(xlabel=r"$\Delta x^{2/3}$", xlim=(0, None))
    ratios.set_xlabel(slopes.get_xlabel())
    title(ratios, 0, kind_of(ensembles[0]))
    title(slopes, 1, "local slope")
    legend_below(figure)
    return figure
