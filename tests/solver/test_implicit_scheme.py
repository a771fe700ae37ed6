"""The solver's implicit scheme, which serves bbm, large T and T = ∞, and the parts that it needs.

Its values are held to a separate implementation, to finer grids, to the FKPP table and to known
limits. The file also tests the refinement of grids, the Laplace transform's inversion, the sharing
of runs and the SIMD vectors. `brwtip verify` compares the scheme with the recursion.
"""

import csv
import math
from math import inf

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import roots_hermitenorm

import brwtip
from brwtip.fkpp.building import build_table
from brwtip.fkpp.building import front_position as table_front
from brwtip.paper.figures.figure01 import conditioned_paths
from brwtip.problem.question import Question
from brwtip.solver import method
from brwtip.solver.applicability import uses_implicit_scheme
from brwtip.solver.implicit.method import ImplicitMethod, front_position, implicit_sequences
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.stencils import interpolation
from brwtip.solver.implicit.vectors import load, reciprocal, store, zero_vectors
from brwtip.solver.log_count import NarrowLaw, inverted, laplace_transform, log_moments
from brwtip.solver.method import Bounded, NotConverged, converged
from brwtip.solver.recursion.method import Recursion
from brwtip.solver.window import Window
from helpers import DATA, REFERENCE, slow

# From a separate implementation: good to 0.002 up to Δx = 30, and to 0.02 beyond.
with (DATA / "reference-bbm.csv").open() as file:
    BBM = [{k: float(v) if v else None for k, v in row.items()} for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    "row",
    [pytest.param(row, marks=pytest.mark.slow if row["delta_x"] > 100 else ()) for row in BBM],
    ids=lambda row: "{T}-{xmin}-{delta_x}".format(**row),
)
def test_bbm_matches_the_reference(row):
    solver, size = brwtip.exact(row["T"], row["xmin"], model="bbm"), row["delta_x"]
    expected = [row[name] for name in ("ln_mean_n", "mean_ln_n", "sd_ln_n")]
    found = solver.ln_mean_n(size), *solver.ln_n_moments(size)
    assert found == pytest.approx(expected, abs=0.003 if size <= 100 else 0.02)


@pytest.mark.parametrize(("T", "xmin"), [slow(inf, inf), (5, 12)])
def test_the_stated_errors_hold_on_a_much_finer_grid(T, xmin):
    solver, question = brwtip.exact(T, xmin, model="bbm"), Question(model="bbm", T=T, xmin=xmin)
    fine, mean = ImplicitMethod(question, 8), float(solver.ln_mean_n(5))
    assert 0 < abs(fine.ln_mean_n(5) - mean) < solver.errors.ln_mean_n(5) < 1e-5
    sharp = log_moments(laplace_transform([ImplicitMethod(question, 3)], question, 5, 0)).value
    assert (abs(sharp - solver.ln_n_moments(5)) < solver.errors.ln_n_moments(5)).all()
    assert max(solver.errors.ln_n_moments(5)) < 1.1e-3


def test_what_does_not_converge_is_refused():
    with pytest.raises(NotConverged, match=r"change the answer by 0\.1"):
        converged([1.0, 1.2, 1.3], Bounded.of, 1e-3)
    with pytest.raises(NotConverged):
        converged([1.0, 1.0, math.nan], Bounded.of, 1e-3)


def test_two_grids_that_agree_by_accident_do_not_end_the_refinement():
    found = converged([1.0, 1.0, 1.2, 1.2, 1.201, 1.2012, 9], Bounded.of, 3e-4)
    assert found[:2] == pytest.approx((1.2012, 2e-4 + 1e-3 / 5))


@pytest.mark.parametrize("model", [{"p_branch": 0.018}, {"p_branch": 0.017, "p_left": 0.42}])
def test_the_coarsest_fine_lattices_agree_with_their_recursion(model):
    model = brwtip.Lattice(dt=1, dx=1, **model)
    question = Question(model=model, T=15_000, xmin=round(15_000 * model.velocity + 900))
    found = converged(*implicit_sequences([question]), lambda m: Bounded.of(m.ln_mean_n(60)), 2e-6)
    assert uses_implicit_scheme(question)
    assert abs(found.value - Recursion(question).ln_mean_n(60)) < found.error


@pytest.mark.parametrize(("T", "xmin"), [(0.5, 1), (20, 20), (100, 145), (30, 120)])
def test_the_tail_agrees_with_the_table(T, xmin):
    question = Question(model="bbm", T=T, xmin=xmin)
    assert ImplicitMethod(question, 4).ln_p_tail() == pytest.approx(
        build_table(question).log_p_tail, abs=1e-5
    )


def test_a_bound_behind_every_particle_is_no_condition():
    assert brwtip.exact(30, -100, model="bbm").ln_p_tail == 0
    bound, free = (brwtip.sample(30, x, model="bbm", delta_x=1, n=50).tip for x in (-100, None))
    assert abs(bound.mean() - free.mean()) < 2  # six standard errors


@pytest.mark.parametrize("model", ["lattice", "bbm"])
def test_the_front_agrees_with_the_table(model):
    free = Question(model=model, T=300)
    assert front_position(free) == pytest.approx(table_front(free), abs=1e-5)


def test_the_tip_on_the_lattice_matches_the_reference():
    positions, law = ImplicitMethod(Question(T=1000), 4).tip_law()
    assert positions @ law == pytest.approx(REFERENCE[1000, None][0]["mean_tip"], abs=1e-4)
    far = ImplicitMethod(Question(T=16000, xmin=22350), 4)
    assert far.ln_p_tail() == pytest.approx(math.log(1.934662e-30), abs=2e-6)
    assert far.tip_law()[0][:2].tolist() == [22350, 22350.1]


def test_the_front_has_bramsons_delay():
    early, late = (front_position(Question(model="bbm", T=T)) - 2**0.5 * T for T in (1e8, 1e10))
    assert late - early == pytest.approx(-1.5 / 2**0.5 * math.log(100), abs=1e-3)


def test_the_tip_at_infinite_time():
    positions, law = brwtip.exact(inf, model="bbm").tip_law()
    assert law[positions > 0].sum() == pytest.approx(0.5, abs=1e-5)
    positions, law = brwtip.exact(inf, inf, model="bbm").tip_law()
    assert positions @ law == pytest.approx(2**-0.5, abs=1e-4)
    assert brwtip.exact(inf, alpha=0.9).xmin == inf


def test_a_whole_small_population_is_geometric():
    solver, p = brwtip.exact(2, model="bbm"), math.exp(-2)
    assert solver.ln_mean_n(40) == pytest.approx(2, abs=1e-5)
    assert solver.p_n(40, 4) == pytest.approx(p * (1 - p) ** np.arange(4), abs=2e-5)


@pytest.mark.slow
def test_the_ancestor_law_against_complete_realizations():
    """Three binomial tests, with a false-alarm rate of 1e-3 in all; they see a shift of 0.04."""

    def parting(branch):
        beyond = [child for child in branch.children if child.best >= 2.5]
        return parting(beyond[0]) if len(beyond) == 1 else branch.times[-1]

    rng = np.random.default_rng(1)
    found = np.array([parting(conditioned_paths(2, 2.5, rng, resolution=1)) for _ in range(2000)])
    times, alone = brwtip.exact(2, 2.5, model="bbm").ancestor_law()
    for t in (0.7, 1.5, 2):
        test = stats.binomtest(int((found >= t - 1e-9).sum()), 2000, np.interp(t, times, alone))
        assert test.pvalue > 1e-3 / 3


@pytest.mark.parametrize("xmin", [slow(None), 30])
def test_the_ancestor_law_is_the_limit_of_the_lattices(xmin):
    wanted, spacings, laws = [0.5, 5, 15, 19.5], [1 / 10, 1 / 20, 1 / 30], []
    times, alone = brwtip.exact(20, xmin, model="bbm").ancestor_law()
    mark = xmin or front_position(Question(model="bbm", T=20))
    for dx in spacings:  # each lattice at its two nearest sites, interpolated to the mark
        site, share = divmod(mark / dx + 0.5, 1)
        model = brwtip.Lattice(dt=dx**2, dx=dx)
        pair = [Recursion(Question(model=model, T=20, xmin=s * dx)) for s in (site, site + 1)]
        low, high = (np.interp(wanted, *lattice.ancestor_law()) for lattice in pair)
        laws.append(low + share * (high - low))
    assert np.polyfit(spacings, laws, 2)[-1] == pytest.approx(
        np.interp(wanted, times, alone), abs=2e-3
    )


class LogNormal:
    """A stand-in for a method, with a known law of ln n."""

    lanes, noise, window_of = 8, 0, Window

    def __init__(self, mean, sd):
        points, weights = roots_hermitenorm(4000)
        self.log_n, self.weights = mean + sd * points, weights / weights.sum()

    search_start = method.Method.search_start

    def generating(self, size, log_complements):
        rates = -np.log1p(-np.minimum(np.exp(log_complements), 1 - 1e-16))
        return np.exp(-np.exp(np.minimum(np.log(rates)[:, None] + self.log_n, 99))) @ self.weights


@given(st.floats(60, 100), st.floats(0.9, 5))
def test_a_known_law_is_recovered(mean, sd):
    question = Question(T=1000, xmin=1400)
    transform = laplace_transform([LogNormal(mean, sd)], question, 30, 0)
    moments, (median, density) = log_moments(transform), inverted(transform)
    true_density = stats.norm.pdf(density.points, mean, sd)
    for found, true, most in [
        (moments, [mean, sd], 1e-4),
        (median, mean, 1e-3),
        (density, true_density, 2e-3),
    ]:
        assert (abs(found.value - true) < np.minimum(found.error, most)).all()


def test_a_law_too_narrow_to_invert_is_refused():
    with pytest.raises(NarrowLaw):
        inverted(laplace_transform([LogNormal(40, 0.2)], Question(T=1000), 30, 0))
    with pytest.raises(brwtip.BrwtipError, match="use p_n"):
        brwtip.exact(300, 430).ln_median_n(1)


@given(st.lists(st.floats(-2, 2), min_size=8, max_size=8), st.floats(1, 1.2))
def test_interpolation_is_exact_for_polynomials(coefficients, ratio):
    nodes = np.cumsum(ratio ** np.arange(20))
    nodes, points = nodes / nodes[-1], np.linspace(0.06, 1, 31)
    found = interpolation(nodes, points) @ np.polyval(coefficients, nodes)
    assert found == pytest.approx(np.polyval(coefficients, points), abs=1e-9)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: brwtip.sample(inf, delta_x=1, n=1), "brwtip.exact"),
        (lambda: brwtip.exact(inf, 100), "passes any finite xmin"),
        (lambda: brwtip.exact(100, inf), "needs T=inf"),
        (lambda: brwtip.exact([300, 400], [1, 2, 3]), "T has 2, xmin has 3"),
        (lambda: brwtip.exact(3).p_n(2, 2.5), "whole number from 1 to 1000"),
        (lambda: brwtip.exact(math.nan), "finite number"),
        (lambda: brwtip.exact(1e13, model="bbm"), "use T=inf"),
        (lambda: brwtip.exact(inf, model={"dt": 1, "dx": 1, "p_branch": 0.2}), "oscillating"),
        (lambda: brwtip.exact(inf).ln_mean_n(2000), "limit of 1047"),
        (lambda: brwtip.exact(inf).ancestor_law(), "give a finite T"),
        (lambda: brwtip.exact(100, 900, model="bbm").ln_n_moments(200), "lower delta_x"),
        (lambda: brwtip.exact(1, model="bbm").ln_mean_n(500), "lower delta_x"),
        (lambda: brwtip.exact(1, model="bbm").gaps(2), "undefined"),
    ],
)
def test_what_cannot_be_answered_well_is_refused(ask, cause):
    with pytest.raises(brwtip.BrwtipError, match=cause):
        ask()


@pytest.mark.parametrize("model", ["lattice", "bbm"])
def test_questions_that_share_their_runs_get_the_bits_of_their_own(model, monkeypatch):
    times, bounds, runs = [300, 300, 1000, 300, inf], [430, None, 1420, 480, inf], []
    monkeypatch.setattr(
        Run, "finish", lambda *given, real=Run.finish: runs.append(1) or real(*given)
    )

    def values(solver):
        return [*solver.ln_n_moments(5), solver.ln_mean_n(5), *solver.errors.ln_n_moments(5)]

    together = list(map(values, brwtip.exact(times, bounds, model=model)))
    shared = len(runs)
    alone = [values(brwtip.exact(*each, model=model)) for each in zip(times, bounds, strict=True)]
    assert together == alone
    assert shared < 0.6 * (len(runs) - shared)  # of five questions, one is too far ahead to share


def test_no_hint_changes_an_answer():
    solver, unhinted = (brwtip.exact(inf, inf, model="bbm") for _ in range(2))
    assert solver.ln_n_moments(30, 10) == solver.ln_n_moments(30) == unhinted.ln_n_moments(30)
    assert solver.ln_n_moments(30) == pytest.approx((33.977, 5.854), abs=1e-3)


@pytest.mark.parametrize("miss", [-50, 70])
def test_a_poor_start_of_the_search_changes_no_value(miss, monkeypatch):
    usual = brwtip.exact(300, 430).ln_n_moments(10)
    monkeypatch.setattr(method, "rough_ln_mean_n", lambda question, size: 14 + miss)
    assert brwtip.exact(300, 430).ln_n_moments(10) == usual


@numba.njit
def in_vectors(numbers):
    a, b = load(numbers, 0), load(numbers, 1)
    store(numbers, 2, (a * b - 2.0 * a + 0.5) * reciprocal(1.5 - b * 3.0))


@pytest.mark.parametrize("dtype", [float, complex])
def test_simd_vectors_compute_as_numpy_does(dtype):
    numbers = zero_vectors((3,), dtype)
    numbers.view(float)[:] = np.random.default_rng(1).normal(size=(3, 8))
    a, b, found = numbers
    in_vectors(numbers)
    np.testing.assert_allclose(found, (a * b - 2 * a + 0.5) / (1.5 - 3 * b), rtol=1e-13)
