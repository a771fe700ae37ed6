"""Which exact values a study computes, how jobs share them, and how a grown study reuses them."""

import contextlib

import pytest

import brwtip
from brwtip.report.analysis.results import Results
from brwtip.solver.exact import Exact
from brwtip.solver.request import cost_of
from brwtip.storage.container import load_record
from brwtip.storage.exact import by_window
from brwtip.study import plan
from brwtip.study.cluster import Cluster
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.solving import as_text
from helpers import MORTAL, ROOT, verb


def layout_of(ensembles, **keys):
    return Layout(
        Study(**{"study": "s", "delta_x": [2, 6], "figures": []} | keys, ensembles=ensembles)
    )


def windows_with(layout, quantity):
    """Return the pairs of question and window size for which the study computes this quantity."""
    requests = [request for job in layout.solves.values() for request in job]
    return {(r.question, size) for r in requests if quantity in r.written() for size in r.delta_x}


def solved(layout, folder):
    """Run the solver's jobs whose files are missing, and return the values by (T, xmin, Δx)."""
    for key, job in layout.solves.items():
        if not (folder / layout.exact(key)).exists():
            verb("solve", as_text(job), "-o", layout.exact(key), cwd=folder)
    values = {}
    with contextlib.chdir(folder):
        for parameters, _, arrays, *_ in Results(layout).exact_records:
            for size, found in by_window(arrays).items():
                values.setdefault((parameters["T"], parameters["xmin"], size), {}).update(found)
    return values


def test_the_paper_has_every_law_from_a_few_jobs_that_share_their_runs():
    layout = plan.open_study(ROOT / "config.yaml", Cluster())
    specs = [ensemble.spec for ensemble in layout.study.planned]
    wanted = {(spec.question, size) for spec in specs for size in spec.delta_x}
    assert windows_with(layout, "log_moments") >= wanted <= windows_with(layout, "means")
    by_job = [{size for r in job for size in r.delta_x} for job in layout.solves.values()]
    assert sum(map(len, by_job)) == len(set().union(*by_job))  # no window is in two jobs
    assert len(by_job) > 1
    assert max(cost_of(job).memory_mb for job in layout.solves.values()) < 1000


def test_low_tips_share_no_run_and_so_no_job():
    layout = layout_of([{"T": 200, "xmax": [0, 100]}, {"T": [100, 200]}], model="bbm")
    asked = [{request.question.xmax for request in job} for job in layout.solves.values()]
    assert all(len(bounds) == 1 for bounds in asked) and asked.count({None}) == 1


def test_dear_values_keep_to_their_share_and_named_ones_ignore_it():
    entries, sizes = [{"T": 200_000, "model": MORTAL}], [1, 2, 3, 4, 5, 6]
    keys = {"delta_x": sizes, "realizations": 40_000, "shard_size": 40_000}
    sampling = layout_of(entries, **keys).study.planned[0].cost(2).seconds
    counts = []
    for share in (0, 0.1, 0.2, 1):
        layout = layout_of(entries, exact_share=share, **keys)
        exact = sum(cost_of(job).seconds for job in layout.solves.values())
        assert exact / (exact + sampling) <= share
        counts.append(len(windows_with(layout, "log_moments")))
    assert 0 == counts[0] < counts[1] < counts[2] < counts[3] == len(sizes)
    named = layout_of(entries, exact_share=0, log_moments_at=[2], **keys)
    assert [size for _, size in windows_with(named, "log_moments")] == [2]
    assert len(windows_with(named, "means")) == len(sizes)


def test_no_estimate_of_time_decides_the_values_unless_a_share_is_set():
    layout = layout_of([{"T": 200_000, "model": MORTAL}], realizations=1)
    assert len(windows_with(layout, "log_moments")) == 2


def test_values_that_take_seconds_are_always_computed_whatever_the_order():
    entries = [{"T": 300, "xmin": 430}, {"T": 30, "xmin": 43}, {"T": 300, "model": "bbm"}]
    forward, backward = (
        layout_of(order, realizations=8, exact_share=0.1) for order in (entries, entries[::-1])
    )
    assert forward.solves.keys() == backward.solves.keys()
    assert len(windows_with(forward, "log_moments")) == 6


def test_a_study_that_grows_keeps_what_it_has(tmp_path, monkeypatch):
    entries, computed = [{"T": 300, "xmin": 430}, {"T": 300}], set()
    before = solved(layout_of(entries), tmp_path)
    assert before[300, 430, 6]["mean_ln_n"] == brwtip.exact(300, 430).ln_n_moments(6)[0]
    assert before[300, None, 2]["ln_mean_n"] == brwtip.exact(300).ln_mean_n(2)

    def watched(real):
        return lambda own, size: computed.add((own._question.T, size)) or real(own, size)

    for name in ("ln_mean_n", "ln_n_moments", "ln_median_n", "ln_n_density"):
        monkeypatch.setattr(Exact, name, watched(getattr(Exact, name)))
    after = solved(layout_of([*entries, {"T": 400}], delta_x=[2, 4, 6]), tmp_path)
    assert computed == {(300, 4), (400, 2), (400, 4), (400, 6)}
    assert {key: str(after[key]) for key in before} == {key: str(v) for key, v in before.items()}


def test_a_set_is_shown_and_serves_as_stored_means(tmp_path):
    layout = layout_of([{"T": 300, "xmin": 430}, {"T": 300}], log_moments_at=[])
    (path,), mean = (
        map(layout.exact, layout.solves),
        solved(layout, tmp_path)[300, None, 6]["ln_mean_n"],
    )
    shown = verb("show", path, "-o", "values.csv", cwd=tmp_path).stdout
    assert "lattice-T300-free" in shown and f"{mean:.9g}" in shown
    words = ["-T", 300, "--delta", 6, "--no-log-moments", "--means", path, "-o", "one.h5"]
    verb("exact", *words, cwd=tmp_path)
    assert load_record(tmp_path / "one.h5").arrays["ln_mean_n"] == [mean]


@pytest.mark.slow
def test_a_study_finishes_although_its_gaps_have_no_exact_mean(folder):
    keys = {"model": "bbm", "leaders": 2, "figures": ["gaps"], "shown": {}}
    folder.configure(ensembles=[{"T": 8}], delta_x=[4], shard_size=96, **keys)
    assert "gets no exact gaps: mean gaps are undefined" in folder.snakemake().stderr
    (row,) = brwtip.load_study(folder.path / "results/mini").tables["gaps"].to_dict("records")
    assert row["mean_gap"] > 0 and str(row["exact"]) == "nan"
