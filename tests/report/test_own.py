"""Tests of the user's own figures and tables, and of the summary of measurements in a study.

The study is sampled and solved directly, and its verbs run in this process. Snakemake's part is
tested in test_docs.py, cluster/test_slurm.py and compat/test_install.py.
"""

import ast
import contextlib
import shutil
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import yaml

import brwtip
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import TABLES
from brwtip.report.drawing.style import RC
from brwtip.report.gallery import _long_tails_figure
from brwtip.storage.container import load_record, save_record
from brwtip.storage.ensembles import save_ensemble
from brwtip.storage.exact import parts_of
from brwtip.study.choosing import study_of_files
from brwtip.study.cluster import Cluster
from brwtip.study.plugins import figure_spec_named
from brwtip.study.solving import as_text
from brwtip.study.template import lay_out
from helpers import DATA, ROOT, assert_refused, verb

STUDY = {
    "study": "s",
    "delta_x": [1, 3],
    "log_moments_at": [3],
    "realizations": 200,
    "measure": "measure.py",
    "ensembles": [{"T": 5}],
    "figures": [],
}
NAME = "lattice-T5-free"
MEASURE = """
import numpy as np

def measure(r):
    x = r.rng.normal()
    return {
        "x": x, "sharp": 1e12 + x, "rare": r.index < 3, "nan": np.nan, "huge": 1e308 * np.tanh(x),
        "log_counts": r.log_counts, "square": x + np.eye(2),
    }
"""
BLANK = "from matplotlib.figure import Figure\ndef draw(study):\n    return Figure()\n"


def configure(files=(), **keys):
    """Write these files by name, and the study with these keys. Return its checked layout."""
    for name, text in dict(files).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    Path("config.yaml").write_text(yaml.safe_dump(STUDY | keys))
    return study_of_files([], {}, Cluster())


def make(layout):
    """Make only the user's own tables and figures, as their rules do."""
    for own in layout.own_files:
        verb(own.verb, "--only", own.label)


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """Return the folder of the study, with its data, its tables and its figure `measured`."""
    folder = tmp_path_factory.mktemp("analysed")
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setitem(RC, "savefig.dpi", 20)  # No test looks at the pixels.
        layout = configure({"measure.py": MEASURE})
        for key, asked in layout.planned.items():
            ensemble = brwtip.sample(**dict(asked.spec), n=200, measure="measure.py")
            ensemble.provenance["sampled_with"] = []  # A merge records this.
            save_ensemble(layout.merged(key), ensemble._header, ensemble.columns)
        for key, job in layout.solves.items():
            verb("solve", as_text(job), "-o", layout.exact(key))
        verb("analyse")
        verb("figures")
        yield folder


@pytest.fixture(autouse=True)
def inside_a_copy(analysed, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(analysed, tmp_path / "my study"))


def test_the_table_of_measurements_is_the_ensembles_summary():
    study = brwtip.load_study("s")
    table, summary = study.tables["measured"], study.ensembles[NAME].measured()
    for column in ("mean", "mean_error", "sd", "median", "missing", "infinite", "unreliable_mean"):
        np.testing.assert_allclose(table[column], summary[column], rtol=1e-9, err_msg=column)
    (sharp,) = table.loc[table["name"] == "sharp", "mean"]
    assert sharp - 1e12 == pytest.approx(study.ensembles[NAME]["x"].mean(), abs=1e-3)
    verb("report")
    page = Path("results/s/report.html").read_text()
    assert "rare, for lattice, T = 5, free: rests on 3 of 200" in page
    assert "log_counts[0] to [30]" in page and "square[1][0]" in page


def test_the_figure_of_measurements_shows_every_value():
    with warnings.catch_warnings(action="error"):
        figure = figure_spec_named("measured").draw(Results(configure()))
    panels = {axes.get_title("left").split()[1]: axes for axes in figure.axes}
    ensemble = brwtip.load_study("s").ensembles[NAME]
    shares, edges, _ = panels["x"].patches[0].get_data()
    np.testing.assert_allclose(200 * shares, np.histogram(ensemble["x"], edges)[0])
    assert shares.sum() == pytest.approx(1)
    assert list(panels["rare"].patches[0].get_data()[0]) == [0.985, 0.015]
    means = panels["square"].containers[0][0].get_ydata()
    np.testing.assert_allclose(means, ensemble["square"].mean(axis=0).ravel())
    assert "not finite" in panels["log_counts"].get_xlabel()


def test_exact_values_come_from_the_latest_revision_in_the_files():
    (path, *_) = sorted(Path("results/s/exact").iterdir())
    old = load_record(path)
    wrong = {name: a if "delta_x" in name else a + 1 for name, a in old.arrays.items()}
    save_record(path.with_stem("z"), old.kind, old.parameters | {"revision": 0}, wrong)
    study, solver = brwtip.load_study("s"), brwtip.exact(5)
    exact = study.exact[NAME]
    assert list(study.exact) == [NAME] and list(exact["delta_x"]) == [1, 3]
    np.testing.assert_allclose(exact["ln_mean_n"], solver.ln_mean_n([1, 3]), atol=1e-5)
    np.testing.assert_allclose(exact["mean_ln_n"], [np.nan, solver.ln_n_moments(3)[0]], atol=1e-3)
    exact["ln_mean_n"][:] = 0
    assert study.exact[NAME]["ln_mean_n"].all()


def test_exact_values_of_a_limit_have_a_row_for_each_window():
    layout = configure(ensembles=[{"T": "inf", "xmin": "inf"}], delta_x=[0, 8])
    for key, job in layout.solves.items():
        verb("solve", as_text(job), "-o", layout.exact(key))
    exact = brwtip.load_study("s").exact["lattice-Tinf-xmininf"]
    log_n, density = exact["density_ln_n"], exact["density"]
    assert list(exact["delta_x"]) == [0, 8] and np.isnan(density[0]).all()
    assert exact["density_error"].shape == log_n.shape == density.shape
    assert np.trapezoid(log_n[1] * density[1], log_n[1]) == pytest.approx(
        exact["mean_ln_n"][1], 0.02
    )


@pytest.mark.parametrize("name", ["exact.h5", "exact_set.h5"])
def test_exact_values_of_earlier_releases_are_found(name):
    stored = parts_of(load_record(DATA / "format1" / name))
    part = next(
        each for each in stored if "ln_mean_n" in each.arrays and each.parameters["T"] != "inf"
    )
    sizes = part.arrays["delta_x"]
    brwtip.sample(**part.parameters, delta_x=sizes, n=1).save("old/ensembles/e-leap-0/merged-1.h5")
    Path("old/exact").mkdir()
    shutil.copy(DATA / "format1" / name, "old/exact")
    found = brwtip.load_study("old").exact["e"]["ln_mean_n"]
    np.testing.assert_array_equal(found, part.arrays["ln_mean_n"][np.argsort(sizes)])


def test_names_captions_and_cells_stay_text():
    name = "my $(touch hacked) <b> & {x}.py"
    code = r'''"""<script> costs $5 or $\beta$ {{ 1 + 1 }}."""
def tabulate(study):
    return [{"<i>": "$a$ <u>", "code": "007", "third": 1 / 3}] * 201
'''
    make(configure({name: code + BLANK}, figures=name, tables=name))
    verb("report")
    page = Path("results/s/report.html").read_text()
    assert page.count(r"&lt;script&gt; costs $5 or $\beta$ {{ 1 + 1 }}.") == 2
    assert page.count("<td>$a$ &lt;u&gt;</td><td>007</td><td>0.333333</td>") == 200
    assert "all 201 rows" in page and "<th>&lt;i&gt;</th>" in page
    assert page.index("<b>my $(touch hacked) &lt;b&gt; &amp; {x}.</b>") < page.index("What was")
    assert Path("results/s/figures/my $(touch hacked) _b_ & _x_.pdf").exists()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"figures": "absent.py"}, "figures: cannot read absent.py"),
        ({"figures": "syntax.py"}, "syntax.py, line 2: "),
        ({"figures": "a"}, "or a file that ends in .py; not 'a'"),
        ({"tables": "a"}, "expected a file that ends in .py"),
        ({"tables": "a.py"}, r"a.py must define a function tabulate\(study\)"),
        ({"figures": ["a.py", "other/A.py"]}, "other/A.py would overwrite the figure of a.py"),
        ({"figures": [3, "figure03.py"]}, "would overwrite brwtip's own figure figure03"),
        ({"tables": "measured.py"}, "would overwrite brwtip's own table measured"),
        *(({"tables": f"{table.name}.py"}, "would overwrite") for table in TABLES),
    ],
)
def test_mistakes_that_show_before_any_job(keys, cause):
    with pytest.raises(brwtip.BrwtipError, match=cause):
        configure({"a.py": BLANK, "other/A.py": BLANK, "syntax.py": "\ndef draw(:"}, **keys)


def test_each_failure_is_named_and_costs_no_other_figure(monkeypatch):
    monkeypatch.setattr("brwtip.report.drawing.draw.draw_figures", lambda layout: None)
    start = "import os, sys, helper, matplotlib.pyplot as plt\ndef draw(study):\n    "
    causes = {
        "helper.fail()": ", line 3: ZeroDivisionError: division by zero (raised in ",
        "sys.exit(0)": ", line 3: SystemExit: 0",
        "os.chdir('..'); plt.rc('font', size=3)": ", line 2: draw must return a matplotlib figure",
        "plt.title(r'$\\nosuch$'); return plt.gcf()": ": ValueError: \\nosuch",
        "study.tables['broken']": ", line 3: BrwtipError: broken.py, line 1: tabulate must return",
    }
    files = {f"f{number}.py": start + body for number, body in enumerate(causes)}
    files["good.py"] = start + "assert plt.rcParams['font.size'] == 11; return plt.gcf()"
    others = {"helper.py": "def fail():\n    1 / 0", "broken.py": "def tabulate(study): pass"}
    configure(files | others, figures=list(files), tables="broken.py")
    with matplotlib.rc_context({"backend": "agg"}):
        result = verb("figures", check=False)
    for number, cause in enumerate(causes.values()):
        assert_refused(result, f"f{number}.py{cause}")
    assert "helper.py, line 2)" in result.stderr
    assert {path.stem for path in Path("results/s/figures").iterdir()} == {"good", "measured"}
    assert_refused(verb("report", check=False), "broken.csv is missing; run `brwtip analyse`")


def test_a_file_that_breaks_during_a_run_does_not_stop_the_analysis():
    configure({"a.py": BLANK}, figures="a.py")
    Path("a.py").write_text("def draw(:")
    verb("analyse", "--only", "brwtip")
    assert_refused(verb("figures", "--only", "figure_a", check=False), "a.py, line 1")


@pytest.mark.parametrize(
    ("edited", "outdated"),
    [
        ("a.py", {"a"}),
        ("helper.py", {"a"}),
        ("data.txt", {"a"}),
        ("gaps.py", {"gaps", "b"}),
        ("unused.py", set()),
    ],
)
def test_an_edit_outdates_only_what_has_used_the_file(edited, outdated):
    """The table takes the name of one of brwtip's that this study does not have."""
    files = {
        "a.py": "import helper\ndef tabulate(study):\n    return {'a': [open('data.txt').read()]}",
        "b.py": "def tabulate(study):\n    return study.tables['gaps'] + 1",
        "gaps.py": "def tabulate(study):\n    return [{'gap': 1}]",
        **dict.fromkeys(["helper.py", "data.txt", "unused.py"], "1"),
    }
    keys = {"tables": ["gaps.py", "a.py", "b.py"]}
    before = configure(files, **keys)
    make(before)
    assert Path("results/s/tables/b.csv").read_text() == "gap\n2\n"
    Path(edited).write_text(f"{files[edited]}\n# edited")
    after = configure(**keys)
    assert {own.name for own in after.own_files if not own.stamp.exists()} == outdated
    assert {
        own.name for own in after.own_files if any(map(Path(edited).samefile, own.sources))
    } == (outdated)
    assert (after.data, after.settings) == (before.data, before.settings)


def test_the_analysis_spares_a_table_with_the_name_of_one_of_its_own():
    make(configure({"gaps.py": "def tabulate(study):\n    return []"}, tables="gaps.py"))
    verb("analyse", "--only", "brwtip")
    assert brwtip.load_study("s").tables["gaps"].empty
    verb("report")


@pytest.mark.parametrize(
    ("expression", "columns"),
    [
        ("table[table.b > 2]", "a b"),
        ("table.set_index('a')", "a b"),
        ("table.set_index('a', drop=False)", "a b"),
        ("table.describe()", "index a b"),
        ("table.groupby('a').agg(['min', 'max'])", "a b_min b_max"),
        ("table.groupby('a').b.sum()", "a b"),
        ("table.set_index(table.a + 1)", None),
        ("table[['a', 'a']]", None),
    ],
)
def test_a_table_loses_no_column(expression, columns):
    code = "import pandas\ntable = pandas.DataFrame({'a': [1, 2], 'b': [2, 3]})\n"
    configure({"t.py": f"{code}def tabulate(study):\n    return {expression}"}, tables="t.py")
    result = verb("analyse", "--only", "table_t", check=bool(columns))
    if columns:
        assert list(pd.read_csv("results/s/tables/t.csv")) == columns.split()
    else:
        assert_refused(result, "t.py: ValueError: the table has two columns named 'a'")


def test_a_figure_in_the_file_of_measurements_gets_a_note():
    configure({"measure.py": MEASURE + BLANK}, figures="measure.py")
    assert "any edit to it samples anew" in verb("plan").stderr


def test_files_are_found_beside_the_snakefile(tmp_path, monkeypatch):
    configure({"a.py": BLANK}, figures=[3, "a.py"])
    home = Path.cwd()
    monkeypatch.chdir(tmp_path)
    (own,) = study_of_files([], {}, Cluster(), home).own_files
    assert own.path == home / "a.py"


def test_the_long_tails_are_drawn_as_a_users_file_too():
    source = Path(_long_tails_figure.__file__).read_text()
    imports = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports and not any("brwtip" in ast.unparse(node) for node in imports)
    assert "._" not in source
    measure = str(ROOT / "workflow/configs/long_tails.py")
    keys = {"study": "t", "measure": measure, "exact_share": 0, "log_moments_at": []}
    layout = configure({"mine.py": source}, figures="mine.py", **keys)
    ((key, asked),) = layout.planned.items()
    brwtip.sample(**dict(asked.spec), n=200, measure=measure).save(layout.merged(key))
    verb("analyse")
    make(layout)
    assert all(path.stat().st_size for path in layout.own_files[0].products)


def test_init_overwrites_none_of_the_users_files(tmp_path):
    (tmp_path / "measurement.py").write_text("mine")
    with pytest.raises(brwtip.BrwtipError, match=r"already has measurement\.py"):
        lay_out(tmp_path, is_own=True)
