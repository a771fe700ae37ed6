"""Assembling the report."""

import base64
import math
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader

from brwtip.analysis.notation import FIT_NAMES, SYMBOLS, decimals_for
from brwtip.analysis.results import Results
from brwtip.report.captions import CAPTIONS
from brwtip.store.atomic import write_text
from brwtip.store.sheets import Rows, read_csv
from brwtip.study.layout import Layout

_FOLDED_ABOVE = 30  # rows
_SECTIONS = {
    "claims": (
        "The paper's claims",
        "Judged on this study's ensembles, which may be smaller than the paper's.",
    ),
    "table1": (
        "Table 1",
        "The nominal distance is √(-2 γ0 v'' T ln α), which the paper prints. The true distance "
        "runs from the front, where u = 1/2, to Xmin.",
    ),
    "fits": (
        "Fits",
        "Errors and p-values come from resampling whole realizations. χ² is to be read against its "
        "expected value, which is small because the points are correlated. The exact column is the "
        "same fit to exact values.",
    ),
    "limit_law": ("Approach to the limit law", "Of (γ0 Δx - ln n) / Δx^(2/3)."),
    "gaps": ("Mean gaps", "Between the particle of each rank and the next."),
    "ancestors": (
        "Times of common ancestors",
        "The probability that the ancestor lives at t or later.",
    ),
    "against_exact": ("Sampled against exact", "Scores z of one ensemble are correlated."),
}
_WORDS = FIT_NAMES | SYMBOLS | {
    "ln_mean_n": "ln ⟨n⟩",
    "mean_ln_n": "⟨ln n⟩",
    "sd_ln_n": "s.d. of ln n",
    "delta_x": "Δx",
    "delta_x_from": "Δx from",
    "delta_x_to": "to",
    "xmin": "Xmin",
    "chi2": "χ²",
    "expected_chi2": "expected χ²",
    "p_value": "p",
    "ks_distance": "KS distance",
}  # fmt: skip
_WITH_ERROR = ("value", "sampled", "exact", "error", "mean_gap", "probability", "infinite_T")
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
        return _WORDS.get(value, value) if name in ("fit", "parameter", "quantity") else value
    if math.isnan(value):
        return "free" if name == "xmin" else ""
    if name in _WITH_ERROR and "error" in row:
        return f"{value:.{decimals_for(row['error'])}f}"
    return (
        f"{value:+.1f}"
        if name == "z"
        else f"{value:.8g}"
        if name in _GIVEN or abs(value) > 1e3
        else f"{value:.3g}"
    )


def _section(title: str, text: str, rows: Rows) -> Section:
    names = [name for name in rows[0] if any(_cell(name, row) for row in rows)]
    head = [
        _WORDS.get(name, name.replace("_", " ")) if name not in FIT_NAMES else name
        for name in names
    ]
    return Section(
        title,
        text,
        head,
        [[_cell(n, row) for n in names] for row in rows],
        len(rows) > _FOLDED_ABOVE,
    )


def _agreement(rows: Rows) -> str:
    scores = [
        abs(row["z"])
        for row in rows
        if math.isfinite(row["z"]) and not isinstance(row["note"], str)
    ]
    if not scores:
        return ""
    return (
        f" Of {len(scores)} reliable comparisons, {sum(z > 3 for z in scores)} lie beyond 3σ; "
        f"the largest |z| is {max(scores):.1f}."
    )


def _cost(results: Results) -> Section:
    jobs = [(sample.key, [sample.ensemble.provenance]) for sample in results.samples]
    jobs.append(("exact values", [record.provenance for record in results.exact_records]))
    rows = [
        {
            "data": name,
            "CPU minutes": sum(origin["cpu_seconds"] for origin in origins) / 60,
            "peak MB of a process": round(max(origin["peak_memory_mb"] for origin in origins)),
            "finished": max(origin["created"] for origin in origins),
        }
        for name, origins in jobs
        if origins
    ]
    return _section("Cost", "As recorded in the files, start-up included.", rows)


def _provenance(results: Results) -> Section:
    makers = [
        maker for sample in results.samples for maker in sample.ensemble.provenance["sampled_with"]
    ]
    rows = [
        {"source digest": maker["source"], "platform": maker["platform"], **maker["versions"]}
        for number, maker in enumerate(makers)
        if maker not in makers[:number]
    ]
    return _section("Provenance", "The software that sampled the ensembles.", rows)


def write_report(layout: Layout) -> None:
    results, sections = Results(layout), []
    for name, (title, text) in _SECTIONS.items():
        path = layout.tables / f"{name}.csv"
        if path.exists() and (rows := read_csv(path)):
            sections.append(
                _section(title, text + (_agreement(rows) if name == "against_exact" else ""), rows)
            )
    figures = [
        (*CAPTIONS[name], base64.b64encode(layout.figure(name, "png").read_bytes()).decode())
        for name in layout.figure_names
    ]
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    page = templates.get_template("page.html").render(
        title=layout.study.title or layout.study.study,
        study=layout.study.study,
        biased=any(member.spec.rule == "published" for member in layout.study.members),
        figures=figures,
        sections=[*sections, _cost(results), _provenance(results)],
        settings=layout.settings_text,
    )
    write_text(layout.report, page)
    print(layout.report)
