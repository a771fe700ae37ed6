"""Tests of `Ensemble.measured`, the summary of a user's own columns, on made-up values."""

import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import ensemble_of

from brwtip import BrwtipError
from brwtip.estimates import measured


def summary(**columns):
    size = len(next(iter(columns.values())))
    ensemble = ensemble_of(np.zeros((size, 1)), {}, sizes=[1], T=10)
    ensemble.columns.update({name: np.array(values, float) for name, values in columns.items()})
    return ensemble.measured()


@given(
    st.lists(st.integers(-1000, 1000) | st.just(math.nan), min_size=2, max_size=30),
    st.sampled_from([1e-300, 0.1, 1, 1e300]),
    st.sampled_from([0, 1e6]),
)
def test_the_statistics_are_those_of_exact_arithmetic(numbers, scale, offset):
    values = [scale * (offset + each) for each in [3, 5, *numbers]]
    present = [each for each in values if not math.isnan(each)]
    row, sd = summary(x=values).loc["x"], statistics.stdev(present)
    assert row["mean"] == pytest.approx(statistics.mean(present), rel=1e-14, abs=1e-12 * scale)
    found = row[["sd", "mean_error", "median"]].tolist()
    wanted = [sd, sd / math.sqrt(len(present)), statistics.median(present)]
    assert found == pytest.approx(wanted, rel=1e-12, abs=0)
    assert row["missing"] == len(values) - len(present)


def test_each_element_of_an_array_has_its_row(monkeypatch):
    monkeypatch.setattr(measured, "_VALUES_AT_A_TIME", 30)  # The array then comes in two parts.
    cube = np.random.default_rng(1).normal(size=(7, 2, 3))
    table = summary(cube=cube, empty=np.zeros((7, 0)), one=np.ones(7))
    assert list(table.index) == 6 * ["cube"] + ["one"]
    assert list(table["element"])[2:] == ["[0][2]", "[1][0]", "[1][1]", "[1][2]", ""]
    np.testing.assert_allclose(table.loc["cube", "mean"], cube.mean(axis=0).ravel())
    np.testing.assert_allclose(table.loc["cube", "median"], np.median(cube, axis=0).ravel())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "mean", "error", "median", "note"),
    [
        ([np.nan] * 3, np.nan, np.nan, np.nan, "all values are missing"),
        ([np.nan, 2], 2, np.nan, 2, "rests on 1 of 2"),
        ([1, 2, np.inf], np.inf, np.nan, 2, "infinite in 1 of 3"),
        ([-np.inf] * 200, -np.inf, np.nan, -np.inf, "infinite in 200 of 200"),
        ([-np.inf, np.inf], np.nan, np.nan, np.nan, "infinite in 2 of 2"),
        ([1.7e308, 1.5e308], 1.6e308, 1e307, 1.6e308, "rests on 2 of 2"),
        ([0.1] * 200, 0.1, 0, 0.1, "all values are equal"),
        ([False] * 999 + [True], 0.001, 0.001, 0, "rests on 1 of 1000"),
        ([True] * 999 + [False], 0.999, 0.001, 1, "rests on 1 of 1000"),
    ],
)
def test_awkward_columns(values, mean, error, median, note):
    row = summary(x=values).loc["x"]
    np.testing.assert_allclose(
        row[["mean", "mean_error", "median"]].tolist(), [mean, error, median]
    )
    assert note in row["note"]
    assert row["unreliable_mean"] == row["note"].startswith("unreliable") == ("equal" not in note)


def test_rounding_is_not_taken_for_a_rare_event():
    assert not summary(x=[0.3] * 199 + [0.1 + 0.2]).loc["x", "unreliable_mean"]


def test_errors_hold_where_there_is_no_warning_and_fail_where_there_is_one():
    """Each element of an array stands for one of 2000 independent samples of 500 values.

    Two errors should cover the true mean in 95% of the samples, give or take 0.5%. The bounds are
    over 4 of those away, even with the 1% that skewness costs, so a false alarm is under 1 in 10^4.
    """
    rng, shape = np.random.default_rng(1), (500, 2000)
    table = summary(light=1e6 - rng.exponential(size=shape), heavy=rng.lognormal(0, 3, shape))
    light, heavy = table.loc["light"], table.loc["heavy"]
    assert 0.92 < (abs(light["mean"] - (1e6 - 1)) < 2 * light["mean_error"]).mean() < 0.975
    assert (abs(heavy["mean"] - np.exp(4.5)) < 2 * heavy["mean_error"]).mean() < 0.8
    assert heavy["unreliable_mean"].all() and light["unreliable_mean"].mean() < 0.01


def test_a_tail_without_a_variance_gets_the_warning_though_many_carry_the_mean():
    """The values are the quantiles of Pareto's law with the exponent 1.5, so nothing is random."""
    row = summary(x=((np.arange(4096) + 0.5) / 4096) ** (-1 / 1.5)).loc["x"]
    assert row["effective_realizations"] > 100
    assert row["unreliable_mean"] and "its error rests on" in row["note"]


def test_only_a_measurements_columns_are_summarized():
    ensemble = ensemble_of(np.zeros((3, 1)), {}, sizes=[1], T=10)
    assert ensemble.measured().empty and "mean_error" in ensemble.measured()
    ensemble.columns["x"] = np.arange(3.0)
    assert "selection" in ensemble[:2].measured().attrs["warning"]
    with pytest.raises(BrwtipError, match="no realization"):
        ensemble[:0].measured()
