"""The figure `polymer`: the law of a directed polymer's partition function, sampled and exact.

Seen from the tip, that is S = Σ e^(-βd), summed over the depths d of the particles in the widest
window. The script workflow/configs/polymer.py measures ln S, and the key `polymer_beta` gives the
exact values. The solver refuses a lumpy density, so the law is also shown by its Laplace transform
E[exp(-S / s)], which it always gives. See docs/beyond.md, "The polymer's partition function".

The criterion compares ln ⟨S⟩, the mean, spread and median of ln S, and the transform wherever it is
from 0.05 to 0.95. Agreement fails if a score is beyond what chance gives in 1% of studies. It holds
if none is, and if the samples fix ⟨ln S⟩ to 0.03. Otherwise the verdict is inconclusive.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.report.analysis.criteria import FAILS, HOLDS, INCONCLUSIVE, TONES
from brwtip.report.analysis.notation import beside, fixed, measured
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble
from brwtip.report.analysis.scores import probability_score, score
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of, window_label
from brwtip.report.drawing.series import ERROR_BARS, draw_histogram, draw_points, edges_for
from brwtip.report.drawing.style import (
    Axes,
    Figure,
    add_to_legend,
    colour,
    legend_below,
    panels,
    title,
)
from brwtip.solver.exact import request_for
from brwtip.solver.request import Request
from brwtip.storage.text_tables import Rows
from brwtip.study.config import Study
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_FALSE_ALARM_RATE = 0.01  # Correct samples fail somewhere in at most this share of studies.
_LARGEST_ERROR = 0.03  # With a larger standard error of ⟨ln S⟩, agreement shows too little.
_TESTED = (0.05, 0.95)  # The transform is compared where its exact value is in this range.
_POINTS = 48  # The transform is computed at this many s, evenly in ln s.
_LEAST_LOG_SCALE = -1.5  # the first ln s; since S ≥ 1, the transform is below 0.012 there
_SPARE_E_FOLDS = 8  # The last ln s is this far above ln of a rough ⟨S⟩.
_REQUIREMENT = Requirement(
    "an ensemble with a γ0, polymer_beta, and measure: workflow/configs/polymer.py",
    lambda each: (
        bool(each.polymer_beta)
        and each.spec.walk.has_front
        and each.script is not None
        and each.script.path.name == "polymer.py"
    ),
)


def _requests(study: Study) -> Iterator[Request]:
    """Yield a request for the whole law of S in the widest window, for each ensemble and β."""
    for ensemble in filter(_REQUIREMENT.accepts, study.planned):
        question, size = ensemble.spec.question, ensemble.spec.delta_x[-1]
        for beta in ensemble.polymer_beta:
            growth = max(question.model.gamma0 - beta, 0) * size
            log_scales = np.linspace(_LEAST_LOG_SCALE, math.ceil(growth) + _SPARE_E_FOLDS, _POINTS)
            # Here λ = exp(-1 / s). Rounding keeps the file's name the same on every machine.
            logs = np.log(-np.expm1(-np.exp(-log_scales))).round(9)
            wanted = {"means": True, "log_moments": True, "density": True}
            yield request_for(question, [size], beta=beta, ln_complements=logs, **wanted)


def _log_sums(ensemble: StudyEnsemble, beta: float) -> Floats:
    """Return the measured ln S of each realization. Raise a BrwtipError if it is missing."""
    name = f"ln_S_{beta:g}"
    if name not in ensemble.columns:
        raise BrwtipError(
            f"figure polymer needs the column {name} in {ensemble.key}; add {beta:g} to the BETAS "
            "of its measurement"
        )
    return np.asarray(ensemble[name])


def _exact_transform(solved: Solved) -> tuple[Floats, Floats, Floats]:
    """Return values of ln s, and E[exp(-S / s)] and its error at each, for the widest window."""
    ln_complements, values, errors = solved.generating[solved.delta_x[-1]]
    return -np.log(-np.log1p(-np.exp(ln_complements))), values, errors


def _factors(log_sums: Floats, log_scales: Floats) -> Floats:
    """Return exp(-S / s), by realization and by s."""
    with np.errstate(over="ignore"):  # The factor is then 0, as it should be.
        return np.asarray(np.exp(-np.exp(log_sums[:, None] - log_scales)))


def _scores(log_sums: Floats, solved: Solved) -> list[float]:
    """Return the score z of each comparison of the criterion that has an exact value."""
    if len(log_sums) < 2:
        return []
    exact = solved.at(-1)
    scores = [score(name, log_sums, exact) for name in est.ESTIMATES if math.isfinite(exact[name])]
    log_scales, values, errors = _exact_transform(solved)
    factors = _factors(log_sums, log_scales)
    for i in np.flatnonzero((values >= _TESTED[0]) & (values <= _TESTED[1])):
        scores.append(probability_score(factors[:, i], values[i], errors[i]))
    return scores


def polymer_table(results: Results) -> Rows:
    """Return a row for each ensemble and β, with the moments of ln S and the verdict."""
    from scipy.special import ndtri

    def rows_of(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
        for beta in ensemble.planned.polymer_beta:
            log_sums, solved = _log_sums(ensemble, beta), results.polymer_of(ensemble, beta)
            row = {"beta": beta, "delta_x": ensemble.delta_x[-1]}
            for name, estimator in (("mean", est.jackknife_mean), ("sd", est.jackknife_sd)):
                value, error = map(float, estimator(log_sums))
                row |= {f"{name}_ln_S": value, f"{name}_ln_S_error": error}
                row[f"exact_{name}_ln_S"] = solved[f"{name}_ln_n"][-1]
            scores = np.abs(_scores(log_sums, solved))
            yield row | {"comparisons": len(scores), "largest_z": max(scores, default=math.nan)}

    rows = by_ensemble(_REQUIREMENT, rows_of)(results)
    # Bonferroni's bound holds however strongly the comparisons are correlated.
    bound = -ndtri(_FALSE_ALARM_RATE / 2 / max(sum(row["comparisons"] for row in rows), 1))

    def verdict(row: dict[str, Any]) -> str:
        if row["largest_z"] > bound:
            return FAILS
        is_sharp = row["mean_ln_S_error"] < _LARGEST_ERROR and row["largest_z"] <= bound
        return HOLDS if is_sharp else INCONCLUSIVE

    for row in rows:
        row |= {"z_bound": bound, "verdict": verdict(row)}
        row["ensemble"] = row.pop("ensemble")  # It is the last column of every table.
    return rows


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": row["ensemble"],
        "β": f"{row['beta']:g}",
        "Δx": f"{row['delta_x']:g}",
        "⟨ln S⟩": measured(row, "mean_ln_S"),
        "exact": beside(row["exact_mean_ln_S"], row["mean_ln_S_error"]),
        "s.d. of ln S": measured(row, "sd_ln_S"),
        "exact s.d.": beside(row["exact_sd_ln_S"], row["sd_ln_S_error"]),
        "comparisons": f"{row['comparisons']:g}",
        "largest score": fixed(row["largest_z"], 1),
        "its bound": fixed(row["z_bound"], 1),
        "verdict": row["verdict"],
    }


def _draw_density(axes: Axes, log_sums: Floats, solved: Solved, number: int, label: str) -> None:
    """Draw the histogram of ln S, and the exact density unless the solver has refused it."""
    edges = edges_for(log_sums)
    edges += max(-edges[0], 0)  # The tip alone gives S = 1, so no bin should reach below ln S = 0.
    bins = est.histogram(log_sums, edges)
    if law := solved.densities.get(solved.delta_x[-1]):
        draw_histogram(axes, bins, number, label=label)
        shown = (law[0] >= edges[0] - 1) & (law[0] <= edges[-1] + 1)
        axes.plot(law[0][shown], law[1][shown], color=colour(number))
    else:
        draw_histogram(axes, bins, number, markerfacecolor="white")
        hollow = {"linestyle": "", "marker": "o", "markerfacecolor": "white"}
        add_to_legend(axes, "hollow: too lumpy for an exact density", **hollow)


def _draw_transform(axes: Axes, log_sums: Floats, solved: Solved, number: int, label: str) -> None:
    """Draw the exact Laplace transform, and the sampled one at every second s."""
    log_scales, values, _ = _exact_transform(solved)
    axes.plot(log_scales, values, color=colour(number))
    sampled = est.jackknife_mean(_factors(log_sums, log_scales[::2]))
    draw_points(axes, log_scales[::2], sampled, number, label=label)


def polymer(results: Results) -> Figure:
    """Draw the figure, with a row of two panels for each β."""
    ensembles = results.meeting(_REQUIREMENT)
    betas = sorted({beta for each in ensembles for beta in each.planned.polymer_beta})
    figure, grid = panels(2, len(betas), height=2.9)
    for row, beta in enumerate(betas):
        density, transform = grid[2 * row : 2 * row + 2]
        for number, ensemble in enumerate(ensembles):
            if beta in ensemble.planned.polymer_beta:
                log_sums, solved = _log_sums(ensemble, beta), results.polymer_of(ensemble, beta)
                label = f"{description_of(ensemble, ensembles)}, {window_label(solved.delta_x[-1])}"
                _draw_density(density, log_sums, solved, number, label)
                _draw_transform(transform, log_sums, solved, number, label)
        density.set(xlabel=r"$\ln S$", ylabel="probability density", ylim=(0, None))
        transform.set(xlabel=r"$\ln s$", ylabel=r"$\langle e^{-S/s} \rangle$")
        title(density, 2 * row, rf"$\beta = {beta:g}$: the law of $\ln S$")
        title(transform, 2 * row + 1, rf"$\beta = {beta:g}$: its Laplace transform")
    add_to_legend(grid[-1], "exact, in each colour")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "The polymer's partition function",
    r"$S$ is the sum of $e^{-\beta d}$ over the particles in the window, where $d$ is the depth "
    f"behind the tip. Points are sampled, and curves are exact. {ERROR_BARS}",
    _REQUIREMENT,
    polymer,
    tables=(
        TableSpec(
            "polymer",
            polymer_table,
            "The polymer, sampled against exact",
            r"Each row compares $\ln \langle S \rangle$, the mean, spread and median of $\ln S$, "
            "and the Laplace transform. Agreement fails if the largest $|z|$ passes its bound, "
            f"which chance does in at most {_FALSE_ALARM_RATE:.0%} of studies. Otherwise it holds, "
            rf"provided that the error of $\langle \ln S \rangle$ is below {_LARGEST_ERROR}.",
            _for_readers,
            tones=TONES,
        ),
    ),
    requests=_requests,
)
