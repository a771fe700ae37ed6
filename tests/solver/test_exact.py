"""The exact solver on lattices, against a separate implementation and against enumeration.

The default lattice is held to stored reference values. Random lattices are held to the sum over all
their configurations after a few steps. Two tests cover what the solver must refuse.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brwtip
from brwtip.problem.question import Question
from brwtip.verify.enumeration import configurations, tip_and_counts
from helpers import REFERENCE, lattices


@pytest.mark.parametrize(("T", "xmin"), REFERENCE)
def test_matches_the_reference(T, xmin):
    solver, rows = brwtip.exact(T, xmin), REFERENCE[T, xmin]
    means = [row["mean_n"] for row in rows.values()]
    np.testing.assert_allclose(np.exp(solver.ln_mean_n(list(rows))), means, rtol=1e-6)
    for size in (2, 10, 30) if T < 1000 else (90,):
        row = rows.get(size, {})
        if expected := [row[key] for key in ("mean_ln_n", "sd_ln_n") if row.get(key)]:
            assert solver.ln_n_moments(size) == pytest.approx(expected, abs=2e-3)
    if T <= 1000:
        positions, law = solver.tip_law()
        assert law.sum() == pytest.approx(1, abs=1e-8)
        if xmin is None:
            assert positions @ law == pytest.approx(rows[0]["mean_tip"], abs=1e-4)


@given(lattices(), st.integers(1, 4), st.integers(-4, 4), st.integers(0, 5))
def test_matches_enumeration(model, steps, xmin, span):
    xmin = min(xmin, steps)
    law = tip_and_counts(Question(model=model, T=steps, xmin=xmin), [span])
    (tip, n), p = np.array(list(law)).T, np.array(list(law.values()))
    p /= p.sum()
    solver = brwtip.exact(steps, xmin, model=model)
    assert np.exp(solver.ln_mean_n(span)) == pytest.approx(p @ n, rel=1e-8)
    assert solver.ln_n_moments(span)[0] == pytest.approx(p @ np.log(n), abs=1e-3)
    assert solver.p_n(span, 8) == pytest.approx(np.bincount(n, p, 9)[1:9], abs=1e-5)
    assert np.dot(*solver.tip_law()) == pytest.approx(p @ tip, abs=1e-8)


@given(lattices(), st.integers(1, 4))
def test_ancestor_at_the_final_time_is_a_lone_particle(model, xmin):
    beyond = [(sum(s >= xmin for s in sites), p) for sites, p in configurations(model, 4).items()]
    alone = sum(p for n, p in beyond if n == 1) / sum(p for n, p in beyond if n)
    _, law = brwtip.exact(4, xmin, model=model).ancestor_law()
    assert (law[0], law[-1]) == pytest.approx((1, alone), abs=1e-9)
    assert (np.diff(law) <= 1e-12).all()


def test_the_widest_windows():
    """A wide window holds the whole population, whose mean is known, until it is out of range."""
    solver = brwtip.exact(100)
    assert solver.ln_mean_n(300) == pytest.approx(10_000 * np.log(1.01), abs=1e-6)
    with pytest.raises(brwtip.BrwtipError, match="lower delta_x"):
        solver.ln_mean_n(600)


def test_gaps_are_refused_where_particles_may_be_too_few():
    with pytest.raises(brwtip.BrwtipError, match="undefined"):
        brwtip.exact(1).gaps(2)
