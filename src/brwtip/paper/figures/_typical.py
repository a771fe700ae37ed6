"""What Figures 9 and 10 share: a typical count over the mean, and its local slope."""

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
from brwtip.study.figure_specs import CONDITIONED
from brwtip.support.arrays import Floats

CAPTION = (
    r"over the sampled mean, for a conditioned tip. In (a) a straight line is "
    r"$c\, \exp(-\zeta \Delta x^{2/3})$; dashed ones are fitted at the largest $T$, over the range "
    r"that they span. (b) is minus the slope of (a) between neighbouring windows, which is $\zeta$ "
    f"where (a) is straight. {BARS} {HOLLOW}"
)


def _slopes(sizes: Floats, logs: Floats) -> Floats:
    return np.asarray(-np.diff(logs) / np.diff(sizes**EXPONENT))


def _middles(sizes: Floats) -> Floats:
    return np.asarray((sizes[1:] ** EXPONENT + sizes[:-1] ** EXPONENT) / 2)


def _exact_slopes(solved: Solved, typical: str) -> tuple[Floats, Floats]:
    """Between the windows that have a value."""
    starts, ends, slopes, _ = local_zeta(solved, typical)
    wide = starts >= narrowest_for_slopes(solved.question)
    return (starts**EXPONENT + ends**EXPONENT)[wide] / 2, slopes[wide]


def _draw_slopes(axes: Axes, ensemble: StudyEnsemble, typical: str, number: int) -> None:
    wide = ensemble.within((narrowest_for_slopes(ensemble.spec), np.inf))
    sizes, sampled, _, replicas, _, effective = over_sampled_mean(ensemble, typical).at(wide)
    slopes = est.Estimate(_slopes(sizes, sampled), ensemble.error_from(_slopes(sizes, replicas)))
    least = np.minimum(effective[1:], effective[:-1])
    draw_by_reliability(axes, _middles(sizes), slopes, least, number, "")
    draw_exact(axes, *_exact_slopes(ensemble.solved, typical), color=colour(number))


def _draw_line(
    both: list[Axes], sizes: Floats, values: dict[str, float], label: str, style: dict[str, Any]
) -> None:
    """Straight in the first panel, and so level in the second."""
    both[0].plot(sizes**EXPONENT, STRETCHED.at(sizes, values), label=label, **style)
    both[1].plot(sizes**EXPONENT, np.full(len(sizes), values["zeta"]), **style)


def _constants(values: dict[str, float]) -> str:
    return rf": $c = {values['c']:.2g}$, $\zeta = {values['zeta']:.2f}$" if values else ""


def _draw_lines(both: list[Axes], results: Results, typical: str) -> None:
    """The fits at the largest T, and the paper's line if the study has its ensemble."""
    ensembles, paper = results.meeting(CONDITIONED), CONSTANTS[typical]
    fitted = at_largest_time(ensembles)
    for ensemble in fitted:
        fit = typical_fits(ensemble, results.study.fits.typical, typical)[0]
        values = fit.sampled.values
        label = fit.flagged(f"fit at {label_of(ensemble, ensembles)}{_constants(values)}")
        style = THEORY | ({"color": colour(ensembles.index(ensemble))} if len(fitted) > 1 else {})
        if values:
            _draw_line(both, fit.sizes, values, label, style)
        else:
            add_to_legend(both[0], label, linestyle="")
    if any(map(paper.belong_to, ensembles)):
        sizes = np.array([0, max(ensemble.delta_x[-1] for ensemble in ensembles)])
        label = f"paper, at $T = {paper.T:g}${_constants(paper.values)}"
        _draw_line(both, sizes, paper.values, label, THEORY | {"linestyle": ":"})


def typical_over_mean(results: Results, typical: str, symbol: str) -> Figure:
    figure, both = panels(2, height=4.0, sharex=True)
    (ratios, slopes), ensembles = both, results.meeting(CONDITIONED)
    for number, ensemble in enumerate(ensembles):
        logs, label = over_sampled_mean(ensemble, typical), label_of(ensemble, ensembles)
        draw_logs(ratios, ensemble.delta_x**EXPONENT, logs, number, label)
        _draw_slopes(slopes, ensemble, typical, number)
    if limit := results.limit_of(ensembles[0]):
        widest = max(ensemble.delta_x[-1] for ensemble in ensembles) ** EXPONENT
        exact = np.exp(-limit.shortfall(TYPICAL[typical]))
        draw_infinite(ratios, limit.delta_x**EXPONENT, exact, widest)
        draw_infinite(slopes, *_exact_slopes(limit, typical), widest)
    ratios.set(ylabel=rf"${symbol}\, /\, \langle n \rangle$", yscale="log")
    ratios.set_ylim(ratios.get_ylim())  # the lines may leave the panel
    _draw_lines(both, results, typical)
    slopes.set_ylabel(r"local $\zeta$")
    slopes.set(xlabel=r"$\Delta x^{2/3}$", xlim=(0, None))
    ratios.set_xlabel(slopes.get_xlabel())
    title(ratios, 0, kind_of(ensembles[0]))
    title(slopes, 1, "local slope")
    legend_below(figure)
    return figure
