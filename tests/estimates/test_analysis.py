"""Tests of the estimators and their errors, against known answers and against plain resampling.

The last tests check statistics that the report builds on them: a test for an exponential law, the
mean gaps, and the limit law. Each statistical bound has a false-alarm rate under 1e-3.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from synthetic import ensemble_of, left_out_error

import brwtip
from brwtip.estimates import estimators as est
from brwtip.paper.fitting import exponential_p_value
from brwtip.report.analysis.limit_law import infimum_tail
from brwtip.report.gallery.gaps import gap_rows


@given(st.lists(st.floats(-5, 5), min_size=4, max_size=30), st.sampled_from([0, 5000]))
def test_closed_forms_equal_leaving_each_one_out(values, offset):
    values = np.array(values)

    def slowly(statistic):
        return pytest.approx(left_out_error(statistic, values), abs=1e-6)

    assert est.jackknife_mean(values).error == slowly(np.mean)
    assert est.jackknife_sd(values).error == slowly(lambda v: v.std(ddof=1))
    value, error = est.jackknife_log_mean(values + offset)
    assert value - offset == pytest.approx(np.log(np.exp(values).mean()), abs=1e-9)
    assert error == slowly(np.logaddexp.reduce)


@given(st.integers(2, 60), st.sampled_from([3, 30, 900]))
def test_the_jackknife_of_a_mean_that_one_count_carries(size, spread):
    log_n = np.random.default_rng(size).normal(0, spread, (size, 2))
    slowly = left_out_error(np.logaddexp.reduce, log_n)
    assert est.jackknife_log_mean(log_n).error == pytest.approx(slowly)


@given(st.lists(st.integers(1, 3), min_size=3, max_size=40), st.sampled_from([1, 50]))
def test_equal_counts_never_give_an_error_of_zero(counts, copies):
    log_n = np.log(counts * copies)[:, None]
    errors = [error for _, error in est.estimates(log_n).values()]
    errors += [est.bootstrap_error(est.centre_replicas(name, log_n, 50)) for name in est.CENTRES]
    errors += [est.histogram(log_n, np.array([-1, 2, 3])).error]
    assert np.concatenate(errors).min() > 1e-5


def test_the_spread_of_two_equally_frequent_counts_has_the_error_of_a_fair_coin():
    """The reference sums over the binomial law of the number of heads."""
    heads = np.arange(101)
    law, sd = stats.binom.pmf(heads, 100, 0.5), np.sqrt(heads * (100 - heads) / 9900)
    true = np.sqrt(law @ (sd - law @ sd) ** 2)
    assert est.estimate("sd_ln_n", np.array([0.0, 1] * 50)).error == pytest.approx(true, rel=0.02)


def test_one_realization_has_no_error_to_give():
    assert np.isnan([error for _, error in est.estimates(np.ones((1, 2))).values()]).all()


@pytest.mark.parametrize(("size", "share"), [(5, 0.55), (30, 0.6), (400, 0.53), (400, 0.9)])
def test_the_error_of_a_median_of_small_counts_covers_its_misses(size, share):
    """The count is 1 with the probability `share`, and otherwise 2.

    If 1% of medians missed by over three errors, more than 15 of these 500 would do so with a
    chance under 1e-4.
    """
    log_n = np.log(1 + (np.random.default_rng(1).random((size, 500)) > share))
    value, error = est.estimate("ln_median_n", log_n)
    assert np.sum(value > 3 * error + 1e-9) <= 15
    assert error.max() < (0.4 if share < 0.9 else 0.04)


@given(st.integers(1, 900), st.sampled_from([(), (3,)]), st.sampled_from([1, 900]))
def test_quick_bootstraps_equal_resampling_in_full(size, windows, spread):
    log_n = np.round(np.random.default_rng(size).normal(0, spread, (size, *windows)), 1)  # ties
    for centre in est.CENTRES.values():
        in_full = est.bootstrap(lambda rows, centre=centre: centre(rows), log_n, 20)
        np.testing.assert_allclose(est.bootstrap(centre, log_n, 20), in_full, atol=1e-9)


def test_error_of_the_median():
    """The error is averaged over 100 samples, since that of one is good only to 20%."""
    values = np.random.default_rng(1).normal(size=(500, 100))
    errors = est.bootstrapped(est.log_median, values, 200).error
    assert errors.mean() == pytest.approx(np.sqrt(np.pi / 2 / 500), rel=0.08)


def test_effective_size_counts_the_dominant_realizations():
    assert est.effective_size(np.array([900.0] * 7 + [0] * 93)) == pytest.approx(7)


def test_histogram_is_normalised_by_all_values():
    bins = est.histogram(np.array([0.1, 0.2, 0.7, 9]), np.array([0, 0.5, 1]))
    assert list(bins.density) == [1, 0.5]


def test_exponential_law_is_told_from_a_near_one():
    rng = np.random.default_rng(1)
    assert exponential_p_value(rng.exponential(3, 4000), 2000) > 1e-3
    assert exponential_p_value(rng.gamma(1.2, size=4000), 2000) < 1e-3


def test_short_realizations_stay_in_the_mean_gaps():
    ensemble = brwtip.sample(5, 9, delta_x=1, n=200, leaders=3)
    analysed = ensemble_of(ensemble.log_n, {}, sizes=ensemble.delta_x, T=5, xmin=9, leaders=3)
    analysed.columns.update(ensemble.columns)
    rows = list(gap_rows(analysed))
    short = np.count_nonzero(ensemble.log_n[:, 0] < np.log(2.5))
    assert 0 < short < 200
    assert rows[1]["note"].startswith(f"lower bound: {short} realizations")
    third = np.nan_to_num(ensemble.tip - ensemble["leaders"][:, 2], nan=1)
    assert rows[0]["mean_gap"] + rows[1]["mean_gap"] == pytest.approx(third.mean())


@pytest.mark.slow
def test_limit_law_matches_sampled_bessel_paths():
    """Paths are sampled on a grid of times. A Brownian bridge gives each interval's crossings."""
    rng, times = np.random.default_rng(1), np.geomspace(0.02, 1e6, 600)
    steps = np.diff(times, prepend=0)
    walk = np.cumsum(rng.normal(size=(3, 8000, 600)) * np.sqrt(steps), axis=2)
    radii = np.linalg.norm(walk, axis=0)
    heights = radii + 1 / (2 * np.sqrt(2) * times)

    def avoids_zero(paths):
        return -np.expm1(-2 * paths[:, 1:] * paths[:, :-1] / steps[1:])

    bessel = avoids_zero(radii)  # a Bessel bridge is a Brownian one that avoids 0
    for level in (0.5, 1, 2):
        clearance = np.maximum(heights - level / np.sqrt(2), 0)
        mean, error = est.jackknife_mean(
            np.minimum(avoids_zero(clearance) / bessel, 1).prod(axis=1)
        )
        assert abs(np.interp(level, *infimum_tail()) - mean) < 3.6 * error
