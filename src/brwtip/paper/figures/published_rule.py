"""The figure `published_rule`: the bias of the paper's own sampling rule.

The figure is not in the paper, and a study gets it only by asking for it. It shows each ensemble of
the step sampler, which is the only sampler that has both the published rule and the corrected one.
The exact values are the solver's, so an unbiased rule scatters around 0. See docs/verification.md,
"The published rule".
"""

import numpy as np

from brwtip.report.analysis.points import deviations
from brwtip.report.analysis.results import Results
from brwtip.report.drawing.labels import description_of, marked
from brwtip.report.drawing.series import ERROR_BARS, dodge_offset, draw_points
from brwtip.report.drawing.style import Figure, legend_below, panels
from brwtip.study.figure_specs import FigureSpec, Requirement

_REQUIREMENT = Requirement("the step sampler", lambda ensemble: ensemble.spec.abilities.colours)
# The figure has a panel for each of these moments.
_QUANTITIES = {"mean_ln_n": r"$\langle \ln n \rangle$", "ln_mean_n": r"$\ln \langle n \rangle$"}
# The series are spread over this much of Δx, so that their markers do not hide each other.
_DODGE_WIDTH = 0.15


def published_rule(results: Results) -> Figure:
    """Return the figure of sampled minus exact <ln n> and ln <n>, against Δx."""
    figure, both_panels = panels(2, height=3.2)
    ensembles = results.meeting(_REQUIREMENT)
    for axes, (quantity, symbol) in zip(both_panels, _QUANTITIES.items(), strict=True):
        for number, ensemble in enumerate(ensembles):
            is_published = ensemble.spec.rule == "published"
            same_rule = [other for other in ensembles if other.spec.rule == ensemble.spec.rule]
            has_exact = all(np.isfinite(ensemble.solved[name]).any() for name in _QUANTITIES)
            rule = "published rule (biased)" if is_published else "corrected"
            label = marked(f"{rule}: {description_of(ensemble, same_rule)}", has_exact)
            x = ensemble.delta_x + _DODGE_WIDTH * dodge_offset(number, len(ensembles))
            draw_points(axes, x, deviations(ensemble)[quantity], number, label=label)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=r"$\Delta x$", ylabel=f"{symbol} $-$ exact")
    legend_below(figure)
    return figure


FIGURE = FigureSpec(
    "The published rule",
    "Sampled minus exact values, under the corrected rule and the paper's biased one. A window "
    f"without an exact value has no point. {ERROR_BARS}",
    _REQUIREMENT,
    published_rule,
)
