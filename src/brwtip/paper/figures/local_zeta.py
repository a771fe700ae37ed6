"""The local ζ of exact values, at each T and at T = ∞, against the limit law."""

from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.paper import asymptotics, theory
from brwtip.paper.evidence import far_ahead
from brwtip.paper.theory import CONSTANTS
from brwtip.report.analysis.limit_law import limit_moments, limit_tail
from brwtip.report.analysis.notation import fixed, window_range
from brwtip.report.analysis.results import Results, Solved
from brwtip.report.analysis.summaries import by_question
from brwtip.report.drawing.labels import label_of, marked
from brwtip.report.drawing.style import (
    INFINITE,
    INFINITE_LABEL,
    THEORY,
    Axes,
    Figure,
    legend_below,
    log_abscissa,
    panels,
    points,
    title,
)
from brwtip.storage.text_tables import Rows
from brwtip.study.config import Limit
from brwtip.study.figure_specs import CONDITIONED, FigureSpec, Requirement, TableSpec

_NAMES = {"log": "geometric mean", "median": "median"}
_LIMIT_LABEL = "limit law"
_GREYS = ("0.75", "0.5", "0")


def _series(results: Results) -> list[Solved]:
    """The exact values of the conditioned ensembles, and last those at T = inf."""
    limit = far_ahead(results)
    return [ensemble.solved for ensemble in results.meeting(CONDITIONED)] + (
        [limit] if limit else []
    )


def _draw_slopes(axes: Axes, results: Results, typical: str) -> None:
    ensembles, series = results.meeting(CONDITIONED), _series(results)
    for number, solved in enumerate(series):
        slopes = asymptotics.local_zeta(solved, typical)
        wide = slopes.starts >= asymptotics.narrowest_for_slopes(solved.question)
        style, label = points(number, linestyle="-", linewidth=0.8, markersize=2.5), INFINITE_LABEL
        if solved.question.is_limit:
            style |= INFINITE | {"marker": "o"}
        else:
            label = marked(label_of(ensembles[number], ensembles), wide.any())
        axes.plot(slopes.centres[wide], slopes.values[wide], label=label, **style)
    limit = limit_moments(series[0].question)[asymptotics.LIMIT_NAMES[typical]]
    axes.axhline(limit, label=_LIMIT_LABEL, **THEORY)
    if any(map((paper := CONSTANTS[typical]).belong_to, ensembles)):
        label = f"paper, at $T = {paper.T:g}$"
        axes.axhline(paper.values["zeta"], color="black", linestyle=":", label=label)
    log_abscissa(axes)
    axes.set(xlabel=r"$\Delta x$", ylim=(min(axes.get_ylim()[0], 0.5 * limit), None))
    axes.set_ylabel(r"local $\zeta = \mathrm{d}S / \mathrm{d}\Delta x^{2/3}$")


def _draw_remainder(axes: Axes, solved: Solved) -> None:
    """Nothing is fitted: a prefactor Δx^b leaves a straight line of slope b."""
    for typical, style in (("log", {}), ("median", {"marker": "s", "markerfacecolor": "white"})):
        wide = solved.delta_x >= asymptotics.narrowest_for_slopes(solved.question)
        x, left = solved.delta_x[wide], asymptotics.remainder(solved, typical)[wide]
        axes.plot(x, left, label=_NAMES[typical], **points(0, color="black") | style)
        if len(x):
            guide = x[x >= x[-1] / 30]
            label = "slope $b = 1$" if typical == "median" else None
            axes.plot(guide, left[-1] + np.log(guide / x[-1]), "C3", label=label, zorder=1)
    log_abscissa(axes)
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\zeta \Delta x^{2/3} - a \Delta x^{1/3} - S$")
    axes.legend(loc="upper left")


def _draw_laws(axes: Axes, solved: Solved) -> None:
    sizes, gamma0 = np.array(sorted(solved.densities)), solved.question.model.gamma0
    picked = {
        sizes[abs(np.log(sizes * k / sizes[-1])).argmin()] for k in (1, 10, 100) if len(sizes)
    }
    for size, grey in zip(sorted(picked, reverse=True), _GREYS[::-1], strict=False):
        (log_n, density), scale = solved.densities[size], size**theory.EXPONENT
        label = rf"$\Delta x = {size:g}$"
        axes.plot((gamma0 * size - log_n) / scale, density * scale, color=grey, label=label)
    levels, tail = limit_tail(solved.question)
    axes.plot(levels, -np.gradient(tail, levels), **THEORY)
    rival = theory.predicted_deficit_density(solved.question, levels)
    axes.plot(levels, rival, "C3-.", label=r"$\propto l^{7/2} e^{-2l^3/27}$")
    axes.set(xlabel=r"$l = (\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$", ylabel="density")
    axes.set(xlim=(-0.1 * levels[-1], 0.85 * levels[-1]), ylim=(0, 1.5 * axes.get_ylim()[1]))
    axes.legend(loc="upper right")


def local_zeta(results: Results) -> Figure:
    limit = far_ahead(results)
    figure, grid = panels(2, 2 if limit else 1, height=3.3)
    for panel, (typical, name) in enumerate(_NAMES.items()):
        _draw_slopes(grid[panel], results, typical)
        title(grid[panel], panel, name)
    legend_below(figure, f"{_series(results)[0].question.model.name}, exact values")
    if limit:
        _draw_remainder(grid[2], limit)
        title(grid[2], 2, f"{INFINITE_LABEL}: what the limit law leaves")
        _draw_laws(grid[3], limit)
        title(grid[3], 3, f"{INFINITE_LABEL}: the law")
    return figure


def _slope_for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "question": line["question"],
        "typical count": _NAMES[line["typical"]],
        "Δx": window_range(line["delta_x_from"], line["delta_x_to"]),
        "ζ": est.with_error(line["zeta"], line["error"]),
        "limit": fixed(line["limit"], 4),
        "local b": fixed(line["local_b"], 2),
    }


def _correction_for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "typical count": _NAMES[line["typical"]],
        "Δx": window_range(line["delta_x_from"], line["delta_x_to"]),
        "further terms": line["terms"],
        "ζ": fixed(line["zeta"], 4),
        **{name.replace("_", " "): fixed(line[name], 3) for name in ("a", "b", "ln_c", "e", "f")},
        "r.m.s. residual": f"{line['rms_residual']:.1g}",
        "limit ζ": fixed(line["limit_zeta"], 4),
        "limit a": fixed(line["limit_a"], 3),
        "supported": line["supported"],
    }


def _corrections(results: Results) -> Rows:
    return by_question(results, filter(None, [far_ahead(results)]), asymptotics.correction_lines)


def _is_far_ahead(limit: Limit) -> bool:
    return limit.question.condition.is_forced


FIGURE = FigureSpec(
    "The local ζ",
    r"Exact values only. $S$ is $\ln \langle n \rangle$ less the logarithm of a typical count, and "
    r"the local $\zeta$ is its slope between neighbouring windows. In (c), $\zeta$ and $a$ are "
    r"those of the limit law, not fitted, so a prefactor $\Delta x^b$ leaves a line of slope $b$. "
    "In (d), the dash-dotted curve is the prediction of arXiv:2207.07672, as Hofer's thesis (2023) "
    "quotes it.",
    Requirement("a conditioned entry with delta_x > 0", CONDITIONED.accepts, _is_far_ahead),
    local_zeta,
    by_default=lambda study: any(map(_is_far_ahead, study.limits)),
    tables=(
        TableSpec(
            "local_zeta",
            lambda results: by_question(results, _series(results), asymptotics.local_zeta_lines),
            "The local ζ",
            r"The slope of $S$ against $\Delta x^{2/3}$ between two windows, and its limit. "
            r"The local $b$ is the slope in panel (c) of the figure.",
            _slope_for_readers,
        ),
        TableSpec(
            "corrections",
            _corrections,
            "Corrections to the limit",
            r"Fits of $S = \zeta \Delta x^{2/3} - a \Delta x^{1/3}$ $-\, b \ln \Delta x - \ln c$ "
            r"$+\, (e + f \ln \Delta x) / \Delta x^{1/3}$ at $T = \infty$, with the terms named. A "
            r"fit is supported if its residual is under 0.001, and it finds the limit law's "
            r"$\zeta$ within 0.2% and its $a$ within 5%.",
            _correction_for_readers,
        ),
    ),
)
