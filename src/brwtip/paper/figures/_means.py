"""What Figures 5, 8, 9 and 10 share: drawing quantities that contain a sampled mean <n>.

In a wide window, <n> may rest on a few rare realizations. The *effective* number of realizations
is (Σn)² / Σn², and where it is too small a point is drawn hollow. See docs/method.md, "Errors and
fits".
"""

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.report.analysis.points import Points, rescaled_mean
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.drawing.labels import label_of, marked
from brwtip.report.drawing.series import draw_exact, draw_points
from brwtip.report.drawing.style import INFINITE, INFINITE_LABEL, Axes, add_to_legend, colour
from brwtip.support.arrays import Floats

# These two sentences are for captions.
HOLLOW = (
    f"Hollow points rest on fewer than {est.RELIABLE_ABOVE} effective realizations: there the "
    "sampled mean and its error tend to be too low."
)
TOGETHER = "All points of one ensemble share their realizations, so they err together."


def draw_by_reliability(
    axes: Axes, x: Floats, y: est.Estimate, effective: Floats, number: int, label: str
) -> None:
    """Draw points with error bars, hollow where the `effective` realizations are too few."""
    reliable = effective >= est.RELIABLE_ABOVE
    draw_points(axes, x, y, number, reliable, label=label)
    draw_points(axes, x, y, number, ~reliable, markerfacecolor="white")
    if not reliable.all():
        label = r"sampled $\langle n \rangle$ unreliable"
        add_to_legend(axes, label, marker="o", linestyle="", markerfacecolor="white")


def draw_logs(axes: Axes, x: Floats, logs: Points, number: int, label: str) -> None:
    """Draw one ensemble's sampled and exact values, given as logarithms, as plain values."""
    y = np.exp(logs.sampled)
    label = marked(label, np.isfinite(logs.exact).any())
    estimate = est.Estimate(y, y * logs.error)
    draw_by_reliability(axes, x, estimate, logs.effective, number, label)
    draw_exact(axes, x, np.exp(logs.exact), color=colour(number))


def draw_infinite(axes: Axes, x: Floats, y: Floats, widest: float) -> None:
    """Draw exact values at T = ∞, up to the x of the ensembles' `widest` window."""
    draw_exact(axes, x[x <= widest], y[x <= widest], f"{INFINITE_LABEL}, exact", **INFINITE)


def draw_rescaled_means(axes: Axes, results: Results, ensembles: list[StudyEnsemble]) -> None:
    """Draw <n> exp(-γ0 Δx) against Δx for each ensemble, and at T = ∞ if the study has it."""
    for number, ensemble in enumerate(ensembles):
        label = label_of(ensemble, ensembles)
        draw_logs(axes, ensemble.delta_x, rescaled_mean(ensemble), number, label)
    if limit := results.limit_of(ensembles[0]):
        rescaled = np.exp(limit["ln_mean_n"] - limit.question.model.gamma0 * limit.delta_x)
        draw_infinite(axes, limit.delta_x, rescaled, max(each.delta_x[-1] for each in ensembles))
    axes.set(xlabel=r"$\Delta x$", ylabel=r"$\langle n \rangle\, e^{-\gamma_0 \Delta x}$")
    axes.set(xlim=(0, None), ylim=(0, None))
