"""The paper's ten figures, and two more about its conjecture and its published rule.

`study/plugins.py` finds the modules here by their names. Each defines `FIGURE`, a `FigureSpec` with
a caption, a requirement on the study's ensembles, and a function that draws the figure from the
study's `Results`. Modules whose names start with _ are not figures, but hold shared code.
docs/paper.md, "Figures", shows the outcome.

Planning a study imports these modules, so they load matplotlib only when they draw. In all of them,
an argument `number` of a drawing function chooses the colour and the marker of a series.
"""

from typing import Any

from brwtip.study.figure_specs import ANY, FigureSpec, Requirement


def numbered(
    number: int, caption: str, requirement: Requirement, draw: Any, **more: Any
) -> FigureSpec:
    """Return the specification of one of the paper's ten figures.

    A study gets such a figure by default, if it meets the requirement. A figure of a free or a
    conditioned tip also brings the fits to its ensembles. `more` holds further fields of the
    `FigureSpec`.
    """
    return FigureSpec(
        f"Figure {number}",
        caption,
        requirement,
        draw,
        by_default=lambda study: True,
        is_fitted=requirement != ANY,
        **more,
    )
