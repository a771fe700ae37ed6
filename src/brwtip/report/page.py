"""Assembles a study's report: one HTML file that holds all its figures, tables and findings.

`brwtip report` calls `write_report`, once the study's CSV tables and figures have been written. The
page's order and look are in the Jinja template `page.html`. Its first statements come from
`opening` and its tables from `sections`, except that those of cost and provenance are made here.
"""

import base64
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader
from markupsafe import escape

from brwtip.report import opening
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import tables_of
from brwtip.report.sections import (
    Section,
    ensemble_names,
    make_section,
    own_section,
    read_tables,
    table_section,
)
from brwtip.report.typeset import typeset
from brwtip.storage.atomic import write_text
from brwtip.study.figure_specs import ANY
from brwtip.study.layout import Layout
from brwtip.support.errors import BrwtipError


class _Picture(NamedTuple):
    """A figure as it goes into the page."""

    title: str
    caption: str
    image: str  # the PNG file, encoded in base64
    priority: tuple[int, ...]  # The report opens with the first figure of the highest priority.


def _cost_section(results: Results, names: dict[str, str]) -> Section:
    """Return the table of the CPU time and memory that each ensemble and the solver took.

    The numbers are read from the provenance of the files. `names` maps ensembles' keys to names.
    """
    jobs = [(names[ensemble.key], [ensemble.provenance]) for ensemble in results.ensembles]
    jobs.append(("exact values", [record.provenance for record in results.exact_records]))
    rows = [
        {
            "data": name,
            "CPU minutes": f"{sum(each['cpu_seconds'] for each in provenances) / 60:.2f}",
            "peak MB of a process": f"{max(each['peak_memory_mb'] for each in provenances):.0f}",
            "finished": max(each["created"] for each in provenances),
        }
        for name, provenances in jobs
        if provenances
    ]
    minutes = sum(each["cpu_seconds"] for _, provenances in jobs for each in provenances) / 60
    text = f"Sampling and exact values took {minutes:.1f} CPU minutes, as recorded in their files."
    return make_section("Cost", text, rows)


def _provenance_sections(results: Results) -> list[Section]:
    """Return the table of the distinct software that sampled the ensembles, if any did."""
    distinct = []
    for ensemble in results.ensembles:
        for software in ensemble.provenance["sampled_with"]:
            if software not in distinct:
                distinct.append(software)
    if not distinct:
        return []
    rows = [
        {"source digest": each["source"], "platform": each["platform"], **each["versions"]}
        for each in distinct
    ]
    return [make_section("Provenance", "The software that sampled the ensembles.", rows)]


def _pictures(layout: Layout) -> list[_Picture]:
    """Return the user's own figures, and then the package's.

    The user's own have the highest priority. Among the others the most prominent has, and among
    equals one that asks for a particular kind of ensemble.
    """

    def encoded(path: Path) -> str:
        return base64.b64encode(path.read_bytes()).decode()

    pictures = [
        _Picture(own.path.stem, escape(own.caption), encoded(own.products[0]), (1,))
        for own in layout.own_files
        if own.kind == "figure"
    ]
    for name, figure_spec in layout.figure_specs.items():
        image = encoded(layout.figure(name, "png"))
        priority = (0, figure_spec.prominence, figure_spec.requirement != ANY)
        pictures.append(_Picture(figure_spec.title, figure_spec.caption, image, priority))
    return pictures


def _check_own_files(layout: Layout) -> None:
    """Raise a BrwtipError if a figure or a table of the user's has not been made."""
    for own in layout.own_files:
        if not (path := own.products[0]).exists():
            raise BrwtipError(f"{path} is missing; run `brwtip {own.verb}` first")


def write_report(layout: Layout) -> None:
    """Write a study's report.html from its data, CSV tables and PNG figures, and print its path."""
    results = Results(layout)
    names = ensemble_names(results)
    rows_by_table = read_tables(results)
    _check_own_files(layout)
    figures = _pictures(layout)

    sections = [own_section(own) for own in layout.own_files if own.kind == "table"]
    findings = []
    symbols = dict(opening.SYMBOLS)
    for table in tables_of(layout):
        if rows := rows_by_table[table.name]:
            if table.title:
                sections.append(table_section(table, rows))
            findings += table.findings(rows)
            symbols.update(table.symbols)
    headlines = [statement for statement in findings if statement.is_headline]

    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["typeset"] = typeset
    page = templates.get_template("page.html").render(
        title=layout.study.title or layout.study.study,
        study=layout.study.study,
        biased=any(planned.spec.rule == "published" for planned in layout.study.planned),
        what_was_run=opening.what_was_run(results),
        headlines=[*opening.typical_counts(results), *headlines],
        other_findings=[statement for statement in findings if not statement.is_headline],
        lead_figure=max(figures, key=lambda figure: figure.priority, default=None),
        agreement=opening.agreement(rows_by_table["against_exact"], list(names.values())),
        symbols=symbols,
        figures=figures,
        sections=[*sections, _cost_section(results, names), *_provenance_sections(results)],
        settings=layout.settings_text,
    )
    write_text(layout.report, page)
    print(layout.report)
