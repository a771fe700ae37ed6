"""The leap sampler's bias, against its threshold."""

from collections.abc import Iterator
from itertools import groupby, product
from typing import Any

import numpy as np

from brwtip.estimates.estimators import Estimate
from brwtip.report.analysis.points import CONTROLLED, deviations
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of, window_label
from brwtip.report.drawing.series import BARS, dodged, draw_points, having_window
from brwtip.report.drawing.style import Axes, Figure, legend_below, log_abscissa, panels, title
from brwtip.solver.exact import HEADINGS
from brwtip.study.figure_specs import FigureSpec, Requirement, TableSpec

_NEED = Requirement(
    "log_moments_at with the leap sampler",
    lambda ensemble: bool(ensemble.log_moments_at) and ensemble.spec.abilities.by_leaps,
)
_DRAWN = {
    CONTROLLED: r"controlled $\langle \ln n \rangle$",
    "ln_mean_n": r"$\ln \langle n \rangle$",
}
_LISTED = {
    "mean_ln_n": HEADINGS["mean_ln_n"],
    CONTROLLED: "controlled",
    **{name: HEADINGS[name] for name in ("ln_mean_n", "sd_ln_n")},
}


def bias_lines(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    for i in np.flatnonzero(np.isfinite(ensemble.solved["mean_ln_n"])):
        line = {"delta_x": ensemble.delta_x[i]}
        for name, (value, error) in deviations(ensemble).items():
            line |= {name: value[i], f"{name}_error": error[i]}
        yield line


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    return {
        "ensemble": line["ensemble"],
        "realizations": f"{line['realizations']:,.0f}",
        "Δx": f"{line['delta_x']:g}",
        **{
            heading: f"{1e3 * line[name]:.1f} ± {1e3 * line[f'{name}_error']:.1f}"
            for name, heading in _LISTED.items()
        },
    }


def _named_windows(ensembles: list[StudyEnsemble]) -> set[float]:
    return {size for ensemble in ensembles for size in ensemble.planned.log_moments_at or ()}


def _draw_scan(axes: Axes, scan: list[StudyEnsemble], quantity: str, sizes: list[float]) -> None:
    """`sizes` are those of all panels, which share a legend."""
    for size in sorted(_named_windows(scan)):
        having, number = having_window(scan, size), sizes.index(size)
        found = [np.array(deviations(each)[quantity])[:, column] for _, each, column in having]
        thresholds = np.array([each.spec.threshold for _, each, _ in having])
        places = thresholds * 1.6 ** dodged(number, len(sizes))
        draw_points(axes, places, Estimate(*np.transpose(found)), number, label=window_label(size))
    axes.axhline(0, color="black", linewidth=0.6)
    log_abscissa(axes)
    axes.set(ylabel=f"{_DRAWN[quantity]} $-$ exact")


def bias(results: Results) -> Figure:
    ensembles = results.meeting(_NEED)
    ensembles.sort(key=lambda each: (each.spec.T, each.spec.label, each.spec.question.digest))
    scans = [list(scan) for _, scan in groupby(ensembles, lambda each: each.spec.question)]
    scans = [scan for scan in scans if len(scan) > 1] or scans
    sizes = sorted(set().union(*map(_named_windows, scans)))
    figure, grid = panels(2, len(scans), height=2.4, sharex=True, sharey="row")
    for panel, (scan, quantity) in enumerate(product(scans, _DRAWN)):
        _draw_scan(grid[panel], scan, quantity, sizes)
        title(grid[panel], panel, description_of(scan[0], [other[0] for other in scans]))
    thresholds = sorted({each.spec.threshold or 0 for scan in scans for each in scan})
    for axes in grid[-2:]:
        axes.set(xlabel="threshold", xticks=thresholds)
        axes.minorticks_off()
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "Bias of the leap sampler",
    "Sampled minus exact values, with the windows side by side at each threshold. On the left the "
    f"counts serve as control variates, which removes what bias is seen on the right. {BARS}",
    _NEED,
    bias,
    tables=(
        TableSpec(
            "bias",
            by_ensemble(_NEED, bias_lines),
            "Bias",
            "Sampled minus exact values, in thousandths. The controlled mean uses the counts as "
            "control variates.",
            _for_readers,
        ),
    ),
)
