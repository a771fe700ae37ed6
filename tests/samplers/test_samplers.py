"""Tests of the samplers against reference values, and of what every realization must obey.

The file makes under 100 comparisons at 4.5σ: a false-alarm rate below 1e-3 in all.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brwtip
from brwtip.estimates.estimators import jackknife_mean, moments
from brwtip.samplers.stepwise.multinomial import split
from helpers import REFERENCE, assert_same_data, lattices, slow

LIMIT = 4.5


@pytest.mark.parametrize(
    ("T", "xmin", "count"),
    [
        (3, 6, 8000),
        (10, 20, 8000),
        (100, 145, 4000),
        slow(100, None, 4000),
        slow(1000, 1400, 800),
        slow(1000, None, 400),
    ],
)
def test_leap_matches_the_reference(T, xmin, count):
    """Detects a shift of <ln n> by 0.04 at T=3, and by 0.2 at T=1000."""
    sizes = (2, 5, 10) if T < 100 else (2, 5, 30)
    ensemble = brwtip.sample(T, xmin, delta_x=sizes, n=count)
    for size, log_n in zip(sizes, ensemble.log_n.T, strict=True):
        row = REFERENCE[T, xmin][size]
        for name, (value, error) in moments(log_n).items():
            if name != "ln_mean_n" or size <= 5:  # beyond, the mean's z is far from normal
                expected = np.log(row["mean_n"]) if name == "ln_mean_n" else row[name]
                assert abs(value - expected) < LIMIT * error, (size, name)


def test_mean_field_keeps_the_mean():
    """Rounding down would lose 0.1 to 0.8 of a particle from each share."""
    rng, shares = np.random.default_rng(1), np.zeros((20_000, 5))
    weights = (0.42, 0.33, 0.2, 0.04, 0.01)
    for row in shares:
        split(rng, 11.0, weights, 10.0, row)
    mean, error = jackknife_mean(shares)
    assert (abs(mean - 11 * np.array(weights)) < LIMIT * error).all()
    assert (shares == np.round(shares)).all()


def test_counts_beyond_the_largest_double():
    model = {"dt": 0.1, "dx": 0.3}
    log_n = brwtip.sample(2000, delta_x=700, n=40, model=model).log_n[:, 0]
    exact = brwtip.exact(2000, model=model).ln_mean_n(700)
    value, error = moments(log_n)["ln_mean_n"]
    assert log_n.min() > 710
    assert abs(value - exact) < LIMIT * error


def test_without_mean_field_the_limit_on_counts_is_named():
    with pytest.raises(brwtip.BrwtipError, match="set a threshold"):
        brwtip.sample(50, delta_x=1, n=1, sampler="step", keep="all", threshold="off")


@given(
    lattices(),
    st.integers(1, 300),
    st.none() | st.floats(-1, 1),
    st.sampled_from(["leap", "step", "tree"]),
)
def test_invariants_of_any_realization(model, steps, speed, sampler):
    if speed is not None and sampler != "leap":  # these would keep all that passes Xmin
        speed = max(speed, model.velocity)
    xmin, widest = speed and round(speed * steps), int(3 / model.gamma0) + 1
    options = {"delta_x": range(widest + 1), "model": model, "sampler": sampler, "leaders": 4}
    ensemble = brwtip.sample(steps, xmin, n=4, **options)
    n = np.exp(ensemble.log_n)
    assert (ensemble.tip >= (-steps if xmin is None else xmin)).all()
    assert (ensemble.tip <= steps).all()
    np.testing.assert_allclose(n, np.round(n), rtol=1e-12)
    assert (np.diff(n, prepend=1) > -1e-9).all()
    depths = ensemble.tip[:, None] - ensemble["leaders"]
    within = (depths[:, :, None] <= ensemble.delta_x).sum(axis=1)
    np.testing.assert_array_equal(within, np.minimum(np.round(n), 4))
    alone = brwtip.sample(steps, xmin, n=1, first=2, **options)
    np.testing.assert_array_equal(alone.log_n[0], ensemble.log_n[2])


def test_streams_differ_by_seed_ensemble_and_index():
    def tips(T=5, xmin=9, **options):
        return tuple(brwtip.sample(T, xmin, delta_x=0, n=12, **options).tip)

    variants = [tips(), tips(seed=2), tips(first=2**32), tips(T=5.01), tips(sampler="tree")]
    assert len(set(variants)) == len(variants)


def test_alpha_and_its_xmin_give_the_same_ensemble():
    by_alpha = brwtip.sample(20, alpha=0.9, delta_x=3, n=5)
    assert_same_data(by_alpha, brwtip.sample(20, by_alpha.xmin, delta_x=3, n=5))


def test_snapshots_show_the_sampled_realization():
    ensemble = brwtip.sample(12, 20, delta_x=4, n=1, first=3, sampler="step")
    history = brwtip.history(12, 20, delta_x=4, index=3, times=[0, 3.33, 7, 12])
    final = history.time == 12
    position, count = history.position[final], (history.red + history.orange)[final]
    assert position.max() == ensemble.tip[0]
    assert count[position > position.max() - 4.05].sum() == round(np.exp(ensemble.log_n[0, 0]))
    assert ((position >= 20) == (history.red[final] > 0)).all()
    assert np.abs(np.diff(history.line)).max() == pytest.approx(0.1)
    for time in (0, 3.33, 7, 12):
        assert (
            history.line[round(100 * time)]
            in history.position[(history.time == time) & (history.red > 0)]
        )
