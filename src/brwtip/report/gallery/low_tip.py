"""A tip held far behind the front: what that costs, how it comes about, and what is behind it."""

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
from brwtip.report.drawing.series import BARS, draw_histogram, edges_for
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

_CHANGE = 1 - math.sqrt(2)  # the speed below which the first particle stays single to the end
_LIMIT = "limit for BBM"


def _is_low(spec: Spec) -> bool:
    return set(spec.condition.keys) == {"xmax"} and spec.walk.has_front and spec.model.velocity > 0


_NEED = Requirement(
    "xmax alone, and a front that moves to the right", lambda each: _is_low(each.spec)
)


def limit_rate(speed: Floats) -> Floats:
    """Of -ln P for bbm, in a lifetime, by the speed over the front's (Derrida and Shi)."""
    return np.where(speed < _CHANGE, 1 + speed**2, -2 * _CHANGE * np.maximum(1 - speed, 0))


def limit_first_branching(speed: Floats) -> Floats:
    """Over T (Chen, He and Mallein)."""
    return np.asarray(np.clip((1 - speed) / math.sqrt(2), 0, 1))


def _values(ensemble: StudyEnsemble) -> dict[str, float]:
    spec, solved = ensemble.spec, ensemble.solved.values
    times = solved.get("first_branching_time", np.full(1, np.nan))
    single = solved.get("first_branching_tail", times)
    speed = np.array(spec.position(spec.ceiling) / (spec.model.velocity * spec.T))
    return {
        "speed": float(speed),
        "rate": -float(solved.get("ln_p_tail", np.nan)) / (spec.steps * spec.walk.log_growth(0)),
        "limit_rate": float(limit_rate(speed)),
        "first_branching": float(np.interp(0.5, single[::-1], times[::-1], left=spec.T)) / spec.T,
        "limit_first_branching": float(limit_first_branching(speed)),
    }


def low_tip_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    line = _values(ensemble) | {"delta_x": ensemble.delta_x[-1]}
    for name in ("mean_ln_n", "sd_ln_n"):
        value, error = ensemble.estimate(name)
        line |= {name: value[-1], f"{name}_error": error[-1]}
    yield line


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "speed": fixed(line["speed"], 2),
        "rate": fixed(line["rate"], 3),
        "its limit": fixed(line["limit_rate"], 3),
        "first branching": fixed(line["first_branching"], 3),
        "limit of that": fixed(line["limit_first_branching"], 3),
        "Δx": f"{line['delta_x']:g}",
        "⟨ln n⟩": measured(line, "mean_ln_n"),
        "s.d. of ln n": measured(line, "sd_ln_n"),
    }


def _draw_by_speed(rates: Axes, times: Axes, ensembles: list[StudyEnsemble]) -> None:
    series = groupby(ensembles, lambda each: f"{each.spec.model.name}, $T = {each.spec.T:g}$")
    for number, (label, same) in enumerate(series):
        lines = list(map(_values, same))
        for axes, name in ((rates, "rate"), (times, "first_branching")):
            x, y = ([line[key] for line in lines] for key in ("speed", name))
            axes.plot(x, y, label=label, **points(number, markersize=5))
    speeds = np.linspace(min(-0.6, *(_values(each)["speed"] - 0.1 for each in ensembles)), 1, 400)
    for axes, limit in ((rates, limit_rate), (times, limit_first_branching)):
        axes.plot(speeds, limit(speeds), label=_LIMIT, **THEORY | {"zorder": 1})
        axes.axvline(_CHANGE, color="0.6", linewidth=0.7, linestyle=":")
        axes.set(xlabel=r"$X_{\max} / vT$", ylim=(0, None))
    rates.set(ylabel=r"$-\ln P(X \leq X_{\max})$, for each lifetime")
    times.set(ylabel="median time, over $T$")
    rates.legend()


def _draw_laws(axes: Axes, shown: list[StudyEnsemble], size: float) -> None:
    for number, ensemble in enumerate(shown):
        log_n = ensemble.log_n_at(size)
        label = "free tip"
        if not ensemble.spec.condition.is_free:
            label = rf"$X_{{\max}} / vT = {_values(ensemble)['speed']:.2f}$"
        draw_histogram(axes, histogram(log_n, edges_for(log_n)), number + 3, label=label)
        if size in ensemble.solved.densities:
            axes.plot(*ensemble.solved.densities[size], color=colour(number + 3), linewidth=0.9)
    add_to_legend(axes, "exact, in each colour", linewidth=0.9)
    axes.set(xlabel=r"$\ln n$", ylabel="probability density", ylim=(0, None))
    axes.legend(loc="upper left")


def low_tip(results: Results) -> Figure:
    figure = blank_figure(8.4, 6.6)
    rates, times, laws = figure.subplot_mosaic("ab;cc").values()
    ensembles = results.meeting(_NEED)
    _draw_by_speed(rates, times, ensembles)
    last = ensembles[-1]
    size = float(last.delta_x[-1])
    spec = last.spec
    alike = [e for e in results.ensembles if e.spec.free == spec.free and size in e.delta_x]
    free = [each for each in alike if each.spec.condition.is_free]
    low = [each for each in alike if each in ensembles and _values(each)["speed"] > _CHANGE]
    _draw_laws(laws, free[:1] + sorted(low, key=len)[-3:], size)
    title(rates, 0, "the rate")
    title(times, 1, "the first branching")
    title(laws, 2, f"the law of $n$: {spec.model.name}, $T = {spec.T:g}$, {window_label(size)}")
    return figure


FIGURE = FigureSpec(
    "A tip held low",
    "(a) and (b) are exact values, beside their limits for branching Brownian motion at large $T$, "
    "which are due to Derrida and Shi, and to Chen, He and Mallein. The regime changes at the "
    f"dotted line. (c) is the number of particles behind a low tip and behind a free one. {BARS}",
    _NEED,
    low_tip,
    solves={"ln_p_tail": True, "first_branching": True},
    tables=(
        TableSpec(
            "low_tip",
            by_ensemble(_NEED, low_tip_lines),
            "A tip held low",
            r"The speed is $X_{\max} / vT$, the rate is $-\ln P$ for each lifetime, and the first "
            "branching is the median time over $T$. Those are exact, and the limits are of BBM.",
            _for_readers,
        ),
    ),
)
