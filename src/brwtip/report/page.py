"""Assembling the report."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from brwtip.report import opening
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import table_specs
from brwtip.report.opening import SYMBOLS
from brwtip.report.sections import Section, ensemble_names, read_sheets, section_for, section_of
from brwtip.report.typeset import typeset
from brwtip.storage.atomic import write_text
from brwtip.study.figure_specs import ANY
from brwtip.study.layout import Layout


def _cost(results: Results, names: dict[str, str]) -> Section:
    jobs = [(names[ensemble.key], [ensemble.provenance]) for ensemble in results.ensembles]
    jobs.append(("exact values", [record.provenance for record in results.exact_records]))
    lines = [
        {
            "data": name,
            "CPU minutes": f"{sum(origin['cpu_seconds'] for origin in origins) / 60:.2f}",
            "peak MB of a process": f"{max(origin['peak_memory_mb'] for origin in origins):.0f}",
            "finished": max(origin["created"] for origin in origins),
        }
        for name, origins in jobs
        if origins
    ]
    minutes = sum(origin["cpu_seconds"] for _, origins in jobs for origin in origins) / 60
    text = f"Sampling and exact values took {minutes:.1f} CPU minutes, as recorded in their files."
    return section_of("Cost", text, lines)


def _provenance(results: Results) -> list[Section]:
    makers = [
        maker for ensemble in results.ensembles for maker in ensemble.provenance["sampled_with"]
    ]
    lines = [
        {"source digest": maker["source"], "platform": maker["platform"], **maker["versions"]}
        for number, maker in enumerate(makers)
        if maker not in makers[:number]
    ]
    return (
        [section_of("Provenance", "The software that sampled the ensembles.", lines)]
        if lines
        else []
    )


def write_report(layout: Layout) -> None:
    results = Results(layout)
    names, sheets = ensemble_names(results), read_sheets(results)
    tables = [
        (table, sheets[table.name])
        for table in table_specs(layout.figure_specs)
        if sheets[table.name]
    ]
    figures = [
        (figure_spec, base64.b64encode(layout.figure(name, "png").read_bytes()).decode())
        for name, figure_spec in layout.figure_specs.items()
    ]
    sections = [section_for(table, sheet) for table, sheet in tables if table.title]
    found = [statement for table, sheet in tables for statement in table.findings(sheet)]
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["typeset"] = typeset
    page = templates.get_template("page.html").render(
        title=layout.study.title or layout.study.study,
        study=layout.study.study,
        biased=any(planned.spec.rule == "published" for planned in layout.study.planned),
        run=opening.what_was_run(results),
        headlines=[*opening.counts_in_short(results), *(s for s in found if s.is_headline)],
        found=[statement for statement in found if not statement.is_headline],
        lead=max(
            figures, key=lambda pair: (pair[0].prominence, pair[0].requirement != ANY), default=None
        ),
        agreement=opening.agreement(sheets["against_exact"], list(names.values())),
        symbols=SYMBOLS | {k: v for table, _ in tables for k, v in table.symbols.items()},
        figures=figures,
        sections=[*sections, _cost(results, names), *_provenance(results)],
        settings=layout.settings_text,
    )
    write_text(layout.report, page)
    print(layout.report)
