"""The cases that need untilted rows: a tip held low, walks without a front, and the front's tails.

The solver and the samplers are held to reference values, to enumeration and to direct recursions.
The file also covers laws given by name, the refusals, the command line and a study.

It makes under 40 statistical comparisons at 4.5σ: a false-alarm rate below 3e-4 in all.
"""

import json
import math
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import brwtip
from brwtip import BRW, BrwtipError, Lattice
from brwtip.fkpp.building import build_table
from brwtip.fkpp.untilted import UntiltedTable, untilted_table
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.samplers.naive import sample_naive
from brwtip.solver.exact import Exact
from brwtip.solver.refinement import RefinementSequences
from brwtip.verify.enumeration import tip_and_counts
from helpers import DATA, MORTAL, assert_same_data, lattices, laws, slow, verb

pytestmark = pytest.mark.filterwarnings("ignore:the step sampler is taken")
BINARY = {"offspring": 2, "jump": {-1: 0.5, 1: 0.5}}
CRITICAL = BINARY | {"offspring": {0: 0.5, 2: 0.5}}
ALWAYS_TWO = {"offspring": 2, "jump": {-1: 0.3, 0: 0.4, 1: 0.3}}
NAMES = ("ln_p_tail", "ln_mean_n", "mean_ln_n", "sd_ln_n")


def values_of(solver, size):
    return np.array([solver.ln_p_tail, solver.ln_mean_n(size), *solver.ln_n_moments(size)])


@pytest.mark.parametrize("row", json.loads((DATA / "reference-tails.json").read_text()))
def test_solver_and_default_sampler_match_the_reference(row):
    """The sample shows a shift of <ln n> by 0.15."""
    asked = {key: row[key] for key in ("T", "xmin", "xmax", "model")}
    solver, size = brwtip.exact(**asked), row["delta_x"]
    misses = values_of(solver, size) - [row[name] for name in NAMES]
    assert (abs(misses) <= values_of(solver.errors, size) + 1e-12).all()
    log_n = brwtip.sample(**asked, delta_x=size, n=1000).log_n
    assert abs(log_n.mean() - row["mean_ln_n"]) < 4.5 * row["sd_ln_n"] / math.sqrt(1000)


@given(laws(3) | laws(3, has_front=False), st.data())
def test_any_range_of_any_law_against_enumeration(model, data):
    tips = sorted({outcome[0] for outcome in tip_and_counts(Question(model=model, T=2), [])})
    xmax = data.draw(st.sampled_from(tips))
    bounds = {
        "xmax": xmax,
        "xmin": data.draw(st.sampled_from([None, *tips[: tips.index(xmax) + 1]])),
    }
    law = tip_and_counts(Question(model=model, T=2, **bounds), [4])
    p, n = np.array(list(law.values())), np.array([count for _, count in law])
    mean = p @ np.log(n) / p.sum()
    expected = [
        math.log(p.sum()),
        math.log(p @ n / p.sum()),
        mean,
        math.sqrt(p @ (np.log(n) - mean) ** 2 / p.sum()),
    ]
    solver = brwtip.exact(2, model=model, **bounds)
    assert (abs(values_of(solver, 4) - expected) <= values_of(solver.errors, 4) + 1e-12).all()
    sampled = brwtip.sample(2, model=model, delta_x=4, n=20, **bounds)
    assert set(zip(sampled.tip, np.round(np.exp(sampled.log_n[:, 0])), strict=True)) <= set(law)


def log_left_tail(model, steps):
    """Return sites and ln P(X ≤ site), by the recursion in logarithms, for a law without death."""
    longest = max(abs(site) for brood in model.broods for law in brood.children for site, _ in law)
    sites = np.arange(-longest * steps - 1, longest * steps + 2)
    logs = np.where(sites >= 0, 0.0, -np.inf)
    for _ in range(steps):
        padded = np.pad(logs, longest, "edge")

        def child(law, padded=padded):
            return logsumexp(
                [math.log(p) + padded[longest - s :][: len(sites)] for s, p in law], axis=0
            )

        logs = logsumexp(
            [math.log(b.p) + sum(map(child, b.children)) for b in model.broods], axis=0
        )
        logs -= logs[-1]
    return sites, logs


@given(lattices() | laws() | laws(has_front=False), st.integers(1, 12))
def test_the_left_tail_has_relative_accuracy(model, steps):
    assume(not model.walk(1).can_die)
    sites, logs = log_left_tail(model, steps)
    kept = logs > -500
    found = brwtip.front(steps, model=model).ln_p_below(sites[kept])
    np.testing.assert_allclose(found, logs[kept], rtol=0, atol=1e-7)


def test_a_probability_of_e_to_the_minus_500():
    """A tip on the lowest site has jumped left at every step."""
    assert brwtip.exact(7.2, xmax=-72).ln_p_tail == pytest.approx(720 * math.log(0.495), abs=1e-9)
    assert (brwtip.sample(7.2, xmax=-72, delta_x=1, n=5).log_n == 0).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"model": MORTAL, "T": 60, "xmax": 20},
        {"T": 10, "tip": 3},
        slow({"model": "bbm", "T": 30, "xmin": 28, "xmax": 33.3}),
        slow({"model": "bbm", "T": 6, "tip": 1.234}),
    ],
)
def test_both_kinds_of_row_agree_where_both_apply(keys):
    question = Question(**keys)
    untilted = Exact(RefinementSequences(question, [], untilted_table(question)))
    usual = brwtip.exact(**keys)
    assert not isinstance(build_table(question), UntiltedTable)
    errors = values_of(untilted.errors, 2) + values_of(usual.errors, 2)
    assert (abs(values_of(untilted, 2) - values_of(usual, 2)) <= errors).all()
    assert errors.max() < 5e-3


@pytest.mark.slow
def test_the_low_tail_of_bbm_is_the_limit_of_lattices():
    spacings = 1 / np.array([20, 30, 40, 60, 80])
    found = [brwtip.exact(3, xmax=-8, model=Lattice(dt=dx**2, dx=dx)).ln_p_tail for dx in spacings]
    solver = brwtip.exact(3, xmax=-8, model="bbm")
    assert solver.ln_p_tail == pytest.approx(np.polyfit(spacings, found, 4)[-1], abs=2e-3)
    assert build_table(Question(model="bbm", T=3, xmax=-8)).log_p_tail == pytest.approx(
        solver.ln_p_tail, abs=1e-5
    )


def test_the_first_branching_against_its_definition():
    """P(single at t) is a sum over the walker's sites, of P(X ≤ xmax) from there."""
    model, T, xmax = Lattice(dt=1, dx=1, p_branch=0.2), 12, -3
    times, single = brwtip.exact(T, xmax=xmax, model=model).first_branching_law()
    assert len(times) > 3 and single[0] == 1
    whole = np.interp(xmax, *log_left_tail(model, T))
    for t, found in zip(times.astype(int), single, strict=True):
        rights, (sites, logs) = np.arange(t + 1), log_left_tail(model, T - t)
        rest = np.interp(xmax - 2 * rights + t, sites, np.exp(logs - whole))
        assert found == pytest.approx(0.8**t * stats.binom.pmf(rights, t, 0.5) @ rest, rel=1e-9)


def test_a_free_particle_of_bbm_first_branches_at_an_exponential_time():
    times, single = brwtip.exact(4, model="bbm").first_branching_law()
    np.testing.assert_allclose(single, np.exp(-times), atol=1e-5)


@pytest.mark.parametrize("model", ["lattice", "bbm", MORTAL, CRITICAL])
def test_the_front_against_naive_simulation(model):
    tips = sample_naive(Spec(model=model, T=4, delta_x=0), 4000, np.random.default_rng(1))[0]["tip"]
    law, x = brwtip.front(4, model=model), np.array([-1.03, 1.03, 3.03])
    alive = math.exp(law.ln_p_beyond(-1000))
    assert abs(tips.mean() - law.mean) < 4.5 * stats.sem(tips)
    assert abs(tips.var() - law.sd**2) < 4.5 * stats.sem((tips - law.mean) ** 2)
    below = np.exp(law.ln_p_below(x)) / alive
    np.testing.assert_allclose(below + np.exp(law.ln_p_beyond(x)) / alive, 1, atol=1e-6)
    assert (
        abs((tips[:, None] <= x).mean(axis=0) - below) <= 4.5 * np.sqrt(below * (1 - below) / 4000)
    ).all()
    assert (
        max(law.ln_p_below(law.median - 1e-3), law.ln_p_beyond(law.median + 1e-3))
        <= math.log(alive / 2) + 1e-9
    )


def test_the_front_at_times_that_no_table_reaches():
    late, limit = brwtip.front(1e9, model="bbm"), brwtip.front(math.inf, model="bbm")
    assert (late.mean - late.median, late.sd) == pytest.approx((limit.mean, limit.sd), abs=2e-3)
    below, beyond = late.ln_p_below(late.median), late.ln_p_beyond(late.median)
    assert (below, beyond) == pytest.approx([math.log(0.5)] * 2, abs=1e-4)


@pytest.mark.parametrize(
    ("law", "distribution"),
    [
        ({"offspring": {"poisson": 2}}, {"offspring": stats.poisson(2)}),
        ({"offspring": {"geometric": 2}}, {"offspring": stats.geom(1 / 3, loc=-1)}),
        ({"jump": {"laplace_scale": 1, "mean": 0.3}}, {"jump": stats.laplace(0.3)}),
        ({"jump": {"uniform": [-1, 1.6]}}, {"jump": stats.uniform(-1, 2.6)}),
        ({"jump": {"uniform": [-1, 1.6]}}, {"jump": stats.Uniform(a=-1, b=1.6)}),
        ({"jump": {-2: 0.7, 1: 0.3}}, {"jump": stats.rv_discrete(values=([-2, 1], [0.7, 0.3]))}),
    ],
)
def test_laws_by_name_are_scipys(law, distribution):
    named, frozen = (BRW(**ALWAYS_TWO | {"dx": 0.25} | keys) for keys in (law, distribution))
    assert BRW(**json.loads(named.model_dump_json())) == named
    ours, theirs = (values_of(brwtip.exact(3, model=model), 1) for model in (named, frozen))
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_a_mean_moves_a_gaussian_front():
    law = BRW(offspring=2, jump={"gaussian_sd": 1, "mean": -0.37}, dx=0.25)
    assert (law.gamma0, law.velocity + 0.37) == pytest.approx([math.sqrt(2 * math.log(2))] * 2)


NEARLY_CRITICAL = BINARY | {"offspring": {0: 0.49, 2: 0.51}}


@pytest.mark.parametrize(
    ("keys", "sampler", "said"),
    [
        ({"model": BINARY}, "step", "taken, since this law has no γ0"),
        ({"model": ALWAYS_TWO, "xmax": 2}, "step", "many particles together"),
        ({"model": BINARY | {"offspring": {"poisson": 1.02}}}, "step", "taken, since most lines"),
        ({"model": NEARLY_CRITICAL}, "leap", "step sampler may be several times faster"),
        ({"xmax": -10}, "leap", None),
    ],
)
def test_the_default_sampler_is_one_that_serves(keys, sampler, said):
    with pytest.warns(UserWarning, match=said) if said else nullcontext():
        ensemble = brwtip.sample(12, delta_x=2, n=3, **keys)
    assert ensemble.parameters["sampler"] == sampler
    assert_same_data(ensemble, brwtip.sample(**ensemble.parameters, n=3))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: brwtip.exact(10, 5, xmax=4), "xmin=5 is above xmax=4"),
        (lambda: brwtip.exact(10, 5.01, xmax=5.02), "no site lies between"),
        (lambda: brwtip.exact(10, 5, xmax=5, model="bbm"), "for one position, give tip"),
        (lambda: brwtip.exact(10, xmax=5, tip=4), "give tip or xmax, not both"),
        (lambda: brwtip.exact(10, 3, xmax=5, alpha=0.5), "give alpha or xmax, not both"),
        (lambda: brwtip.exact(1, xmax=-11), "lowest that the tip can be held at T=1 is -10"),
        (lambda: brwtip.exact(math.inf, xmax=5), "passes any finite"),
        (lambda: brwtip.exact(10, xmax=-99), "below e\\^-560"),
        (lambda: brwtip.sample(30, xmax=0, model=ALWAYS_TWO, delta_x=1, n=1), "below e\\^-560"),
        (
            lambda: brwtip.exact(2000, model=BINARY | {"offspring": {0: 0.8, 2: 0.2}}),
            "survives to T=",
        ),
        (lambda: brwtip.exact(10, xmax=12).ancestor_law(), "under xmax"),
        (lambda: BRW(**BINARY).gamma0, "needs γ0.*keeps the top speed"),
        (lambda: brwtip.exact(10, alpha=0.5, model=CRITICAL), "alpha needs γ0.*dies out"),
        (
            lambda: brwtip.sample(9, model=BINARY, sampler="leap", delta_x=1, n=1),
            "leap sampler needs γ0",
        ),
        (lambda: brwtip.exact(math.inf, model=BINARY), "needs γ0"),
        (lambda: brwtip.front(10).ln_p_below([math.nan]), "finite positions"),
        (lambda: brwtip.sample(1100, model=BINARY, delta_x=2200, n=1), "passed 1e308"),
        (lambda: BRW(offspring=stats.zipf(2), jump=1), "0.005 beyond the limit of 128 children"),
        (lambda: BRW(offspring=2, jump=stats.norm(0, 0.01), dx=1), "dx=1 is too coarse"),
        (lambda: BRW(offspring=2, jump=stats.poisson(1, loc=0.5)), "needs whole numbers"),
        (lambda: BRW(offspring=2, jump=stats.norm(0, -1), dx=0.1), "one valid value"),
        (lambda: BRW(offspring=2, jump=stats.poisson), "one valid value"),
    ],
)
def test_what_is_impossible_is_named(call, cause):
    with pytest.raises(BrwtipError, match=cause):
        call()


@pytest.mark.parametrize("keys", [{"xmax": -6}, {"model": CRITICAL, "xmin": 2, "xmax": 6}])
def test_the_verbs_give_what_python_does(keys, tmp_path):
    flags = ["-T", 10, *(f"--{key}={json.dumps(value)}" for key, value in keys.items())]
    verb("table", *flags, "-o", "t.h5", cwd=tmp_path)
    verb("show", "t.h5", "-o", "t.csv", cwd=tmp_path)
    verb("sample", *flags, "--delta", 2, "-n", 9, "--table", "t.h5", "-o", "e.h5", cwd=tmp_path)
    assert_same_data(brwtip.load(tmp_path / "e.h5"), brwtip.sample(10, delta_x=2, n=9, **keys))
    (row,) = json.loads(verb("exact", *flags, "--first-branching", "--json").stdout)
    assert row["ln_p_tail"] == brwtip.exact(10, **keys).ln_p_tail
    assert row["first_branching_tail"][0] == 1


@pytest.mark.slow
def test_a_study_of_low_tips_and_of_a_walk_without_a_front(folder):
    entries = [{"T": 10, "xmax": [-8, 0]}, {"T": 10}, {"T": 20, "model": CRITICAL}]
    entries.append({"T": 20, "model": CRITICAL, "sampler": "tree", "xmax": 4})
    keys = {"delta_x": [2, 4], "shown": {}, "shard_size": 96, "exact_share": 1}
    folder.configure(ensembles=entries, figures=["low_tip", "ancestors", "5"], **keys)
    assert "gets no exact ancestor" in folder.snakemake().stderr
    tables = brwtip.load_study(folder.path / "results/mini").tables
    assert list(tables["low_tip"]["xmax"]) == [-8, 0]
    assert tables["low_tip"]["rate"][1] == pytest.approx(
        -brwtip.exact(10, xmax=0).ln_p_tail / 9.95, rel=1e-3
    )
    assert tables["against_exact"]["ensemble"].nunique() == 5
