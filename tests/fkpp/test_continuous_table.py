"""Tests of the table that steers the trees of BBM, and of the two bounds that its sampler uses."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import brwtip
from brwtip.fkpp.building import build_table
from brwtip.fkpp.continuous import table as tables
from brwtip.fkpp.continuous.grid import SPEED, Grid
from brwtip.fkpp.continuous.splines import bound_on_u, instant_at, log_odds, remainder, solved_on
from brwtip.fkpp.continuous.table import continuous_table
from brwtip.problem.question import Question
from brwtip.verify.continuous import STATED_ERROR, table_error
from brwtip.verify.continuous import against_finer_table as scores_of

log_times = st.floats(-12, 27)
leads = st.floats(-4, 5).map(math.sinh)  # in widths of the grid, from the front


def question(**keys):
    return Question.of(**{"model": "bbm"} | keys)


@pytest.fixture(scope="module")
def forever():
    return continuous_table(question(T=math.inf)).splines


@pytest.mark.parametrize(
    "keys",
    [
        {"T": 0.002, "xmin": 0.3},
        {"T": 1.7, "xmin": -2},
        {"T": 7, "xmin": 60},
        {"T": 150, "xmin": 215},
        {"T": 12, "xmax": -9},
        {"T": 2, "xmin": 9, "model": {"variance": 3, "rate": 0.4}},
    ],
    ids=str,
)
def test_the_law_of_the_tip_is_that_of_the_leap_samplers_table(keys):
    """The two tables share no code: the other one integrates u itself, on an even grid."""
    asked = question(**keys)
    table = continuous_table(asked)
    time, floor, ceiling = table.allowed
    sign, bound = (1, floor) if "xmin" in keys else (-1, ceiling)
    odds = sign * log_odds(table.splines, instant_at(table.splines, time), bound)[0]
    assert abs(-np.logaddexp(0, -odds) - build_table(asked).log_p_tail) < STATED_ERROR


def test_the_front_at_the_largest_time_is_where_the_solver_has_it():
    table = continuous_table(question(T=1e12))
    median = brwtip.front(1e12, model="bbm").median
    # Doubles of this size are 2e-4 apart, and the solver's median is read from cells.
    assert table.units.position(table.mark) == pytest.approx(median, abs=3e-3, rel=0)


def test_alpha_gives_the_xmin_of_the_other_samplers():
    asked = question(T=50, alpha=0.3)
    expected = build_table(asked).question.xmin
    assert continuous_table(asked).question.xmin == pytest.approx(expected, abs=STATED_ERROR)


def test_the_stated_error_holds_and_a_coarser_grid_would_fail(monkeypatch):
    asked = question(T=37, xmin=90)
    assert table_error(asked) < STATED_ERROR

    def coarser(tau, behind, ahead, fineness):
        return solved_on(Grid.covering(tau, behind, ahead, fineness / 2), fineness)

    monkeypatch.setattr(tables, "_splines", coarser)
    assert [score.z for score in scores_of(asked, 0)] == [math.inf]


@given(log_times, leads)
def test_u_is_under_its_bound(forever, log_tau, lead):
    instant = instant_at(forever, math.exp(log_tau))
    ahead = lead * instant.width
    assert expit(log_odds(forever, instant, instant.front + ahead)[0]) <= bound_on_u(forever, ahead)


@given(st.floats(-1, 27), leads, leads, st.sampled_from(["tail", "density"]))
def test_the_guides_lie_under_their_tangents(forever, log_tau, lead, other_lead, name):
    instant = instant_at(forever, math.exp(log_tau))
    y, other = (instant.front + each * instant.width for each in (lead, other_lead))
    values = getattr(forever, name)
    value, slope = remainder(forever.grid, values, instant, y)
    rise = remainder(forever.grid, values, instant, other)[0] - value
    offset = other - y
    # Behind a formed front the logarithm is straight, so the error of its slope shows.
    assert rise - offset**2 / (2 * instant.tau) <= slope * offset + 1e-4 * (1 + abs(offset))


@given(log_times, st.floats(-2, 2).map(math.sinh))
def test_the_density_is_the_derivative_of_the_tail(forever, log_tau, lead):
    instant = instant_at(forever, math.exp(log_tau))
    y = instant.front + lead * instant.width
    tail, slope = remainder(forever.grid, forever.tail, instant, y)
    density = remainder(forever.grid, forever.density, instant, y)[0]
    fall = (SPEED + y / instant.tau - slope) * instant.width
    assert math.exp(density - tail) == pytest.approx(fall, abs=2e-3)
