"""Tests of the scores z, on which a report's verdict about agreement with exact values rests.

A score must find a real difference, and must not raise false alarms more often than it says. False
alarms are counted on samples that do follow the exact values, from the laws in tests/nulls.py. If a
score's true rate is the stated one, then a count passes its bound with a chance under 1e-4, and
some count in this file does so with a chance under 1%.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nulls import LAWS, alarms
from scipy import stats

from brwtip.estimates.estimators import ESTIMATES
from brwtip.report.analysis.scores import score

FREE = "exponential, as behind a free tip"


def assert_rates_hold(law, name, size, samples):
    """Assert that the statistic `name` raises no more false alarms than 1% and 0.1% allow.

    The alarms are counted in `samples` samples, each of `size` realizations from the law.
    """
    rates = np.array([1e-2, 1e-3])
    assert (alarms(law, name, size, samples, rates) <= stats.binom.isf(1e-4, samples, rates)).all()


@pytest.mark.parametrize(
    ("law", "name", "size"),
    [
        (FREE, "ln_mean_n", 250),
        (FREE, "mean_ln_n", 100),
        (FREE, "sd_ln_n", 100),
        (FREE, "ln_median_n", 100),
        ("one, and seldom two", "mean_ln_n", 100),
        ("one or two", "ln_median_n", 100),
    ],
)
def test_scores_of_small_samples_hold_their_rates(law, name, size):
    assert_rates_hold(law, name, size, 4000)


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_every_score_holds_its_rates_under_every_law(law):
    for name in ESTIMATES:
        assert_rates_hold(law, name, 400, 4000)


@pytest.mark.parametrize("name", ESTIMATES)
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_miss_of_ten_standard_errors_is_an_alarm(name, sign):
    """Each standard error is about 0.02. The largest study's limit is near 4.4."""
    draw, values = LAWS[FREE]
    log_n, exact = draw(np.random.default_rng(1), 4096), dict(zip(ESTIMATES, values, strict=True))
    exact[name] -= sign * 0.2
    assert sign * score(name, log_n, exact) > 4.4
    assert score(name, log_n, exact | {f"{name}_error": 0.4}) == 0


def test_large_samples_have_the_usual_scores():
    log_n = np.random.default_rng(1).normal(40, 0.5, 200_000)
    n, error = np.exp(log_n), 0.5 / np.sqrt(len(log_n))
    exact = {
        "ln_mean_n": np.log(n.mean() - 3 * stats.sem(n)),
        "mean_ln_n": log_n.mean() - 3 * error,
        "sd_ln_n": log_n.std() - 3 * error / np.sqrt(2),
        "ln_median_n": np.quantile(log_n, 0.5 - 3 * error),
    }
    assert [score(name, log_n, exact) for name in exact] == pytest.approx([3] * 4, abs=0.05)


@given(st.integers(0, 300), st.integers(0, 50), st.integers(1, 300))
def test_the_medians_score_is_the_binomial_tail(below, tied, above):
    log_n, size = np.repeat([1.0, 2, 3], [below, tied, above]), below + tied + above
    z = score("ln_median_n", log_n, {"ln_median_n": 2})
    tail = stats.binomtest(max(below, above), size, alternative="greater").pvalue
    assert stats.norm.sf(abs(z)) == pytest.approx(min(tail, 0.5), rel=1e-6, abs=0)
    assert z * (above - below) >= 0


@given(st.lists(st.floats(0, 2000), min_size=2), st.floats(0, 2000), st.sampled_from(ESTIMATES))
def test_any_sample_has_a_finite_score(log_n, exact, name):
    assert np.isfinite(score(name, np.array(log_n), {name: exact}))
