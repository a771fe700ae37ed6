"""The paper's own rule and the corrected one, each against exact values."""

import numpy as np

from brwtip.report.analysis.points import deviations
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import description_of, marked
from brwtip.report.drawing.series import BARS, dodged, draw_points
from brwtip.report.drawing.style import Figure, legend_below, panels
from brwtip.study.figure_specs import FigureSpec, Requirement

_NEED = Requirement("the step sampler", lambda ensemble: ensemble.spec.abilities.colours)
_QUANTITIES = {"mean_ln_n": r"$\langle \ln n \rangle$", "ln_mean_n": r"$\ln \langle n \rangle$"}


def published_rule(results: Results) -> Figure:
    figure, both = panels(2, height=3.2)
    ensembles = results.meeting(_NEED)
    for axes, (quantity, symbol) in zip(both, _QUANTITIES.items(), strict=True):
        for number, ensemble in enumerate(ensembles):
            is_published = ensemble.spec.rule == "published"
            peers = [other for other in ensembles if other.spec.rule == ensemble.spec.rule]
            solved = all(np.isfinite(ensemble.solved[name]).any() for name in _QUANTITIES)
            rule = "published rule (biased)" if is_published else "corrected"
            label = marked(f"{rule}: {description_of(ensemble, peers)}", solved)
            x = ensemble.delta_x + 0.15 * dodged(number, len(ensembles))
            draw_points(axes, x, deviations(ensemble)[quantity], number, label=label)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=r"$\Delta x$", ylabel=f"{symbol} $-$ exact")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "The published rule",
    "Sampled minus exact values, under the corrected rule and the paper's biased one. A window "
    f"without an exact value has no point. {BARS}",
    _NEED,
    published_rule,
)
