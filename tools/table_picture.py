"""Draw the picture of docs/method.md, "The FKPP table": what is kept of u, and how it is scaled.

One panel shows the band of distances that the rows cover. The other shows one row, with and without
its tilt. `refresh.py` calls `draw_fkpp_table`.
"""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from brwtip.fkpp.building import build_table
from brwtip.fkpp.rows import Row, log_tails
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.report.drawing.style import THEORY, colour, own_style, panels, title

# The target is so far ahead that u falls below the smallest double. The window plays no part.
SPEC = Spec(T=1000, xmin=2000, delta_x=10)
SHOWN_TIME = 500  # The second panel shows the row that is nearest to this τ.
LOG10_SMALLEST_DOUBLE = -308


def _draw_band(axes: Axes, table: Table, rows: list[Row]) -> None:
    """Draw the distances that each row covers, and mark the rows that are stored."""

    def extents(chosen: list[Row]) -> tuple[list[float], list[float], list[float]]:
        """Return the time τ of each row, and the distances ξ at which it starts and ends."""
        dt, dx = SPEC.walk.dt, SPEC.walk.dx
        starts = [row.first * dx for row in chosen]
        ends = [(row.first + len(row.values)) * dx for row in chosen]
        return [row.step * dt for row in chosen], starts, ends

    axes.fill_betweenx(*extents(rows), color=colour(5), alpha=0.45, lw=0, label="the band")
    axes.hlines(*extents(table.checkpoints), color=colour(0), lw=2.5, label="checkpoints")
    axes.plot([0, SPEC.xmin], [0, SPEC.T], lw=1, label="the path to the target", **THEORY)
    axes.plot([0, SPEC.model.velocity * SPEC.T], [0, SPEC.T], color=colour(3), label="the front")
    axes.text(250, 520, r"$u \approx 1$")
    axes.text(1500, 520, "$u$ is tiny")
    axes.set(xlabel=r"distance to the target, $\xi$", ylabel=r"time left, $\tau$")
    axes.legend(loc="lower right")


def _draw_row(axes: Axes, table: Table, row: Row) -> None:
    """Draw the decimal logarithms of u and of the tilted values, along one row."""
    distances = (row.first + np.arange(len(row.values))) * SPEC.walk.dx
    log_u = log_tails(row.values, row.log_scale, table.frame.tilt)
    axes.plot(distances, np.log10(row.values), color=colour(0), label="the tilted row")
    axes.plot(distances, log_u / math.log(10), color=colour(2), label="$u$")
    axes.axhline(LOG10_SMALLEST_DOUBLE, color="0.4", linestyle=":", label="the smallest double")
    axes.set(xlabel=r"distance to the target, $\xi$", ylabel=r"$\log_{10}$ of the value")
    axes.legend(loc="upper right", bbox_to_anchor=(1, 0.88))


def draw_fkpp_table(path: Path) -> None:
    """Build the table of SPEC, and save its picture at `path`."""
    table = build_table(SPEC)
    rows = sorted((row for rows in table.leap_rows() for row in rows), key=lambda row: row.step)
    shown = min(rows, key=lambda row: abs(row.step * SPEC.walk.dt - SHOWN_TIME))
    with own_style():
        figure, (left, right) = panels(columns=2)
        _draw_band(left, table, rows)
        _draw_row(right, table, shown)
        title(left, 0, "Where $u$ is computed")
        title(right, 1, rf"The row at $\tau \approx {SHOWN_TIME}$")
        figure.savefig(path)
