"""The paper's ten figures, and two about its conjecture and its rule. One module for each."""

from typing import Any

from brwtip.study.figure_specs import ANY, FigureSpec, Requirement


def numbered(
    number: int, caption: str, requirement: Requirement, draw: Any, **more: Any
) -> FigureSpec:
    """One of the ten. A study gets it by default, and with it the fits to its ensembles."""
    more |= {"by_default": lambda study: True, "is_fitted": requirement != ANY}
    return FigureSpec(f"Figure {number}", caption, requirement, draw, **more)
