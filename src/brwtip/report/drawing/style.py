"""The look that all figures share: colours, panels and legends.

Planning imports every figure's module, so matplotlib itself is imported only to draw.
"""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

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
    "figure.dpi": 170,
    "savefig.dpi": "figure",
}
# Okabe and Ito's colours; markers repeat the distinction in greyscale.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#7B3294", "#56B4E9", "#CC79A7", "#555555")
_MARKERS = "os^DvP*X"
NO_EXACT = "†"
THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "zorder": 5}
INFINITE: dict[str, Any] = {"color": "black", "linestyle": "-", "linewidth": 1.6, "zorder": 4.5}
INFINITE_LABEL = r"$T = \infty$"


def own_style() -> AbstractContextManager[None]:
    """Return a context in which a study's figures look the same, whatever a matplotlibrc says."""
    from matplotlib import style

    return style.context(["default", RC])


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def points(number: int, **changes: Any) -> dict[str, Any]:
    """The style of a series of data. A colour comes round again with another marker."""
    marker = _MARKERS[(number + number // len(_COLOURS)) % len(_MARKERS)]
    return {"color": colour(number), "marker": marker, "linestyle": ""} | changes


def blank_figure(width: float, height: float) -> Figure:
    from matplotlib import figure

    return figure.Figure((width, height), layout="constrained")


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.7, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = blank_figure(6.4 if columns == 1 else 8.4, height * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def title(axes: Axes, number: int, text: str) -> None:
    axes.set_title(f"({chr(ord('a') + number) if number < 26 else number + 1}) {text}", loc="left")


def log_abscissa(axes: Axes) -> None:
    """With plain numbers, which do not collide when the range is short."""
    from matplotlib.ticker import LogLocator

    axes.set_xscale("log")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
    axes.xaxis.set_minor_formatter("")


def add_to_legend(axes: Axes, label: str, **style: Any) -> None:
    """An entry that stands for several series, and so is grey."""
    axes.plot([], [], label=label, **{"color": "0.4"} | style)


def legend_below(figure: Figure, heading: str | None = None) -> None:
    """Every label of the figure, once, with the series first. The figure grows to hold them."""
    labels = (label for axes in figure.axes for label in axes.get_legend_handles_labels()[1])
    if any(label.endswith(NO_EXACT) for label in labels):
        add_to_legend(figure.axes[-1], f"{NO_EXACT} no exact values were computed", linestyle="")
    entries = _legend_entries(figure)
    for columns in range(min(len(entries), 5), 0, -1):
        legend = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, title=heading
        )
        width, height = (pixels / figure.dpi for pixels in legend.get_window_extent().size)
        if width < 0.97 * figure.get_figwidth() or columns == 1:  # a PDF's text may be wider
            figure.set_figheight(figure.get_figheight() + height)
            return
        legend.remove()


def _legend_entries(figure: Figure) -> dict[str, Any]:
    """Without those that a panel's own legend has."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        own = [text.get_text() for text in legend.texts] if (legend := axes.get_legend()) else []
        found = zip(*axes.get_legend_handles_labels(), strict=True)
        for handle, label in sorted(found, key=lambda pair: pair[0] not in axes.containers):
            if label not in own:
                entries.setdefault(label, handle)
    return entries
