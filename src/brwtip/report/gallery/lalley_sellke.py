"""The figure `lalley_sellke`: a free tip, seen from the frame that its own realization sets.

By the theorem of Lalley and Sellke, W = γ0 X - ln Z_T tends to a Gumbel law of scale 1, up to a
shift, and becomes independent of Z_T. The script workflow/configs/lalley_sellke.py measures Z_T.
See docs/beyond.md, "The Lalley-Sellke frame".

The criterion is applied at each T. The Gumbel scale must be within 0.05 of 1, the correlation of W
with ln Z_T within 0.1 of 0, and the distribution function of W within 0.04 of the Gumbel law's.
Each of the three is judged by its 99% interval.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.report.analysis.criteria import TONES, all_of, within_margin
from brwtip.report.analysis.notation import fixed, measured
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import label_of
from brwtip.report.drawing.series import ERROR_BARS, dodge_offset, draw_histogram, draw_points
from brwtip.report.drawing.style import THEORY, Axes, Figure, legend_below, panels, title
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

_SCALE_MARGIN = 0.05
_CORRELATION_MARGIN = 0.1
_DISTANCE_MARGIN = 0.04
_MISS_RATE = 0.01  # An interval misses the true value in this share of studies.
_ERRORS_IN_AN_INTERVAL = 2.576  # the normal deviate for that share
_RESAMPLES = 200
_FEWEST = 20  # Nothing is fitted to fewer realizations with Z_T > 0.
_EDGES = np.arange(-3, 8.1, 0.5)  # the bins of W, from its fitted shift
_GUMBEL_MEDIAN = -math.log(math.log(2))
_REQUIREMENT = Requirement(
    "a free ensemble with measure: workflow/configs/lalley_sellke.py",
    lambda each: (
        each.spec.condition.is_free
        and each.script is not None
        and each.script.path.name == "lalley_sellke.py"
    ),
)


def _tips_and_frames(ensemble: StudyEnsemble) -> Floats:
    """Return the columns γ0 X and ln Z_T, for the realizations in which Z_T is positive."""
    if "Z" not in ensemble.columns:
        raise BrwtipError(f"figure lalley_sellke needs the column Z in {ensemble.key}")
    positive = ensemble["Z"] > 0
    if positive.sum() < _FEWEST:
        raise BrwtipError(
            f"figure lalley_sellke needs {_FEWEST} realizations with Z_T > 0, and {ensemble.key} "
            f"has {positive.sum()}; raise realizations"
        )
    tips = ensemble.spec.model.gamma0 * ensemble["tip"][positive]
    return np.column_stack([tips, np.log(ensemble["Z"][positive])])


def _centred(values: Floats) -> Floats:
    """Return the values less the shift at which a Gumbel law of scale 1 is the likeliest."""
    return np.asarray(values + est.log_mean(-values))


def _statistics(pairs: Floats) -> Floats:
    """Return the Gumbel scale of W, its correlation with ln Z_T, and the s.d. of W and of γ0 X."""
    from scipy.stats import gumbel_r

    tips, frames = pairs.T
    w = tips - frames
    _, scale = gumbel_r.fit(_centred(w))
    return np.array([scale, np.corrcoef(w, frames)[0, 1], w.std(), tips.std()])


def _distance_from_gumbel(centred: Floats, total: int) -> float:
    """Return the Kolmogorov-Smirnov distance of `total` values from the Gumbel law of scale 1.

    Those that `centred` lacks have Z_T ≤ 0, and count as W = ∞, which is the limit as Z_T → 0.
    """
    return est.ks_distance(np.append(np.exp(-np.exp(-centred)), np.ones(total - len(centred))))


def frame_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield one row, with the three numbers of the criterion and the verdict.

    To show what the frame removes, `sd` is the spread of W, and `bare_sd` that of γ0 X alone.
    """
    pairs = _tips_and_frames(ensemble)
    row: dict[str, Any] = {"not_positive": len(ensemble) - len(pairs)}
    names = ("scale", "correlation", "sd", "bare_sd")
    for name, value, error in zip(
        names, *est.bootstrapped(_statistics, pairs, _RESAMPLES), strict=True
    ):
        row |= {name: value, f"{name}_error": error}
    distance = _distance_from_gumbel(_centred(pairs[:, 0] - pairs[:, 1]), len(ensemble))
    # By the Dvoretzky-Kiefer-Wolfowitz inequality, the true law is this near to the sample's.
    noise = math.sqrt(math.log(2 / _MISS_RATE) / (2 * len(ensemble)))
    scale_noise, correlation_noise = (
        _ERRORS_IN_AN_INTERVAL * row[f"{name}_error"] for name in names[:2]
    )
    parts = [
        within_margin(row["scale"] - 1, scale_noise, _SCALE_MARGIN),
        within_margin(row["correlation"], correlation_noise, _CORRELATION_MARGIN),
        within_margin(distance, noise, _DISTANCE_MARGIN),
    ]
    yield row | {"ks_distance": distance, "ks_noise": noise, "verdict": all_of(parts)}


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": row["ensemble"],
        "Z ≤ 0": f"{row['not_positive'] / row['realizations']:.2%}",
        "scale": measured(row, "scale"),
        "correlation": measured(row, "correlation"),
        "distance": fixed(row["ks_distance"], 3),
        "verdict": row["verdict"],
        "s.d. of W": measured(row, "sd"),
        "s.d. of γ0 X": measured(row, "bare_sd"),
    }


def _bare_histogram(tips: Floats) -> est.Histogram:
    """Return the histogram of γ0 X, shifted so that its median is that of the Gumbel law.

    The likeliest shift would be set by the few lowest tips. On a lattice each bin holds the same
    number of sites.
    """
    spacing = min(np.diff(np.unique(tips)), default=1.0)
    width = spacing * max(round(1 / spacing), 1)
    centred = tips - np.quantile(tips, 0.5, method="lower") + _GUMBEL_MEDIAN
    edges = _GUMBEL_MEDIAN + spacing / 2 + width * np.arange(-12, 10)
    return est.histogram(centred, np.asarray(edges, float))


def _draw_gumbel(axes: Axes, xlabel: str) -> None:
    """Draw the Gumbel law of scale 1, and label the panel's axes."""
    w = np.linspace(-2.6, _EDGES[-1], 200)
    axes.plot(w, np.exp(-w - np.exp(-w)), label="Gumbel law of scale 1", **THEORY)
    axes.set(xlabel=xlabel, ylabel="probability density", yscale="log", ylim=(1e-4, 0.6))


def _draw_trend(axes: Axes, times: Floats, rows: list[dict[str, Any]], name: str) -> None:
    """Draw one statistic of each ensemble against T, in the ensemble's colour."""
    for number, (T, row) in enumerate(zip(times, rows, strict=True)):
        estimate = est.Estimate(np.array([row[name]]), np.array([row[f"{name}_error"]]))
        draw_points(axes, np.array([T]), estimate, number, markersize=5)
    axes.set(xscale="log", xlabel="$T$")


def lalley_sellke(results: Results) -> Figure:
    """Draw the law of the tip with and without the frame, and two numbers of the criterion."""
    ensembles = results.meeting(_REQUIREMENT)
    figure, (framed, bare, scale, correlation) = panels(2, 2, height=2.9)
    for number, ensemble in enumerate(ensembles):
        tips, frames = _tips_and_frames(ensemble).T
        edges = _EDGES + 0.3 * dodge_offset(number, len(ensembles))
        bins = est.histogram(_centred(tips - frames), edges)
        draw_histogram(framed, bins, number, label=label_of(ensemble, ensembles))
        draw_histogram(bare, _bare_histogram(tips), number)
    _draw_gumbel(framed, r"$W = \gamma_0 X - \ln Z_T$, less a fitted shift")
    _draw_gumbel(bare, r"$\gamma_0 X$, shifted to the same median")
    times = np.array([each.spec.T for each in ensembles])
    rows = [row for each in ensembles for row in frame_rows(each)]
    for axes, name, limit, margin in (
        (scale, "scale", 1, _SCALE_MARGIN),
        (correlation, "correlation", 0, _CORRELATION_MARGIN),
    ):
        _draw_trend(axes, times, rows, name)
        axes.axhspan(limit - margin, limit + margin, color="0.9", label="the criterion's margin")
        axes.axhline(limit, **THEORY | {"zorder": 2})
    scale.set_ylabel("Gumbel scale of $W$")
    correlation.set_ylabel(r"correlation of $W$ with $\ln Z_T$")
    texts = ("in the Lalley-Sellke frame", "without it", "the width", "the dependence on the frame")
    for number, (axes, text) in enumerate(zip(figure.axes, texts, strict=True)):
        title(axes, number, text)
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "The tip in the Lalley-Sellke frame",
    r"As $T$ grows, $W = \gamma_0 X - \ln Z_T$ should follow a Gumbel law of scale 1, and become "
    r"independent of the derivative martingale $Z_T$. Realizations with $Z_T \leq 0$ are left out "
    f"of all panels. {ERROR_BARS}",
    _REQUIREMENT,
    lalley_sellke,
    tables=(
        TableSpec(
            "lalley_sellke",
            by_ensemble(_REQUIREMENT, frame_rows),
            "The tip against the Gumbel law",
            f"The law holds at a $T$ if 99% intervals put the scale within {_SCALE_MARGIN} of 1, "
            f"the correlation within {_CORRELATION_MARGIN} of 0, and the Kolmogorov-Smirnov "
            f"distance below {_DISTANCE_MARGIN}. It fails if one lies wholly outside.",
            _for_readers,
            tones=TONES,
        ),
    ),
)
