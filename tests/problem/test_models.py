"""Tests of the models' constants and defaults, and of what a question or a spec refuses."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import brwtip
from brwtip import BBM, BrwtipError, Lattice
from brwtip.problem import cost
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from helpers import lattices


def test_constants_of_the_papers_lattice():
    model = Lattice()
    found = (model.gamma0, model.velocity, model.diffusivity)
    assert found == pytest.approx((1.4319525, 1.3943622, 0.96095291), abs=5e-8)


def test_constants_of_bbm():
    found = (BBM().gamma0, BBM().velocity, BBM().diffusivity)
    assert found == pytest.approx((math.sqrt(2), math.sqrt(2), 1), abs=1e-12)


@given(lattices(), st.floats(0.2, 5))
def test_no_wave_is_slower_than_the_front(model, factor):
    tilt = factor * model.gamma0
    growth = model.p_right * math.exp(tilt) + model.p_left * math.exp(-tilt) + 2 * model.p_branch
    assert math.log(growth) / tilt >= model.velocity - 1e-12


def test_missing_probabilities_share_the_rest():
    assert Lattice(dt=0.1) == Lattice(dt=0.1, p_left=0.45, p_right=0.45, p_branch=0.1)
    assert Lattice(p_left=0.4).p_right == 0.59
    assert Lattice(p_left=0.4, p_right=0.4).p_branch == 0.2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"T": -1}, "T: Input should be greater than 0"),
        ({"T": math.inf}, "sampled only by the tree sampler, for bbm; the exact solver"),
        ({"T": True}, "expected a number"),
        ({"T": 1.005}, "not a multiple of dt"),
        ({"T": 1e12}, "core-hours"),
        ({"xmin": 100.1}, "can be forced by T=10 is 100"),
        ({"xmin": 200, "model": "bbm"}, "the farthest that the tip can be forced"),
        ({"xmin": 5, "alpha": 0.9}, "not both"),
        ({"xmin": 5, "tip": 6}, "give xmin or tip, not both"),
        ({"tip": 6.04}, "try 6 or 6.1"),
        ({"tip": 6, "sampler": "step", "rule": "published"}, "cannot hold the tip"),
        ({"delta_x": [1, math.nan]}, r"delta_x\[2\]"),
        ({"delta_x": []}, "at least one"),
        ({"delta_x": 5000}, "limit is delta_x"),
        ({"T": 1000, "sampler": "tree", "delta_x": 30}, "limit is delta_x"),
        ({"T": 1000, "sampler": "step", "xmin": 0}, "from xmin=0"),
        ({"T": 1000, "sampler": "step", "keep": "all"}, "limit is e"),
        ({"rule": "published"}, "need the step sampler"),
        ({"threshold": "off"}, "needs a threshold"),
        ({"model": "bbm", "sampler": "step"}, "needs a lattice"),
        ({"model": {"p_left": 0.6, "p_right": 0.6}}, "sum to 1"),
        ({"sede": 3}, "did you mean 'seed'"),
        ({"dt": 0.1}, "dt belongs to the model"),
        ({"model": {"kind": "bbm", "dx": 1}}, "bbm has only variance and rate"),
        ({"threshold": "no"}, "a number or 'off'"),
        ({"model": {"dt": 1, "dx": 1}}, "followed dt=1"),
        ({"seed": 1.5}, "whole number"),
    ],
)
def test_bad_requests_name_their_cause(changes, cause):
    with pytest.raises(BrwtipError, match=cause):
        Spec(**{"T": 10, "delta_x": 1} | changes)


def test_no_threshold_is_off_in_python():
    assert Spec(T=1, delta_x=1, sampler="step", threshold=None).threshold is None


@pytest.mark.parametrize(
    ("p_branch", "T"), [(0.99, 1), (0.9999, 1), (0.999998, 1), (0.999998, 0.1)]
)
def test_the_plan_counts_the_particles_that_tie_for_the_lead(p_branch, T):
    """The leap sampler spends at least a microsecond on each."""
    spec = Spec(T=T, delta_x=0, model={"p_branch": p_branch})
    (ln_tied,) = brwtip.exact(T, model=spec.model).ln_mean_n([0])
    assert 1 / 3 < spec.walk.tied_for_the_lead(spec.steps, spec.floor) / math.exp(ln_tied) < 3
    assert cost.realization_seconds(spec) > 1e-6 * math.exp(ln_tied) / 3


def test_lengths_between_sites_have_a_stated_meaning():
    assert Question(T=10, xmin=20.04).notes((0.3, 0.39)) == [
        "delta_x=0.39 lies between sites and acts as 0.3",
        "xmin=20.04 lies between sites and acts as 20.1",
    ]
