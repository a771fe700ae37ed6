"""Drawing a study's figures to files."""

import matplotlib

from brwtip.analysis.results import Results
from brwtip.figures import (
    ancestors,
    deviations,
    distributions,
    gaps,
    limit_law,
    local_zeta,
    long_tails,
    means,
    realizations,
    typical,
    universality,
)
from brwtip.figures.style import RC
from brwtip.store.atomic import committed
from brwtip.study.layout import Layout

DRAWINGS = {
    "1": realizations.scheme,
    "2": realizations.realization,
    "3": distributions.free_linear,
    "4": distributions.free_logarithmic,
    "5": means.free_mean,
    "6": distributions.conditioned_by_time,
    "7": distributions.conditioned_by_window,
    "8": means.conditioned_mean,
    "9": typical.median_ratio,
    "10": typical.geometric_ratio,
    "limit_law": limit_law.approach,
    "local_zeta": local_zeta.local_zeta,
    "gaps": gaps.gaps,
    "ancestors": ancestors.ancestors,
    "bias": deviations.bias,
    "published_rule": deviations.published_rule,
    "universality": universality.universality,
    "long_tails": long_tails.long_tails,
}


def draw_figures(layout: Layout) -> None:
    results = Results(layout)
    with matplotlib.rc_context(RC):
        for name in layout.figure_names:
            figure = DRAWINGS[name](results)
            for kind in ("png", "pdf"):
                with committed(layout.figure(name, kind)) as draft:
                    figure.savefig(draft, format=kind)
            print(layout.figure(name, "png"))
