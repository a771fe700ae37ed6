"""The figure `gaps`: the distances between the leading particles.

The *leaders* are the few rightmost particles at the time T. With x_k the position of the leader of
rank k, so that x_1 is the tip, gap k is x_k - x_(k+1). Panel (a) shows the mean of each gap, and
panel (b) the law of the first. See docs/beyond.md, "BBM, gaps and common ancestors".
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import jackknife_mean, with_error
from brwtip.problem.kinds import BBM
from brwtip.report.analysis.leaders import censored_gaps
from brwtip.report.analysis.notation import beside, fixed, words
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of, marked
from brwtip.report.drawing.series import ERROR_BARS, dodge_offset, draw_points
from brwtip.report.drawing.style import (
    Axes,
    Figure,
    add_to_legend,
    colour,
    legend_below,
    panels,
    title,
)
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec

# These are the first six mean gaps of free BBM with variance and rate 1, as T → ∞. Brunet and
# Derrida (arXiv:0905.0613) found them from the FKPP hierarchy, in units where γ0 = 1 and not √2.
FREE_BBM_GAPS = np.array([0.496, 0.303, 0.219, 0.172, 0.142, 0.121]) / np.sqrt(2)
# Panel (b) ends at this distance, in model units.
_WIDEST_GAP = 4
# A gap counts as wider than a distance only if it exceeds it by more than this rounding error.
_ROUNDING = 1e-7
_REQUIREMENT = Requirement(
    "leaders of 2 or more",
    lambda each: each.spec.leaders > 1 and each.spec.algorithm != "tree",
)


def gap_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield a row for each rank, with the sampled and the exact mean gap behind it.

    For free BBM the row also has the published value at T = ∞.
    """
    means, errors = jackknife_mean(censored_gaps(ensemble))
    censored = np.isnan(ensemble["leaders"][:, 1:]).sum(axis=0)
    # Both dictionaries go by the gap's index, since they may end before the last rank.
    exact = dict(enumerate(ensemble.solved.values.get("mean_gaps", ())))
    limit = {}
    if isinstance(ensemble.spec.model, BBM) and ensemble.spec.condition.is_free:
        limit = dict(enumerate(FREE_BBM_GAPS * np.sqrt(2) / ensemble.spec.model.gamma0))
    for i, mean in enumerate(means):
        note = f"lower bound: {censored[i]} realizations end before this rank"
        yield {
            "rank": i + 1,
            "mean_gap": mean,
            "error": errors[i],
            "exact": exact.get(i, np.nan),
            "infinite_T": limit.get(i, np.nan),
            "note": note if censored[i] else "",
        }


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "rank": f"{row['rank']:g}",
        "mean gap": with_error(row["mean_gap"], row["error"]),
        "exact": beside(row["exact"], row["error"]),
        "at T = ∞": fixed(row["infinite_T"], 3),
        "note": words(row["note"]),
    }


def _draw_means(axes: Axes, ensemble: StudyEnsemble, number: int, count: int, label: str) -> None:
    """Draw the mean gaps of series `number` out of `count`, with a dash at each exact value."""
    if censored := np.isnan(ensemble["leaders"]).any(axis=1).sum():
        label += f" (lower bounds: {censored} short)"
    means = jackknife_mean(censored_gaps(ensemble))
    exact = ensemble.solved.values.get("mean_gaps")
    first_place = 1 + 0.8 * dodge_offset(number, count)
    places = first_place + np.arange(len(means.value), dtype=float)
    draw_points(axes, places, means, number, label=marked(label, exact is not None))
    if exact is not None:
        both = min(len(exact), len(places))
        exact, places = exact[:both], places[:both]
        axes.hlines(exact, places - 0.13, places + 0.13, color=colour(number), linewidth=1)
        add_to_legend(axes, "exact, in each colour")


def _draw_first_gap(axes: Axes, ensemble: StudyEnsemble, number: int, count: int) -> None:
    """Draw P(first gap > d) for series `number` out of `count`, with the exact curve if known.

    The distances d are whole numbers of sites. The series take turns at them, so that no marker
    hides another.
    """
    dx = ensemble.spec.walk.dx
    distances = dx * np.arange(number, _WIDEST_GAP / dx, count)
    is_wider = censored_gaps(ensemble)[:, :1] > distances + _ROUNDING
    tail = jackknife_mean(is_wider.astype(float))
    # The axis is logarithmic, so a point is drawn only if its error bar stays above 0.
    draw_points(axes, distances, tail, number, tail.value > tail.error)
    exact = ensemble.solved.values.get("first_gap_tail")
    if exact is not None:
        step = ensemble.spec.walk.gap_step
        axes.plot(step * np.arange(len(exact)), exact, color=colour(number), linewidth=0.8)


def gaps(results: Results) -> Figure:
    """Draw the figure, with all ensembles in the same two panels."""
    figure, (by_rank, first_gap) = panels(2)
    ensembles = results.meeting(_REQUIREMENT)
    for number, ensemble in enumerate(ensembles):
        _draw_means(by_rank, ensemble, number, len(ensembles), description_of(ensemble, ensembles))
        _draw_first_gap(first_gap, ensemble, number, len(ensembles))
    limit = FREE_BBM_GAPS[: max(ensemble.spec.leaders for ensemble in ensembles) - 1]
    ranks = np.arange(len(limit)) + 1
    label = r"free BBM of variance 1, $T \to \infty$ (Brunet and Derrida)"
    by_rank.hlines(
        limit, ranks - 0.5, ranks + 0.5, "black", ":", label=label, linewidth=0.8, zorder=1
    )
    by_rank.set(xlabel="rank $k$", ylabel=r"$\langle x_k - x_{k+1} \rangle$", ylim=(0, None))
    by_rank.locator_params("x", integer=True)
    first_gap.set(xlabel="$d$", ylabel="$P(x_1 - x_2 > d)$", yscale="log")
    first_gap.set(xlim=(0, _WIDEST_GAP), ylim=(1e-4, 1.3))
    title(by_rank, 0, "mean gaps")
    title(first_gap, 1, "the first gap")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Gaps",
    "Distances between neighbouring particles behind the tip; $x_k$ is the position of the "
    f"particle of rank $k$. In (a) the ensembles stand side by side at each rank. {ERROR_BARS}",
    _REQUIREMENT,
    gaps,
    solves={"gaps": len(FREE_BBM_GAPS)},
    tables=(
        TableSpec(
            "gaps",
            by_ensemble(_REQUIREMENT, gap_rows),
            "Mean gaps",
            "Between the particle of each rank and the next.",
            _for_readers,
        ),
    ),
)
