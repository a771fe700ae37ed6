"""Rows of numbers, set as a table for readers."""

import math
from typing import Any, NamedTuple

from brwtip.analysis.fitting import Status
from brwtip.analysis.notation import FIT_NAMES, SYMBOLS, number, window_range
from brwtip.analysis.paper.verdicts import Verdict
from brwtip.estimators import decimals_for, with_error
from brwtip.store.sheets import Rows

_FOLDED_ABOVE = 40  # rows
_WORDS = {
    "ln_mean_n": "ln ⟨n⟩",
    "mean_ln_n": "⟨ln n⟩",
    "sd_ln_n": "s.d. of ln n",
    "controlled_mean_ln_n": "controlled ⟨ln n⟩",
    "ln_median_n": "ln median",
    "delta_x": "Δx",
    "distance": "true distance",
    "ks_distance": "KS distance",
    "delta_x_from": "from Δx",
    "delta_x_to": "to Δx",
    "zeta": "ζ",
    "limit_zeta": "limit ζ",
    "xmin": "Xmin",
    "gamma0": "γ0",
    **{name: name for name in ("shortfall", "explained", "offset", "scatter")},
    "alpha": "α",
    "alpha_is": "α is",
}
_WITH_ERROR = ("sampled", "exact", "error", "mean_gap", "probability", "infinite_T")
_GIVEN = (
    "delta_x_from",
    "delta_x_to",
    "realizations",
    "t",
    "undefined",
    "alpha",
    "delta_x",
    "T",
    "xmin",
)
# An ensemble's name says these.
_IDENTITY = ("model", "T", "xmin", "sampler", "threshold", "realizations", "ensemble")
_TONES = {
    Verdict.CONSISTENT: "good",
    Verdict.DIFFERS: "bad",
    Verdict.INCONCLUSIVE: "open",
    Verdict.NOT_JUDGED: "quiet",
    Status.FAILED: "bad",
    Status.DIVERGED: "bad",
    Status.TOO_FEW: "quiet",
}


class Cell(NamedTuple):
    text: str
    tone: str  # a class of the page's style sheet


class Section(NamedTuple):
    title: str
    text: str
    head: list[str]
    body: list[list[Cell]]
    folded: bool
    prose: bool  # its cells are sentences, which wrap


def tone_of(text: str) -> str:
    return next((tone for word, tone in _TONES.items() if word == text), "")


def _text(name: str, row: dict[str, Any]) -> str:
    value = row[name]
    if isinstance(value, str):
        return _WORDS[value] if name == "quantity" else value
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞"
    if f"{name}_error" in row and name in _WORDS:
        return f"{value:.{decimals_for(row[f'{name}_error'])}f}"
    if name in ("zeta", "limit_zeta", "limit"):
        return f"{value:.4f}"
    if name in _WITH_ERROR and "error" in row:
        return f"{value:.{decimals_for(row['error'])}f}"
    if name in ("nominal_distance", "distance"):
        return f"{value:.2f}"
    if name == "z":
        return f"{value:+.1f}"
    return f"{value:.10g}" if name in _GIVEN or abs(value) > 1e3 else f"{value:.3g}"


def named(row: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """With the ensemble's name in place of the columns that identify it."""
    rest = {key: value for key, value in row.items() if key not in _IDENTITY}
    return {"ensemble": names[row["ensemble"]]} | rest


def fit_summary(row: dict[str, Any]) -> dict[str, Any]:
    """What of a row of fits.csv fits on a page."""
    chi2 = [number(row[name], 3) for name in ("chi2", "expected_chi2")]
    return {
        "ensemble": row["ensemble"],
        "fit": FIT_NAMES[row["fit"]],
        "delta_x": window_range(row["delta_x_from"], row["delta_x_to"]),
        "test": row["status"],
        "χ² / expected": " / ".join(filter(None, chi2)),
        "p": number(row["p_value"], 2),
        "": SYMBOLS[row["parameter"]],
        "sampled": with_error(row["value"], row["error"]),
        "exact": row["exact"],
        "paper": row["paper"],
        "note": "" if row["note"] == row["status"] else row["note"],
    }


def section_of(title: str, text: str, rows: Rows, prose: bool = False) -> Section:
    """Columns that are empty throughout are left out."""
    names = [name for name in rows[0] if any(_text(name, row) for row in rows)]
    head = [_WORDS.get(n, "error" if n.endswith("_error") else n.replace("_", " ")) for n in names]
    texts = [[_text(name, row) for name in names] for row in rows]
    body = [[Cell(text, tone_of(text)) for text in line] for line in texts]
    return Section(title, text, head, body, len(rows) > _FOLDED_ABOVE, prose)
