"""The figure `low_tip`: a tip that is held far behind the front, by the condition X ≤ Xmax.

To keep the tip low, the first particle must put off branching, and drift backwards meanwhile. The
*speed* c = Xmax / (v T) says how low the tip is held, and is 1 at the front. Against that speed,
panel (a) shows the *rate*, which is -ln P(X ≤ Xmax) per lifetime, and panel (b) the median time of
the first branching. Both are exact values, drawn beside their limits for BBM as T → ∞. Panel (c)
compares the sampled law of n with that behind a free tip. See docs/beyond.md, "A tip held low".
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from brwtip.estimates.estimators import histogram
from brwtip.problem.spec import Spec
from brwtip.report.analysis.notation import fixed, measured
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import window_label
from brwtip.report.drawing.series import ERROR_BARS, draw_histogram, edges_for
from brwtip.report.drawing.style import (
    THEORY,
    Axes,
    Figure,
    add_to_legend,
    blank_figure,
    colour,
    points,
    title,
)
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats

# Below this speed the regime changes, and the first particle stays single until the end.
_CRITICAL_SPEED = 1 - math.sqrt(2)
_LIMIT_LABEL = "limit for BBM"
# Panel (c) shows at most this many low tips.
_MOST_LAWS = 3
# The series of panel (c) are numbered from here, to start with other colours than (a) and (b).
_FIRST_LAW_NUMBER = 3


def _is_held_low(spec: Spec) -> bool:
    """Return whether Xmax is the only condition, and the model's front moves to the right."""
    return set(spec.condition.keys) == {"xmax"} and spec.walk.has_front and spec.model.velocity > 0


_REQUIREMENT = Requirement(
    "xmax alone, and a front that moves to the right", lambda each: _is_held_low(each.spec)
)


def _limit_rate(speed: Floats) -> Floats:
    """Return the limit of -ln P(X ≤ Xmax) per lifetime for BBM, at each speed c (Derrida and Shi).

    The rate is 1 + c² below the critical speed, and 2 (√2 - 1)(1 - c) from there up to c = 1.
    """
    return np.where(
        speed < _CRITICAL_SPEED, 1 + speed**2, -2 * _CRITICAL_SPEED * np.maximum(1 - speed, 0)
    )


def _limit_first_branching(speed: Floats) -> Floats:
    """Return the limit of the first branching's time over T for BBM (Chen, He and Mallein)."""
    return np.asarray(np.clip((1 - speed) / math.sqrt(2), 0, 1))


def _speed(ensemble: StudyEnsemble) -> float:
    """Return c = Xmax / (v T), where Xmax is the last position that the tip may be on."""
    spec = ensemble.spec
    return float(spec.position(spec.ceiling) / (spec.model.velocity * spec.T))


def _exact_and_limits(ensemble: StudyEnsemble) -> dict[str, float]:
    """Return the speed, and the exact rate and first branching beside their limits for BBM.

    The first branching is its median time over T. That is 1 if the first particle more often than
    not stays single until the end. An exact value is NaN if it was not computed.
    """
    spec = ensemble.spec
    solved = ensemble.solved.values
    unknown = np.full(1, np.nan)
    times = solved.get("first_branching_time", unknown)
    still_single = solved.get("first_branching_tail", unknown)
    # The probability to be still single falls with time, and np.interp needs it to rise.
    median_time = float(np.interp(0.5, still_single[::-1], times[::-1], left=spec.T))
    lifetimes = spec.steps * spec.walk.log_growth(0)
    speed = _speed(ensemble)
    return {
        "speed": speed,
        "rate": -float(solved.get("ln_p_tail", np.nan)) / lifetimes,
        "limit_rate": float(_limit_rate(np.array(speed))),
        "first_branching": median_time / spec.T,
        "limit_first_branching": float(_limit_first_branching(np.array(speed))),
    }


def low_tip_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield one row, with the exact values and the sampled moments of ln n in the widest window."""
    row = _exact_and_limits(ensemble) | {"delta_x": ensemble.delta_x[-1]}
    for name in ("mean_ln_n", "sd_ln_n"):
        value, error = ensemble.estimate(name)
        row |= {name: value[-1], f"{name}_error": error[-1]}
    yield row


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "speed": fixed(row["speed"], 2),
        "rate": fixed(row["rate"], 3),
        "its limit": fixed(row["limit_rate"], 3),
        "first branching": fixed(row["first_branching"], 3),
        "limit of that": fixed(row["limit_first_branching"], 3),
        "Δx": f"{row['delta_x']:g}",
        "⟨ln n⟩": measured(row, "mean_ln_n"),
        "s.d. of ln n": measured(row, "sd_ln_n"),
    }


def _draw_by_speed(rates: Axes, times: Axes, ensembles: list[StudyEnsemble]) -> None:
    """Draw panels (a) and (b): a series of exact values for each model and T, and the limits."""
    series = groupby(ensembles, lambda each: f"{each.spec.model.name}, $T = {each.spec.T:g}$")
    for number, (label, members) in enumerate(series):
        rows = [_exact_and_limits(ensemble) for ensemble in members]
        for axes, name in ((rates, "rate"), (times, "first_branching")):
            x = [row["speed"] for row in rows]
            y = [row[name] for row in rows]
            axes.plot(x, y, label=label, **points(number, markersize=5))
    # The limits start to the left of every point, and always include the change of regime.
    slowest = min(_speed(ensemble) for ensemble in ensembles)
    speeds = np.linspace(min(-0.6, slowest - 0.1), 1, 400)
    for axes, limit in ((rates, _limit_rate), (times, _limit_first_branching)):
        axes.plot(speeds, limit(speeds), label=_LIMIT_LABEL, **THEORY | {"zorder": 1})
        axes.axvline(_CRITICAL_SPEED, color="0.6", linewidth=0.7, linestyle=":")
        axes.set(xlabel=r"$X_{\max} / vT$", ylim=(0, None))
    rates.set(ylabel=r"$-\ln P(X \leq X_{\max})$, for each lifetime")
    times.set(ylabel="median time, over $T$")
    rates.legend()


def _draw_laws(axes: Axes, shown: list[StudyEnsemble], size: float) -> None:
    """Draw panel (c): histograms of ln n in the window of this size, with the exact densities."""
    for number, ensemble in enumerate(shown, _FIRST_LAW_NUMBER):
        log_n = ensemble.log_n_at(size)
        label = "free tip"
        if not ensemble.spec.condition.is_free:
            label = rf"$X_{{\max}} / vT = {_speed(ensemble):.2f}$"
        draw_histogram(axes, histogram(log_n, edges_for(log_n)), number, label=label)
        if size in ensemble.solved.densities:
            axes.plot(*ensemble.solved.densities[size], color=colour(number), linewidth=0.9)
    add_to_legend(axes, "exact, in each colour", linewidth=0.9)
    axes.set(xlabel=r"$\ln n$", ylabel="probability density", ylim=(0, None))
    axes.legend(loc="upper left")


def _ensembles_to_compare(results: Results, spec: Spec, size: float) -> list[StudyEnsemble]:
    """Return the ensembles for panel (c), which have the spec's model and T, and this window.

    They are one with a free tip, if there is any, and the largest few whose tips are held low at a
    speed above the critical one.
    """
    alike = [
        each for each in results.ensembles if each.spec.free == spec.free and size in each.delta_x
    ]
    free = [each for each in alike if each.spec.condition.is_free]
    low = [each for each in alike if _is_held_low(each.spec) and _speed(each) > _CRITICAL_SPEED]
    return free[:1] + sorted(low, key=len)[-_MOST_LAWS:]


def low_tip(results: Results) -> Figure:
    """Draw the figure. Panel (c) takes its model, T and window from the last low ensemble."""
    figure = blank_figure(8.4, 6.6)
    rates, times, laws = figure.subplot_mosaic("ab;cc").values()
    ensembles = results.meeting(_REQUIREMENT)
    _draw_by_speed(rates, times, ensembles)
    spec = ensembles[-1].spec
    size = float(ensembles[-1].delta_x[-1])
    _draw_laws(laws, _ensembles_to_compare(results, spec, size), size)
    title(rates, 0, "the rate")
    title(times, 1, "the first branching")
    title(laws, 2, f"the law of $n$: {spec.model.name}, $T = {spec.T:g}$, {window_label(size)}")
    return figure


FIGURE = FigureSpec(
    "A tip held low",
    "(a) and (b) are exact values, beside their limits for branching Brownian motion at large $T$, "
    "which are due to Derrida and Shi, and to Chen, He and Mallein. The regime changes at the "
    "dotted line. (c) is the number of particles behind a low tip and behind a free one. "
    f"{ERROR_BARS}",
    _REQUIREMENT,
    low_tip,
    solves={"ln_p_tail": True, "first_branching": True},
    tables=(
        TableSpec(
            "low_tip",
            by_ensemble(_REQUIREMENT, low_tip_rows),
            "A tip held low",
            r"The speed is $X_{\max} / vT$, the rate is $-\ln P$ for each lifetime, and the first "
            "branching is the median time over $T$. Those are exact, and the limits are of BBM.",
            _for_readers,
        ),
    ),
)
