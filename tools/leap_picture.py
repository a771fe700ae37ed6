"""Draw the picture of docs/method.md, "The leap sampler": one realization after every leap.

It shows the winner, the plain particles and the field, in a frame that moves with the front.
`refresh.py` calls `draw_leap_sampler`.
"""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.colors import ListedColormap

from brwtip.fkpp.building import build_table
from brwtip.problem.spec import Spec
from brwtip.report.drawing.style import add_to_legend, colour, legend_below, own_style, panels
from brwtip.samplers.leap.batch import Leaper, initial_population
from brwtip.samplers.leap.population import unpack
from brwtip.samplers.streams import streams
from brwtip.support.references import Reference

# T is short enough for the whole run to lie in one slab.
SPEC = Spec(T=38.4, xmin=54, delta_x=12)
X_RANGE = (-17, 6)  # The range of x - vt that is shown.


def draw_leap_sampler(path: Path) -> None:
    """Sample one realization of SPEC, leap by leap, and save its picture at `path`."""
    table, walk = build_table(SPEC), SPEC.walk
    leaper = Leaper(SPEC, table)
    grid = leaper.constants.grid
    (rng,) = streams(SPEC, table.question, [0])
    packed = initial_population(table, rng)
    shades = ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.15, 0.9, 64)))
    with own_style():
        figure, (axes,) = panels(height=4.6)
        line = [(0.0, 0.0)]  # The winner's line of descent, as points (x - vt, t).
        half_leap = table.frame.leap * walk.dt / 2
        (slab,) = table.leap_slabs()
        slabs = Reference(slab), Reference(next(table.lower_tail_slabs()))
        for steps_left in slab.step[-2::-1].tolist():
            packed = leaper.advance(*slabs, packed, until=steps_left)
            population = unpack(packed)
            t = (SPEC.steps - steps_left) * walk.dt
            # Depths count back from the final tip, which in the moving frame is here.
            tip = population.tip * walk.dx - SPEC.model.velocity * t
            line.append((tip - population.winners[0] * walk.dx, t))
            x, counts = np.unique(tip - population.particles * walk.dx, return_counts=True)
            axes.scatter(
                x, np.full(len(x), t), 2 * np.sqrt(counts), "black", linewidths=0, zorder=3
            )
            nodes = len(population.field_entries)
            if nodes and steps_left:  # At time T the field has not taken its last leap.
                bounds = (population.field_first + np.arange(nodes + 1) - 0.5) * grid.spacing
                masses = np.ma.log10(population.field_entries / grid.unit[:nodes])
                shown = np.ma.masked_less(masses, 0)[None]
                mesh = axes.pcolormesh(
                    tip - bounds * walk.dx,
                    [t - half_leap, t + half_leap],
                    shown,
                    cmap=shades,
                    vmin=0,
                    vmax=8,
                )
        axes.plot(*np.transpose(line), color=colour(3), linewidth=1.8, zorder=4, label="the winner")
        add_to_legend(axes, "plain particles", color="black", marker=".", linestyle="")
        axes.fill([], [], color=shades(0.5), label="the field")
        axes.annotate("the tip $X$", line[-1], (6, 4), textcoords="offset points")
        axes.set(xlim=X_RANGE, ylim=(SPEC.T + half_leap, 0), xlabel="$x - vt$", ylabel="$t$")
        figure.colorbar(mesh, label=r"$\log_{10}$ of the field's mass on a node", extend="max")
        legend_below(figure)
        figure.savefig(path)
