"""Times of common ancestors."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit

from brwtip.analysis.ancestors import KINDS, defined_times
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import ancestor_shape
from brwtip.arrays import Floats
from brwtip.estimators import histogram, jackknife_mean
from brwtip.figures.style import THEORY, colour, description_of, draw_band, panels, points, title
from brwtip.study.catalogue import NEEDS

_TICKS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
_EDGES = np.array([0.01, 0.03, 0.1, 0.3, 0.7, 0.9, 0.97, 0.99])


def _sets_of(sample: Sample) -> Iterator[tuple[int, str, Floats]]:
    """Each set of particles: its number, its label, and its ancestors' times over T."""
    spec = sample.spec
    names = ("all beyond the mark", f"{spec.leaders} rightmost", rf"pair, $\beta = {spec.beta:g}$")
    for number, (kind, name) in enumerate(zip(KINDS, names, strict=True)):
        times = defined_times(sample, kind) / spec.T
        if len(times) > 1:
            yield number, f"{name} ({len(times)} of {len(sample.ensemble)})", times


def _draw_tails(axes: Axes, sample: Sample) -> None:
    last, exact = sample.spec.steps, sample.exact["ancestor_tail"]
    steps = np.unique(np.round(last * expit(np.linspace(-8, 8, 33))))
    steps = steps[(steps > 0) & (steps < last)]
    for number, label, times in _sets_of(sample):
        share, error = jackknife_mean((times[:, None] > (steps - 0.5) / last).astype(float))
        draw_band(axes, steps / last, share - error, share + error, number)
        axes.plot(steps / last, share, label=label, **points(number))
    axes.plot(np.linspace(0, 1, len(exact))[1:-1], exact[1:-1], color=colour(0), label="exact")
    axes.set(xscale="logit", xlabel="$t / T$", ylabel=r"$P(t_{\mathrm{ancestor}} \geq t)$")
    axes.set_xticks(_TICKS, map(str, _TICKS))
    axes.set(xlim=(2e-4, 1 - 2e-4), ylim=(0, 1.03))
    axes.minorticks_off()
    axes.legend()


def _draw_density(axes: Axes, sample: Sample) -> None:
    for number, _, times in _sets_of(sample):
        bins = histogram(times, _EDGES)
        columns = np.array([bins.centres, bins.density, bins.error, np.diff(_EDGES) / 2])
        axes.errorbar(*columns[:, bins.density > 0], **points(number, linewidth=0.7))
    exact = sample.exact["ancestor_tail"]
    fraction = np.linspace(0, 1, len(exact))
    density, inner = -np.gradient(exact, fraction), (fraction > 0.005) & (fraction < 0.995)
    axes.plot(fraction[inner], density[inner], color=colour(0), label="exact")
    shape = ancestor_shape(fraction[inner]) * density[len(exact) // 2]
    axes.plot(fraction[inner], shape, label=r"$\propto [T / t(T-t)]^{3/2}$", **THEORY)
    axes.set(xlabel="$t / T$", ylabel=r"density of $t_{\mathrm{ancestor}} / T$", yscale="log")
    axes.set(xlim=(0, 1), ylim=(1e-3, 60))
    axes.legend(loc="upper center")


def ancestors(results: Results) -> Figure:
    samples = results.meeting(NEEDS["ancestors"])
    figure, grid = panels(2, len(samples), height=3.3)
    for row, sample in enumerate(samples):
        tails, middle = grid[2 * row : 2 * row + 2]
        _draw_tails(tails, sample)
        _draw_density(middle, sample)
        title(tails, 2 * row, description_of(sample, samples))
        title(middle, 2 * row + 1, "intermediate times")
    return figure
