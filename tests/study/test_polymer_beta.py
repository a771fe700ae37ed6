"""The key `polymer_beta`: what it adds to a study, and all that it must leave as it is."""

import contextlib

import numpy as np
import pytest

import brwtip
from brwtip.estimates.solved import collect_exact
from brwtip.problem.question import Question
from brwtip.report.analysis.summaries import table_files, write_tables
from brwtip.report.page import write_report
from brwtip.storage.container import Record
from brwtip.storage.ensembles import save_ensemble
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.solving import as_text
from helpers import ROOT, verb


def layout_of(ensembles, **keys):
    keys = {"study": "s", "delta_x": [2, 6], "figures": [], "realizations": 8} | keys
    return Layout(Study(**keys, ensembles=ensembles))


def weighted_windows(layout, quantity):
    """Return (T, β, Δx) for each window in which the study computes this quantity with a weight."""
    requests = [r for job in layout.solves.values() for r in job if quantity in r.written()]
    return sorted((r.question.T, r.beta, size) for r in requests if r.beta for size in r.delta_x)


@pytest.mark.parametrize("share", [0, 0.1, 1])
def test_the_key_only_adds_jobs_and_one_table(share):
    entries = [{"T": 100}, {"T": 20, "sampler": "tree", "delta_x": 2, "beta": 2}, {"T": "inf"}]
    plain = layout_of(entries, exact_share=share)
    weighted = layout_of(entries, exact_share=share, polymer_beta=2)
    assert list(weighted.planned) == list(plain.planned)
    assert plain.solves.items() < weighted.solves.items()
    added = [job for key, job in weighted.solves.items() if key not in plain.solves]
    assert {request.beta for job in added for request in job} == {2}
    assert len(weighted_windows(weighted, "log_moments")) == 5
    assert set(table_files(weighted)) ^ set(table_files(plain)) == {
        plain.tables / "exact_polymer.csv"
    }
    assert not weighted_windows(plain, "means")  # The tree sampler's beta asks for none.


def test_each_entry_gets_its_own_betas_at_its_own_windows():
    entries = [
        {"T": 100, "log_moments_at": 6},
        {"T": 200, "polymer_beta": []},
        {"T": "inf", "delta_x": 3, "polymer_beta": [3, 0.5, 3]},
        {"T": "inf", "delta_x": 4},
    ]
    layout = layout_of(entries, polymer_beta=2)
    laws = [(100, 2, 6), (np.inf, 0.5, 3), (np.inf, 2, 4), (np.inf, 3, 3)]
    assert weighted_windows(layout, "log_moments") == laws
    assert weighted_windows(layout, "means") == [(100, 2, 2), *laws]


def test_figures_get_the_generating_functions_that_they_request():
    entries = [
        {"T": 100, "measure": str(ROOT / "workflow/configs/polymer.py"), "polymer_beta": [1, 2]},
        {"T": "inf", "xmin": "inf", "delta_x": [5, 20, 40, 80]},
    ]
    layout = layout_of(entries, figures=["polymer", "scaling_form"])
    requests = [r for job in layout.solves.values() for r in job if r.ln_complements]
    asked = [(r.question.T, r.beta, *r.delta_x) for r in requests]
    assert asked == [(100, 1, 6), (100, 2, 6), *((np.inf, None, size) for size in (20, 40, 80))]
    for request in requests:
        request.check()
    with pytest.raises(brwtip.BrwtipError, match=r"figure scaling_form needs .* 3 windows"):
        layout_of([entries[1] | {"delta_x": [5, 20, 40]}], figures="scaling_form")


@pytest.mark.parametrize("beta", [0, -1, "inf", "warm", [1, None], True])
def test_a_bad_beta_is_refused_by_the_name_of_the_key(beta):
    with pytest.raises(brwtip.BrwtipError, match="polymer_beta"):
        layout_of([{"T": 100, "polymer_beta": beta}])


def test_a_table_of_ones_own_loses_its_name_only_to_a_study_with_the_key(tmp_path):
    own = tmp_path / "exact_polymer.py"
    own.write_text("def tabulate(study): return []")
    assert layout_of([{"T": 100}], tables=str(own)).own_files
    with pytest.raises(brwtip.BrwtipError, match="would overwrite"):
        layout_of([{"T": 100}], tables=str(own), polymer_beta=2)


def test_generating_functions_of_several_files_are_joined_by_window():
    question = Question(T=100)

    def record(sizes, logs):
        values = np.outer(sizes, logs)
        arrays = {"delta_x": np.array(sizes), "ln_complement": np.array(logs)}
        arrays |= {"generating": values, "generating_error": 0 * values}
        return Record(question.model_dump(), {}, arrays, "exact", {})

    records = [record([3.0, 2.0], [-1.0, -4.0]), record([3.0], [-2.0, -1.0])]
    found = collect_exact(question, (1, 2, 3), records).datasets()
    logs = [[np.nan] * 3, [-4, -1, np.nan], [-4, -2, -1]]
    np.testing.assert_array_equal(found["ln_complement"], logs)
    np.testing.assert_array_equal(found["generating"], np.array([[1], [2], [3]]) * logs)


def test_the_values_reach_the_table_the_report_and_load_study(tmp_path):
    entries = [{"T": 100, "polymer_beta": [0.5, 1]}, {"T": "inf", "polymer_beta": 0.5}]
    layout = layout_of(entries, delta_x=6)
    with contextlib.chdir(tmp_path):
        for key, job in layout.solves.items():
            verb("solve", as_text(job), "-o", layout.exact(key), cwd=tmp_path)
        ((key, asked),) = layout.planned.items()
        ensemble = brwtip.sample(**dict(asked.spec), n=asked.realizations)
        ensemble.provenance["sampled_with"] = [dict(ensemble.provenance)]  # A merge records this.
        save_ensemble(layout.merged(key), ensemble._header, ensemble.columns)
        write_tables(layout)
        write_report(layout)
        assert "⟨ln S⟩" in layout.report.read_text()
        study = brwtip.load_study("s")

    rows = study.tables["exact_polymer"].to_dict("records")
    assert [(row["T"], row["beta"]) for row in rows] == [(100, 0.5), (np.inf, 0.5), (100, 1)]
    assert len(study.exact) == 5 and len(study.tables["exact"]) == 2
    for row in rows:
        name, count = f"lattice-T{row['T']:g}-free", brwtip.exact(row["T"])
        solver = count.weighted(lambda d, beta=row["beta"]: np.exp(-beta * d))
        stored = study.exact[f"{name}-beta{row['beta']:g}"]
        assert stored["beta"] == row["beta"] and "mean_ln_n" not in stored
        for key, value in (
            ("weighted_ln_mean_n", solver.ln_mean_n(6)),
            ("weighted_sd_ln_n", solver.ln_n_moments(6)[1]),
        ):
            assert [row[key], *stored[key]] == pytest.approx([value, value], rel=1e-8)
        assert list(study.exact[name]["ln_mean_n"]) == [count.ln_mean_n(6)]
        assert not any("weighted" in key or key == "beta" for key in study.exact[name])
