"""The paper's ten figures, and two about its conjecture and its rule. One module for each."""

from typing import Any

from brwtip.study.figure_specs import ANY, Exhibit, Need


def numbered(number: int, caption: str, need: Need, draw: Any, **more: Any) -> Exhibit:
    """One of the ten. A study gets it by default, and with it the fits to its ensembles."""
    more |= {"by_default": lambda study: True, "is_fitted": need != ANY}
    return Exhibit(f"Figure {number}", caption, need, draw, **more)
