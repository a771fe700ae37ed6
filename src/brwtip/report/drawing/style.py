"""The look that all figures share: colours, panels, titles and legends.

A figure's module typically calls `panels`, draws into the axes, gives each a `title`, and ends with
`legend_below`. Planning a study imports every figure's module, and must stay fast. So matplotlib is
imported only inside functions, and at run time `Axes` and `Figure` are mere placeholders for types.
"""

from contextlib import AbstractContextManager
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

# These are the settings of matplotlib that `own_style` applies on top of its defaults.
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
    "pdf.fonttype": 42,  # This embeds the fonts as TrueType.
    "figure.dpi": 170,
    "savefig.dpi": "figure",
}
# The colours follow Okabe and Ito's palette. Markers repeat the distinction for print in greyscale.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#7B3294", "#56B4E9", "#CC79A7", "#555555")
_MARKERS = "os^DvP*X"
# This mark ends the label of a series for which no exact values were computed.
NO_EXACT = "†"
# A formula, or any other prediction, is drawn in this style.
THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "zorder": 5}
# Exact values at T = ∞ are drawn in this style, and have this label.
INFINITE: dict[str, Any] = {"color": "black", "linestyle": "-", "linewidth": 1.6, "zorder": 4.5}
INFINITE_LABEL = r"$T = \infty$"
_MOST_LEGEND_COLUMNS = 5
# A legend may fill only this share of the figure's width, because a PDF's text may come out wider.
_LEGEND_WIDTH_SHARE = 0.97


def own_style() -> AbstractContextManager[None]:
    """Return a context in which a study's figures look the same, whatever a matplotlibrc says."""
    from matplotlib import style

    return style.context(["default", RC])


def colour(number: int) -> str:
    """Return the colour of the series with this number. The colours repeat after eight."""
    return _COLOURS[number % len(_COLOURS)]


def points(number: int, **changes: Any) -> dict[str, Any]:
    """Return matplotlib's keywords for drawing the series with this number as unjoined markers.

    When a colour comes round again, it has another marker. `changes` override or add keywords.
    """
    marker = _MARKERS[(number + number // len(_COLOURS)) % len(_MARKERS)]
    return {"color": colour(number), "marker": marker, "linestyle": ""} | changes


def blank_figure(width: float, height: float) -> Figure:
    """Return a figure without axes, of this size in inches, which lays itself out."""
    from matplotlib import figure

    return figure.Figure((width, height), layout="constrained")


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.7, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a grid of panels, and their axes row by row.

    `height` is that of one row, in inches. `options`, such as `sharex`, go to `Figure.subplots`.
    """
    figure = blank_figure(6.4 if columns == 1 else 8.4, height * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def title(axes: Axes, number: int, text: str) -> None:
    """Give a panel a title that starts with (a) for the number 0, (b) for 1, and so on."""
    # After (z), the panels are numbered from (27).
    tag = ascii_lowercase[number] if number < len(ascii_lowercase) else number + 1
    axes.set_title(f"({tag}) {text}", loc="left")


def log_abscissa(axes: Axes) -> None:
    """Make the x axis logarithmic, with ticks that are labelled 1, 3, 10, 30 and so on.

    Unlike matplotlib's own labels, such plain numbers do not collide when the range is short.
    """
    from matplotlib.ticker import LogLocator

    axes.set_xscale("log")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
    axes.xaxis.set_minor_formatter("")


def add_to_legend(axes: Axes, label: str, **style: Any) -> None:
    """Add a legend entry, and draw nothing. It is grey by default, to stand for several series."""
    axes.plot([], [], label=label, **{"color": "0.4"} | style)


def legend_below(figure: Figure, heading: str | None = None) -> None:
    """Put one legend for all panels below the figure, which grows in height to hold it.

    Each label appears once. The legend has as many columns as fit into the figure's width.
    """
    labels = (label for axes in figure.axes for label in axes.get_legend_handles_labels()[1])
    if any(label.endswith(NO_EXACT) for label in labels):
        add_to_legend(figure.axes[-1], f"{NO_EXACT} no exact values were computed", linestyle="")
    entries = _legend_entries(figure)
    for columns in range(min(len(entries), _MOST_LEGEND_COLUMNS), 0, -1):
        legend = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, title=heading
        )
        width, height = (pixels / figure.dpi for pixels in legend.get_window_extent().size)
        if width < _LEGEND_WIDTH_SHARE * figure.get_figwidth() or columns == 1:
            figure.set_figheight(figure.get_figheight() + height)
            return
        legend.remove()


def _legend_entries(figure: Figure) -> dict[str, Any]:
    """Return the artist for each label of the figure, except labels in a panel's own legend.

    Within each panel, the series with error bars come first.
    """
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        own_legend = axes.get_legend()
        own_labels = [text.get_text() for text in own_legend.texts] if own_legend else []
        labelled = zip(*axes.get_legend_handles_labels(), strict=True)
        # Matplotlib keeps the series with error bars in `axes.containers`.
        for handle, label in sorted(labelled, key=lambda pair: pair[0] not in axes.containers):
            if label not in own_labels:
                entries.setdefault(label, handle)
    return entries
