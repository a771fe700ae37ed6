"""Estimators and their errors on known answers. Each bound has a false-alarm rate under 1e-3."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import ensemble_of

import brwtip
from brwtip import estimators as est
from brwtip.analysis.fitting import exponential_p_value
from brwtip.analysis.limit_law import infimum_tail
from brwtip.gallery.gaps import gap_lines


@given(st.lists(st.floats(-5, 5), min_size=4, max_size=30), st.sampled_from([0, 5000]))
def test_closed_forms_equal_leaving_each_one_out(values, offset):
    values = np.array(values)

    def slowly(statistic):
        left_out = [statistic(np.delete(values, i)) for i in range(len(values))]
        return pytest.approx(np.std(left_out) * np.sqrt(len(values) - 1), abs=1e-6)

    assert est.jackknife_mean(values).error == slowly(np.mean)
    assert est.jackknife_sd(values).error == slowly(lambda v: v.std(ddof=1))
    value, error = est.jackknife_log_mean(values + offset)
    assert value - offset == pytest.approx(np.log(np.exp(values).mean()), abs=1e-9)
    assert error == slowly(lambda v: np.exp(v).mean() / np.exp(values).mean())


@given(st.integers(1, 900), st.sampled_from([(), (3,)]), st.sampled_from([1, 900]))
def test_quick_bootstraps_equal_resampling_in_full(size, windows, spread):
    log_n = np.round(np.random.default_rng(size).normal(0, spread, (size, *windows)), 1)  # ties
    for centre in est.CENTRES.values():
        in_full = est.bootstrap(lambda rows, centre=centre: centre(rows), log_n, 20)
        np.testing.assert_allclose(est.bootstrap(centre, log_n, 20), in_full, atol=1e-9)


def test_error_of_the_median():
    """Averaged over 100 samples, each good to 20%."""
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
    rows = list(gap_lines(analysed))
    short = np.count_nonzero(ensemble.log_n[:, 0] < np.log(2.5))
    assert 0 < short < 200
    assert rows[1]["note"].startswith(f"lower bound: {short} realizations")
    third = np.nan_to_num(ensemble.tip - ensemble["leaders"][:, 2], nan=1)
    assert rows[0]["mean_gap"] + rows[1]["mean_gap"] == pytest.approx(third.mean())


def test_limit_law_matches_sampled_bessel_paths():
    """On a grid of times, with each interval's chance of a crossing from the Brownian bridge."""
    rng, times = np.random.default_rng(1), np.geomspace(0.02, 1e6, 600)
    steps = np.diff(times, prepend=0)
    walk = np.cumsum(rng.normal(size=(3, 8000, 600)) * np.sqrt(steps), axis=2)
    heights = np.linalg.norm(walk, axis=0) + 1 / (2 * np.sqrt(2) * times)
    for level in (0.5, 1, 2):
        clearance = np.maximum(heights - level / np.sqrt(2), 0)
        # A Bessel bridge is a Brownian one that avoids 0.
        radii = np.linalg.norm(walk, axis=0)
        avoids = [-np.expm1(-2 * h[:, 1:] * h[:, :-1] / steps[1:]) for h in (clearance, radii)]
        mean, error = est.jackknife_mean(np.minimum(avoids[0] / avoids[1], 1).prod(axis=1))
        assert abs(np.interp(level, *infimum_tail()) - mean) < 3.6 * error
