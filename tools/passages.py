"""The generated numbers and tables of the docs: one function for each marked place."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import brwtip
from brwtip.estimates.estimators import jackknife_mean, jackknife_sd, with_error
from brwtip.fkpp.table import frame_for
from brwtip.paper.evidence import far_ahead
from brwtip.paper.published_rule import mean_beyond
from brwtip.problem.spec import Spec
from brwtip.report import opening
from brwtip.report.analysis.limit_law import limit_moments
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import table_specs
from brwtip.report.sections import ensemble_names, read_sheets, section_of
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.samplers.leap.nodes import make_grid
from brwtip.storage.text_tables import Rows, markdown_table, read_csv
from brwtip.study.cluster import Cluster
from brwtip.study.plan import open_study
from brwtip.study.plugins import FIGURES
from brwtip.verify.solvers import bbm_table_error

Line = dict[str, Any]
STUDIES = ("paper", "quick", "beyond", "outlook", "universality", "thesis")
# Model-extracted from Figure 4.1 of Hofer's thesis: the mean of l, good to 0.008, and its spread.
THESIS = {20: (1.055, 0.606), 50: (1.101, 0.616), 80: (1.143, 0.607), 100: (1.168, 0.603)}


@cache
def _results(study: str) -> Results:
    config = "config.yaml" if study == "paper" else f"workflow/configs/{study}.yaml"
    return Results(open_study(Path(config), Cluster()))


@cache
def _sheet(study: str, name: str) -> Rows:
    return read_sheets(_results(study))[name]


def _table(lines: Rows) -> str:
    section = section_of("", "", lines)
    texts = ([cell.text for cell in line] for line in section.body)
    return markdown_table([dict(zip(section.head, line, strict=True)) for line in texts])


def _readable(study: str, name: str, where: Callable[[Line], bool] = bool) -> Rows:
    """Some lines of a table, as the study's report has them."""
    (table,) = (table for table in table_specs(FIGURES) if table.name == name)
    return [table.for_readers(line) for line in _sheet(study, name) if where(line)]


def _without(lines: Rows, *headings: str) -> Rows:
    return [{key: text for key, text in line.items() if key not in headings} for line in lines]


def _across(corner: str, cells: list[tuple[str, str, str]]) -> str:
    """A table from cells, each given as its line, its column and its text."""
    lines: dict[str, Line] = {}
    blank = {column: "" for _, column, _ in cells}
    for name, column, text in cells:
        lines.setdefault(name, {corner: name} | blank)[column] = text
    return _table(list(lines.values()))


# paper.md, and the README


def paper_agreement() -> str:
    names = list(ensemble_names(_results("paper")).values())
    verdict = opening.agreement(_sheet("paper", "against_exact"), names)[0]
    return " ".join([f"> **{verdict.lead}**", verdict.text, *verdict.details]) + "\n"


def claims() -> str:
    return _table(_readable("paper", "claims"))


def table1() -> str:
    return _table(_readable("paper", "table1"))


def _geometric_slopes() -> Rows:
    return [line for line in _sheet("paper", "local_zeta") if line["typical"] == "log"]


def widest_zeta() -> str:
    return f"{_geometric_slopes()[-1]['zeta']:.2f}"


def limit_zeta() -> str:
    return f"{_geometric_slopes()[-1]['limit']:.2f}"


def local_zeta() -> str:
    """A column for each pair of windows, named by the wider one."""
    cells = []
    for line in _geometric_slopes():
        time, size = f"{line['T']:g}".replace("inf", "∞"), f"{line['delta_x_to']:g}"
        if line["delta_x_to"] in (15, 30, 60, 90, 180, 450, 1000):
            cells.append((f"ζ at T = {time}", size, f"{line['zeta']:.3f}"))
            cells += [("b at T = ∞", size, f"{line['local_b']:.2f}")] * math.isinf(line["T"])
    return _across("up to Δx", cells)


def corrections() -> str:
    """Over the narrowest range, where what a form leaves out matters least."""
    start = max(line["delta_x_from"] for line in _sheet("paper", "corrections"))
    lines = _readable(
        "paper", "corrections", lambda x: (x["typical"], x["delta_x_from"]) == ("log", start)
    )
    limit = {"ζ": lines[0]["limit ζ"], "a": lines[0]["limit a"], "further terms": "the limit law"}
    lines.append(dict.fromkeys(lines[0], "") | limit)
    return _table(_without(lines, "typical count", "Δx", "ln c", "e", "f", "limit ζ", "limit a"))


def medians_of_l() -> str:
    """In the units of bbm."""
    solved = far_ahead(_results("paper"))
    gamma0, size = solved.question.model.gamma0, solved.delta_x[-1]
    unit = (gamma0**2 / 2) ** (1 / 3)
    exact = (gamma0 * size - solved["ln_median_n"][-1]) / size ** (2 / 3) / unit
    limit = limit_moments(solved.question)["median"] / unit
    return f"the exact median is {exact:.2f} at Δx = {size:g}, and the limit law's is {limit:.2f}"


# beyond.md


def limit_law() -> str:
    lines = _readable("beyond", "limit_law", lambda x: x["T"] == 1e5 and x["delta_x"] >= 30)
    names = {"mean": "its limit", "s.d.": "limit of the s.d.", "median": "limit of the median"}
    limit = {name: lines[0][heading] for name, heading in names.items()} | {"Δx": "the limit"}
    lines.append(dict.fromkeys(lines[0], "") | limit)
    return _table(_without(lines, "ensemble", *names.values()))


def largest_time_against_exact() -> str:
    lines = _readable("beyond", "against_exact", lambda x: (x["T"], x["delta_x"]) == (1e5, 5))
    return _table(_without(lines, "ensemble", "Δx"))


def gaps() -> str:
    cells = []
    for line in _readable("outlook", "gaps", lambda x: x["T"] == 1000):
        name, rank = (
            line["ensemble"].replace(", T = 1000", "").removesuffix(", leap sampler"),
            line["rank"],
        )
        cells += [(name, rank, line["mean gap"]), (f"{name}: exact", rank, line["exact"])]
        cells += [(f"{name}: T = ∞", rank, line["at T = ∞"])] * bool(line["at T = ∞"])
    return _across("mean gap behind rank", cells)


def ancestors() -> str:
    cells = []
    for line in _readable("outlook", "ancestors", lambda x: x["t"] == x["T"] / 2):
        tip = line["ensemble"].split(", ")[2]
        cells.append((tip, f"`{line['ancestor']}`", line["probability"]))
        cells += [(tip, "exact", line["exact"])] * bool(line["exact"])
    return _across("P(the ancestor lives at T/2 or later)", cells)


def long_tails() -> str:
    return _table(_without(_readable("outlook", "long_tails"), "ensemble", "Δx"))


def low_tip() -> str:
    lines = _readable("low_tip", "low_tip", lambda line: line["T"] == 200)
    return _table(_without(lines, "ensemble", "Δx"))


def universality() -> str:
    lines = _readable("universality", "universality")
    lines.sort(key=lambda line: "free" not in line["ensemble"])
    return _table(_without(lines, "scaled time", "scaled window"))


def thesis() -> str:
    (ensemble,) = _results("thesis").ensembles
    means, sds = jackknife_mean(ensemble["l"]), jackknife_sd(ensemble["l"])
    return _table(
        [
            {
                "Δ": str(size),
                "mean of l": with_error(means.value[i], means.error[i]),
                "the thesis": f"{mean:.3f} ± 0.008",
                "s.d. of l": with_error(sds.value[i], sds.error[i]),
                "its s.d.": f"{sd:.3f}",
            }
            for i, (size, (mean, sd)) in enumerate(THESIS.items())
        ]
    )


# verification.md


def _bias(threshold: float) -> str:
    lines = _readable("bias", "bias", lambda line: line["threshold"] == threshold)
    return _table([x | {"ensemble": x["ensemble"].partition(", threshold")[0]} for x in lines])


def default_bias() -> str:
    return _bias(100)


def coarse_bias() -> str:
    return _bias(2)


def _is_free_lattice(line: Line) -> bool:
    return (line["model"], line["threshold"]) == ("lattice", 100) and math.isnan(line["xmin"])


def _bias_bound(T: float) -> float:
    """The largest |estimate| + 2 errors, over the windows and both means."""
    lines = [line for line in _sheet("bias", "bias") if _is_free_lattice(line) and line["T"] == T]
    names = ("mean_ln_n", "ln_mean_n")
    return max(abs(line[name]) + 2 * line[f"{name}_error"] for line in lines for name in names)


def bias_bounds() -> str:
    return f"{_bias_bound(100):.4f} at T = 100, and {_bias_bound(4000):.4f} at T = 4000"


def bias_elsewhere() -> str:
    lines = _sheet("bias", "against_exact")
    others = [line for line in lines if line["threshold"] == 100 and not _is_free_lattice(line)]
    verdict = opening.agreement(others, [])[0]
    return " ".join([f"> **{verdict.lead}**", verdict.text, *verdict.details]) + "\n"


def bias_of_gaps() -> str:
    lines = _sheet("bias", "gaps")
    misses = np.array([(x["mean_gap"] - x["exact"], x["exact"], x["error"]) for x in lines])
    share, z = abs(misses[:, :1] / misses[:, 1:]).max(axis=0)
    return f"All {len(lines)} are within {share:.1%}, and the largest |z| is {z:.1f}"


def both_rules() -> str:
    cases = [(1, 2, "all", 8000), (3, 6, "all", 6000), (10, 10, "all", 1000)]
    cells = []
    for T, xmin, keep, count in [*cases, (10, 20, "all", 2000), (10, 20, "tip", 4000)]:
        name = f"{T}, {xmin}, {keep}"
        for rule in ("corrected", "published"):
            spec = Spec(
                T=T, xmin=xmin, delta_x=4, sampler="step", rule=rule, keep=keep, threshold=8
            )
            with warnings.catch_warnings(action="ignore"):  # of the bias
                counts = np.exp(brwtip.sample(**dict(spec), n=count, workers=-1)["log_n_beyond"])
            cells.append((name, f"{rule} rule, exact", f"{mean_beyond(spec):.4f}"))
            cells.append((name, f"{rule} rule, sampled", with_error(*jackknife_mean(counts))))
    return _across("T, Xmin, `keep`", cells)


def closing_note() -> str:
    sampled = {
        line["delta_x"]: with_error(line["sampled"] - line["exact"], line["error"])
        for line in _sheet("published_rule", "against_exact")
        if "BIASED" in line["sampler"] and line["quantity"] == "mean_ln_n"
    }
    return _table(
        [
            {
                "Δx": f"{line['delta_x']:g}",
                "shift of ⟨ln n⟩": f"{line['published_mean_ln_n'] - line['mean_ln_n']:.3f}",
                "the same, sampled": sampled.get(line["delta_x"], ""),
                "shift of ln ⟨n⟩": f"{line['published_ln_mean_n'] - line['ln_mean_n']:.3f}",
                "s.d. of ln n": f"{line['sd_ln_n']:.2f}",
            }
            for line in read_csv(Path("results/checks/closing_note.csv"))
        ]
    )


def bbm_table() -> str:
    points = [(0.5, 1), (3, 6), (100, 145), (100, 900), (1000, 1420)]
    errors = {f"{T:g}, {xmin:g}": f"{bbm_table_error(T, xmin):.0e}" for T, xmin in points}
    return _table([{"T, Xmin": "change"} | errors])


# method.md and performance.md


def noise_constants() -> str:
    spec = Spec(T=100, delta_x=0)
    moments = subtree_moments(spec.walk, frame_for(spec).leap, spec.crowd)
    return f"κ = {moments.noise:.2f} and r = {moments.refusal:.3f}"


def node_spacing() -> str:
    spec = Spec(T=100, delta_x=0)
    return str(make_grid(spec, frame_for(spec), nodes=1).spacing)


def study_costs() -> str:
    lines = []
    for study in STUDIES:
        sampled = [ensemble.provenance for ensemble in _results(study).ensembles]
        solved = [record.provenance for record in _results(study).exact_records]
        minutes = (sum(origin["cpu_seconds"] for origin in part) / 60 for part in (sampled, solved))
        line = dict(zip(("sampling", "exact values"), map("{:.1f}".format, minutes), strict=True))
        peak = max(origin["peak_memory_mb"] for origin in sampled + solved)
        lines.append({"study": study, **line, "peak MB of a process": f"{peak:.0f}"})
    return _table(lines)
