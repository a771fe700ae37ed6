"""The figure `bias`: how far the leap sampler is from the exact values, against its threshold.

The threshold is the crowd at which the sampler replaces particles by their mean density, so the
bias should fall as it grows. A *scan* is a list of ensembles of one question, at different
thresholds. Each scan gets two panels, for ⟨ln n⟩ and for ln ⟨n⟩. They show the windows that the
study names in `log_moments_at`. See docs/verification.md, "Bias of the leap sampler".
"""

from collections.abc import Iterator
from itertools import groupby, product
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate
from brwtip.report.analysis.points import CONTROLLED, deviations
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of, window_label
from brwtip.report.drawing.series import (
    ERROR_BARS,
    dodge_offset,
    draw_points,
    ensembles_with_window,
)
from brwtip.report.drawing.style import Axes, Figure, legend_below, log_abscissa, panels, title
from brwtip.solver.exact import HEADINGS
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec

_REQUIREMENT = Requirement(
    "log_moments_at with the leap sampler",
    lambda ensemble: bool(ensemble.log_moments_at) and ensemble.spec.abilities.by_leaps,
)
# The figure has a column of panels for each of these keys of `deviations`.
_AXIS_LABELS = {
    CONTROLLED: r"controlled $\langle \ln n \rangle$",
    "ln_mean_n": r"$\ln \langle n \rangle$",
}
# The report's table has a column for each of these.
_TABLE_HEADINGS = {
    "mean_ln_n": HEADINGS["mean_ln_n"],
    CONTROLLED: "controlled",
    "ln_mean_n": HEADINGS["ln_mean_n"],
    "sd_ln_n": HEADINGS["sd_ln_n"],
}


def bias_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield sampled minus exact values, with errors, for each window that has an exact ⟨ln n⟩."""
    for i in np.flatnonzero(np.isfinite(ensemble.solved["mean_ln_n"])):
        row = {"delta_x": ensemble.delta_x[i]}
        for name, (value, error) in deviations(ensemble).items():
            row |= {name: value[i], f"{name}_error": error[i]}
        yield row


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as the report shows it, with deviations in thousandths."""
    return {
        "ensemble": row["ensemble"],
        "realizations": f"{row['realizations']:,.0f}",
        "Δx": f"{row['delta_x']:g}",
        **{
            heading: f"{1e3 * row[name]:.1f} ± {1e3 * row[f'{name}_error']:.1f}"
            for name, heading in _TABLE_HEADINGS.items()
        },
    }


def _named_windows(ensembles: list[StudyEnsemble]) -> set[float]:
    """Return the sizes of the windows that any of these ensembles names in `log_moments_at`."""
    return {size for ensemble in ensembles for size in ensemble.planned.log_moments_at or ()}


def _draw_scan(axes: Axes, scan: list[StudyEnsemble], quantity: str, sizes: list[float]) -> None:
    """Draw the deviation of one quantity against the threshold, with a series for each window.

    `sizes` lists the windows of all panels. The panels share a legend, so a window takes its colour
    from its place in that list.
    """
    for size in sorted(_named_windows(scan)):
        number = sizes.index(size)
        thresholds, values, errors = [], [], []
        for _, ensemble, column in ensembles_with_window(scan, size):
            deviation = deviations(ensemble)[quantity]
            thresholds.append(ensemble.spec.threshold)
            values.append(deviation.value[column])
            errors.append(deviation.error[column])
        # The axis is logarithmic, so the windows are set side by side by a factor.
        places = np.array(thresholds) * 1.6 ** dodge_offset(number, len(sizes))
        series = Estimate(np.array(values), np.array(errors))
        draw_points(axes, places, series, number, label=window_label(size))
    axes.axhline(0, color="black", linewidth=0.6)
    log_abscissa(axes)
    axes.set(ylabel=f"{_AXIS_LABELS[quantity]} $-$ exact")


def bias(results: Results) -> Figure:
    """Draw the figure, with a row of two panels for each scan of the threshold."""
    ensembles = results.meeting(_REQUIREMENT)
    ensembles.sort(key=lambda each: (each.spec.T, each.spec.label, each.spec.question.digest))
    scans = [list(scan) for _, scan in groupby(ensembles, lambda each: each.spec.question)]
    # A question with a single ensemble is drawn only if no question has several.
    scans = [scan for scan in scans if len(scan) > 1] or scans
    sizes = sorted(set().union(*map(_named_windows, scans)))
    figure, grid = panels(2, len(scans), height=2.4, sharex=True, sharey="row")
    for panel, (scan, quantity) in enumerate(product(scans, _AXIS_LABELS)):
        _draw_scan(grid[panel], scan, quantity, sizes)
        title(grid[panel], panel, description_of(scan[0], [other[0] for other in scans]))
    thresholds = sorted({each.spec.threshold or 0 for scan in scans for each in scan})
    for axes in grid[-2:]:  # Only the bottom row labels the shared axis.
        axes.set(xlabel="threshold", xticks=thresholds)
        axes.minorticks_off()
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Bias of the leap sampler",
    "Sampled minus exact values, with the windows side by side at each threshold. On the left the "
    f"counts serve as control variates, which removes what bias is seen on the right. {ERROR_BARS}",
    _REQUIREMENT,
    bias,
    tables=(
        TableSpec(
            "bias",
            by_ensemble(_REQUIREMENT, bias_rows),
            "Bias",
            "Sampled minus exact values, in thousandths. The controlled mean uses the counts as "
            "control variates.",
            _for_readers,
        ),
    ),
)
