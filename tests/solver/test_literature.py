"""The solver and the models against values that others have found.

Where a source's bbm has variance 2, its lengths are √2 times ours.
"""

import math
from math import inf

import numpy as np
import pytest

import brwtip
from brwtip.problem.question import Question
from brwtip.solver.implicit.method import front_position

ROOT_2 = math.sqrt(2)


def test_the_front_nears_its_place_as_ebert_and_van_saarloos_found():
    """m_T = 2T - (3/2) ln T + constant - 3 √(π / T) + ..., with the next term, in ln T / T, from
    Berestycki, Brunet and Derrida, arXiv:1712.02472. The constant and the 1 / T are fitted."""
    T = np.array([1e4, 1e5, 1e7])
    fronts = ROOT_2 * np.array([front_position(Question(model="bbm", T=t)) for t in T])
    rest = fronts - 2 * T + 1.5 * np.log(T) - 9 / 8 * (5 - 6 * math.log(2)) * np.log(T) / T
    assert np.polyfit(T**-0.5, rest, 2)[1] == pytest.approx(-3 * math.sqrt(math.pi), abs=2e-3)


@pytest.mark.slow
def test_the_mean_gaps_of_brunet_and_derrida():
    """arXiv:0905.0613 gives three digits."""
    means, _ = brwtip.exact(inf, model="bbm").gaps(4)
    assert ROOT_2 * means == pytest.approx([0.496, 0.303, 0.219, 0.172], abs=1e-3)


def test_the_slope_of_the_tips_left_tail():
    """√2 - 1, as recalled from the literature; it follows from the FKPP wave where u nears 1."""
    positions, law = brwtip.exact(inf, model="bbm").tip_law()
    far, near = np.interp([-18, -15], positions, np.log(law.clip(1e-300)))
    assert (near - far) / (3 * ROOT_2) == pytest.approx(ROOT_2 - 1, abs=1e-3)


def test_the_mean_count_behind_a_far_tip():
    """<n> e^(-√2 Δx) tends to 1 / (C √(2π)), where C = 0.80018 is the constant of the tip's right
    tail. That relation is our own derivation."""
    sizes = np.array([30, 45, 70, 110])
    levels = np.exp(brwtip.exact(inf, inf, model="bbm").ln_mean_n(sizes) - ROOT_2 * sizes)
    terms = [sizes**0, 1 / sizes, 1 / sizes**2, np.log(sizes) / sizes**2]  # the front lags by a ln
    limit = np.linalg.solve(np.transpose(terms), levels)[0]
    assert limit == pytest.approx(1 / (0.80018 * math.sqrt(2 * math.pi)), abs=1e-4)


@pytest.mark.parametrize(("side", "speed"), [(1, 4.31107), (-1, 0.373365)])
def test_the_height_of_a_random_search_tree(side, speed):
    """The tree's deepest and shallowest leaf grow as these multiples of ln(size): Majumdar and
    Krapivsky, cond-mat/0105309. At rate 1, a leaf is replaced by two that lie one level deeper."""
    dt = 2e-6
    outcomes = [{"p": 1 - dt, "children": [0]}, {"p": dt, "children": [side, side]}]
    assert side * brwtip.BRW(dt=dt, outcomes=outcomes).velocity == pytest.approx(speed, rel=1e-5)
