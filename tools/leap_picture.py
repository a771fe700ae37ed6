"""The picture of the leap sampler in method.md: one real realization, seen after every leap."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.colors import ListedColormap

from brwtip.fkpp.building import build_table
from brwtip.problem.spec import Spec
from brwtip.report.drawing.style import add_to_legend, colour, legend_below, own_style, panels
from brwtip.samplers.leap.batch import Leaper, initial_population
from brwtip.samplers.streams import streams

SPEC = Spec(T=38.4, xmin=54, delta_x=12)
LEFT, RIGHT = -17, 6


def draw_leap_sampler(path: Path) -> None:
    table, walk = build_table(SPEC), SPEC.walk
    leaper, (rng,) = Leaper(SPEC, table), streams(SPEC, table, [0])
    population, grid = initial_population(table, rng), leaper.constants.grid
    shades = ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.15, 0.9, 64)))
    with own_style():
        figure, (axes,) = panels(height=4.6)
        line, half = [(0.0, 0.0)], table.frame.leap * walk.dt / 2
        (slab,), lower_tail_slab = table.leap_slabs(), next(table.lower_tail_slabs())
        for left in slab.step[-2::-1].tolist():
            population = leaper.advance(slab, lower_tail_slab, population, until=left)
            t = (SPEC.steps - left) * walk.dt
            tip = population.tip * walk.dx - SPEC.model.velocity * t  # depths count back from it
            line.append((tip - population.winners[0] * walk.dx, t))
            x, counts = np.unique(tip - population.particles * walk.dx, return_counts=True)
            axes.scatter(
                x, np.full(len(x), t), 2 * np.sqrt(counts), "black", linewidths=0, zorder=3
            )
            if (nodes := len(population.field_entries)) and left:
                bounds = (population.field_first + np.arange(nodes + 1) - 0.5) * grid.spacing
                masses = np.ma.log10(population.field_entries / grid.unit[:nodes])
                shown = np.ma.masked_less(masses, 0)[None]
                mesh = axes.pcolormesh(
                    tip - bounds * walk.dx, [t - half, t + half], shown, cmap=shades, vmin=0, vmax=8
                )
        axes.plot(*np.transpose(line), color=colour(3), linewidth=1.8, zorder=4, label="the winner")
        add_to_legend(axes, "plain particles", color="black", marker=".", linestyle="")
        axes.fill([], [], color=shades(0.5), label="the field")
        axes.annotate("the tip $X$", line[-1], (6, 4), textcoords="offset points")
        axes.set(xlim=(LEFT, RIGHT), ylim=(SPEC.T + half, 0), xlabel="$x - vt$", ylabel="$t$")
        figure.colorbar(mesh, label=r"$\log_{10}$ of the field's mass on a node", extend="max")
        legend_below(figure)
        figure.savefig(path)
