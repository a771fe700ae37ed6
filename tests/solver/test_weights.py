"""Tests of weighted sums and of the generating function, against independent values.

The references are `PlainRecursion`, rows from a separate implementation, and for bbm the solver's
own counts, which start from a formula and not from a survey of the weight.
"""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_recursion import PlainRecursion

import brwtip
from brwtip.fkpp.untilted import untilted_table
from brwtip.problem.question import Question
from brwtip.solver.untilted.method import UntiltedMethod
from brwtip.solver.weights import Weight
from helpers import DATA, assert_within, lattices, laws, slow

pytestmark = pytest.mark.filterwarnings(
    "ignore::brwtip.support.errors.Note", "error::RuntimeWarning"
)

# These are the weights of reference-weights.json, by the text that it has for them.
NAMED = {
    "1 + 0 * d": lambda d: 1,
    "exp(-2 * d)": lambda d: np.exp(-2 * d),
    "1 / (1 + d)**2": lambda d: 1 / (1 + d) ** 2,
    "exp(-d / 2)": lambda d: np.exp(-d / 2),
}
POLYMER = NAMED["exp(-2 * d)"]
# These take the depth as a share of the window.
EXTREME = {
    "step": lambda u: 1 + 9.0 * (u > 0.37),
    "steep": lambda u: np.exp(-900 * u),
    "rising": lambda u: np.exp(40 * u),
    "tiny": lambda u: 1e-250 * (1 + u),
    "huge": lambda u: 1e250 / (1 + u),
    "holes": lambda u: np.maximum(np.cos(17 * u), 0),
    "light tip": lambda u: np.where(u > 0, 1, 1e-30),
    "no tip": lambda u: u**2,
}


@pytest.mark.parametrize("row", json.loads((DATA / "reference-weights.json").read_text()))
def test_reference_values(row):
    solver = brwtip.exact(row["T"], row["xmin"], xmax=row["xmax"], model=row["model"])
    size = row["delta_x"]

    def ask(s):
        return [s.ln_mean_n(size), *s.ln_n_moments(size), *s.generating(size, row["lambdas"])]

    true = [row["ln_mean"], row["mean_ln"], row["sd_ln"], *row["generating"]]
    assert_within(solver.weighted(NAMED[row["weight"]]), ask, true)
    if row["weight"] == "1 + 0 * d":
        assert_within(solver, ask, true)


@given(
    st.one_of(lattices(), laws(most_children=3), laws(most_children=3, has_front=False)),
    st.sampled_from(sorted(EXTREME)),
    st.sampled_from([None, "xmin", "tip", "xmax"]),
    st.data(),
)
def test_extreme_weights_on_any_law(model, name, key, data):
    T, span = data.draw(st.integers(2, 7)), data.draw(st.integers(1, 9))
    free = PlainRecursion(model, T)
    position = int(data.draw(st.sampled_from(free.positions[free.tip_law > 1e-30].tolist())))
    condition = {key: position} if key else {}
    plain, weights = (
        PlainRecursion(model, T, **condition),
        EXTREME[name](np.arange(span + 1) / span),
    )
    solver = brwtip.exact(T, model=model, **condition).weighted(lambda d: EXTREME[name](d / span))

    rates = np.array([0.01, 1]) / max(weights.max(), 0.1)
    logs = np.log(-np.expm1(-rates))
    true = plain.weighted_generating(weights, rates).astype(float)
    assert_within(solver, lambda s: s.generating(span, ln_complements=logs), true)
    if weights[0] > 0:
        assert_within(solver, lambda s: s.ln_mean_n(span), plain.weighted_ln_mean(weights))
        assert_within(solver, lambda s: s.ln_n_moments(span), plain.weighted_moments(weights))


def test_a_mean_that_rests_on_rare_realizations_is_true_or_refused():
    """The weight favours tips far ahead and particles far behind, which tilted rows leave out."""
    model = brwtip.Lattice(dt=1, dx=1, p_branch=0.05)
    true = PlainRecursion(model, 300).weighted_ln_mean(np.exp(np.arange(401.0)))
    solver = brwtip.exact(300, model=model).weighted(np.exp)
    assert solver.ln_mean_n(400) == pytest.approx(true, abs=1e-11)
    with pytest.raises(brwtip.BrwtipError, match="too rare"):
        brwtip.exact(5, model="bbm").weighted(lambda d: np.exp(3 * d)).ln_mean_n(40)


def test_a_law_without_a_front_whose_population_would_overflow():
    """By parts, the mean of a falling weight's sum follows from the mean counts of its windows."""
    counts = brwtip.exact(1000, model=brwtip.BRW(offspring=2, jump={-1: 0.5, 1: 0.5}))
    true = math.log(np.exp(counts.ln_mean_n([0, 2, 4])) @ [1 / 2, 1 / 4, 1 / 4])
    solver = counts.weighted(lambda d: 2 ** (-d / 2))
    assert solver.ln_mean_n(4) == pytest.approx(true, abs=1e-11)


@pytest.mark.parametrize("name", ["step", "steep", "rising", "no tip"])
def test_the_implicit_scheme_on_a_lattice(name):
    def weight(depths):
        return EXTREME[name](depths / 6)

    question = Question(T=61, xmin=90)
    rows = UntiltedMethod(untilted_table(question), window_of=Weight(weight, question).window_of)
    solver, ln_mean = brwtip.exact(61, 90).weighted(weight), rows.ln_mean_n(6)
    assert_within(solver, lambda s: s.ln_mean_n(6), ln_mean)
    log = math.log(-math.expm1(-math.exp(-ln_mean)))
    (true,) = rows.generating(6, np.array([-ln_mean]))
    assert_within(solver, lambda s: s.generating(6, ln_complements=log), true)


@pytest.mark.parametrize(
    "keys",
    [
        {"T": 0.3, "model": {"variance": 2, "rate": 3}},
        {"T": 30, "alpha": 0.5},
        slow({"T": 10, "tip": 13}),
        slow({"T": math.inf}),
        slow({"T": math.inf, "xmin": math.inf}),
        slow({"T": 2, "xmax": -5}),
    ],
    ids=str,
)
def test_jumps_of_a_weight_in_bbm_are_placed_exactly(keys):
    """A weight that is 3 down to some depth makes S three times the count in a narrower window."""
    counts = brwtip.exact(**{"model": "bbm"} | keys)
    weighted = counts.weighted(lambda d: 3.0 * (d <= 1.2345))

    def of_count(s):
        return np.array([s.ln_mean_n(1.2345), *s.ln_n_moments(1.2345), s.generating(1.2345, 0.125)])

    def of_sum(s):
        return np.array([s.ln_mean_n(2), *s.ln_n_moments(2), s.generating(2, 0.5)])

    miss = of_sum(weighted) - of_count(counts) - np.log([3, 3, 1, 1])
    error = of_sum(weighted.errors) + of_count(counts.errors)
    assert (abs(miss) <= error).all()
    assert (error < [1e-5, 3e-3, 3e-3, 1e-5]).all()


def test_a_smooth_weight_in_bbm_is_a_sum_of_windows():
    """By parts, <S> = φ(Δx) <n(Δx)> - ∫ φ'(d) <n(d)> dd. All terms are positive here."""
    counts = brwtip.exact(4, 7, model="bbm")
    nodes, weights = np.polynomial.legendre.leggauss(8)
    sizes = np.append(1 + nodes, 2)
    true = math.log(np.append(2 * weights, 1) * POLYMER(sizes) @ np.exp(counts.ln_mean_n(sizes)))
    solver = counts.weighted(POLYMER)
    error = solver.errors.ln_mean_n(2) + counts.errors.ln_mean_n(sizes).max()
    assert abs(solver.ln_mean_n(2) - true) < error < 1e-5


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_constant_weight_only_shifts_the_law(scale):
    counts = brwtip.exact(math.inf, math.inf)
    solver, shift = counts.weighted(lambda d: scale), math.log(scale)
    miss = solver.ln_median_n(10) - shift - counts.ln_median_n(10)
    assert abs(miss) < solver.errors.ln_median_n(10) + counts.errors.ln_median_n(10)
    log_s, density = solver.ln_n_density(10)
    assert np.interp(log_s - shift, *counts.ln_n_density(10)) == pytest.approx(density, abs=3e-4)


def test_the_median_of_a_lumpy_sum_is_true_or_refused():
    """The weights are whole numbers, so the law of S follows from a Fourier transform."""
    model, T = brwtip.Lattice(dt=1, dx=1, p_branch=0.2), 14
    plain, answered = PlainRecursion(model, T), 0
    for weights in ([40, 25, 15, 9, 5, 3, 2], [60, 1, 1, 1, 1, 1, 1], [1, 1, 50, 0, 0, 0, 0]):
        rates = (10 + 2j * np.pi * np.arange(1025)) / 2048
        damped = np.fft.irfft(plain.weighted_generating(weights, rates).astype(complex))
        median = np.argmax(np.cumsum(damped * np.exp(10 * np.arange(2048) / 2048)) >= 0.5)
        solver = brwtip.exact(T, model=model).weighted(
            lambda d, w=weights: np.take(w, d.astype(int))
        )
        with pytest.raises(brwtip.BrwtipError, match="lumpy"):
            solver.ln_n_density(6)
        try:
            assert_within(solver, lambda s: s.ln_median_n(6), math.log(median))
            answered += 1
        except brwtip.BrwtipError as error:
            assert "lumpy" in str(error)
    assert answered


@pytest.mark.slow
def test_the_density_of_a_polymer_has_its_moments_and_its_median():
    solver = brwtip.exact(70).weighted(POLYMER)
    log_s, density = solver.ln_n_density(8)
    law = density * (log_s[1] - log_s[0])
    mean, sd = solver.ln_n_moments(8)
    assert law.sum() == pytest.approx(1, abs=3e-3)
    assert law @ (log_s - mean) == pytest.approx(0, abs=5e-3)
    assert law @ (log_s - mean) ** 2 == pytest.approx(sd**2, abs=1e-2)
    assert law @ 0.9 ** np.exp(log_s) == pytest.approx(solver.generating(8, 0.9), abs=3e-3)
    median = np.interp(0.5, np.cumsum(law) - law / 2, log_s)
    assert median == pytest.approx(solver.ln_median_n(8), abs=solver.errors.ln_median_n(8))


def test_the_generating_function_at_its_ends_and_in_any_shape():
    solver = brwtip.exact(5)
    assert solver.generating(2, [0, 1]) == pytest.approx([0, 1], abs=1e-12)
    assert solver.generating([1, 2, 3], np.full((4, 2), 0.5)).shape == (3, 4, 2)
    assert solver.generating([1, 2], []).shape == (2, 0)
    assert solver.generating(2, 0.5) == solver.generating(2, ln_complements=math.log(0.5))
    # Without the tip's weight, S is 0 just if the tip is alone, or shares only its own site.
    alone = solver.weighted(lambda d: d > 0).generating(0.1, 0)
    true = PlainRecursion(brwtip.Lattice(), 500).weighted_generating([0, 1], [1e3])
    assert alone == pytest.approx(float(true[0]), abs=1e-8)


def test_a_lambda_that_rounds_to_one():
    """There E[λ^n] is 1 - (1 - λ) <n>, up to terms in (1 - λ)²."""
    solver = brwtip.exact(100)
    log = -solver.ln_mean_n(40) - 9
    assert 1 - math.exp(log) == 1
    assert 1 - solver.generating(40, ln_complements=log) == pytest.approx(math.exp(-9), rel=5e-3)


def with_weight(f, model="lattice"):
    return brwtip.exact(2, model=model).weighted(f)


REFUSALS = [
    ("is a function", lambda: with_weight(2)),
    ("negative at the depth 1.1", lambda: with_weight(lambda d: 1 - d).ln_mean_n(2)),
    ("negative", lambda: with_weight(lambda d: 1 - d, "bbm").generating(2, 0.5)),
    ("not finite at the depth 0", lambda: with_weight(lambda d: 1 / d).ln_n_moments(2)),
    ("not finite", lambda: with_weight(lambda d: np.sqrt(1 - d)).ln_mean_n(2)),
    ("not finite", lambda: with_weight(lambda d: np.ma.log(d + 1) / np.ma.array(d)).ln_mean_n(2)),
    ("failed on an array", lambda: with_weight(math.exp).ln_mean_n(2)),
    ("one real number", lambda: with_weight(lambda d: d[1:]).ln_mean_n(2)),
    ("one real number", lambda: with_weight(lambda d: 1j * d).ln_mean_n(2)),
    ("0 at the tip", lambda: with_weight(np.abs).ln_n_moments(2)),
    ("0 at the tip", lambda: with_weight(np.abs).ln_median_n(2)),
    ("0 at the tip", lambda: with_weight(np.abs).ln_n_density(2)),
    ("0 throughout", lambda: with_weight(lambda d: d > 3).ln_mean_n(2)),
    ("p_n needs whole numbers", lambda: with_weight(POLYMER).p_n(2)),
    ("gaps needs whole numbers", lambda: with_weight(POLYMER).gaps()),
    ("ln_mode_n needs whole numbers", lambda: with_weight(POLYMER).ln_mode_n(2)),
    ("already has a weight", lambda: with_weight(POLYMER).weighted(POLYMER)),
    ("too rough", lambda: with_weight(lambda d: 2 + np.sin(1e9 * d), "bbm").ln_mean_n(2)),
    ("spike", lambda: with_weight(lambda d: np.where(d > 0, 1 / d, 1), "bbm").ln_mean_n(2)),
    ("from 0 to 1", lambda: brwtip.exact(2).generating(2, [0.5, 1.1])),
    ("from 0 to 1", lambda: brwtip.exact(2).generating(2, math.nan)),
    ("must be real", lambda: brwtip.exact(2).generating(2, np.array([0.5j]))),
    ("from -inf to 0", lambda: brwtip.exact(2).generating(2, ln_complements=0.1)),
    ("either", lambda: brwtip.exact(2).generating(2)),
    ("either", lambda: brwtip.exact(2).generating(2, 0.5, ln_complements=-1)),
]


@pytest.mark.parametrize(("cause", "ask"), REFUSALS)
def test_refusals_name_their_cause(cause, ask):
    with pytest.raises(brwtip.BrwtipError, match=cause):
        ask()
