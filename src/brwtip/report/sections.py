"""Rows of numbers, set as a table for readers."""

import math
from typing import Any, NamedTuple

from brwtip.analysis.notation import (
    FIT_NAMES,
    SYMBOLS,
    decimals_for,
    number,
    window_range,
    with_error,
)
from brwtip.store.sheets import Rows

_FOLDED_ABOVE = 30  # rows
_WORDS = {
    "ln_mean_n": "ln ⟨n⟩",
    "mean_ln_n": "⟨ln n⟩",
    "sd_ln_n": "s.d. of ln n",
    "delta_x": "Δx",
    "xmin": "Xmin",
    "distance": "true distance",
    "ks_distance": "KS distance",
}
_WITH_ERROR = ("sampled", "exact", "error", "mean_gap", "probability", "infinite_T")
_GIVEN = ("T", "xmin", "threshold", "realizations", "t", "undefined")


class Section(NamedTuple):
    title: str
    text: str
    head: list[str]
    body: list[list[str]]
    folded: bool


def _cell(name: str, row: dict[str, Any]) -> str:
    value = row[name]
    if isinstance(value, str):
        return _WORDS[value] if name == "quantity" else value
    if math.isnan(value):
        return "free" if name == "xmin" else ""
    if name in _WITH_ERROR and "error" in row:
        return f"{value:.{decimals_for(row['error'])}f}"
    if name in ("nominal_distance", "distance"):
        return f"{value:.2f}"
    if name == "z":
        return f"{value:+.1f}"
    return f"{value:.8g}" if name in _GIVEN or abs(value) > 1e3 else f"{value:.3g}"


def fit_summary(row: dict[str, Any]) -> dict[str, Any]:
    """What of a row of fits.csv fits on a page."""
    chi2 = [number(row[name], 3) for name in ("chi2", "expected_chi2")]
    return {
        "fit": FIT_NAMES[row["fit"]],
        "": SYMBOLS[row["parameter"]],
        "T": row["T"],
        "delta_x": window_range(row),
        "sampled": with_error(row["value"], row["error"]),
        "exact": row["exact"],
        "paper": row["paper"],
        "χ² / expected": " / ".join(filter(None, chi2)),
        "p": number(row["p_value"], 2),
        "note": row["note"],
    }


def section_of(title: str, text: str, rows: Rows) -> Section:
    """Columns that are empty throughout are left out."""
    names = [name for name in rows[0] if any(_cell(name, row) for row in rows)]
    head = [_WORDS.get(name, name.replace("_", " ")) for name in names]
    body = [[_cell(name, row) for name in names] for row in rows]
    return Section(title, text, head, body, folded=len(rows) > _FOLDED_ABOVE)
