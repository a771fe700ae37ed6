"""The figure `ancestors`: when the last common ancestor of particles near the tip lived.

The tree sampler stores that time for three sets of particles in each realization; see
docs/method.md, "The tree sampler". Each of its ensembles gets two panels. The left one shows the
probability that the ancestor lives at a time t or later, and the right one the probability of each
bin of t / T. Ancestors live mostly near the start or near the end, so the axes of t / T are logit
axes, which stretch both ends. See docs/beyond.md, "BBM, gaps and common ancestors".
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate, histogram, share_error, with_error
from brwtip.report.analysis.leaders import ANCESTORS, ancestor_labels
from brwtip.report.analysis.notation import beside
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.series import ERROR_BARS, dodge_offset, draw_points
from brwtip.report.drawing.style import THEORY, Axes, Figure, colour, legend_below, panels, title
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats

# The table has a row for each of these values of t / T.
_TABLE_FRACTIONS = (0.01, 0.1, 0.5, 0.9, 0.99)
_TICKS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
# The bins of the right panel have these edges in t / T.
_EDGES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 0.7, 0.9, 0.97, 0.99, 0.997])
_STEPS_OF_A_CONTINUUM = 10**9  # Times of bbm are real numbers, which such steps resolve.
_REQUIREMENT = Requirement(
    "the tree sampler, at a finite T",
    lambda ensemble: ensemble.spec.abilities.has_ancestry and not ensemble.spec.is_limit,
)


def _defined_times(ensemble: StudyEnsemble, kind: str) -> Floats:
    """Return the ancestor's times from the column `kind`, in model units.

    Realizations are left out if their set of particles is empty, or does not fit into the window.
    """
    times = ensemble[kind]
    return np.asarray(times[np.isfinite(times)])


def _steps_of(ensemble: StudyEnsemble) -> int:
    """Return the number of equal steps of T on which an ancestor's times are taken to lie."""
    return ensemble.spec.steps if ensemble.spec.walk.has_sites else _STEPS_OF_A_CONTINUUM


def _exact_tail(ensemble: StudyEnsemble) -> tuple[Floats, Floats]:
    """Return values of t / T, and the exact P(the first set's ancestor lives at t or later).

    The probabilities are NaN if the solver has not computed them.
    """
    values = ensemble.solved.values
    if "ancestor_tail" not in values:
        return np.array([0.0, 1.0]), np.full(2, np.nan)
    return values["ancestor_time"] / ensemble.spec.T, values["ancestor_tail"]


def ancestor_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield P(the ancestor lives at t or later), for each set of particles and a few times t."""
    steps = _steps_of(ensemble)
    dt = ensemble.spec.T / steps
    for kind in ANCESTORS:
        times = _defined_times(ensemble, kind)
        if not len(times):
            continue
        for fraction in _TABLE_FRACTIONS:
            step = round(fraction * steps)
            # Times are whole steps, so comparing with a half step is safe from rounding.
            share = float(np.mean(times > (step - 0.5) * dt))
            exact = np.interp(step / steps, *_exact_tail(ensemble))
            yield {
                "ancestor": kind.removeprefix("ancestor_"),
                "undefined": len(ensemble) - len(times),
                "t": step * dt,
                "probability": share,
                "error": float(share_error(np.array(share), len(times))),
                "exact": exact if kind == ANCESTORS[0] else math.nan,
            }


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "ancestor": row["ancestor"],
        "undefined in": f"{row['undefined']:.0f}",
        "t": f"{row['t']:.10g}",
        "probability": with_error(row["probability"], row["error"]),
        "exact": beside(row["exact"], row["error"]),
    }


def _particle_sets(ensemble: StudyEnsemble) -> Iterator[tuple[int, str, Floats]]:
    """Yield the number, the label and the ancestor's times t / T of each set of particles.

    A set is skipped unless it exists in at least two realizations.
    """
    for number, (kind, name) in enumerate(ancestor_labels(ensemble).items()):
        times = _defined_times(ensemble, kind) / ensemble.spec.T
        if len(times) > 1:
            yield number, f"{name} ({len(times)})", times


def _draw_tails(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Draw P(the ancestor lives at t or later): points for each set, and the exact curve."""
    from scipy.special import expit

    last_step = _steps_of(ensemble)
    for number, label, times in _particle_sets(ensemble):
        # The points lie on whole steps, about 2/3 apart on the logit axis. The sets take turns.
        logits = np.linspace(-8, 8, 25) + 2 / 3 * dodge_offset(number, len(ANCESTORS))
        steps = np.unique(np.round(last_step * expit(logits)))
        steps = steps[(steps > 0) & (steps < last_step)]
        share = (times[:, None] > (steps - 0.5) / last_step).mean(axis=0)
        tail = Estimate(share, share_error(share, len(times)))
        draw_points(axes, steps / last_step, tail, number, label=label)
    fractions, exact = _exact_tail(ensemble)
    # A logit axis has no place for t = 0 and t = T.
    axes.plot(fractions[1:-1], exact[1:-1], color=colour(0))
    axes.set(xlim=(2e-4, 1 - 2e-4), ylim=(0, 1.03), ylabel=r"$P(t_{\mathrm{ancestor}} \geq t)$")
    axes.legend(
        loc="lower left" if ensemble.spec.condition.is_forced else "upper right", fontsize=8.5
    )


def _draw_shares(axes: Axes, ensemble: StudyEnsemble) -> None:
    """Draw the probability that the ancestor's time falls into each bin.

    The samples, the exact law and Derrida and Mottishaw's formula are all summed over the same
    bins. The formula has a free factor, which is matched to the exact law in the middle bin.
    """
    from scipy.special import expit, logit

    logits = logit(_EDGES)
    widths = np.diff(_EDGES)
    for number, _, times in _particle_sets(ensemble):
        bins = histogram(times, _EDGES)
        share = Estimate(bins.density * widths, bins.error * widths)
        places = expit(
            logits[:-1] + np.diff(logits) * (0.5 + 0.6 * dodge_offset(number, len(ANCESTORS)))
        )
        draw_points(axes, places, share, number, share.value > 0)
    exact = -np.diff(np.interp(_EDGES, *_exact_tail(ensemble)))
    axes.stairs(exact, _EDGES, baseline=None, color=colour(0), label="exact, for the first set")
    # With f = t / T, the integral of [f (1 - f)]^(-3/2) is 2 (2f - 1) / √(f (1 - f)).
    formula = np.diff((2 * _EDGES - 1) / np.sqrt(_EDGES * (1 - _EDGES)))
    middle = len(exact) // 2
    formula *= exact[middle] / formula[middle]
    label = r"a density $\propto [T / t(T-t)]^{3/2}$ (Derrida and Mottishaw)"
    axes.stairs(formula, _EDGES, baseline=None, label=label, linewidth=0.8, **THEORY)
    axes.set(ylabel=r"$P(t_{\mathrm{ancestor}}$ in the bin$)$", yscale="log")
    axes.set(xlim=(2e-3, 1 - 2e-3), ylim=(3e-4, 1))


def ancestors(results: Results) -> Figure:
    """Draw the figure, with a row of two panels for each ensemble of the tree sampler."""
    ensembles = results.meeting(_REQUIREMENT)
    figure, grid = panels(2, len(ensembles), height=3.2)
    for axes in grid:
        axes.set(xscale="logit", xlabel="$t / T$")
        axes.set_xticks(_TICKS, map(str, _TICKS))
    for row, ensemble in enumerate(ensembles):
        tails, shares = grid[2 * row : 2 * row + 2]
        _draw_tails(tails, ensemble)
        _draw_shares(shares, ensemble)
        title(tails, 2 * row, description_of(ensemble, ensembles))
        title(shares, 2 * row + 1, "the same, by bins")
    for axes in grid:
        axes.minorticks_off()
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Common ancestors",
    "The time of the last common ancestor of three sets of particles. The number after each set "
    "counts the realizations in which it exists within the window. On the right, points and curves "
    f"are sums over the same bins, and the dashed one is matched in the middle bin. {ERROR_BARS}",
    _REQUIREMENT,
    ancestors,
    solves={"ancestor": True},
    tables=(
        TableSpec(
            "ancestors",
            by_ensemble(_REQUIREMENT, ancestor_rows),
            "Times of common ancestors",
            "The probability that the ancestor lives at $t$ or later.",
            _for_readers,
        ),
    ),
)
