"""Tests of a study's last stage: its CSV tables, the labels of its figures, and its report.

Most tests share a small scan over Xmin, which is sampled directly, without the workflow. Others use
made-up ensembles, to test how ensembles are named and when samples are said to agree with exact
values. The numbers in the figures are tested in test_figures.py.
"""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text
from synthetic import SIZES, ensemble_of

import brwtip
from brwtip.fkpp import building
from brwtip.paper.claims import CLAIMS
from brwtip.problem.cost import Cost
from brwtip.report import gallery, opening
from brwtip.report.analysis import results as analysis_results
from brwtip.report.analysis.notation import name_of
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import comparison_rows, table_files, table_specs, write_tables
from brwtip.report.drawing.draw import draw_figures
from brwtip.report.drawing.style import RC
from brwtip.report.page import write_report
from brwtip.report.typeset import typeset
from brwtip.run.measuring.script import Script
from brwtip.storage.container import Record
from brwtip.storage.ensembles import save_ensemble
from brwtip.storage.text_tables import read_csv
from brwtip.study import plan
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.plugins import FIGURES, figure_spec_named

WINDOWS = [2.0, 4.0, 6.0, 8.0, 10.0]
SCAN = [
    {"T": 20, "xmin": 40},
    {"T": 20, "xmin": 26},
    {"T": 20, "xmin": 15},
    {"T": 10, "alpha": 0.8},
]
# A user's title must be escaped, and must not be typeset.
TITLE = r"$\beta$ <b> Xmin"


def layout_of(ensembles, study="scan"):
    """Return the layout of a small study with these entries, which draws the paper's figure 8."""
    fits = {"typical": [2, 10], "resamples": 50}
    settings = {"delta_x": WINDOWS, "realizations": 200, "fits": fits, "figures": [8]}
    return Layout(Study(study=study, title=TITLE, ensembles=ensembles, **settings))


def prepare(layout):
    """Sample the study's ensembles into the workflow's files, and analyse them."""
    for key, asked in layout.planned.items():
        ensemble = brwtip.sample(**dict(asked.spec), n=asked.realizations)
        ensemble.provenance["sampled_with"] = [dict(ensemble.provenance)]  # A merge records this.
        save_ensemble(layout.merged(key), ensemble._header, ensemble.columns)
    write_tables(layout)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Yield the layout of the sampled and analysed scan, from within its folder.

    Only Xmin = 26 has exact values: its means, and a made-up median at one window.
    """
    layout = layout_of(SCAN)
    question = next(m.spec.question for m in layout.study.planned if m.spec.xmin == 26)
    solver = brwtip.exact(20, 26)
    origin = {"cpu_seconds": 1, "peak_memory_mb": 1, "created": ""}
    arrays = {
        "delta_x": np.array(WINDOWS),
        "ln_mean_n": np.array([solver.ln_mean_n(size) for size in WINDOWS]),
        "ln_median_n": np.array([np.nan] * 4 + [5.0]),
    }
    with pytest.MonkeyPatch.context() as patch, contextlib.chdir(tmp_path_factory.mktemp("scan")):
        patch.setattr(
            Results, "exact_records", [Record(question.model_dump(), origin, arrays, "exact", {})]
        )
        patch.setitem(RC, "savefig.dpi", 30)  # No test looks at the pixels.
        prepare(layout)
        yield layout


def texts_of(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_no_table_depends_on_the_order_of_entries(scan):
    backwards = layout_of(SCAN[::-1], "backwards")
    prepare(backwards)
    assert sorted(scan.tables.iterdir()) == sorted(table_files(scan))
    for ours, theirs in zip(table_files(scan), table_files(backwards), strict=True):
        assert ours.read_text() == theirs.read_text(), ours


def test_every_ensemble_at_the_largest_time_is_fitted_and_named(scan):
    rows = read_csv(scan.tables / "fits.csv")
    released = "fit parameter T delta_x_from delta_x_to paper value error exact chi2 expected_chi2"
    assert list(rows[0])[:15] == f"{released} p_value rms_residual ks_distance note".split()
    named = [(r["model"], r["xmin"]) for r in rows if (r["fit"], r["parameter"]) == ("log", "zeta")]
    assert named == [("lattice", 15), ("lattice", 26), ("lattice", 40)]
    assert "lattice & 20 & 26 &" in (scan.tables / "fits.tex").read_text()
    for name in ("estimates", "against_exact", "table1", "fits"):
        assert {r["ensemble"] for r in read_csv(scan.tables / f"{name}.csv")} <= set(scan.planned)


def test_table_1_says_which_alpha_it_assumes(scan):
    alphas = [(row["alpha"], row["alpha_is"]) for row in read_csv(scan.tables / "table1.csv")]
    assert alphas == [(0.8, "given")] + [(0.9, "assumed")] * 3
    assert "0.9 (assumed)" in (scan.tables / "table1.tex").read_text()


@pytest.mark.parametrize(("name", "missing"), [("6", 4), ("7", 1), ("8", 3), ("9", 3), ("10", 4)])
def test_a_figure_tells_a_scan_apart_and_says_which_exact_values_are_missing(scan, name, missing):
    texts = texts_of(figure_spec_named(name).draw(Results(scan)))
    for xmin in (15, 26, 40):
        assert rf"$T = 20$, $X_{{\min}} = {xmin}$" in " ".join(texts)
    assert sum(text.endswith("†") for text in texts) == missing
    assert "† no exact values were computed" in texts
    assert any(text.endswith("in each colour") for text in texts) == (name != "10")


def test_the_report_opens_with_a_summary_and_needs_no_network(scan):
    draw_figures(scan)
    write_report(scan)
    page = scan.report.read_text()
    first_part = re.sub("<[^>]*>", "", page[: page.index('id="figures"')])
    assert "4 ensembles, with 800 realizations in all, of a lattice walk with dt = 0.01" in page
    assert page.index("<figure>") < page.index("What was found") < page.index("<details>")
    assert "Xmin = 40: the median count within Δx = " in first_part
    assert re.search(r"Fails its test: [1-9]", first_part)
    assert re.search(
        r"No\. .* These disagree:\s+lattice, T = 20, Xmin = 26\s+Not tested", first_part
    )
    assert '<td class="bad">fails its test</td>' in page
    assert r"<h1>$\beta$ &lt;b&gt; Xmin</h1>" in page
    assert "$" not in page[page.index("</h1>") : page.index("<pre>")]
    assert not re.search(r'<script|<link|(src|href)="(?!data:|#)', page)


@pytest.mark.parametrize("count", [1, 9])
def test_the_smallest_studies_are_reported(scan, count):
    few = {"T": 10, "realizations": count, "delta_x": [0, 0.1, 0.2, 0.3, 3]}
    settings = {"fits": {"mean": [0.1, 3], "typical": [0.1, 3], "resamples": 50}, "figures": [5, 9]}
    layout = Layout(Study(study=f"few{count}", ensembles=[few, few | {"xmin": 11}], **settings))
    prepare(layout)
    draw_figures(layout)
    write_report(layout)
    verdicts = {row["verdict"] for row in read_csv(layout.tables / "claims.csv")}
    assert verdicts == {"inconclusive", "not judged"}
    assert "No reliable estimate has an exact value" in layout.report.read_text()


def test_tables_of_another_configuration_are_refused(scan):
    with pytest.raises(brwtip.BrwtipError, match="out of date; run `brwtip analyse`"):
        write_report(layout_of(SCAN[1:]))


def test_every_caption_and_claim_can_be_typeset():
    figure_specs = list(map(figure_spec_named, FIGURES))
    tables = table_specs(FIGURES)
    texts = [figure_spec.caption for figure_spec in figure_specs] + [table.text for table in tables]
    for text in texts + [claim.statement for claim in CLAIMS]:
        assert typeset(text).count("<img") == text.count("$") / 2
    assert typeset("a < b") == "a &lt; b"


def test_ensembles_of_one_problem_get_distinct_names():
    changes = [{}, {"seed": 2}, {"threshold": 30}, {"leaders": 3}, {"model": {"p_branch": 0.02}}]
    samples = [ensemble_of(np.zeros((1, len(SIZES))), {}, T=20, **change) for change in changes]
    names = [name_of(sample, samples) for sample in samples]
    assert len(set(names)) == len(names)
    assert names[1].endswith("seed 2")
    assert all(("p_branch = 0.02" in name) == (name is names[-1]) for name in names)
    assert name_of(samples[1], samples[1:2]) == "lattice, T = 20, free"


def test_questions_that_differ_get_distinct_names():
    """The two laws have the same numbers of children, and the same range of jumps."""
    laws = [{"offspring": 2, "jump": {-1: p, 0: 1 - 2 * p, 1: p}} for p in (0.2, 0.3)]
    questions = [{"tip": 22}, {"xmin": 22}, {"xmin": 22, "model": {"p_branch": 0.02}}]
    questions += [{"xmin": 22, "model": law} for law in laws]
    results = Results(layout_of(SCAN))
    exact = {"ln_mean_n": np.ones(1)}
    one = {"sizes": np.ones(1), "T": 30}
    results.ensembles = [ensemble_of(np.ones((1, 1)), exact, **one, **each) for each in questions]
    tables = {table.name: table for table in table_specs(FIGURES)}
    names = [tables["exact"].for_readers(row)["question"] for row in tables["exact"].make(results)]
    assert len(set(names)) == len(questions)
    assert names == [name_of(each, results.ensembles) for each in results.ensembles]
    assert [name.split(", ")[2] for name in names[:2]] == ["X = 22", "Xmin = 22"]
    held = [row["held_at"] for row in tables["estimates"].make(results)]
    np.testing.assert_array_equal(held, [22] + [np.nan] * 4)


def test_ensembles_that_differ_in_their_measurements_get_distinct_names(tmp_path):
    samples = [ensemble_of(np.zeros((1, len(SIZES))), {}, T=20)]
    for name in ("mine.py", "$a$.py", "$b$.py"):
        (tmp_path / name).write_text(f"# {name}")
        planned = samples[0].planned._replace(script=Script.read(tmp_path / name))
        samples.append(replace(samples[0], planned=planned))
    names = [name_of(sample, samples) for sample in samples]
    assert len(set(names)) == 4 and "$" not in "".join(names)
    assert names[1] == "lattice, T = 20, free, measured by mine.py"


def test_the_analysis_builds_the_tables_that_its_request_counts(scan, monkeypatch):
    built, counted = [], []
    build = building.build_table
    monkeypatch.setattr(building, "build_table", lambda p: built.append(p) or build(p))
    monkeypatch.setattr(plan, "table_cost", lambda p: counted.append(p) or Cost(1000, 0, 9000))
    analysis_results._front_of.cache_clear()
    write_tables(scan)
    cost = plan.analysis_cost(scan)
    assert [question.T for question in built] == [10, 20]
    assert set(built) == set(counted)
    assert cost.seconds > 2000 and cost.memory_mb > 9000


@pytest.mark.parametrize(
    ("count", "offset", "answer"), [(2000, 0, "Yes."), (2000, 0.25, "No."), (20, 0, "Not tested.")]
)
def test_agreement_with_the_exact_median(count, offset, answer):
    """The offset is 9 standard errors. The verdict's own false-alarm rate is 1%."""
    log_n = 20 + np.random.default_rng(1).normal(size=(count, len(SIZES)))
    sample = ensemble_of(log_n, {"ln_median_n": np.full(len(SIZES), 20 + offset)}, T=20)
    rows = [r | {"ensemble": "name", "note": r["note"] or np.nan} for r in comparison_rows(sample)]
    assert opening.agreement(rows, ["name"])[0].lead == answer


TIPS = """
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.style import panels
from brwtip.study.figure_specs import ANY, FigureSpec, TableSpec

def draw(results):
    figure, (axes,) = panels()
    axes.hist(results.ensembles[0].tip)
    return figure

farthest = by_ensemble(ANY, lambda ensemble: [{"tip": ensemble.tip.max()}])
table = TableSpec("tips", farthest, "Far tips")
FIGURE = FigureSpec("The tips", "Where they are.", ANY, draw, tables=(table,))
"""


def test_a_figure_and_its_table_are_added_in_one_file(scan, tmp_path, monkeypatch):
    (tmp_path / "tips.py").write_text(TIPS)
    monkeypatch.setattr(gallery, "__path__", [*gallery.__path__, str(tmp_path)])
    monkeypatch.setitem(FIGURES, "tips", Path(gallery.__file__).with_name("tips.py"))
    layout = Layout(
        Study(study="own", delta_x=2, realizations=9, ensembles=SCAN[3], figures="tips")
    )
    prepare(layout)
    draw_figures(layout)
    write_report(layout)
    assert all(path.exists() for path in [*layout.figures, *table_files(layout)])
    (row,) = read_csv(layout.tables / "tips.csv")
    assert all(
        text in layout.report.read_text() for text in ("Where they are.", f">{row['tip']:.10g}<")
    )
    assert ">nan<" not in layout.report.read_text()
