"""Tests of the model BRW, from its constants to its table, exact values and samples.

They compare with stored reference values, with a full enumeration of two steps, and with a plain
recursion that is written out here. The file makes under 100 statistical comparisons at 4.5σ, so a
false alarm has a probability below 1e-3.
"""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import brwtip
from brwtip import BBM, BRW, BrwtipError, Lattice
from brwtip.fkpp.building import build_table
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.storage.fkpp_tables import load_table, save_table
from brwtip.verify.enumeration import tip_and_counts
from helpers import DATA, MORTAL, assert_same_data, laws

LIMIT = 4.5
REFERENCE = json.loads((DATA / "reference-models.json").read_text())
FAIR = {-1: 0.3, 0: 0.4, 1: 0.3}
PAPER = BRW(
    dt=0.01,
    dx=0.1,
    outcomes=[
        {"p": 0.495, "children": [-1]},
        {"p": 0.495, "children": [1]},
        {"p": 0.01, "children": [0, 0]},
    ],
)


def extremes(model, steps):
    """Return the first and the last site that a particle can be on after this many steps."""
    sites = [site for brood in model.broods for law in brood.children for site, _ in law]
    return min(sites) * steps, max(sites) * steps


def log_tail(model, steps, site):
    """Return ln P(X ≥ site), by the recursion in logarithms, without window, tilt or period."""
    low, high = extremes(model, 1)
    log_u, first, log_alive = np.zeros(1), 0, 0.0
    for _ in range(steps):
        width = high - low
        padded = np.concatenate([np.full(width, log_alive), log_u, np.full(width, -np.inf)])
        terms = []
        for brood in model.broods:
            some = np.full(len(log_u) + width, -np.inf)
            for law in brood.children:
                landed = [math.log(p) + padded[high - s :][: len(some)] for s, p in law]
                own = np.minimum(logsumexp(landed, axis=0), 0)
                with np.errstate(divide="ignore"):
                    some = np.logaddexp(own, some + np.log1p(-np.exp(own)))
            terms.append(math.log(brood.p) + some)
        log_u, first = logsumexp(terms, axis=0), first + low
        log_alive = log_u[0]
    return log_u[max(site - first, 0)]


def question_of(row):
    return {"T": row["T"], "xmin": row["xmin"], "model": row["model"]}


@pytest.mark.parametrize("row", REFERENCE)
def test_the_solver_meets_the_reference(row):
    solver, size = brwtip.exact(**question_of(row)), row["delta_x"]
    assert solver.ln_p_tail == pytest.approx(row["ln_p_tail"], abs=1e-8)
    assert solver.ln_n_moments(size) == pytest.approx((row["mean_ln_n"], row["sd_ln_n"]), abs=1e-5)


def assert_meets(row, sampler, count):
    found = brwtip.sample(**question_of(row), delta_x=row["delta_x"], n=count, sampler=sampler)
    assert abs(found.log_n.mean() - row["mean_ln_n"]) < LIMIT * row["sd_ln_n"] / count**0.5


@pytest.mark.parametrize("row", REFERENCE)
def test_the_leap_sampler_meets_the_reference(row):
    """It sees a shift of <ln n> by a seventh of the spread; `verify` has sharper checks."""
    assert_meets(row, "leap", 1000)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["step", "tree"])
@pytest.mark.parametrize("row", REFERENCE)
def test_the_exact_samplers_meet_the_reference(row, sampler):
    """They are too slow here to see less than half the spread, or a quarter with a forced tip."""
    assert_meets(row, sampler, 80 if row["xmin"] is None else 400)


@given(laws(most_children=3), st.sampled_from(["free", "xmin", "tip"]), st.floats(0, 1))
def test_the_solver_equals_full_enumeration(model, condition, share):
    tips = sorted({outcome[0] for outcome in tip_and_counts(Question(model=model, T=2), [])})
    bound = {} if condition == "free" else {condition: tips[round(share * (len(tips) - 1))]}
    size = 2 * model.walk(1).dx
    law = tip_and_counts(Question(model=model, T=2, **bound), [size])
    counts, weights = np.array(list(law))[:, 1], np.array(list(law.values()))
    solver = brwtip.exact(2, model=model, **bound)
    assume(weights.sum() > 1e-4 or condition != "tip")
    assert solver.ln_p_tail == pytest.approx(math.log(weights.sum()), abs=1e-9)
    assert solver.ln_mean_n(size) == pytest.approx(math.log(np.average(counts, None, weights)))
    expected = np.average(np.log(counts), None, weights)
    assert solver.ln_n_moments(size)[0] == pytest.approx(expected, abs=1e-5)
    assert solver.p_n(size, 1)[0] == pytest.approx(np.average(counts == 1, None, weights), abs=1e-5)


@settings(max_examples=20)
@given(laws(), st.integers(1, 120), st.floats(0, 1))
def test_the_table_of_any_law_at_any_reachable_xmin(model, steps, share):
    low, high = extremes(model, steps)
    site = round(low + share * (high - low))
    found = build_table(Question(model=model, T=steps, xmin=site)).log_p_tail
    assert found == pytest.approx(log_tail(model, steps, site), abs=1e-8)


@given(laws(), st.floats(0.2, 3))
def test_no_wave_is_slower_than_the_front(model, factor):
    def speed(gamma):
        children = [(b.p * p, site) for b in model.broods for law in b.children for site, p in law]
        return math.log(sum(weight * math.exp(gamma * site) for weight, site in children)) / gamma

    gamma0, step = model.gamma0, 1e-3 * model.gamma0
    assert speed(factor * gamma0) >= model.velocity - 1e-12
    assert speed(gamma0) == pytest.approx(model.velocity, abs=1e-12)
    bend = (speed(gamma0 + step) - 2 * speed(gamma0) + speed(gamma0 - step)) / step**2
    assert gamma0 * bend == pytest.approx(model.diffusivity, rel=1e-3)


@pytest.mark.filterwarnings("ignore:xmin")
@given(
    laws(),
    st.integers(1, 60),
    st.none() | st.floats(0, 1),
    st.sampled_from(["leap", "step", "tree"]),
)
def test_invariants_of_any_realization(model, steps, lead, sampler):
    front, top = model.velocity * steps, extremes(model, steps)[1]
    xmin = None if lead is None else math.ceil(front + lead * (top - front) - 1e-9)
    spacing = model.walk(1).dx
    sizes = spacing * np.arange(int(3 / model.gamma0 / spacing) + 2)
    options = {"delta_x": sizes, "model": model, "sampler": sampler, "leaders": 4}
    ensemble = brwtip.sample(steps, xmin, n=4, **options)
    n, depths = np.exp(ensemble.log_n), ensemble.tip[:, None] - ensemble["leaders"]
    assert (ensemble.tip >= (-math.inf if xmin is None else xmin)).all()
    assert (ensemble.tip <= top).all()
    assert ((top - ensemble.tip) % spacing == 0).all()
    np.testing.assert_allclose(n, np.round(n), rtol=1e-12)
    within = (depths[:, :, None] <= ensemble.delta_x).sum(axis=1)
    np.testing.assert_array_equal(within, np.minimum(np.round(n), 4))


@settings(max_examples=6)
@given(laws(), st.booleans())
def test_the_leap_sampler_on_any_law(model, conditioned):
    """Detects a shift of <ln n> by about 0.25."""
    spacing = model.walk(1).dx
    size = spacing * math.ceil(12 / model.gamma0 / spacing)
    question = {"T": 50, "model": model, "alpha": 1 if conditioned else None}
    log_n = brwtip.sample(**question, delta_x=size, n=500).log_n[:, 0]
    mean, _ = brwtip.exact(**question).ln_n_moments(size)
    assert abs(log_n.mean() - mean) < LIMIT * stats.sem(log_n)


def long_jumps():
    """Return a law whose jumps fall off as the fourth power of their length."""
    weights = {k: (1 + k * k) ** -2 for k in range(-40, 41)}
    return BRW(offspring=2, jump={k: w / sum(weights.values()) for k, w in weights.items()})


def test_long_jumps_come_with_a_warning_and_never_move_on_as_a_field():
    """If they did, <ln n> would be 0.06 too high here: eight standard errors."""
    with pytest.warns(UserWarning, match="long jumps can bias the leap sampler"):
        log_n = brwtip.sample(20, delta_x=2, n=12_000, model=long_jumps()).log_n
    assert abs(log_n.mean() - 1.183243) < LIMIT * stats.sem(log_n)


def test_only_a_window_that_holds_a_sure_population_comes_with_a_warning():
    def warned(**settings):
        spec = Spec(**{"T": 20, "delta_x": 30, "model": BRW(offspring=2, jump=FAIR)} | settings)
        return any("whole population" in note for note in spec.notes(spec.delta_x))

    assert warned() and warned(model=long_jumps(), delta_x=100)
    for other in ({"T": 200}, {"T": 5}, {"sampler": "step"}, {"model": "lattice"}):
        assert not warned(**other), other


@pytest.mark.parametrize("condition", [{}, {"xmin": 12}, {"tip": 9}])
def test_the_papers_lattice_as_outcomes(condition):
    ours, theirs = (brwtip.exact(8, model=model, **condition) for model in (PAPER, Lattice()))
    assert (PAPER.gamma0, PAPER.velocity) == pytest.approx((Lattice().gamma0, Lattice().velocity))
    for ask in (
        lambda solver: solver.ln_p_tail,
        lambda solver: solver.ln_mean_n([1, 6]),
        lambda solver: solver.ln_n_moments(4),
        lambda solver: solver.ancestor_law(),
    ):
        np.testing.assert_allclose(ask(ours), ask(theirs), atol=1e-8)


def test_long_times_and_far_tips_do_not_underflow():
    """At the top speed, one line makes the longest jump every time."""
    model = BRW(offspring={0: 0.2, 2: 0.8}, jump=FAIR)
    growth = [brwtip.exact(T, T, model=model).ln_p_tail for T in (1200, 1201)]
    assert growth[1] - growth[0] == pytest.approx(math.log(0.48), abs=1e-8)
    ensemble = brwtip.sample(1200, 1150, delta_x=30, n=100, model=model)
    mean, sd = ensemble.exact().ln_n_moments(30)
    assert abs(ensemble.log_n.mean() - mean) < LIMIT * sd / 10


def test_rare_long_jumps_stay_inside_the_table():
    model = BRW(offspring={1: 0.8, 2: 0.2}, jump={-1: 0.5, 1: 0.5 - 1e-9, 40: 1e-9})
    for site in (30, 70, 400):
        found = brwtip.exact(60, site, model=model).ln_p_tail
        assert found == pytest.approx(log_tail(model, 60, site), abs=1e-8)


def test_a_walk_on_every_second_site():
    model = BRW(dx=0.5, offspring={1: 0.7, 2: 0.3}, jump={-1: 0.5, 1: 0.5})
    with pytest.warns(UserWarning, match="xmin=3 lies between sites and acts as 3.5"):
        assert brwtip.sample(11, 3, delta_x=1, n=50, model=model).tip.min() == 3.5
    with pytest.raises(BrwtipError, match=r"try 2\.5 or 3\.5"):
        brwtip.exact(11, tip=3, model=model)
    history = brwtip.history(11, 3.5, delta_x=1, model=model, times=range(12))
    assert ((2 * history.position + history.time) % 2 == 0).all()
    assert (abs(np.diff(history.line)) == 0.5).all()
    for tree in brwtip.trees(11, 3.5, delta_x=2, n=5, model=model):
        assert ((2 * tree.position + tree.time) % 2 == 0).all()


def test_the_shorthand_is_its_outcomes():
    short = BRW(offspring={0: "1/4", 2: 0.75}, jump=FAIR)
    full = BRW(outcomes=[{"p": "1/4", "children": []}, {"p": 0.75, "children": [FAIR, FAIR]}])
    assert short.broods == full.broods
    gaussian = BRW(offspring=2, jump={"gaussian_sd": 2}, dx=0.5)
    expected = math.sqrt(2 * math.log(2))
    assert (gaussian.gamma0, gaussian.velocity) == pytest.approx((expected / 2, expected * 2))


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ({"offspring": 0}, "has no children"),
        ({"offspring": 1}, "never branches"),
        ({"offspring": {"poisson": 100}}, "more than the limit of 128 children"),
        ({"offspring": {"binomial": 2}}, "poisson: 2"),
        ({"jump": {"uniform": [1, 1]}, "dx": 0.1}, "low, high"),
        ({"jump": {"laplace_scale": 1}, "dx": 0.05}, "counted in sites"),
        ({"jump": stats.cauchy(), "dx": 0.5}, "counted in sites"),
        ({"jump": stats.norm()}, "stated grid"),
        ({"offspring": stats.norm(2), "dx": 1}, "need a discrete distribution"),
        ({"jump": {-1: 0.33, 0: 0.33, 1: 0.33}}, "jumps must sum to 1, not 0.99"),
        ({"offspring": {1: 0.5, 2: 0.6}}, "children must sum to 1, not 1.1"),
        ({"jump": {-1: 1.2, 1: -0.2}}, "a probability from 0 to 1"),
        ({"jump": {0.5: 1}}, "whole number.*counted in sites"),
        ({"jump": {1: 0.5, "1": 0.5}}, "given twice"),
        ({"jump": [0.5, 0.5]}, "a jump is a number of sites"),
        ({"jump": {"gaussian": 1}}, "gaussian_sd"),
        ({"jump": {"gaussian_sd": 1}}, "stated grid"),
        ({"jump": {"gaussian_sd": 1}, "dx": 0.01}, "dx from 0.03125 to 1"),
        ({"jump": {0: 0.9, 300: 0.1}}, "from -256 to 256"),
        ({"jump": {-256: 0.01, 0: 0.59, 1: 0.4}}, "too steep"),
        ({"offspring": 129}, "from 0 to 128"),
        ({"jump": None}, "either outcomes, or both"),
        ({"outcomes": MORTAL["outcomes"]}, "either outcomes, or both"),
        ({"offspring": None, "jump": None, "outcomes": MORTAL["outcomes"][1:]}, "sum to 1"),
        ({"offspring": {1: 0.99, 40: 0.01}}, "rare and large.*limit for it is T="),
        ({"p_left": 0.3}, "is for the kind lattice"),
    ],
)
def test_a_bad_law_names_its_fault(law, cause):
    with pytest.raises(BrwtipError, match=cause):
        brwtip.exact(10_000, model={"kind": "brw", "offspring": 2, "jump": FAIR} | law)


def test_files_keep_the_law_and_the_survival(tmp_path):
    question = Question(model=MORTAL, T=700)
    save_table(tmp_path / "t.h5", question, table := build_table(question))
    assert load_table(tmp_path / "t.h5", question).log_p_tail == table.log_p_tail
    # The positive root of s = 0.5 s + 0.3 (1 - (1 - s)³).
    assert math.exp(table.log_p_tail) == pytest.approx(1.5 - math.sqrt(11 / 12))
    brwtip.sample(9, 4, delta_x=2, n=5, model=MORTAL).save(tmp_path / "e.h5")
    stored = brwtip.load(tmp_path / "e.h5")
    assert_same_data(brwtip.sample(**stored.parameters, n=5), stored)


def test_bbm_of_any_variance_and_rate_is_bbm_rescaled():
    model, length = BBM(variance=2, rate=8), 0.5
    assert (model.gamma0, model.velocity, model.diffusivity) == pytest.approx((8**0.5, 32**0.5, 2))
    ours, unit = brwtip.exact(1, 6.5, model=model), brwtip.exact(8, 13, model="bbm")
    assert ours.ln_p_tail == pytest.approx(unit.ln_p_tail, abs=1e-8)
    assert ours.ln_n_moments(3) == pytest.approx(unit.ln_n_moments(3 / length), abs=1e-6)
    np.testing.assert_allclose(ours.ancestor_law()[0], unit.ancestor_law()[0] / 8)
    np.testing.assert_allclose(ours.tip_law()[0], unit.tip_law()[0] * length)
    assert BBM(variance=1).model_dump() == {"kind": "bbm"}  # as stored files have it
