"""The law of n for several models, in the units in which all should agree.

Lengths are in 1 / γ0 and times in 1 / (γ0² γ0 v''). Counts are over their mean, which takes out
the one factor that depends on the model.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import histogram
from brwtip.report.analysis.notation import fixed, measured, window_range
from brwtip.report.analysis.points import over_best_mean
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.series import BARS, draw_histogram, edges_for
from brwtip.report.drawing.style import (
    THEORY,
    Figure,
    add_to_legend,
    colour,
    legend_below,
    panels,
    title,
)
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec

_BINS = 14
_NEED = Requirement(
    "an ensemble with delta_x > 0, of a law with γ0, and without xmax",
    lambda e: e.spec.delta_x[-1] > 0 and e.spec.walk.has_front and not e.spec.condition.is_capped,
)


def scaled_window(ensemble: StudyEnsemble) -> float:
    """Of the widest window."""
    return float(ensemble.spec.model.gamma0 * ensemble.delta_x[-1])


def scaled_time(ensemble: StudyEnsemble) -> float:
    model = ensemble.spec.model
    return model.gamma0**2 * model.diffusivity * ensemble.spec.T


def best_ln_mean(ensemble: StudyEnsemble) -> float:
    """ln <n> at the widest window: exact, if it was computed."""
    exact = ensemble.solved["ln_mean_n"][-1]
    return float(exact if math.isfinite(exact) else est.log_mean(ensemble.log_n[:, -1]))


def universality_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    logs, spread = over_best_mean(ensemble, "log", [-1]), ensemble.estimate("sd_ln_n")
    yield {
        "gamma0": ensemble.spec.model.gamma0,
        "scaled_time": scaled_time(ensemble),
        "scaled_window": scaled_window(ensemble),
        "shortfall": -logs.sampled[0],
        "shortfall_error": logs.error[0],
        "exact_shortfall": ensemble.solved.shortfall("mean_ln_n")[-1],
        "sd_ln_n": spread.value[-1],
        "sd_ln_n_error": spread.error[-1],
        "exact_sd": ensemble.solved["sd_ln_n"][-1],
    }


def _spread_of(scale: Callable[[StudyEnsemble], float], ensembles: Sequence[StudyEnsemble]) -> str:
    values = [float(f"{scale(ensemble):.2g}") for ensemble in ensembles]
    return window_range(min(values), max(values))


def _series_of(ensemble: StudyEnsemble, among: list[StudyEnsemble]) -> tuple[int, str]:
    """Its number and its label. Those of its model do, if they tell a panel's series apart."""

    def of_model(each: StudyEnsemble) -> str:
        return ": ".join(filter(None, [each.spec.model.name, each.spec.model.settings]))

    models = list(dict.fromkeys(each.spec.model for each in among))
    places = {(each.spec.model, each.spec.condition.is_forced) for each in among}
    if len(places) == len(among) and len(set(map(of_model, among))) == len(models):
        return models.index(ensemble.spec.model), of_model(ensemble)
    return among.index(ensemble), description_of(ensemble, among)


def universality(results: Results) -> Figure:
    ensembles = results.meeting(_NEED)
    kinds = sorted({ensemble.spec.condition.is_forced for ensemble in ensembles})
    figure, row = panels(len(kinds))
    for panel, (axes, conditioned) in enumerate(zip(row, kinds, strict=True)):
        shown = [
            ensemble for ensemble in ensembles if ensemble.spec.condition.is_forced == conditioned
        ]
        ratios = [ensemble.log_n[:, -1] - best_ln_mean(ensemble) for ensemble in shown]
        edges = edges_for(np.concatenate(ratios), _BINS)
        for place, (ensemble, values) in enumerate(zip(shown, ratios, strict=True)):
            number, label = _series_of(ensemble, ensembles)
            # Each series has its own bins, so that markers do not hide each other.
            bins = histogram(values, edges + (edges[1] - edges[0]) * place / len(shown))
            draw_histogram(axes, bins, number, label=label)
            if law := ensemble.solved.densities.get(ensemble.delta_x[-1]):
                axes.plot(
                    law[0] - best_ln_mean(ensemble), law[1], color=colour(number), linewidth=0.8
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
    if any(ensemble.solved.densities for ensemble in ensembles):
        add_to_legend(row[-1], "exact, in each colour")
    legend_below(figure)
    return figure


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "γ0": fixed(line["gamma0"], 3),
        "scaled time": f"{line['scaled_time']:.4g}",
        "scaled window": f"{line['scaled_window']:.3g}",
        "shortfall": measured(line, "shortfall"),
        "exact": fixed(line["exact_shortfall"], 3),
        "s.d. of ln n": measured(line, "sd_ln_n"),
        "exact s.d.": fixed(line["exact_sd"], 3),
    }


FIGURE = FigureSpec(
    "Universality",
    r"The law of $n$ over its mean in the widest window of each ensemble. Models should agree if "
    r"they share $\gamma_0 \Delta x$, $\gamma_0^3 v″ T$ and $\alpha$, and the first two are large. "
    f"The mean is exact where it was computed. {BARS}",
    _NEED,
    universality,
    tables=(
        TableSpec(
            "universality",
            by_ensemble(_NEED, universality_lines),
            "Universality",
            r"The scaled time is $\gamma_0^3 v″ T$, the scaled window $\gamma_0 \Delta x$, and the "
            r"shortfall $\ln \langle n \rangle - \langle \ln n \rangle$.",
            _for_readers,
        ),
    ),
)
