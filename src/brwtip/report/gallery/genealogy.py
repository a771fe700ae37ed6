"""The figure `genealogy`: what only samples can tell about the tip of BBM at T = ∞.

Each ensemble gets two panels: the joint law of the first two gaps, and the ages of three common
ancestors. At T = ∞ an ancestor lived either a finite time before the end, and is *recent*, or a
finite time after the start. See docs/beyond.md, "The tip at infinite time".
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate, jackknife_mean, share_error, with_error
from brwtip.problem.continuous import natural_units
from brwtip.report.analysis.leaders import ANCESTORS, ancestor_labels, censored_gaps
from brwtip.report.analysis.notation import fixed, words
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.series import ERROR_BARS, dodge_offset, draw_points
from brwtip.report.drawing.style import THEORY, Axes, Figure, legend_below, panels, title
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats

_GAP_EDGES = np.linspace(0, 3, 16)  # the bins of both gaps, in units of 1 / γ0
_FEWEST_IN_A_BIN = 30  # A conditional mean is drawn only from this many realizations on.
_LOG_AGES = np.arange(-1, 5.01, 0.5)  # the decimal logarithms of the ages drawn, in lifetimes
_REQUIREMENT = Requirement(
    "trees at T=inf, with leaders of 3 or more",
    lambda each: each.spec.is_limit and each.spec.leaders >= 3,
)


def _ages(ensemble: StudyEnsemble, column: str) -> Floats:
    """Return an ancestor's ages in lifetimes, from the realizations in which it exists."""
    ages = ensemble[f"{column}.age"] / natural_units(ensemble.spec).lifetime
    return np.asarray(ages[~np.isnan(ages)])


def _predicted_recent_pair(ensemble: StudyEnsemble) -> float:
    """Return Derrida and Spohn's probability that a pair's ancestor is recent, or NaN.

    It is for a free tip, and needs β > γ0. Otherwise the pair is not drawn from near the tip.
    """
    spec = ensemble.spec
    share = 1 - spec.model.gamma0 / spec.beta
    return share if spec.condition.is_free and share > 0 else math.nan


def genealogy_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield the correlations of the first three gaps, and how often each ancestor is recent."""

    def row(quantity: str, estimate: Estimate, note: str, predicted: float) -> dict[str, Any]:
        value, error = map(float, estimate)
        numbers = {"value": value, "error": error, "predicted": predicted}
        return {"quantity": quantity, **numbers, "note": note}

    gaps = censored_gaps(ensemble)[:, :3]
    with np.errstate(invalid="ignore"):  # Gaps that do not vary have no correlation.
        scores = (gaps - gaps.mean(axis=0)) / gaps.std(axis=0)
    for rank in range(1, gaps.shape[1]):
        first, second = scores[:, rank - 1], scores[:, rank]
        correlation = np.mean(first * second)
        # This is the influence of each realization on the correlation, which gives its error.
        influence = first * second - correlation * (first**2 + second**2) / 2
        short = np.isnan(ensemble["leaders"][:, rank + 1]).sum()
        note = f"in {short} realizations the window ends before these ranks" if short else ""
        estimate = Estimate(correlation, jackknife_mean(influence).error)
        yield row(f"correlation of gaps {rank} and {rank + 1}", estimate, note, math.nan)
    for column in ANCESTORS:
        ages = _ages(ensemble, column)
        if len(ages):
            share = np.isfinite(ages).mean()
            missing = len(ensemble) - len(ages)
            yield row(
                f"P({column} is recent)",
                Estimate(share, share_error(share, len(ages))),
                f"undefined in {missing} realizations" if missing else "",
                _predicted_recent_pair(ensemble) if column == "ancestor_pair" else math.nan,
            )


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": row["ensemble"],
        "quantity": row["quantity"],
        "sampled": with_error(row["value"], row["error"]),
        "Derrida and Spohn": fixed(row["predicted"], 4),
        "note": words(row["note"]),
    }


def _draw_gaps(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Draw the joint density of the first two gaps, and the mean of the second given the first."""
    first, second = (censored_gaps(ensemble)[:, :2] * ensemble.spec.model.gamma0).T
    counts = np.histogram2d(first, second, _GAP_EDGES)[0]
    density = np.ma.masked_equal(counts.T, 0) / (len(first) * _GAP_EDGES[1] ** 2)
    cells = axes.pcolormesh(
        _GAP_EDGES, _GAP_EDGES, density, cmap="Greys", norm="log", vmin=1e-3, vmax=10
    )
    axes.figure.colorbar(cells, ax=axes, label="probability density")
    bins = np.digitize(first, _GAP_EDGES) - 1
    full = [i for i in range(len(counts)) if (bins == i).sum() >= _FEWEST_IN_A_BIN]
    if full:
        means = Estimate(*np.transpose([jackknife_mean(second[bins == i]) for i in full]))
        centres = _GAP_EDGES[full] + _GAP_EDGES[1] / 2
        draw_points(axes, centres, means, 3, label="the mean second gap, given the first")
    axes.set(xlabel=r"$\gamma_0 (x_1 - x_2)$", ylabel=r"$\gamma_0 (x_2 - x_3)$")


def _draw_ages(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Draw the probability that each ancestor is older than a."""
    for number, (column, label) in enumerate(ancestor_labels(ensemble).items()):
        ages = _ages(ensemble, column)
        if len(ages) > 1:
            shown = 10 ** (_LOG_AGES + 0.5 * dodge_offset(number, len(ANCESTORS)))
            share = (ages[:, None] > shown).mean(axis=0)
            older = Estimate(share, share_error(share, len(ages)))
            draw_points(axes, shown, older, number, share > 2 * older.error, label=label)
    if (recent := _predicted_recent_pair(ensemble)) > 0:
        label = r"$\gamma_0 / \beta$ (Derrida and Spohn)"
        axes.axhline(1 - recent, label=label, linewidth=0.8, **THEORY)
    axes.set(xscale="log", xlabel="$a$, in lifetimes", ylabel=r"$P(\mathrm{age} > a)$")
    if ensemble.spec.condition.is_free:
        axes.set_ylim(0, 1.03)
    else:
        guide = np.array([1e2, 1e5])
        axes.plot(guide, 5 / np.sqrt(guide), ":", color="black", label=r"$\propto a^{-1/2}$")
        axes.set(yscale="log", ylim=(None, 1.3))


def genealogy(results: Results) -> Figure:
    """Draw the figure, with a row of two panels for each ensemble at T = ∞."""
    ensembles = results.meeting(_REQUIREMENT)
    figure, grid = panels(2, len(ensembles), height=3.2)
    for row, ensemble in enumerate(ensembles):
        gaps, ages = grid[2 * row : 2 * row + 2]
        _draw_gaps(gaps, ensemble)
        _draw_ages(ages, ensemble)
        title(gaps, 2 * row, description_of(ensemble, ensembles))
        title(ages, 2 * row + 1, "the ages of its common ancestors")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Gaps and genealogy at infinite time",
    "On the left is the joint law of the first two gaps; $x_k$ is the position of the particle of "
    "rank $k$, and one behind the window is put on its edge. On the right, the age of a common "
    "ancestor is counted back from the final time. The share at which a curve levels off is that "
    f"of the ancestors that lived near the start. {ERROR_BARS}",
    _REQUIREMENT,
    genealogy,
    tables=(
        TableSpec(
            "genealogy",
            by_ensemble(_REQUIREMENT, genealogy_rows),
            "Gaps and genealogy at infinite time",
            "An ancestor is recent if it lived a finite time before the end. The prediction is for "
            "a pair drawn from all particles, and not only from the window.",
            _for_readers,
        ),
    ),
)
