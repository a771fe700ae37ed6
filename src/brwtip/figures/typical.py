"""Figures 9 and 10: typical over mean counts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brwtip.analysis.fits import typical_fits
from brwtip.analysis.fitting import sigma_of
from brwtip.analysis.paper.claims import CONSTANTS
from brwtip.analysis.points import TYPICAL, Points, over_sampled_mean
from brwtip.analysis.results import Results, at_largest_time
from brwtip.analysis.theory import EXPONENT, STRETCHED
from brwtip.estimators import Estimate
from brwtip.figures.means import draw_infinite, draw_points, explain_hollow
from brwtip.figures.style import (
    THEORY,
    colour,
    flagged,
    kind_of,
    label_of,
    legend_below,
    marked,
    panels,
)


def _draw_exact(axes: Axes, ratio: Points, number: int) -> None:
    """A line through neighbouring windows, and a cross where a value stands alone."""
    x, y = ratio.sizes**EXPONENT, np.exp(ratio.exact)
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[2:] & ~known[:-2]
    axes.plot(x, y, color=colour(number), linewidth=0.9)
    axes.plot(x[alone], y[alone], "+", color=colour(number), markersize=9)


def _constants(values: dict[str, float]) -> str:
    return rf": $c = {values['c']:.2g}$, $\zeta = {values['zeta']:.2f}$" if values else ""


def _draw_lines(axes: Axes, results: Results, name: str) -> None:
    """The fits at the largest T, and the paper's line if the study has its ensemble."""
    samples, paper = results.conditioned, CONSTANTS[name]
    fitted = at_largest_time(samples)
    for sample in fitted:
        fit = typical_fits(sample, results.study.fits.typical, name)[0]
        values = fit.sampled.values
        label = flagged(f"fit at {label_of(sample, samples)}{_constants(values)}", fit)
        style = THEORY | ({"color": colour(samples.index(sample))} if len(fitted) > 1 else {})
        if values:
            axes.plot(fit.sizes**EXPONENT, STRETCHED.at(fit.sizes, values), label=label, **style)
        else:
            axes.plot([], [], " ", label=label)
    if any(map(paper.belong_to, samples)):
        sizes = np.array([0, max(sample.delta_x[-1] for sample in samples)])
        label = f"paper, at $T = {paper.T:g}${_constants(paper.values)}"
        axes.plot(sizes**EXPONENT, STRETCHED.at(sizes, paper.values), "k:", label=label)


def _typical_over_mean(results: Results, name: str, symbol: str) -> Figure:
    figure, (axes,) = panels(height=4.6)
    samples = results.conditioned
    ratios = [over_sampled_mean(sample, name) for sample in samples]
    for number, (sample, ratio) in enumerate(zip(samples, ratios, strict=True)):
        label = marked(label_of(sample, samples), np.isfinite(ratio.exact).any())
        estimate = Estimate(ratio.sampled, sigma_of(ratio.replicas))
        draw_points(axes, ratio.sizes**EXPONENT, estimate, sample, number, label)
        _draw_exact(axes, ratio, number)
    explain_hollow(axes, samples)
    if any(np.isfinite(ratio.exact).any() for ratio in ratios):
        axes.plot([], [], color="0.3", label="exact", linewidth=0.9)
    if limit := results.limit_of(samples[0]):
        widest = max(sample.delta_x[-1] for sample in samples) ** EXPONENT
        draw_infinite(axes, limit.delta_x**EXPONENT, -limit.shortfall(TYPICAL[name]), widest)
    axes.set(xlabel=r"$\Delta x^{2/3}$", ylabel=rf"${symbol} / \bar n$", yscale="log")
    low, high = axes.get_ylim()
    _draw_lines(axes, results, name)
    axes.set(xlim=(0, None), ylim=(low, high))
    legend_below(figure, kind_of(samples[0]))
    return figure


def median_ratio(results: Results) -> Figure:
    return _typical_over_mean(results, "median", r"n^{\mathrm{median}}_{\mathrm{typical}}")


def geometric_ratio(results: Results) -> Figure:
    return _typical_over_mean(results, "log", r"e^{\langle \ln n \rangle}")
