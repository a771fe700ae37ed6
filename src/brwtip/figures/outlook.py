"""Gaps, and common ancestors."""

import numpy as np
from matplotlib.figure import Figure

from brwtip.analysis.ancestors import KINDS, defined_times
from brwtip.analysis.estimators import histogram, jackknife_mean
from brwtip.analysis.gaps import FREE_BBM_GAPS, censored_gaps
from brwtip.analysis.results import Results
from brwtip.analysis.theory import ancestor_shape
from brwtip.figures.style import THEORY, description_of, draw_band, panels, series, title
from brwtip.study.catalogue import NEEDS


def gaps(results: Results) -> Figure:
    figure, (by_rank, first) = panels(2, height=4.3)
    samples = results.meeting(NEEDS["gaps"])
    for number, sample in enumerate(samples):
        values, colour = censored_gaps(sample), series(number)["color"]
        ranks, short = (
            np.arange(values.shape[1]) + 1,
            np.isnan(sample.ensemble["leaders"]).any(axis=1).sum(),
        )
        label = description_of(sample) + f" (lower bounds: {short} short)" * bool(short)
        by_rank.errorbar(
            ranks,
            *jackknife_mean(values),
            linestyle="",
            fillstyle="none",
            markersize=5,
            label=label,
            **series(number),
        )
        distances = sample.spec.walk.dx * np.arange(0, 4 / sample.spec.walk.dx, 2)
        tail, error = jackknife_mean((values[:, :1] > distances + 1e-7).astype(float))
        seen = tail > error
        first.errorbar(
            distances[seen],
            tail[seen],
            error[seen],
            linestyle="",
            fillstyle="none",
            **series(number),
        )
        if "mean_gaps" in sample.exact:
            exact, law = sample.exact["mean_gaps"], sample.exact["first_gap_tail"]
            by_rank.plot(np.arange(len(exact)) + 1, exact, color=colour)
            first.plot(sample.spec.walk.dx * np.arange(len(law)), law, color=colour)
    if any("mean_gaps" in sample.exact for sample in samples):
        by_rank.plot([], [], color="0.3", label="exact, lattice")
    by_rank.plot(
        np.arange(6) + 1,
        FREE_BBM_GAPS,
        label=r"free BBM, $T \to \infty$ (Brunet and Derrida)",
        **THEORY,
    )
    by_rank.set(xlabel="rank $k$", ylabel=r"$\langle x_k - x_{k+1} \rangle$", ylim=(0, None))
    first.set(
        xlabel="$d$", ylabel="$P(x_1 - x_2 > d)$", yscale="log", xlim=(0, 4), ylim=(1e-4, 1.3)
    )
    title(by_rank, 0, "mean gaps")
    title(first, 1, "the first gap")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def ancestors(results: Results) -> Figure:
    samples = results.meeting(NEEDS["ancestors"])
    figure, grid = panels(2, len(samples), height=3.3)
    for row, sample in enumerate(samples):
        tails, middle = grid[2 * row : 2 * row + 2]
        T, exact = sample.spec.T, sample.exact["ancestor_tail"]
        steps = np.unique(
            np.round(sample.spec.steps / (1 + np.exp(-np.linspace(-8, 8, 33)))).astype(int)
        )
        steps = steps[(steps > 0) & (steps < sample.spec.steps)]
        names = (
            "all beyond the mark",
            f"{sample.spec.leaders} rightmost",
            rf"pair, $\beta = {sample.spec.beta:g}$",
        )
        for number, (kind, name) in enumerate(zip(KINDS, names, strict=True)):
            times = defined_times(sample, kind) / T
            if len(times) < 2:
                continue
            share, error = jackknife_mean(
                (times[:, None] > (steps - 0.5) / sample.spec.steps).astype(float)
            )
            draw_band(tails, steps / sample.spec.steps, share - error, share + error, number)
            label = f"{name} ({len(times)} of {len(sample.ensemble)})"
            tails.plot(
                steps / sample.spec.steps, share, linestyle="", label=label, **series(number)
            )
            bins = histogram(times, np.array([0.01, 0.03, 0.1, 0.3, 0.7, 0.9, 0.97, 0.99]))
            centres, seen = (bins.edges[1:] + bins.edges[:-1]) / 2, bins.density > 0
            points = (
                centres[seen],
                bins.density[seen],
                bins.error[seen],
                np.diff(bins.edges)[seen] / 2,
            )
            middle.errorbar(*points, linestyle="", linewidth=0.7, **series(number))
        fraction = np.linspace(0, 1, len(exact))
        tails.plot(fraction[1:-1], exact[1:-1], color=series(0)["color"], label="exact")
        density, inner = -np.gradient(exact, fraction), (fraction > 0.005) & (fraction < 0.995)
        middle.plot(fraction[inner], density[inner], color=series(0)["color"], label="exact")
        shape = (
            ancestor_shape(fraction[inner], 1)
            / ancestor_shape(np.array(0.5), 1)
            * density[len(exact) // 2]
        )
        middle.plot(fraction[inner], shape, label=r"$\propto [T / t(T-t)]^{3/2}$", **THEORY)
        tails.set(
            xscale="logit",
            xlabel="$t / T$",
            ylabel=r"$P(t_{\mathrm{ancestor}} \geq t)$",
            ylim=(0, 1.03),
        )
        tails.set_xticks(
            [0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999],
            ["0.001", "0.01", "0.1", "0.5", "0.9", "0.99", "0.999"],
        )
        tails.set_xlim(2e-4, 1 - 2e-4)
        tails.minorticks_off()
        middle.set_ylim(1e-3, 60)
        middle.set(
            xlabel="$t / T$",
            ylabel=r"density of $t_{\mathrm{ancestor}} / T$",
            yscale="log",
            xlim=(0, 1),
        )
        title(tails, 2 * row, description_of(sample))
        title(middle, 2 * row + 1, "intermediate times")
        tails.legend()
        middle.legend(loc="upper center")
    return figure
