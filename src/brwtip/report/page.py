"""Assembling the report."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from brwtip.analysis.fitting import FAILS_BELOW
from brwtip.analysis.notation import name_of
from brwtip.analysis.results import Results
from brwtip.errors import BrwtipError
from brwtip.report import summary
from brwtip.report.captions import CAPTIONS, SYMBOLS
from brwtip.report.sections import Section, fit_summary, named, section_of
from brwtip.report.typeset import typeset
from brwtip.store.atomic import write_text
from brwtip.store.sheets import Rows, read_csv
from brwtip.study.layout import Layout

_CLAIMS = (
    "The paper's claims",
    r"The windows and criteria are fixed in advance, and given in full in brwtip's docs/paper.md. "
    r"“Found” is the spread over all of them, widened by three standard errors if it is sampled. "
    r"A claim is inconclusive if the data are too few, or if the answer depends on the range of "
    r"$\Delta x$ or on $T$. Constants are judged only on the paper's own ensembles. A verdict is "
    r"about the $T$ and $\Delta x$ that its row names.",
)
_SECTIONS = {
    "table1": (
        "Table 1",
        r"The nominal distance is $\sqrt{-2 \gamma_0 v″ T\, \ln \alpha}$, which the paper prints. "
        r"Where the study gives $X_{\min}$ itself, the paper's $\alpha$ is assumed. The true "
        r"distance is $X_{\min} - m_T$.",
    ),
    "fits": (
        "Fits",
        f"A fit fails its test if $p$ is at most {FAILS_BELOW}, or the least that the resamplings "
        r"can give. Errors and $p$ come from resampling whole realizations. $\chi^2$ is to be read "
        "against its expected value, which is small because the points are correlated. The exact "
        "column is the same fit to exact values, if every window has one.",
    ),
    "limit_law": (
        "Approach to the limit law",
        r"Of $(\gamma_0 \Delta x - \ln n) / \Delta x^{2/3}$.",
    ),
    "local_zeta": (
        "The local ζ",
        r"The slope of $S$ against $\Delta x^{2/3}$ between two windows, and its limit. "
        r"The local $b$ is the slope in panel (c) of the figure.",
    ),
    "corrections": (
        "Corrections to the limit",
        r"Fits of $S = \zeta \Delta x^{2/3} - a \Delta x^{1/3}$ $-\, b \ln \Delta x - \ln c$ "
        r"$+\, (e + f \ln \Delta x) / \Delta x^{1/3}$ at $T = \infty$, with the terms named. A fit "
        r"is supported if its residual is under 0.001, and it finds the limit law's $\zeta$ within "
        "0.2% and its $a$ within 5%.",
    ),
    "exact": ("Exact values", "Each error bounds the solver's, and is no standard deviation."),
    "gaps": ("Mean gaps", "Between the particle of each rank and the next."),
    "ancestors": (
        "Times of common ancestors",
        "The probability that the ancestor lives at $t$ or later.",
    ),
    "bias": (
        "Bias",
        "Sampled minus exact values. The controlled mean uses the counts as control variates.",
    ),
    "long_tails": (
        "The count from the line",
        r"The share of the variance of $\ln n$ that the prediction explains, and the mean and "
        "spread of its misses. The control uses the line of another realization.",
    ),
    "universality": (
        "Universality",
        r"The scaled time is $\gamma_0^3 v″ T$, the scaled window $\gamma_0 \Delta x$, and the "
        r"shortfall $\ln \langle n \rangle - \langle \ln n \rangle$.",
    ),
    "against_exact": ("Sampled against exact", "Scores $z$ of one ensemble are correlated."),
}


def _cost(results: Results, names: dict[str, str]) -> Section:
    jobs = [(names[sample.key], [sample.ensemble.provenance]) for sample in results.samples]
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


def _provenance(results: Results) -> list[Section]:
    makers = [
        maker for sample in results.samples for maker in sample.ensemble.provenance["sampled_with"]
    ]
    rows = [
        {"source digest": maker["source"], "platform": maker["platform"], **maker["versions"]}
        for number, maker in enumerate(makers)
        if maker not in makers[:number]
    ]
    return (
        [section_of("Provenance", "The software that sampled the ensembles.", rows)] if rows else []
    )


def _read_tables(layout: Layout, names: dict[str, str]) -> dict[str, Rows]:
    tables = {path.stem: read_csv(path) for path in layout.sheets if path.suffix == ".csv"}
    if {row.get("ensemble") for row in tables["estimates"]} != set(names):
        raise BrwtipError(f"{layout.tables} is out of date; run `brwtip analyse` first")
    return tables


def _sections(tables: dict[str, Rows], names: dict[str, str]) -> list[Section]:
    sections = []
    if claims := [{k: v for k, v in row.items() if k != "ensemble"} for row in tables["claims"]]:
        sections.append(section_of(*_CLAIMS, claims, prose=True))
    for name, (title, text) in _SECTIONS.items():
        if rows := tables.get(name):
            shown = map(fit_summary, rows) if name == "fits" else rows
            sections.append(
                section_of(
                    title, text, [named(row, names) if "ensemble" in row else row for row in shown]
                )
            )
    return sections


def write_report(layout: Layout) -> None:
    results = Results(layout)
    names = {sample.key: name_of(sample, results.samples) for sample in results.samples}
    tables = _read_tables(layout, names)
    figures = [
        (*CAPTIONS[name], base64.b64encode(layout.figure(name, "png").read_bytes()).decode())
        for name in layout.figure_names
    ]
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["typeset"] = typeset
    page = templates.get_template("page.html").render(
        title=layout.study.title or layout.study.study,
        study=layout.study.study,
        biased=any(member.spec.rule == "published" for member in layout.study.members),
        run=summary.what_was_run(results, names),
        found=summary.what_was_found(tables["claims"], tables["fits"], names),
        agreement=summary.agreement(tables["against_exact"], names),
        symbols=SYMBOLS,
        figures=figures,
        sections=[*_sections(tables, names), _cost(results, names), *_provenance(results)],
        settings=layout.settings_text,
    )
    write_text(layout.report, page)
    print(layout.report)
