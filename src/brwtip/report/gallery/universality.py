"""The figure `universality`: the law of n for several models, in units where all should agree.

Lengths are measured in 1 / γ0, and times in 1 / (γ0² γ0 v''). Counts are divided by their mean,
which takes out the one factor that depends on the model. There is a panel for free tips and one for
conditioned tips, and each shows the widest window of its ensembles. See docs/beyond.md,
"Universality".
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import histogram
from brwtip.problem.spec import Spec
from brwtip.report.analysis.notation import fixed, measured, window_range
from brwtip.report.analysis.points import over_best_mean
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.series import ERROR_BARS, draw_histogram, edges_for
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
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec

# This many bins span the bulk of a panel's values.
_BINS = 14


def _can_be_scaled(spec: Spec) -> bool:
    """Return whether the spec has a finite T, a Δx > 0, a model with γ0, and no Xmax."""
    is_excluded = spec.is_limit or spec.condition.is_capped
    return spec.delta_x[-1] > 0 and spec.walk.has_front and not is_excluded


_REQUIREMENT = Requirement(
    "an ensemble at a finite T with delta_x > 0, of a law with γ0, and without xmax",
    lambda each: _can_be_scaled(each.spec),
)


def _scaled_window(ensemble: StudyEnsemble) -> float:
    """Return γ0 Δx for the widest window."""
    return float(ensemble.spec.model.gamma0 * ensemble.delta_x[-1])


def _scaled_time(ensemble: StudyEnsemble) -> float:
    """Return γ0³ v'' T. The model's `diffusivity` is γ0 v''."""
    model = ensemble.spec.model
    return model.gamma0**2 * model.diffusivity * ensemble.spec.T


def _best_ln_mean(ensemble: StudyEnsemble) -> float:
    """Return ln ⟨n⟩ in the widest window: the exact value if it is known, or else the sampled."""
    exact = ensemble.solved["ln_mean_n"][-1]
    return float(exact if math.isfinite(exact) else est.log_mean(ensemble.log_n[:, -1]))


def universality_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield one row for the widest window, with the spread of ln n and the shortfall.

    The shortfall is ln ⟨n⟩ - ⟨ln n⟩. Its sampled value uses the exact ⟨n⟩, if that is known.
    """
    log_ratio = over_best_mean(ensemble, "log", [-1])
    spread = ensemble.estimate("sd_ln_n")
    yield {
        "gamma0": ensemble.spec.model.gamma0,
        "scaled_time": _scaled_time(ensemble),
        "scaled_window": _scaled_window(ensemble),
        "shortfall": -log_ratio.sampled[0],
        "shortfall_error": log_ratio.error[0],
        "exact_shortfall": ensemble.solved.shortfall("mean_ln_n")[-1],
        "sd_ln_n": spread.value[-1],
        "sd_ln_n_error": spread.error[-1],
        "exact_sd": ensemble.solved["sd_ln_n"][-1],
    }


def _range_of(scale: Callable[[StudyEnsemble], float], ensembles: Sequence[StudyEnsemble]) -> str:
    """Write the range of a quantity over the ensembles to two digits, as in "28 to 31"."""
    values = [float(f"{scale(ensemble):.2g}") for ensemble in ensembles]
    return window_range(min(values), max(values))


def _number_and_label(ensemble: StudyEnsemble, among: list[StudyEnsemble]) -> tuple[int, str]:
    """Return the number, which decides the colour, and the label of an ensemble's series.

    If the model is enough to tell the series of each panel apart, then both are those of the model,
    which so looks the same in both panels. Otherwise each ensemble has its own.
    """

    def model_label(each: StudyEnsemble) -> str:
        return ": ".join(filter(None, [each.spec.model.name, each.spec.model.settings]))

    models = list(dict.fromkeys(each.spec.model for each in among))
    models_by_panel = {(each.spec.model, each.spec.condition.is_forced) for each in among}
    is_one_series_per_model = len(models_by_panel) == len(among)
    are_labels_distinct = len(set(map(model_label, among))) == len(models)
    if is_one_series_per_model and are_labels_distinct:
        return models.index(ensemble.spec.model), model_label(ensemble)
    return among.index(ensemble), description_of(ensemble, among)


def _draw_laws(
    axes: Axes, shown: list[StudyEnsemble], among: list[StudyEnsemble], is_conditioned: bool
) -> None:
    """Draw one panel: a histogram of ln(n / ⟨n⟩) for each ensemble shown, and its exact density.

    `among` lists the ensembles of all panels, which share a legend.
    """
    log_ratios = [ensemble.log_n[:, -1] - _best_ln_mean(ensemble) for ensemble in shown]
    edges = edges_for(np.concatenate(log_ratios), _BINS)
    for place, (ensemble, values) in enumerate(zip(shown, log_ratios, strict=True)):
        number, label = _number_and_label(ensemble, among)
        # Each series has its own bins, so that markers do not hide each other.
        shift = (edges[1] - edges[0]) * place / len(shown)
        draw_histogram(axes, histogram(values, edges + shift), number, label=label)
        if ensemble.delta_x[-1] in ensemble.solved.densities:
            log_n, density = ensemble.solved.densities[ensemble.delta_x[-1]]
            axes.plot(log_n - _best_ln_mean(ensemble), density, color=colour(number), linewidth=0.8)
    if not is_conditioned:
        # If n is exponential, then y = ln(n / ⟨n⟩) has the density exp(y - e^y).
        y = np.linspace(edges[0], edges[-1], 200)
        axes.plot(y, np.exp(y - np.exp(y)), label="exponential law of $n$", **THEORY)
    axes.set(xlabel=r"$\ln (n / \langle n \rangle)$", xlim=edges[[0, -1]], ylim=(0, None))


def universality(results: Results) -> Figure:
    """Draw the figure, with a panel for each kind of tip that the study has; free tips first."""
    ensembles = results.meeting(_REQUIREMENT)
    kinds = sorted({ensemble.spec.condition.is_forced for ensemble in ensembles})
    figure, grid = panels(len(kinds))
    for panel, (axes, is_conditioned) in enumerate(zip(grid, kinds, strict=True)):
        shown = [each for each in ensembles if each.spec.condition.is_forced == is_conditioned]
        _draw_laws(axes, shown, ensembles, is_conditioned)
        tip = "conditioned" if is_conditioned else "free"
        window, time = _range_of(_scaled_window, shown), _range_of(_scaled_time, shown)
        scales = rf"$\gamma_0 \Delta x \approx$ {window}, $\gamma_0^3 v″ T \approx$ {time}"
        title(axes, panel, f"{tip}: {scales}")
    grid[0].set_ylabel("probability density")
    if any(ensemble.solved.densities for ensemble in ensembles):
        add_to_legend(grid[-1], "exact, in each colour")
    legend_below(figure)
    return figure


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "γ0": fixed(row["gamma0"], 3),
        "scaled time": f"{row['scaled_time']:.4g}",
        "scaled window": f"{row['scaled_window']:.3g}",
        "shortfall": measured(row, "shortfall"),
        "exact": fixed(row["exact_shortfall"], 3),
        "s.d. of ln n": measured(row, "sd_ln_n"),
        "exact s.d.": fixed(row["exact_sd"], 3),
    }


FIGURE = FigureSpec(
    "Universality",
    r"The law of $n$ over its mean in the widest window of each ensemble. Models should agree if "
    r"they share $\gamma_0 \Delta x$, $\gamma_0^3 v″ T$ and $\alpha$, and the first two are large. "
    f"The mean is exact where it was computed. {ERROR_BARS}",
    _REQUIREMENT,
    universality,
    tables=(
        TableSpec(
            "universality",
            by_ensemble(_REQUIREMENT, universality_rows),
            "Universality",
            r"The scaled time is $\gamma_0^3 v″ T$, the scaled window $\gamma_0 \Delta x$, and the "
            r"shortfall $\ln \langle n \rangle - \langle \ln n \rangle$.",
            _for_readers,
        ),
    ),
)
