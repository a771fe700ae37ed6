"""Tests of a user's own measurements: what they see, what they may return, and their errors.

Each statistical test has a false-alarm rate under 1e-4.
"""

import hashlib
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import brwtip
from brwtip import BrwtipError
from helpers import MORTAL, assert_refused, assert_same_data, verb

SCRIPT = """\
def times(T):
    return [T / 2, -1]

def measure(realization):
    return {"tied": realization.counts[0], "line": realization.line}
"""


def everything(realization):
    names = ("depths", "counts", "times", "line")
    return {name: getattr(realization, name) for name in names} | {"own": realization.log_n}


@pytest.mark.parametrize(
    ("model", "sampler"),
    [
        ("lattice", "leap"),
        ("lattice", "step"),
        ("lattice", "tree"),
        ("bbm", "leap"),
        (MORTAL, "leap"),
    ],
)
def test_a_measurement_sees_the_realization_and_changes_nothing(model, sampler):
    options = {"delta_x": [1, 3], "n": 20, "model": model, "sampler": sampler, "leaders": 2}
    times = [0, 5, -3, 12] if sampler == "leap" else None
    seen = brwtip.sample(12, alpha=0.5, **options, measure=everything, times=times)
    plain = brwtip.sample(12, alpha=0.5, **options)
    for name in plain.columns:
        np.testing.assert_array_equal(seen[name], plain[name])
    np.testing.assert_array_equal(seen["own"], plain.log_n)
    assert seen["depths"][:, [0, -1]] == pytest.approx(np.tile([0, 3], (20, 1)))
    for size in (1, 3):
        inside = (seen["counts"] * (seen["depths"] < size + 1e-9)).sum(axis=1)
        np.testing.assert_allclose(inside, np.exp(plain.log_n_at(size)))
    if times:
        np.testing.assert_allclose(seen["times"][0], [0, 5, 9, 12], atol=0.33)
        np.testing.assert_allclose(seen["line"][:, [0, -1]], np.c_[0 * seen.tip, seen.tip])


@given(st.lists(st.floats(-20, 20), min_size=1, max_size=5))
def test_the_line_is_one_line_whichever_times_are_asked(times):
    def line(times):
        found = brwtip.sample(20, tip=30, delta_x=2, n=3, measure=everything, times=times)
        return found["times"][0], found["line"]

    (all_times, whole), (chosen, part) = line(np.arange(0, 20.01, 0.1)), line(times)
    np.testing.assert_array_equal(part, whole[:, np.searchsorted(all_times, chosen)])


def naive_lines(rng, count, steps, noted):
    """Return rows of the tip and of where a random leader's ancestor was at step `noted`.

    The rows come from naive simulation of the law MORTAL.
    """
    broods, rows = brwtip.BRW(**MORTAL).broods, []
    while len(rows) < count:
        particles = [(0, None)]
        for step in range(1, steps + 1):
            drawn = rng.choices(broods, [brood.p for brood in broods], k=len(particles))
            particles = [
                (x + rng.choices(*zip(*law, strict=True))[0], then)
                for (x, then), brood in zip(particles, drawn, strict=True)
                for law in brood.children
            ]
            particles = [(x, x if step == noted else then) for x, then in particles]
        if particles:
            tip = max(particles)[0]
            rows.append(rng.choice([p for p in particles if p[0] == tip]))
    return np.array(rows) * MORTAL["dx"]


def test_the_line_has_the_law_of_naive_simulation():
    """Detects a shift of the ancestor's mean position by a tenth of its spread."""
    naive = naive_lines(random.Random(3), 4000, steps=6, noted=3)
    found = brwtip.sample(6, delta_x=0, n=4000, model=MORTAL, measure=everything, times=[3])
    line = found["line"][:, 0]
    for ours, theirs in ((line, naive[:, 1]), (line * found.tip, naive.prod(axis=1))):
        assert stats.ttest_ind(ours, theirs).pvalue > 5e-5


def test_counts_that_would_overflow_are_refused():
    options = {"delta_x": 699, "n": 1, "model": {"dt": 0.1, "dx": 0.3}}
    with pytest.raises(BrwtipError, match="use log_counts"):
        brwtip.sample(2000, **options, measure=everything)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measure": lambda r: 3}, r"test_measure.py, line \d+: measure must return named results"),
        ({"measure": lambda r: {"tip": 3}}, "'tip' is taken"),
        ({"measure": lambda r: {"a/b": 3}}, "letters, digits and _"),
        ({"measure": lambda r: {"x": "text"}}, "x must be a real number"),
        ({"measure": lambda r: {"x": 1j}}, "x must be a real number"),
        ({"measure": lambda r: {"x": 2**60 + 1}}, "would round"),
        ({"measure": lambda r: {"x": [0.5, 2**60 + 1]}}, "would round"),
        ({"measure": lambda r: {"x": [0] * r.index}}, "same names and shapes.*realization 1"),
        ({"measure": lambda r: math.sqrt(-1)}, r"line \d+: ValueError: math domain"),
        ({"measure": everything, "times": [6]}, "6 is not within T=5"),
        ({"measure": everything, "times": [1], "sampler": "step"}, "needs the leap sampler"),
        ({"times": [1]}, "goes with a function"),
        ({"measure": "absent.py"}, "cannot read absent.py"),
    ],
)
def test_a_bad_measurement_names_its_fault(options, cause):
    with pytest.raises(BrwtipError, match=cause):
        brwtip.sample(5, delta_x=1, n=3, **options)


def test_errors_in_a_file_name_their_line(tmp_path):
    script = tmp_path / "mine.py"
    for text, cause in (
        ("import math\ndef measure(r:\n", "mine.py, line 2: "),
        ("\n\nimport absent_module", "mine.py, line 3: ModuleNotFoundError"),
        ("x = 1", "must define a function measure"),
        (SCRIPT.replace("counts[0]", "counts[999]"), "mine.py, line 5: IndexError"),
    ):
        script.write_text(text)
        with pytest.raises(BrwtipError, match=cause):
            brwtip.sample(5, delta_x=1, n=3, measure=script)
    flags = ["sample", "-T", 5, "--delta", 1, "-n", 3, "--measure", script, "-o", tmp_path / "e.h5"]
    assert_refused(verb(*flags, check=False), "mine.py, line 5: IndexError")
    assert_refused(verb(*flags, "--measure-digest=0", check=False), "was edited after")


@pytest.mark.slow
def test_a_study_of_ones_own_law_and_measurements(folder, monkeypatch):
    """Results pass through MPI, shards and merge. An edit to a module has all sampled anew."""
    script = folder.path / "my measures.py"
    script.write_text("from own import SITE\n" + SCRIPT.replace("counts[0]", "counts[SITE]"))
    (folder.path / "own.py").write_text("SITE = 0")
    entries = [{"T": 30, "tip": 15, "measure": script.name}]
    folder.configure(
        model=MORTAL,
        ensembles=entries,
        delta_x=[2, 6],
        exact_share=0,
        shown={},
        figures=["2", "6", "universality"],
    )
    monkeypatch.chdir(folder.path)
    folder.snakemake()
    study = brwtip.load_study("mini")
    assert list(study.ensembles) == ["brw-T30-tip15"]
    old = study.ensembles["brw-T30-tip15"]
    assert_same_data(old, brwtip.sample(**old.parameters, n=96, measure=script))
    summary = old.summary().drop(columns="unreliable_mean")
    estimates = study.tables["estimates"].set_index("delta_x")
    np.testing.assert_allclose(estimates[summary.columns], summary, rtol=1e-9)

    (folder.path / "own.py").write_text("SITE = 1")
    assert {"shard": 2, "analyse": 1, "report": 1}.items() <= folder.pending().items()
    folder.snakemake()
    folder.assert_undisturbed()
    (new,) = brwtip.load_study("mini").ensembles.values()  # as the new tables name it
    assert (old["tied"] != new["tied"]).any()
    estimates = brwtip.load_study("mini").tables["estimates"].set_index("delta_x")
    np.testing.assert_allclose(estimates[summary.columns], new.summary()[summary.columns], 1e-9)
    with pytest.raises(BrwtipError, match="its own measurements differ"):
        brwtip.join([old[:48], new[48:]])
    with pytest.raises(BrwtipError, match="results/ holds mini"):
        brwtip.load_study("maxi")


def test_a_sparse_site_behind_a_huge_population_keeps_its_count():
    keys = {"T": 50, "delta_x": 160, "keep": "all"}
    seen = brwtip.sample(**keys, sampler="step", n=1, measure=everything)
    last = brwtip.history(**keys, times=[50])
    true = np.zeros(1601)
    true[np.round((seen.tip - last.position) / 0.1).astype(int)] = last.red + last.orange
    assert true[true > 0][-1] < 1e-17 * true.sum()
    np.testing.assert_allclose(seen["counts"][0], true, rtol=1e-13)


@pytest.mark.parametrize("model", ["lattice", "bbm"])
def test_the_leap_sampler_too_sees_the_back_of_the_population(model):
    """Over 8 standard deviations behind the origin, the mean density is e^-33 of its peak."""
    seen = brwtip.sample(60, tip=80, delta_x=150, model=model, n=1, measure=everything)
    positions, counts = 80 - seen["depths"][0], seen["counts"][0]
    assert counts.sum() == pytest.approx(math.exp(seen.log_n[0, 0]), rel=1e-12)
    far_behind = counts[(positions < -63) & (positions > -66)]
    assert far_behind.min() > 0 and far_behind.max() < 1e-14 * counts.sum()


@pytest.mark.parametrize(("delta_x", "is_new"), [(20, False), (160, True)])
def test_only_measurements_that_could_see_wrong_counts_are_told_from_stored_ones(
    tmp_path, delta_x, is_new
):
    (tmp_path / "mine.py").write_text(SCRIPT)
    ensemble = brwtip.sample(50, delta_x=delta_x, n=1, measure=tmp_path / "mine.py")
    assert (ensemble._header.measure != hashlib.sha256(SCRIPT.encode()).hexdigest()) == is_new


@pytest.mark.slow
def test_a_sum_over_particles_of_bbm_takes_their_mean_depths():
    """The exact mean of Σ exp(-β d) is an integral of <n> by parts. The far ends of the cells miss
    it by 1.7%, or 9 standard errors; a false alarm has a chance of 1e-5."""
    beta, size, count = 3.0, 2.0, 60_000

    def sums(realization):
        both = np.array([realization.mean_depths, realization.depths])
        return {"sums": np.exp(-beta * both) @ realization.counts}

    sampled = brwtip.sample(4, delta_x=size, model="bbm", n=count, measure=sums)["sums"]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    depths = np.append(size * (1 + nodes) / 2, size)
    weighed = np.exp(brwtip.exact(4, model="bbm").ln_mean_n(depths) - beta * depths)
    true = weighed[-1] + beta * size / 2 * weights @ weighed[:-1]
    of_middles, of_ends = (sampled.mean(axis=0) - true) / stats.sem(sampled)
    assert abs(of_middles) < 4.5 < abs(of_ends)


def test_on_a_lattice_the_mean_depths_are_the_sites():
    def same(realization):
        return {"same": np.array_equal(realization.mean_depths, realization.depths)}

    assert brwtip.sample(3, delta_x=2, model=MORTAL, n=2, measure=same)["same"].all()
