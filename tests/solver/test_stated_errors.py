"""Every error that the solver states must cover its distance from the true value.

The true values come from computations that do not share the approximation under test: mostly
`PlainRecursion`, and otherwise closed forms or finer grids. Nothing here is statistical. The
solver's error models were set on other laws than these.
"""

import math
from functools import partial
from math import inf
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_recursion import PlainRecursion

import brwtip
from brwtip import BRW, BrwtipError
from brwtip.problem.question import Question
from brwtip.solver import log_count, small_counts
from brwtip.solver.applicability import uses_implicit_scheme
from brwtip.solver.exact import Exact, solver_for
from brwtip.solver.implicit.method import ImplicitMethod
from brwtip.solver.method import Method, Undefined
from brwtip.solver.refinement import RefinementSequences
from brwtip.solver.window import Window
from helpers import MORTAL, assert_within, lattices, laws, slow, verb

pytestmark = pytest.mark.filterwarnings("ignore:delta_x=.*between sites")
FAIR = {-1: 0.5, 1: 0.5}
NEARLY_CRITICAL = st.sampled_from([0.001, 0.01, 0.1]).map(
    lambda excess: BRW(offspring={0: 0.5 - excess, 2: 0.5 + excess}, jump=FAIR)
)


def tiers(few, many):
    """Return a mark that runs a test on few examples in the fast tier, and on many in the slow."""
    return pytest.mark.parametrize("examples", [few, slow(many)])


@st.composite
def questions(draw, times):
    """Draw a question, and return its model, its solver and its plain recursion."""
    model, T = draw(laws() | lattices() | NEARLY_CRITICAL), draw(st.sampled_from(times))
    free, key = PlainRecursion(model, T), draw(st.sampled_from(["free", "xmin", "tip"]))
    possible = free.positions[(free.tip_law > 1e-200) & (free.tip_law.cumsum() > 1e-4 * free.p)]
    place = int(possible[round(draw(st.floats(0, 1)) ** 3 * (len(possible) - 1))])
    condition = {} if key == "free" else {key: place}
    try:
        solver = brwtip.exact(T, model=model, **condition)
        solver.ln_p_tail  # noqa: B018
    except BrwtipError:  # a tip that is too far behind the front to hold
        assume(False)
    return model, solver, PlainRecursion(model, T, **condition)


@tiers(8, 60)
def test_the_recursion_on_any_law(examples):
    @settings(max_examples=examples)
    @given(questions([1, 3, 10, 30]), st.sampled_from([0, 1, 3, 10, 25]))
    def check(question, growth):
        model, solver, plain = question
        span = int(growth / model.gamma0)
        assert_within(solver, lambda s: s.ln_p_tail, plain.ln_p)
        assert_within(solver, lambda s: s.ln_mean_n(span), plain.ln_mean_n(span))
        assert_within(solver, lambda s: s.ln_n_moments(span), plain.ln_n_moments(span))
        assert_within(solver, lambda s: s.p_n(span, 10), plain.p_n(span, 10))
        places = np.round(solver.tip_law()[0]).astype(int) - plain.positions[0]
        assert_within(solver, lambda s: s.tip_law()[1], plain.tip_law[places] / plain.p)
        if plain.allowed[-1] and not plain.allowed[0] and plain.allowed.sum() > 1:
            step = (plain.steps + 1) // 2
            assert_within(solver, lambda s: s.ancestor_law()[1][step], plain.lone_ancestor(step))

    check()


@pytest.mark.parametrize(
    ("model", "T", "xmin", "span"),
    [
        (brwtip.Lattice(dt=1, dx=1, p_branch=0.2), 30, None, 14),
        slow(brwtip.Lattice(dt=1, dx=1, p_branch=0.2), 32, 20, 16),
        slow(BRW(**MORTAL | {"dx": 1}), 16, None, 16),
    ],
)
def test_the_median_and_the_density(model, T, xmin, span):
    solver, law = brwtip.exact(T, xmin, model=model), PlainRecursion(model, T, xmin).law(span, 4096)
    assert abs(law[-200:].sum()) < 1e-4  # so larger counts have not wrapped around
    assert_within(solver, lambda s: s.ln_median_n(span), math.log(np.argmax(law.cumsum() >= 0.5)))
    log_n, n = solver.ln_n_density(span)[0], np.arange(1, len(law))
    dense = log_n > 3  # where whole numbers lie close enough to have a density
    true = np.interp(log_n[dense], np.log(n), n * law[1:])
    assert_within(solver, lambda s: s.ln_n_density(span)[1][dense], true)


@pytest.mark.parametrize("xmin", [-3, 0, 1, 3])
def test_the_ancestor_where_a_line_is_sure_to_arrive_and_its_sibling_is_not(xmin):
    broods = [[{0: 0.5, 1: 0.5}, {-2: 0.5, 0: 0.5}, -2], [0, 0]]
    model = BRW(outcomes=[{"p": 0.5, "children": children} for children in broods])
    true = [1, *map(PlainRecursion(model, 5, xmin).lone_ancestor, range(1, 6))]
    assert_within(brwtip.exact(5, xmin, model=model), lambda s: s.ancestor_law()[1], true)


def test_the_moments_of_lumpy_laws():
    """Interpolation in λ can hit by luck where it is tested, and miss beside it."""
    rng, question = np.random.default_rng(3), Question(T=1000)
    for _ in range(300):
        log_n = rng.uniform(0, rng.choice([3, 10, 40]), rng.integers(1, 6))
        law = rng.dirichlet(np.full(len(log_n), 0.4))

        def generating(size, log_complements, log_n=log_n, law=law):
            with np.errstate(divide="ignore"):
                return np.exp(np.outer(np.log1p(-np.exp(log_complements)), np.exp(log_n))) @ law

        method, mean = SimpleNamespace(generating=generating, lanes=8, noise=1e-13), law @ log_n
        method.window_of = Window
        method.search_start = partial(Method.search_start, method)
        found = log_count.log_moments(log_count.laplace_transform([method], question, mean / 2, 1))
        assert (abs(found.value - [mean, (law @ (log_n - mean) ** 2) ** 0.5]) <= found.error).all()
    model = brwtip.Lattice(dt=1, dx=1, p_right=0.12, p_left=0.48, p_branch=0.4)
    true = PlainRecursion(model, 3).ln_n_moments(7)
    assert_within(brwtip.exact(3, model=model), lambda s: s.ln_n_moments(7), true)


def test_the_moments_in_a_narrow_window_are_those_of_its_small_counts():
    solver, log_n = brwtip.exact(16000, 22350), np.log(np.arange(1, 101))
    law, errors = solver.p_n(1, 100), solver.errors.p_n(1, 100)
    assert law.sum() == pytest.approx(1, abs=errors.sum())
    assert solver.ln_n_moments(1)[0] == pytest.approx(law @ log_n, abs=2e-5)


def test_small_counts_of_a_nearly_critical_law_and_of_a_short_time():
    """The values are those of power series in λ."""
    law = brwtip.exact(60, model=BRW(offspring={0: 0.49, 2: 0.51}, jump=FAIR)).p_n(120, 8)
    assert law[[5, 7]] == pytest.approx([0.027575, 0.027967], abs=1e-6)
    assert brwtip.exact(3).p_n(0.5, 8.0)[-1] == pytest.approx(0.005045, abs=1e-6)


def test_the_error_of_a_small_count_holds_the_larger_one_that_it_is_mixed_with():
    solver = brwtip.exact(1, model=BRW(offspring={1: 0.5, 5: 0.5}, jump={-1: 0.3, 0: 0.4, 1: 0.3}))
    assert_within(solver, lambda s: s.p_n(2, 1), 0.5)


def test_the_density_of_a_fixed_tip_of_bbm_is_the_slope_of_its_tail():
    near, far = (math.exp(brwtip.exact(5, x, model="bbm").ln_p_tail) for x in (7.99, 8.01))
    found = brwtip.exact(5, tip=8, model="bbm").ln_p_tail
    assert found == pytest.approx(math.log((near - far) / 0.02), abs=1e-3)


@pytest.mark.slow
def test_small_counts_go_far_beyond_eight():
    """The whole population of bbm is geometric."""
    solver, p = brwtip.exact(2, model="bbm"), math.exp(-2)
    assert_within(solver, lambda s: s.p_n(20, 30), p * (1 - p) ** np.arange(30))
    assert solver.errors.p_n(20, 30).max() < 3e-6


@pytest.mark.parametrize(
    ("model", "T", "xmin"),
    [
        (BRW(offspring=2, jump={-1: 0.3, 0: 0.4, 1: 0.3}), 12, None),
        (BRW(offspring={2: 0.5, 3: 0.5}, jump={-2: 0.45, 0: 0.5, 3: 0.049, 9: 0.001}), 6, 14),
    ],
)
def test_gaps_to_the_tenth(model, T, xmin):
    solver, plain = brwtip.exact(T, xmin, model=model), PlainRecursion(model, T, xmin)
    by_span = np.array([plain.p_n(span, 10) for span in range(len(plain.positions))])
    assert_within(solver, lambda s: s.gaps(10)[0], by_span.sum(axis=0))
    tail = solver.gaps(10)[1]
    assert_within(solver, lambda s: s.gaps(10)[1], by_span[: len(tail), 0])


@tiers(2, 15)
def test_the_gaps_of_any_law(examples):
    @settings(max_examples=examples)
    @given(questions([4, 8, 12]), st.integers(1, 3))
    def check(question, ranks):
        model, solver, plain = question
        try:
            tail = solver.gaps(ranks)[1]
        except Undefined:
            assume(False)
        by_span = np.array([plain.p_n(span, ranks) for span in range(len(plain.positions))])
        assert_within(solver, lambda s: s.gaps(ranks)[0], by_span.sum(axis=0))
        spans = np.arange(len(tail)) * round(model.walk(1).dx)
        assert_within(
            solver, lambda s: s.gaps(ranks)[1], by_span[spans.clip(max=len(by_span) - 1), 0]
        )

    check()


@pytest.mark.slow
@settings(max_examples=6)
@given(questions([16]))
def test_the_median_of_any_law(question):
    _, solver, plain = question
    # Few counts are then large enough to wrap around the circle.
    spans = np.flatnonzero(solver.ln_mean_n(np.arange(40)) < 5.5)
    assume(len(spans))
    try:
        solver.ln_median_n(span := spans[-1])
    except log_count.NarrowLaw:
        assume(False)
    median = np.argmax(plain.law(span, 4096).cumsum() >= 0.5)
    assert_within(solver, lambda s: s.ln_median_n(span), math.log(median))


def assert_same_within_errors(solver, sharper, size):
    asks = [lambda s: s.ln_mean_n(size), lambda s: s.ln_n_moments(size)]
    for ask in [*asks, lambda s: s.p_n(min(size, 2), 2), lambda s: s.ln_median_n(size)]:
        try:
            ask(solver)
        except log_count.NarrowLaw:
            continue
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(log_count, "_INTERPOLATION_TOLERANCE", 1e-7)
            true = ask(sharper)
        assert_within(solver, ask, true)


@tiers(1, 6)
def test_the_implicit_scheme_against_the_recursion(examples):
    @settings(max_examples=examples)
    @given(
        st.floats(0.014, 0.018),
        st.floats(0.45, 0.55),
        st.sampled_from([{}, {"xmin": 0.5}, {"xmin": 4}, {"tip": 1}]),
        st.sampled_from([6, 30, 100]),
    )
    def check(p_branch, share, leads, size):
        model = brwtip.Lattice(dt=1, dx=1, p_branch=p_branch, p_right=share * (1 - p_branch))
        front, T = model.velocity * 4500, 4500
        condition = {key: round(front + lead * T**0.5) for key, lead in leads.items()}
        question = Question(model=model, T=T, **condition)
        assume(uses_implicit_scheme(question))
        assert_same_within_errors(
            solver_for(question), Exact(RefinementSequences(question, [])), size
        )

    check()


@tiers(2, 12)
def test_bbm_against_finer_grids(examples):
    @settings(max_examples=examples)
    @given(
        st.sampled_from([3, 0.4, 25, 400, 1e6]),
        st.sampled_from([{}, {"xmin": 0.5}, {"xmin": 3}, {"tip": 1}]),
        st.sampled_from([4, 0.3, 12]),
    )
    def check(T, leads, size):
        condition = {key: 2**0.5 * T + lead * T**0.5 for key, lead in leads.items()}
        question = Question(model="bbm", T=T, **condition)
        finer = [ImplicitMethod(question, fineness) for fineness in (2, 2.8, 4, 5.6, 8, 11)]
        assert_same_within_errors(
            solver_for(question), Exact(RefinementSequences(question, finer)), size
        )

    check()


@pytest.mark.slow
@pytest.mark.parametrize(("T", "xmin", "ranks"), [(30, None, 8), (inf, inf, 2)])
def test_the_gaps_of_bbm_against_finer_panels(T, xmin, ranks, monkeypatch):
    solver, finer = (brwtip.exact(T, xmin, model="bbm") for _ in range(2))
    means, tail = solver.gaps(ranks)
    assert tail[0] == 1 and (np.diff(tail) <= 0).all() and tail[-1] >= 0
    assert np.trapezoid(tail, dx=0.1) == pytest.approx(means[0], abs=3e-3)
    monkeypatch.setattr(small_counts, "_DEGREE", 17)
    assert_within(solver, lambda s: s.gaps(ranks)[0], finer.gaps(ranks)[0])
    assert_within(solver, lambda s: s.gaps(ranks)[1], finer.gaps(ranks)[1][: len(tail)])


def exported_table(folder, *words):
    verb("table", *words, "-o", "t.h5", cwd=folder)
    verb("show", "t.h5", "-o", "t.csv", cwd=folder)
    return pd.read_csv(folder / "t.csv")


@pytest.mark.parametrize("condition", [[], ["--xmin", 29]])
def test_an_exported_table_of_bbm_is_the_tips_tail_from_end_to_end(tmp_path, condition):
    table = exported_table(tmp_path, "-T", 20, "--model", "bbm", *condition)
    for position, found in table.to_numpy()[:: len(table) // 6]:
        true = ImplicitMethod(Question(model="bbm", T=20, xmin=position), 2).ln_p_tail()
        assert found == pytest.approx(true, abs=1e-4, rel=1e-5)


@pytest.mark.parametrize("condition", [[], ["--xmin", 45]])
def test_an_exported_table_of_a_law_with_death_is_too(tmp_path, condition):
    model = BRW(**MORTAL | {"dx": 1})
    table = exported_table(tmp_path, "-T", 30, "--model", model.model_dump_json(), *condition)
    plain = PlainRecursion(model, 30)
    tails = plain.tip_law[::-1].cumsum()[::-1][table.position.astype(int) - plain.positions[0]]
    np.testing.assert_allclose(table.ln_p_tail, np.log(tails).astype(float), atol=1e-8)
