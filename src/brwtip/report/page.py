"""Assembling the report."""

import base64
import math
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from brwtip.analysis.results import Results
from brwtip.report.captions import CAPTIONS
from brwtip.report.sections import Section, fit_summary, section_of
from brwtip.store.atomic import write_text
from brwtip.store.sheets import Rows, read_csv
from brwtip.study.layout import Layout

_SECTIONS = {
    "claims": (
        "The paper's claims",
        "Judged on this study's ensembles, which may be smaller than the paper's. A constant is "
        "judged on its sharpest estimate: the exact one, or else that over the exact mean.",
    ),
    "table1": (
        "Table 1",
        "The nominal distance is √(-2 γ0 v'' T ln α), which the paper prints. The true distance "
        "runs from the front, where u = 1/2, to Xmin.",
    ),
    "fits": (
        "Fits",
        "Errors and p-values come from resampling whole realizations, so no p is below one over "
        "the number of resamplings. χ² is to be read against its expected value, which is small "
        "because the points are correlated. The exact column is the same fit to exact values; the "
        "solver gives no median.",
    ),
    "limit_law": ("Approach to the limit law", "Of (γ0 Δx - ln n) / Δx^(2/3)."),
    "gaps": ("Mean gaps", "Between the particle of each rank and the next."),
    "ancestors": (
        "Times of common ancestors",
        "The probability that the ancestor lives at t or later.",
    ),
    "against_exact": ("Sampled against exact", "Scores z of one ensemble are correlated."),
}


def _agreement(rows: Rows) -> str:
    reliable = (row for row in rows if not isinstance(row["note"], str))
    scores = [abs(row["z"]) for row in reliable if math.isfinite(row["z"])]
    if not scores:
        return ""
    return (
        f" Of {len(scores)} reliable comparisons, {sum(z > 3 for z in scores)} lie beyond 3σ; "
        f"the largest |z| is {max(scores):.1f}."
    )


def _cost(results: Results) -> Section:
    jobs = [(sample.key, [sample.ensemble.provenance]) for sample in results.samples]
    jobs.append(("exact values", [record.provenance for record in results.exact_records]))
    rows: Rows = [
        {
            "data": name,
            "CPU minutes": sum(origin["cpu_seconds"] for origin in origins) / 60,
            "peak MB of a process": round(max(origin["peak_memory_mb"] for origin in origins)),
            "finished": max(origin["created"] for origin in origins),
        }
        for name, origins in jobs
        if origins
    ]
    minutes = sum(row["CPU minutes"] for row in rows)
    text = f"Sampling and exact values took {minutes:.1f} CPU minutes, as recorded in their files."
    return section_of("Cost", text, rows)


def _provenance(results: Results) -> Section:
    makers = [
        maker for sample in results.samples for maker in sample.ensemble.provenance["sampled_with"]
    ]
    rows = [
        {"source digest": maker["source"], "platform": maker["platform"], **maker["versions"]}
        for number, maker in enumerate(makers)
        if maker not in makers[:number]
    ]
    return section_of("Provenance", "The software that sampled the ensembles.", rows)


def write_report(layout: Layout) -> None:
    results, sections = Results(layout), []
    for name, (title, text) in _SECTIONS.items():
        path = layout.tables / f"{name}.csv"
        if path.exists() and (rows := read_csv(path)):
            summary = _agreement(rows) if name == "against_exact" else ""
            shown = list(map(fit_summary, rows)) if name == "fits" else rows
            sections.append(section_of(title, text + summary, shown))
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
