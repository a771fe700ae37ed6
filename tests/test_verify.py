"""The verification passes, and fails when it should. Its false-alarm rate is 1e-3."""

import math

from brwtip.verify.comparisons import Score
from brwtip.verify.verdict import Verdict
from helpers import BRWTIP, assert_refused, run


def test_every_sampler_passes():
    assert "PASSED" in run(*BRWTIP, "verify", "--effort", 0.4).stdout


def test_the_published_rule_fails():
    result = run(*BRWTIP, "verify", "--rule", "published", "--only", "complete", check=False)
    assert result.returncode == 1
    assert "FAILED" in result.stdout


def test_a_threshold_of_three_fails():
    result = run(*BRWTIP, "verify", "--threshold", 3, "--only", "T=100 free", check=False)
    assert result.returncode == 1
    assert "FAILED" in result.stdout


def test_nothing_to_verify_is_no_pass():
    assert_refused(run(*BRWTIP, "verify", "--only", "leep", check=False), "no case matches")
    assert not Verdict([("case", Score("quantity", 1, 1, math.nan))]).passed
