"""Tests that `brwtip verify` passes on correct samplers, and fails on biased ones.

Each run of the verification has a false-alarm rate of 1e-3.
"""

import math

import numpy as np
import pytest

from brwtip.problem.spec import Spec
from brwtip.samplers.leap.moments import Moments
from brwtip.verify.cases import Options
from brwtip.verify.comparisons import Score, _moment_scores
from brwtip.verify.verdict import Verification, run_verification
from helpers import assert_refused, verb


@pytest.mark.parametrize("cases", ["enumeration", "bbm exact T=20 conditioned"])
def test_each_sampler_of_each_model_meets_an_exact_law(cases):
    assert "PASSED" in verb("verify", "--effort", 0.2, "--only", cases).stdout


@pytest.mark.slow
def test_every_sampler_passes():
    assert "PASSED" in verb("verify", "--effort", 0.4).stdout


def test_the_published_rule_fails():
    result = verb("verify", "--rule", "published", "--only", "complete", check=False)
    assert result.returncode == 1
    assert "FAILED" in result.stdout


def test_a_field_without_its_noise_fails(monkeypatch):
    """The threshold is one at which the sampler still passes with its noise."""
    settings = Options(effort=0.5, threshold=5)
    assert run_verification(settings, "T=100 free").passed
    monkeypatch.setattr(Moments, "noise", 0.0)
    assert not run_verification(settings, "T=100 free").passed


def test_a_true_law_gives_scores_of_unit_spread():
    """A score that is too small would pass everything. The limit is 4.2 standard errors, so the
    three give a false alarm once in ten thousand."""
    rng, spec = np.random.default_rng(1), Spec(T=1, delta_x=1)
    exact, samples = np.array([5.045, 5, 0.3]), rng.normal(5, 0.3, (400, 500))
    scores = [[s.z for s in _moment_scores(spec, row, 1, exact, np.zeros(3))] for row in samples]
    assert np.std(scores, axis=0) == pytest.approx([1, 1, 1], abs=0.15)


def test_nothing_to_verify_is_no_pass():
    assert_refused(verb("verify", "--only", "leep", check=False), "no case matches")
    assert not Verification([("case", Score("quantity", 1, 1, math.nan))]).passed
