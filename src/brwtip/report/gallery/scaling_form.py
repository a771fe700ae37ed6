"""The figure `scaling_form`: the generating function G = E[λ^n] at T = ∞, behind a tip far ahead.

The abstract of Mueller and Munier (arXiv:1910.06382) says that in wide windows G depends on Δx and
λ only through (Δx - f)³ / Δx², with f = -ln(1 - λ) - ln(-ln(1 - λ)). We take lengths to be in units
of 1 / γ0, and use the cube root w = (γ0 Δx - f) / (γ0 Δx)^(2/3). Nothing is sampled. See
docs/beyond.md, "The scaling form of the generating function".

The criterion looks at the *drift*: the largest change of G at a fixed w from one window to the
next, for each doubling of Δx. The form holds if the last drift is below 0.02 and below the first.
It fails if it is above both, and is inconclusive otherwise. A power of Δx that was wrong by 1/6
would leave a drift of about 0.08.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from brwtip.problem.question import Question
from brwtip.report.analysis.criteria import INCONCLUSIVE, TONES, within_margin
from brwtip.report.analysis.limit_law import infimum_tail
from brwtip.report.analysis.notation import fixed, question_name, words
from brwtip.report.analysis.results import Results, Solved
from brwtip.report.analysis.summaries import by_question
from brwtip.report.drawing.labels import window_label
from brwtip.report.drawing.style import THEORY, Figure, legend_below, panels, points, title
from brwtip.solver.exact import request_for
from brwtip.solver.request import Request
from brwtip.study.config import Study
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats

SCALED = np.arange(-3, 21) / 8  # G is computed at these w.
_DRIFT_MARGIN = 0.02
_LEAST_WIDTH = 20  # the least γ0 Δx; in a much narrower window no λ gives the largest w
_FEWEST_WINDOWS = 3  # They give two drifts, and so a trend.


def _wide(question: Question, sizes: Iterable[float]) -> list[float]:
    """Return the sizes of the windows that the figure shows; none if it cannot use the question."""
    if not question.condition.is_forced:
        return []
    wide = [size for size in sizes if question.model.gamma0 * size >= _LEAST_WIDTH]
    return wide if len(wide) >= _FEWEST_WINDOWS else []


def ln_complements_at(width: float) -> Floats:
    """Return ln(1 - λ) at each w of `SCALED`, for a window with this γ0 Δx."""
    f = width - SCALED * width ** (2 / 3)
    # This solves L - ln L = f for L > 1. Each pass divides the error by L, which is above 2.
    minus_log = f
    for _ in range(60):
        minus_log = f + np.log(minus_log)
    return -minus_log.round(6)  # Rounding keeps the file's name the same on every machine.


def _requests(study: Study) -> Iterator[Request]:
    for question, sizes in study.limits:
        for size in _wide(question, sizes):
            logs = ln_complements_at(question.model.gamma0 * size)
            yield request_for(question, [size], ln_complements=logs)


def _shown(results: Results) -> list[Solved]:
    return [solved for solved in results.limits if _wide(solved.question, solved.delta_x)]


def _limit_at(scaled: Floats) -> Floats:
    """Return the G that the limit law predicts at these w.

    In a wide window λ^n is a step at ln n = -ln(1 - λ). So G is the probability that the deficit
    γ0 Δx - ln n is above w (γ0 Δx)^(2/3), which is that of an infimum above 2^(1/3) w.
    """
    return np.asarray(np.interp(2 ** (1 / 3) * scaled, *infimum_tail()))


def scaling_rows(solved: Solved) -> list[dict[str, Any]]:
    """Return a row for each wide window, with its drift. The last row has the verdict."""
    sizes = _wide(solved.question, solved.delta_x)
    rows: list[dict[str, Any]] = [
        {
            "delta_x": size,
            "from_limit_law": abs(solved.generating[size][1] - _limit_at(SCALED)).max(),
            "drift": math.nan,
            "drift_error": math.nan,
            "verdict": "",
        }
        for size in sizes
    ]
    for row, (narrow, wide) in zip(rows[1:], pairwise(sizes), strict=True):
        _, before, error_before = solved.generating[narrow]
        _, after, error_after = solved.generating[wide]
        doublings = math.log2(wide / narrow)
        row["drift"] = abs(after - before).max() / doublings
        row["drift_error"] = (error_before + error_after).max() / doublings
    first, last = rows[1], rows[-1]
    is_small = within_margin(last["drift"], last["drift_error"], _DRIFT_MARGIN)
    has_fallen = within_margin(
        last["drift"], last["drift_error"] + first["drift_error"], first["drift"]
    )
    last["verdict"] = is_small if is_small == has_fallen else INCONCLUSIVE
    return rows


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    return {
        "question": row["question"],
        "Δx": f"{row['delta_x']:g}",
        "drift": fixed(row["drift"], 4),
        "distance from the limit law": fixed(row["from_limit_law"], 3),
        "verdict": words(row["verdict"]),
    }


def scaling_form(results: Results) -> Figure:
    """Draw G before and after scaling, in a row of two panels for each model."""
    limits = _shown(results)
    figure, grid = panels(2, len(limits), height=3.3, sharey=True)
    every_size = sorted({size for each in limits for size in _wide(each.question, each.delta_x)})
    for row, solved in enumerate(limits):
        plain, scaled = grid[2 * row : 2 * row + 2]
        for size in _wide(solved.question, solved.delta_x):
            values = solved.generating[size][1]
            style = points(every_size.index(size), linestyle="-", linewidth=0.7, markersize=3)
            width = solved.question.model.gamma0 * size
            plain.plot(SCALED * width ** (2 / 3), values, label=window_label(size), **style)
            scaled.plot(SCALED, values, **style)
        fine = np.linspace(SCALED[0], SCALED[-1], 200)
        scaled.plot(fine, _limit_at(fine), label="the limit law", **THEORY)
        plain.set(
            xlabel=r"$\gamma_0 \Delta x - f(\lambda)$", ylabel=r"$G = \langle \lambda^n \rangle$"
        )
        scaled.set_xlabel(
            r"$w = [\gamma_0 \Delta x - f(\lambda)] \, / \, (\gamma_0 \Delta x)^{2/3}$"
        )
        title(plain, 2 * row, question_name(solved.question, results))
        title(scaled, 2 * row + 1, "against the scaling variable")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "The scaling form of the generating function",
    r"Exact values of $G$ at $T = \infty$, behind a tip far ahead, with $f(\lambda) = "
    r"-\ln(1 - \lambda) - \ln[-\ln(1 - \lambda)]$. By Mueller and Munier, the curves on the right "
    "should merge as the window widens. Their errors are too small to see.",
    Requirement(
        f"an entry with T: inf and xmin: inf, and {_FEWEST_WINDOWS} windows with γ0 delta_x of "
        f"{_LEAST_WIDTH} or more",
        accepts=lambda ensemble: False,
        accepts_limit=lambda limit: bool(_wide(*limit)),
    ),
    scaling_form,
    tables=(
        TableSpec(
            "scaling_form",
            lambda results: by_question(results, _shown(results), scaling_rows),
            "The collapse of the generating function",
            "The drift is the largest change of $G$ at a fixed $w$ since the window before, for "
            r"each doubling of $\Delta x$. The form holds if the last drift is below "
            f"{_DRIFT_MARGIN} and below the first, and fails if it is above both. The distance "
            "from the limit law has no say in that.",
            _for_readers,
            tones=TONES,
        ),
    ),
    requests=_requests,
)
