"""Tests of the exact values under the paper's published rule, and of the step sampler's samples.

The samples of each rule must match that rule's exact values, and differ from the other rule's.
The file makes 12 comparisons at 4.5σ: a false-alarm rate near 1e-4 in all.
"""

import math

import numpy as np
import pytest

import brwtip
from brwtip.estimates.estimators import jackknife_mean, moments
from brwtip.paper import published_rule
from brwtip.paper.published_rule import log_moments, mean_beyond
from brwtip.problem.spec import Spec

pytestmark = pytest.mark.filterwarnings("ignore:BIASED")
LIMIT = 4.5  # A sample agrees with an exact value within this many standard errors.
RULES = ("corrected", "published")


def spec_of(T, xmin, rule="published", **options):
    return Spec(T=T, xmin=xmin, sampler="step", rule=rule, **options)


@pytest.mark.parametrize(
    ("T", "xmin", "means"),
    [
        (1, 2, (1.3057108, 1.4405562)),
        (3, 6, (1.5043556, 1.7539424)),
        (10, 20, (1.6658977, 2.0206018)),
        (10, 10, (28.989454, 42.426941)),
    ],
)
def test_the_exact_means_are_those_of_a_separate_implementation(T, xmin, means):
    found = [mean_beyond(spec_of(T, xmin, rule, keep="all", delta_x=0)) for rule in RULES]
    assert found == pytest.approx(means, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("T", "xmin", "keep", "delta_x", "count"),
    [
        (3, 6, "all", 0, 6000),
        (10, 10, "all", 0, 1000),
        (3, 6, "tip", 2, 12_000),
        (10, 20, "tip", 4, 4000),
    ],
)
def test_each_rule_gives_its_own_mean_and_not_the_others(T, xmin, keep, delta_x, count):
    """The mean is of the number of particles at or beyond Xmin.

    A low threshold saves time, and must not move a mean.
    """
    specs = [spec_of(T, xmin, rule, keep=keep, delta_x=delta_x, threshold=8) for rule in RULES]
    for own, other in (specs, specs[::-1]):
        mean, error = jackknife_mean(np.exp(brwtip.sample(**dict(own), n=count)["log_n_beyond"]))
        assert abs(mean - mean_beyond(own)) < LIMIT * error < abs(mean - mean_beyond(other))


def test_a_window_of_no_depth_leaves_the_published_rule_unbiased():
    """A kept sibling then reaches Xmin, as a second red child does, with the true probability."""
    means = [mean_beyond(spec_of(3, 6, rule, delta_x=0)) for rule in RULES]
    assert means[1] == pytest.approx(means[0], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("keep", ["tip", "all"])
def test_the_law_in_a_window_is_the_published_rules_and_not_the_true_one(keep):
    spec, true = spec_of(3, 4, keep=keep, delta_x=1.5), brwtip.exact(3, 4)
    exact = log_moments(spec, 1.5, true.ln_mean_n(1.5))
    sampled = moments(brwtip.sample(**dict(spec), n=12_000).log_n[:, 0])
    assert abs(exact.lost) < 1e-3
    for name, other in [
        ("ln_mean_n", true.ln_mean_n(1.5)),
        ("mean_ln_n", true.ln_n_moments(1.5)[0]),
    ]:
        value, error = sampled[name]
        assert abs(value - getattr(exact, name)) < LIMIT * error < abs(value - other)


@pytest.mark.slow
def test_finer_sums_change_little(monkeypatch):
    spec, centre = spec_of(20, 28, delta_x=5), math.log(400)
    usual = log_moments(spec, 5, centre)
    finer = {"_TIP_NODES": 40, "_OFFSET_STEP": 0.5, "_FIRST_OFFSET": -10, "_SIGMAS_AHEAD": 6}
    for name, value in finer.items():
        monkeypatch.setattr(published_rule, name, value)
    assert log_moments(spec, 5, centre) == pytest.approx(usual, abs=2e-3)
