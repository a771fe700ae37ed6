"""Tests of the FKPP table and of its convolution.

A lattice's table is compared with stored reference values, and with a plain recursion that is
written out here. That of bbm is compared with a finer grid, and with the limit of fine lattices.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brwtip import Lattice
from brwtip.fkpp.building import build_table, front_position, with_xmin
from brwtip.fkpp.convolution import convolve, padded_taps
from brwtip.problem.question import Question
from brwtip.verify.solvers import bbm_table_error
from helpers import REFERENCE, lattices


def log_tails(model, steps):
    """Return ln u on the sites -steps to steps, by the recursion without window or tilt."""
    log_u = np.where(np.arange(-steps - 1, steps + 2) <= 0, 0.0, -np.inf)
    for _ in range(steps):
        jumps = np.logaddexp(
            math.log(model.p_right) + log_u[:-2], math.log(model.p_left) + log_u[2:]
        )
        branching = log_u[1:-1] + np.log(model.p_branch * (2 - np.exp(log_u[1:-1])))
        log_u[1:-1] = np.logaddexp(jumps, branching)
    return log_u[1:-1]


@given(st.integers(1, 140), st.integers(0, 90))
def test_convolution_matches_numpy(width, size):
    rng = np.random.default_rng(width)
    taps = padded_taps(rng.random(width))
    source, target = rng.random(size + len(taps)), np.ones(size + 1)
    convolve(source, taps, target[:size], 2.0)
    expected = np.append(1 + 2 * np.correlate(source, taps)[:size], 1)
    np.testing.assert_allclose(target, expected, rtol=1e-13)


@pytest.mark.parametrize(("T", "xmin"), [key for key in REFERENCE if key[1]])
def test_tail_matches_the_reference(T, xmin):
    found = math.exp(build_table(Question(T=T, xmin=xmin)).log_p_tail)
    assert found / REFERENCE[T, xmin][0]["p_tail"] == pytest.approx(1, abs=1e-7)


@given(lattices(), st.integers(1, 2500), st.floats(-1, 1))
def test_any_lattice_and_any_reachable_xmin(model, steps, speed):
    site = round(speed * steps)
    found = build_table(Question(model=model, T=steps, xmin=site)).log_p_tail
    assert found == pytest.approx(log_tails(model, steps)[steps + site], abs=1e-8)


def test_top_speed_is_far_below_the_smallest_double():
    found = build_table(Question(T=1000, xmin=10000)).log_p_tail
    assert found == pytest.approx(100_000 * math.log(0.495), abs=1e-6)


def test_replay_reaches_each_checkpoint():
    table = build_table(Question(T=400, xmin=570))
    stretches = list(table.leap_rows())
    assert len(stretches) == 3
    for rows, checkpoint in zip(stretches, table.checkpoints[::-1], strict=False):
        assert (rows[-1].step, rows[-1].first) == (checkpoint.step, checkpoint.first)
        np.testing.assert_allclose(rows[-1].values, checkpoint.values, rtol=1e-12)


def test_alpha_sets_the_distance_to_the_front():
    assert 1400 - front_position(Question(T=1000)) == pytest.approx(14.2, abs=0.5)
    distance = with_xmin(Question(T=1000, alpha=0.9)).xmin - front_position(Question(T=1000))
    assert 0 <= distance - Lattice().scaling_distance(1000, 0.9) < 0.1


@pytest.mark.parametrize(("T", "xmin"), [(0.3, 1), (3, 6), (50, 75), (20, 150)])
def test_bbm_table_has_converged(T, xmin):
    assert 0 < bbm_table_error(T, xmin) < 1e-7


def test_bbm_table_is_the_limit_of_lattices():
    spacings = 1 / np.array([20, 30, 40, 60, 80])
    lattices = [Question(model=Lattice(dt=dx**2, dx=dx), T=2, xmin=4) for dx in spacings]
    limit = np.polyfit(spacings, [build_table(p).log_p_tail for p in lattices], 4)[-1]
    assert build_table(Question(model="bbm", T=2, xmin=4)).log_p_tail == pytest.approx(
        limit, abs=1e-3
    )
