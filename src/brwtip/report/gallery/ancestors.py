"""Times of last common ancestors."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate, histogram, share_error, with_error
from brwtip.report.analysis.notation import beside
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.series import BARS, dodged, draw_points
from brwtip.report.drawing.style import THEORY, Axes, Figure, colour, legend_below, panels, title
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats

KINDS = ("ancestor_beyond", "ancestor_leaders", "ancestor_pair")
_FRACTIONS = (0.01, 0.1, 0.5, 0.9, 0.99)
_TICKS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
_EDGES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 0.7, 0.9, 0.97, 0.99, 0.997])
_NEED = Requirement("the tree sampler", lambda ensemble: ensemble.spec.abilities.has_ancestry)


def defined_times(ensemble: StudyEnsemble, kind: str) -> Floats:
    """Without realizations where the set of particles is empty or leaves the window."""
    times = ensemble[kind]
    return np.asarray(times[np.isfinite(times)])


def _exact_tail(ensemble: StudyEnsemble) -> Floats:
    """By step; NaN where the solver has none."""
    return ensemble.solved.values.get("ancestor_tail", np.full(ensemble.spec.steps + 1, np.nan))


def ancestor_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """P(the ancestor lives at t or later)."""
    for kind in KINDS:
        times = defined_times(ensemble, kind)
        for fraction in _FRACTIONS if len(times) else ():
            step = round(fraction * ensemble.spec.steps)
            share = float(np.mean(times > (step - 0.5) * ensemble.spec.walk.dt))
            yield {
                "ancestor": kind.removeprefix("ancestor_"),
                "undefined": len(ensemble) - len(times),
                "t": step * ensemble.spec.walk.dt,
                "probability": share,
                "error": float(share_error(np.array(share), len(times))),
                "exact": _exact_tail(ensemble)[step] if kind == KINDS[0] else math.nan,
            }


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "ancestor": line["ancestor"],
        "undefined in": f"{line['undefined']:.0f}",
        "t": f"{line['t']:.10g}",
        "probability": with_error(line["probability"], line["error"]),
        "exact": beside(line["exact"], line["error"]),
    }


def _sets_of(ensemble: StudyEnsemble) -> Iterator[tuple[int, str, Floats]]:
    """Each set of particles: its number, its label, and its ancestors' times over T."""
    spec = ensemble.spec
    beyond = r"$X_{\min}$" if ensemble.xmin is not None else "the tip's median"
    names = (
        f"all at or beyond {beyond}" if spec.floor < spec.ceiling else "all on the tip",
        f"the {spec.leaders} rightmost",
        f"two, drawn with weight $e^{{{spec.beta:g}x}}$",
    )
    for number, (kind, name) in enumerate(zip(KINDS, names, strict=True)):
        times = defined_times(ensemble, kind) / spec.T
        if len(times) > 1:
            yield number, f"{name} ({len(times)})", times


def _draw_tails(axes: Axes, ensemble: StudyEnsemble) -> None:
    from scipy.special import expit

    last, exact = ensemble.spec.steps, _exact_tail(ensemble)
    for number, label, times in _sets_of(ensemble):
        logits = np.linspace(-8, 8, 25) + 2 / 3 * dodged(number, len(KINDS))
        steps = np.unique(np.round(last * expit(logits)))
        steps = steps[(steps > 0) & (steps < last)]
        share = (times[:, None] > (steps - 0.5) / last).mean(axis=0)
        found = Estimate(share, share_error(share, len(times)))
        draw_points(axes, steps / last, found, number, label=label)
    axes.plot(np.linspace(0, 1, len(exact))[1:-1], exact[1:-1], color=colour(0))
    axes.set(xlim=(2e-4, 1 - 2e-4), ylim=(0, 1.03), ylabel=r"$P(t_{\mathrm{ancestor}} \geq t)$")
    axes.legend(
        loc="lower left" if ensemble.spec.condition.is_forced else "upper right", fontsize=8.5
    )


def _draw_shares(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Samples, exact law and formula are all summed over the same bins."""
    from scipy.special import expit, logit

    logits = logit(_EDGES)
    for number, _, times in _sets_of(ensemble):
        share = Estimate(*(part * np.diff(_EDGES) for part in histogram(times, _EDGES)[1:]))
        places = expit(logits[:-1] + np.diff(logits) * (0.5 + 0.6 * dodged(number, len(KINDS))))
        draw_points(axes, places, share, number, share.value > 0)
    tail = _exact_tail(ensemble)
    exact = -np.diff(np.interp(_EDGES, np.linspace(0, 1, len(tail)), tail))
    axes.stairs(exact, _EDGES, baseline=None, color=colour(0), label="exact, for the first set")
    shape = np.diff((2 * _EDGES - 1) / np.sqrt(_EDGES * (1 - _EDGES)))  # ∝ ∫ [f (1 - f)]^(-3/2) df
    shape *= exact[len(exact) // 2] / shape[len(exact) // 2]
    label = r"a density $\propto [T / t(T-t)]^{3/2}$ (Derrida and Mottishaw)"
    axes.stairs(shape, _EDGES, baseline=None, label=label, linewidth=0.8, **THEORY)
    axes.set(ylabel=r"$P(t_{\mathrm{ancestor}}$ in the bin$)$", yscale="log")
    axes.set(xlim=(2e-3, 1 - 2e-3), ylim=(3e-4, 1))


def ancestors(results: Results) -> Figure:
    ensembles = results.meeting(_NEED)
    figure, grid = panels(2, len(ensembles), height=3.2)
    for axes in grid:
        axes.set(xscale="logit", xlabel="$t / T$")
        axes.set_xticks(_TICKS, map(str, _TICKS))
    for row, ensemble in enumerate(ensembles):
        tails, middle = grid[2 * row : 2 * row + 2]
        _draw_tails(tails, ensemble)
        _draw_shares(middle, ensemble)
        title(tails, 2 * row, description_of(ensemble, ensembles))
        title(middle, 2 * row + 1, "the same, by bins")
    for axes in grid:
        axes.minorticks_off()
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Common ancestors",
    "The time of the last common ancestor of three sets of particles. The number after each set "
    "counts the realizations in which it exists within the window. On the right, points and curves "
    f"are sums over the same bins, and the dashed one is matched in the middle bin. {BARS}",
    _NEED,
    ancestors,
    solves={"ancestor": True},
    tables=(
        TableSpec(
            "ancestors",
            by_ensemble(_NEED, ancestor_lines),
            "Times of common ancestors",
            "The probability that the ancestor lives at $t$ or later.",
            _for_readers,
        ),
    ),
)
