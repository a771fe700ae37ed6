"""Tests of the mode of n, against the largest p_n from `PlainRecursion` or Cauchy's formula."""

import math

import numpy as np
import pytest
from plain_recursion import PlainRecursion

import brwtip
from brwtip.fkpp.untilted import untilted_table
from brwtip.problem.question import Question
from brwtip.solver.mode import ln_mode
from brwtip.solver.untilted.method import UntiltedMethod
from helpers import assert_within, slow

THREE_JUMPS = brwtip.BRW(offspring=2, jump={-1: 0.3, 0: 0.4, 1: 0.3})
TWINS = brwtip.BRW(outcomes=[{"p": 0.5, "children": [-1, -1]}, {"p": 0.5, "children": [1, 1]}])
BROODS = brwtip.BRW(offspring={1: 0.1, 3: 0.9}, jump={-1: 0.5, 1: 0.5})
MORTAL = brwtip.BRW(offspring={0: 0.2, 1: 0.2, 3: 0.6}, jump={-1: 0.5, 0: 0.2, 1: 0.3})


@pytest.mark.parametrize(
    ("model", "T", "condition", "span"),
    [
        (THREE_JUMPS, 7, {"tip": 5}, 4),
        (TWINS, 7, {}, 6),  # No odd count is possible.
        (MORTAL, 6, {"xmax": 0}, 5),
        slow(BROODS, 7, {}, 10),  # The mode is so large that the p_n are smoothed.
    ],
)
def test_the_mode_has_the_largest_probability(model, T, condition, span):
    law = PlainRecursion(model, T, **condition).law(span, 4096 if model is BROODS else 1024)
    solver = brwtip.exact(T, model=model, **condition)
    assert_within(solver, lambda s: s.ln_mode_n(span), math.log(law.argmax()))
    assert solver.errors.ln_mode_n(span) <= (0.01 if law.argmax() > 511 else 0)


def test_the_mode_of_the_whole_population_of_bbm_is_one():
    """Its size has a geometric law, so each count is less likely than the one before."""
    assert brwtip.exact(3, model="bbm").ln_mode_n(15) == 0


def test_two_counts_that_tie_are_refused():
    """After one step there is one particle or there are two, with equal probabilities."""
    model = brwtip.BRW(offspring={1: 0.5, 2: 0.5}, jump={-1: 0.5, 1: 0.5})
    with pytest.raises(brwtip.BrwtipError, match="from 1 to 2 are equally likely"):
        brwtip.exact(1, model=model).ln_mode_n(2)


def test_a_spike_that_smoothing_would_misplace_is_refused():
    """The likeliest count is 2^11, when the window holds every particle."""
    with pytest.raises(brwtip.BrwtipError, match="cannot place the mode"):
        brwtip.exact(11, model=THREE_JUMPS).ln_mode_n(12)


def test_a_mode_below_the_recursions_error_is_refused():
    with pytest.raises(brwtip.BrwtipError, match="cannot place the mode"):
        brwtip.exact(60, model=THREE_JUMPS).ln_mode_n(40)


@pytest.mark.slow
def test_the_mode_lies_far_below_the_peak_of_the_law_of_ln_n():
    solver = brwtip.exact(1000, 1400)
    assert_within(solver, lambda s: s.ln_mode_n(8), math.log(1 + solver.p_n(8, 220).argmax()))
    log_n, density = solver.ln_n_density(8)
    assert log_n[density.argmax()] > solver.ln_mode_n(8) + 3


@pytest.mark.slow
def test_a_mode_whose_probability_is_tiny():
    """Untilted rows leave out no tip, and subtract nothing, so they keep such digits."""
    model = brwtip.Lattice(dt=0.018, dx=0.134)
    question = Question(model=model, T=61.2)
    rows = UntiltedMethod(untilted_table(question))
    rows.noise_of_small = lambda size, arguments, values: 1e-11 * np.abs(values)
    solver, true = brwtip.exact(61.2, model=model), ln_mode(rows, question, 20.1)
    assert true.value > 20
    assert abs(solver.ln_mode_n(20.1) - true.value) < solver.errors.ln_mode_n(20.1) < 0.01
