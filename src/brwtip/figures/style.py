"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from brwtip.analysis.fits import Fit
from brwtip.analysis.fitting import Status
from brwtip.analysis.notation import distinctions, model_name
from brwtip.analysis.results import Sample
from brwtip.arrays import Floats
from brwtip.estimators import Histogram
from brwtip.physics.problem import Question

RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "errorbar.capsize": 0,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
}
# Okabe and Ito's colours; markers repeat the distinction in greyscale.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#7B3294", "#56B4E9", "#CC79A7", "#555555")
_MARKERS = "os^DvP*X"
_NO_EXACT = "†"
THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "zorder": 5}
INFINITE: dict[str, Any] = {"color": "black", "linestyle": "-", "linewidth": 1.6, "zorder": 4.5}
INFINITE_LABEL = r"$T = \infty$"


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def points(number: int, **changes: Any) -> dict[str, Any]:
    """The style of a series of data. A colour comes round again with another marker."""
    marker = _MARKERS[(number + number // len(_COLOURS)) % len(_MARKERS)]
    return {"color": colour(number), "marker": marker, "linestyle": ""} | changes


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.7, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure((6.4 if columns == 1 else 8.4, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def title(axes: Axes, number: int, text: str) -> None:
    axes.set_title(f"({chr(ord('a') + number) if number < 26 else number + 1}) {text}", loc="left")


def log_abscissa(axes: Axes) -> None:
    """With plain numbers, which do not collide when the range is short."""
    axes.set_xscale("log")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
    axes.xaxis.set_minor_formatter("")


def condition_label(question: Question, position: float) -> str:
    symbol = r"X_{\min}" if question.tip is None else "X"
    return f"${symbol} = {position:.8g}$"


def label_of(sample: Sample, among: Sequence[Sample]) -> str:
    """For a legend whose title names the model."""
    parts = [f"$T = {sample.spec.T:.12g}$"]
    if (xmin := sample.ensemble.xmin) is not None:
        parts.append(condition_label(sample.spec, xmin))
    return ", ".join(parts + distinctions(sample, among))


def kind_of(sample: Sample) -> str:
    return model_name(sample.spec) + (
        ", conditioned tip" if sample.spec.conditioned else ", free tip"
    )


def description_of(sample: Sample, among: Sequence[Sample] = ()) -> str:
    parts = [
        model_name(sample.spec),
        label_of(sample, ()),
        *["free"] * (not sample.spec.conditioned),
    ]
    return ", ".join(parts + distinctions(sample, among))


def marked(label: str, has_exact: bool | np.bool) -> str:
    """`notes_on_marks` explains the mark."""
    return label if has_exact else f"{label} {_NO_EXACT}"


def flagged(label: str, fit: Fit) -> str:
    return label if fit.sampled.status == Status.OK else f"{label} ({fit.sampled.status})"


def notes_on_marks(figure: Figure) -> dict[str, Artist]:
    """The entry of a legend that explains `marked`, if it was used."""
    labels = (label for axes in figure.axes for label in axes.get_legend_handles_labels()[1])
    if any(label.endswith(_NO_EXACT) for label in labels):
        return {f"{_NO_EXACT} no exact values were computed": Line2D([], [], linestyle="")}
    return {}


def legend_below(figure: Figure, heading: str | None = None) -> None:
    """Every label of the figure, once. The figure grows to hold them."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    entries |= notes_on_marks(figure)
    for columns in range(min(len(entries), 5), 0, -1):
        legend = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, title=heading
        )
        width, height = (pixels / figure.dpi for pixels in legend.get_window_extent().size)
        if width < figure.get_figwidth() or columns == 1:
            figure.set_figheight(figure.get_figheight() + height)
            return
        legend.remove()


def window_label(size: float) -> str:
    return rf"$\Delta x = {size:g}$"


def having_window(samples: Sequence[Sample], size: float) -> list[tuple[int, Sample, int]]:
    """Each sample with that window: its number in the list, itself, and the window's column."""
    columns = ((n, s, np.flatnonzero(s.delta_x == size)) for n, s in enumerate(samples))
    return [(n, s, int(column[0])) for n, s, column in columns if len(column)]


def draw_band(axes: Axes, x: Floats, low: Floats, high: Floats, number: int) -> None:
    axes.fill_between(x, low, high, color=colour(number), alpha=0.2, linewidth=0)


def draw_histogram(
    axes: Axes, bins: Histogram, number: int, label: str, joined: bool = False
) -> None:
    """Points with a band of one standard error. Empty bins have no point."""
    density = np.where(bins.density > 0, bins.density, np.nan)
    draw_band(axes, bins.centres, density - bins.error, density + bins.error, number)
    style = points(number, linestyle="-" if joined else "", linewidth=0.7)
    axes.plot(bins.centres, density, label=label, **style)


def edges_for(values: Floats, bins: int = 22) -> Floats:
    """Even bins over all but the farthest thousandths, and one more on either side."""
    low, high = np.quantile(values, [0.001, 0.999])
    return np.asarray(low + (high - low or 1) / bins * np.arange(-1, bins + 2))
