"""The figure `local_zeta`: how exact values approach the conjecture, at each T and at T = ∞.

The shortfall S is ln <n> less the logarithm of a typical count, and the local ζ is its slope
against Δx^(2/3). Panels (a) and (b) show the local ζ of the two typical counts. A study with a tip
far ahead at T = ∞ also gets (c), what the limit law leaves unexplained of S, and (d), the law of n.

The figure is not in the paper. It brings the tables local_zeta.csv and corrections.csv.
`asymptotics.py` computes the slopes and the fits. See docs/paper.md, "At infinite T".
"""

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

_TYPICAL_NAMES = {"log": "geometric mean", "median": "median"}
_LIMIT_LABEL = "limit law"
# In panel (c), a guide of slope 1 spans this factor in Δx, up to the widest window.
_GUIDE_SPAN = 30
# Panel (d) shows the windows nearest to the widest one divided by these numbers.
_WINDOW_DIVISORS = (1, 10, 100)
# The widest window in panel (d) is black, and narrower ones are paler.
_GREYS = ("0", "0.5", "0.75")


def _exact_series(results: Results) -> list[Solved]:
    """Return the exact values of each conditioned ensemble, followed by any at T = inf."""
    series = [ensemble.solved for ensemble in results.meeting(CONDITIONED)]
    if limit := far_ahead(results):
        series.append(limit)
    return series


def _draw_slopes(axes: Axes, results: Results, typical: str) -> None:
    """Draw panel (a) or (b): the local ζ at each T, with the limit law's ζ and the paper's."""
    ensembles = results.meeting(CONDITIONED)
    series = _exact_series(results)
    for number, solved in enumerate(series):
        slopes = asymptotics.local_zeta(solved, typical)
        wide = slopes.starts >= asymptotics.narrowest_for_slopes(solved.question)
        style = points(number, linestyle="-", linewidth=0.8, markersize=2.5)
        if solved.question.is_limit:
            style |= INFINITE | {"marker": "o"}
            label = INFINITE_LABEL
        else:
            label = marked(label_of(ensembles[number], ensembles), wide.any())
        axes.plot(slopes.centres[wide], slopes.values[wide], label=label, **style)
    limit_zeta = limit_moments(series[0].question)[asymptotics.LIMIT_STATISTIC[typical]]
    axes.axhline(limit_zeta, label=_LIMIT_LABEL, **THEORY)
    paper = CONSTANTS[typical]
    if any(map(paper.belong_to, ensembles)):
        label = f"paper, at $T = {paper.T:g}$"
        axes.axhline(paper.values["zeta"], color="black", linestyle=":", label=label)
    log_abscissa(axes)
    axes.set(xlabel=r"$\Delta x$", ylim=(min(axes.get_ylim()[0], 0.5 * limit_zeta), None))
    axes.set_ylabel(r"local $\zeta = \mathrm{d}S / \mathrm{d}\Delta x^{2/3}$")


def _draw_remainder(axes: Axes, solved: Solved) -> None:
    """Draw panel (c): what the limit law's two terms leave of the shortfall, against ln Δx.

    Nothing is fitted. A prefactor Δx^b would leave a straight line of slope b.
    """
    wide = solved.delta_x >= asymptotics.narrowest_for_slopes(solved.question)
    sizes = solved.delta_x[wide]
    for typical, style in (("log", {}), ("median", {"marker": "s", "markerfacecolor": "white"})):
        remainder = asymptotics.remainder(solved, typical)[wide]
        label = _TYPICAL_NAMES[typical]
        axes.plot(sizes, remainder, label=label, **points(0, color="black") | style)
        if len(sizes):
            guide_x = sizes[sizes >= sizes[-1] / _GUIDE_SPAN]
            guide_y = remainder[-1] + np.log(guide_x / sizes[-1])
            # The two guides share one entry in the legend.
            guide_label = "slope $b = 1$" if typical == "median" else None
            axes.plot(guide_x, guide_y, "C3", label=guide_label, zorder=1)
    log_abscissa(axes)
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\zeta \Delta x^{2/3} - a \Delta x^{1/3} - S$")
    axes.legend(loc="upper left")


def _windows_for_laws(solved: Solved) -> list[float]:
    """Return up to three sizes Δx that have an exact density of ln n, with the widest first."""
    if not solved.densities:
        return []
    sizes = np.array(sorted(solved.densities))
    nearest = (abs(np.log(sizes * divisor / sizes[-1])).argmin() for divisor in _WINDOW_DIVISORS)
    return sorted({sizes[index] for index in nearest}, reverse=True)


def _draw_laws(axes: Axes, solved: Solved) -> None:
    """Draw panel (d): the exact density of l = (γ0 Δx - ln n) / Δx^(2/3) in a few windows.

    The limit law and the prediction of arXiv:2207.07672 are drawn for comparison.
    """
    gamma0 = solved.question.model.gamma0
    for size, grey in zip(_windows_for_laws(solved), _GREYS, strict=False):
        log_n, density = solved.densities[size]
        scale = size**theory.EXPONENT
        label = rf"$\Delta x = {size:g}$"
        axes.plot((gamma0 * size - log_n) / scale, density * scale, color=grey, label=label)
    levels, tail = limit_tail(solved.question)
    axes.plot(levels, -np.gradient(tail, levels), **THEORY)
    prediction = theory.predicted_deficit_density(solved.question, levels)
    axes.plot(levels, prediction, "C3-.", label=r"$\propto l^{7/2} e^{-2l^3/27}$")
    axes.set(xlabel=r"$l = (\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$", ylabel="density")
    axes.set(xlim=(-0.1 * levels[-1], 0.85 * levels[-1]), ylim=(0, 1.5 * axes.get_ylim()[1]))
    axes.legend(loc="upper right")


def local_zeta(results: Results) -> Figure:
    """Return the figure, with four panels if the study has values at T = ∞, and else with two."""
    limit = far_ahead(results)
    figure, grid = panels(2, 2 if limit else 1, height=3.3)
    for panel, (typical, name) in enumerate(_TYPICAL_NAMES.items()):
        _draw_slopes(grid[panel], results, typical)
        title(grid[panel], panel, name)
    legend_below(figure, f"{_exact_series(results)[0].question.model.name}, exact values")
    if limit:
        _draw_remainder(grid[2], limit)
        title(grid[2], 2, f"{INFINITE_LABEL}: what the limit law leaves")
        _draw_laws(grid[3], limit)
        title(grid[3], 3, f"{INFINITE_LABEL}: the law")
    return figure


def _slope_for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return a row of local_zeta.csv as the report shows it: each cell's text, by heading."""
    return {
        "question": row["question"],
        "typical count": _TYPICAL_NAMES[row["typical"]],
        "Δx": window_range(row["delta_x_from"], row["delta_x_to"]),
        "ζ": est.with_error(row["zeta"], row["error"]),
        "limit": fixed(row["limit"], 4),
        "local b": fixed(row["local_b"], 2),
    }


def _correction_for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return a row of corrections.csv as the report shows it: each cell's text, by heading."""
    return {
        "typical count": _TYPICAL_NAMES[row["typical"]],
        "Δx": window_range(row["delta_x_from"], row["delta_x_to"]),
        "further terms": row["terms"],
        "ζ": fixed(row["zeta"], 4),
        **{name.replace("_", " "): fixed(row[name], 3) for name in ("a", "b", "ln_c", "e", "f")},
        "r.m.s. residual": f"{row['rms_residual']:.1g}",
        "limit ζ": fixed(row["limit_zeta"], 4),
        "limit a": fixed(row["limit_a"], 3),
        "supported": row["supported"],
    }


def _correction_table(results: Results) -> Rows:
    """Return the rows of corrections.csv, which has none without a tip far ahead at T = inf."""
    limit = far_ahead(results)
    return by_question(results, [limit] if limit else [], asymptotics.correction_rows)


def _is_far_ahead(limit: Limit) -> bool:
    """Return True if a study's entry at T = inf has a conditioned tip, and not a free one."""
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
            lambda results: by_question(
                results, _exact_series(results), asymptotics.local_zeta_rows
            ),
            "The local ζ",
            r"The slope of $S$ against $\Delta x^{2/3}$ between two windows, and its limit. "
            r"The local $b$ is the slope in panel (c) of the figure.",
            _slope_for_readers,
        ),
        TableSpec(
            "corrections",
            _correction_table,
            "Corrections to the limit",
            r"Fits of $S = \zeta \Delta x^{2/3} - a \Delta x^{1/3}$ $-\, b \ln \Delta x - \ln c$ "
            r"$+\, (e + f \ln \Delta x) / \Delta x^{1/3}$ at $T = \infty$, with the terms named. A "
            r"fit is supported if its residual is under 0.001, and it finds the limit law's "
            r"$\zeta$ within 0.2% and its $a$ within 5%.",
            _correction_for_readers,
        ),
    ),
)
