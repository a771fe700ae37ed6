"""The verification passes, and fails when it should. Its false-alarm rate is 1e-3 a run."""

import math

import pytest

from brwtip.samplers.leap.moments import Moments
from brwtip.verify.cases import Options
from brwtip.verify.comparisons import Score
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
    """At a threshold at which the sampler passes with it."""
    settings = Options(effort=0.5, threshold=5)
    assert run_verification(settings, "T=100 free").passed
    monkeypatch.setattr(Moments, "noise", 0.0)
    assert not run_verification(settings, "T=100 free").passed


def test_nothing_to_verify_is_no_pass():
    assert_refused(verb("verify", "--only", "leep", check=False), "no case matches")
    assert not Verification([("case", Score("quantity", 1, 1, math.nan))]).passed
