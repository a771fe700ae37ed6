"""The band of sites that the solver keeps for a tip held low, and its leaps far from the front.

Values from within a band are held to the plain recursion, and for bbm to whole rows.
"""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_recursion import PlainRecursion

import brwtip
from brwtip import BRW, Lattice
from brwtip.fkpp.untilted import untilted_table
from brwtip.models.bbm import solver as bbm_solver
from brwtip.problem.question import Question
from brwtip.solver.untilted import method, rows
from brwtip.solver.untilted.band import ancestors_band
from brwtip.solver.window import Window
from helpers import lattices, laws

Y = np.array([-9.0, -5, -2, 1])  # the values of ln(-ln λ)
COARSE = Lattice(dt=1, dx=1, p_branch=0.1)
WITH_DEATH = BRW(offspring={0: 0.1, 1: 0.5, 2: 0.4}, jump={-1: 0.3, 0: 0.4, 1: 0.3})


def generating(level, size):
    return level.generating(size, Window(size).arguments_at(Y))


def assert_plain(level, model, T, size, **condition):
    expected = PlainRecursion(model, T, **condition).weighted_generating(
        [1] * (size + 1), np.exp(Y)
    )
    assert abs(generating(level, size) - expected).max() <= level.noise


@pytest.mark.parametrize(
    ("model", "T", "condition"),
    [
        (COARSE, 301, {"xmax": 60}),
        (COARSE, 301, {"tip": -200}),  # The parity of this site needs an odd number of splittings.
        (WITH_DEATH, 150, {"xmin": 10, "xmax": 20}),
    ],
)
def test_a_band_is_used_and_keeps_the_values(model, T, condition):
    (level,) = method.untilted_sequence(untilted_table(Question(model=model, T=T, **condition)))
    band = level._band(6)
    assert np.median(band.stops - band.starts) < len(level._tip_row.d) / 2
    assert_plain(level, model, T, 6, **condition)


@settings(max_examples=12)
@given(lattices() | laws(), st.floats(2, 150), st.integers(0, 12))
def test_low_tips_of_any_law_against_the_plain_recursion(model, rarity, size):
    T, walk = 60, model.walk(60)
    assume(walk.shift == 0)
    free = PlainRecursion(model, T)
    xmax = int(free.positions[np.argmax(free.tip_law.cumsum() > np.exp(-rarity) * free.p)])
    question = Question(model=model, T=T, xmax=xmax)
    assume(PlainRecursion(model, T, xmax=xmax).ln_p > -500)
    table = untilted_table(question)
    # These times are short, so the band is given even where the solver would not look for one.
    level = method.UntiltedMethod(table, estimate_band=lambda: ancestors_band(table, 1e-18))
    assert_plain(level, model, T, size, xmax=xmax)


def test_a_band_that_is_too_narrow_is_not_used(monkeypatch):
    monkeypatch.setattr(method, "_BAND_CUT", 1e6)
    table = untilted_table(Question(model=COARSE, T=301, xmax=60))
    (level,) = method.untilted_sequence(table)
    assert method._estimated_band(table) is not None and level._band(6) is None
    assert_plain(level, COARSE, 301, 6, xmax=60)


@pytest.mark.parametrize("size", [10, 300])
def test_the_mean_keeps_the_rare_realizations_that_a_band_or_a_convolution_drops(size):
    """The wider window holds all particles, so an early splitting raises n by many e-folds."""
    question = {"xmax": -60, "model": COARSE}
    solver, plain = brwtip.exact(300, **question), PlainRecursion(steps=300, **question)
    assert abs(solver.ln_mean_n(size) - plain.ln_mean_n(size)) <= solver.errors.ln_mean_n(size)


def test_the_mean_within_a_band_is_near_the_true_one():
    """The solver checks its other results against this mean."""
    (level,) = method.untilted_sequence(untilted_table(Question(model=COARSE, T=300, xmax=-60)))
    assert level._band(10) is not None
    assert level.ln_mean_for_checks(10).value == pytest.approx(level.ln_mean_n(10), abs=1e-9)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("model", [COARSE, brwtip.BBM()])
def test_no_convolution_reads_past_its_source(model, kind, monkeypatch):
    """Compiled code does not check that, and a stray NaN would survive a tap of zero."""
    spare = []

    def note_spare(source, taps, target, factor):
        spare.append(len(source) - (len(target) + len(taps) - 1))

    for module in (rows, bbm_solver):
        monkeypatch.setattr(module, "convolve", note_spare)
    leap = rows._leap_of(model.walk(30), 1, kind is complex, False)
    front = rows.PartsRow(0, 0, np.full((3, 2), 1 / 3, kind))
    old = rows._on_sites(front, -4 * leap.reach, 8 * leap.reach + 30, 1.0, 0)
    rows._leaped(leap, np.tile([1.0, 0], (2, 1)), old)  # Python runs subroutines uncompiled.
    assert min(spare) >= 0


@pytest.mark.slow
@pytest.mark.parametrize("condition", [{"xmax": 20}, {"tip": -40.3}])
def test_the_band_of_bbm_agrees_with_whole_rows(condition):
    table = untilted_table(Question(model="bbm", T=30, **condition))
    for level, refinement in zip(method.untilted_sequence(table), (0.5, 1, 1.5), strict=False):
        assert level._band(4) is not None
        whole = generating(method.UntiltedMethod(table, refinement), 4)
        assert abs(generating(level, 4) - whole).max() <= level.noise
