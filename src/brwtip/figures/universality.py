"""The law of n for several models, in units in which they should agree."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure

from brwtip.analysis.notation import window_range
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.universality import best_ln_mean, scaled_time, scaled_window
from brwtip.estimators import histogram
from brwtip.figures.style import THEORY, colour, edges_for, legend_below, panels, points, title
from brwtip.study.catalogue import NEEDS

_BINS = 14


def _spread_of(scale: Callable[[Sample], float], samples: Sequence[Sample]) -> str:
    values = [float(f"{scale(sample):.2g}") for sample in samples]
    return window_range(min(values), max(values))


def universality(results: Results) -> Figure:
    samples = results.meeting(NEEDS["universality"])
    models = list(dict.fromkeys(sample.spec.model for sample in samples))
    kinds = sorted({sample.spec.conditioned for sample in samples})
    figure, row = panels(len(kinds))
    for panel, (axes, conditioned) in enumerate(zip(row, kinds, strict=True)):
        shown = [sample for sample in samples if sample.spec.conditioned == conditioned]
        ratios = [sample.log_n[:, -1] - best_ln_mean(sample) for sample in shown]
        edges = edges_for(np.concatenate(ratios), _BINS)
        for place, (sample, values) in enumerate(zip(shown, ratios, strict=True)):
            model = sample.spec.model
            number, label = (
                models.index(model),
                ": ".join(filter(None, [model.name, model.settings])),
            )
            # Each series has its own bins, so that markers do not hide each other.
            bins = histogram(values, edges + (edges[1] - edges[0]) * place / len(shown))
            density = np.where(bins.density > 0, bins.density, np.nan)
            axes.errorbar(bins.centres, density, bins.error, label=label, **points(number))
            if law := sample.solved.densities.get(sample.delta_x[-1]):
                axes.plot(
                    law[0] - best_ln_mean(sample), law[1], color=colour(number), linewidth=0.8
                )
        if not conditioned:
            grid = np.linspace(edges[0], edges[-1], 200)
            axes.plot(grid, np.exp(grid - np.exp(grid)), label="exponential law of $n$", **THEORY)
        tip = "conditioned" if conditioned else "free"
        window, time = _spread_of(scaled_window, shown), _spread_of(scaled_time, shown)
        title(
            axes,
            panel,
            rf"{tip}: $\gamma_0 \Delta x \approx$ {window}, $\gamma_0^3 v″ T \approx$ {time}",
        )
        axes.set(xlabel=r"$\ln (n / \langle n \rangle)$", xlim=edges[[0, -1]], ylim=(0, None))
    row[0].set_ylabel("probability density")
    if any(sample.solved.densities for sample in samples):
        row[0].plot([], [], color="0.5", linewidth=0.8, label="lines: exact")
    legend_below(figure)
    return figure
