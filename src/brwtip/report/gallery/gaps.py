"""Gaps between the leading particles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import jackknife_mean, with_error
from brwtip.problem.kinds import BBM
from brwtip.report.analysis.notation import beside, fixed, words
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of, marked
from brwtip.report.drawing.series import BARS, dodged, draw_points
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
from brwtip.support.arrays import Floats

# Free BBM as T → ∞, from the FKPP hierarchy (Brunet and Derrida, arXiv:0905.0613), at variance 1.
FREE_BBM_GAPS = np.array([0.496, 0.303, 0.220, 0.173, 0.142, 0.121]) / np.sqrt(2)
_WIDEST_GAP = 4
_NEED = Requirement(
    "leaders of 2 or more",
    lambda each: each.spec.leaders > 1 and not each.spec.abilities.has_ancestry,
)


def censored_gaps(ensemble: StudyEnsemble) -> Floats:
    """By realization and rank. A particle beyond the widest window is put on its edge, so that no
    realization is dropped and each gap is a lower bound."""
    leaders, edge = ensemble["leaders"], ensemble.tip - ensemble.delta_x[-1]
    return -np.diff(np.where(np.isnan(leaders), edge[:, None], leaders), axis=1)


def gap_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    means, errors = jackknife_mean(censored_gaps(ensemble))
    censored = np.isnan(ensemble["leaders"][:, 1:]).sum(axis=0)
    is_free_bbm = isinstance(ensemble.spec.model, BBM) and ensemble.spec.condition.is_free
    exact = dict(enumerate(ensemble.solved.values.get("mean_gaps", ())))
    limit = (
        dict(enumerate(FREE_BBM_GAPS * np.sqrt(2) / ensemble.spec.model.gamma0))
        if is_free_bbm
        else {}
    )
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


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "rank": f"{line['rank']:g}",
        "mean gap": with_error(line["mean_gap"], line["error"]),
        "exact": beside(line["exact"], line["error"]),
        "at T = ∞": fixed(line["infinite_T"], 3),
        "note": words(line["note"]),
    }


def _draw_means(axes: Axes, ensemble: StudyEnsemble, number: int, count: int, label: str) -> None:
    if short := np.isnan(ensemble["leaders"]).any(axis=1).sum():
        label += f" (lower bounds: {short} short)"
    means = jackknife_mean(censored_gaps(ensemble))
    exact, first = ensemble.solved.values.get("mean_gaps"), 1 + 0.8 * dodged(number, count)
    ranks = first + np.arange(len(means.value), dtype=float)
    draw_points(axes, ranks, means, number, label=marked(label, exact is not None))
    if exact is not None:
        ranks = ranks[: len(shown := exact[: len(ranks)])]
        axes.hlines(shown, ranks - 0.13, ranks + 0.13, color=colour(number), linewidth=1)
        add_to_legend(axes, "exact, in each colour")


def _draw_first_gap(axes: Axes, ensemble: StudyEnsemble, number: int, count: int) -> None:
    """Each series has distances of its own, on its sites, so that its markers stand alone."""
    distances = ensemble.spec.walk.dx * np.arange(
        number, _WIDEST_GAP / ensemble.spec.walk.dx, count
    )
    tail = jackknife_mean((censored_gaps(ensemble)[:, :1] > distances + 1e-7).astype(float))
    draw_points(axes, distances, tail, number, tail.value > tail.error)
    if (exact := ensemble.solved.values.get("first_gap_tail")) is not None:
        step = ensemble.spec.walk.gap_step
        axes.plot(step * np.arange(len(exact)), exact, color=colour(number), linewidth=0.8)


def gaps(results: Results) -> Figure:
    figure, (by_rank, first) = panels(2)
    ensembles = results.meeting(_NEED)
    for number, ensemble in enumerate(ensembles):
        _draw_means(by_rank, ensemble, number, len(ensembles), description_of(ensemble, ensembles))
        _draw_first_gap(first, ensemble, number, len(ensembles))
    limit = FREE_BBM_GAPS[: max(ensemble.spec.leaders for ensemble in ensembles) - 1]
    ranks = np.arange(len(limit)) + 1
    label = r"free BBM of variance 1, $T \to \infty$ (Brunet and Derrida)"
    by_rank.hlines(
        limit, ranks - 0.5, ranks + 0.5, "black", ":", label=label, linewidth=0.8, zorder=1
    )
    by_rank.set(xlabel="rank $k$", ylabel=r"$\langle x_k - x_{k+1} \rangle$", ylim=(0, None))
    by_rank.locator_params("x", integer=True)
    first.set(xlabel="$d$", ylabel="$P(x_1 - x_2 > d)$", yscale="log")
    first.set(xlim=(0, _WIDEST_GAP), ylim=(1e-4, 1.3))
    title(by_rank, 0, "mean gaps")
    title(first, 1, "the first gap")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Gaps",
    "Distances between neighbouring particles behind the tip; $x_k$ is the position of the "
    f"particle of rank $k$. In (a) the ensembles stand side by side at each rank. {BARS}",
    _NEED,
    gaps,
    solves={"gaps": len(FREE_BBM_GAPS)},
    tables=(
        TableSpec(
            "gaps",
            by_ensemble(_NEED, gap_lines),
            "Mean gaps",
            "Between the particle of each rank and the next.",
            _for_readers,
        ),
    ),
)
