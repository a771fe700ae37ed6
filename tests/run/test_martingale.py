"""Tests of `Realization.derivative_martingale`, against sums over complete realizations."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import brwtip
from helpers import MORTAL

pytestmark = pytest.mark.filterwarnings("ignore::brwtip.support.errors.Note")


def realizations(T, **keys):
    kept = []

    def keep(realization):
        kept.append(realization)
        return {"tip_again": realization.tip}

    brwtip.sample(T, measure=keep, workers=1, **keys)
    return kept


def narrowed(realization, size):
    inside = realization.depths <= size
    depths, log_counts = realization.depths[inside], realization.log_counts[inside]
    return replace(realization, delta_x=np.array([size]), depths=depths, log_counts=log_counts)


@pytest.mark.parametrize(
    "keys",
    [{"T": 6}, {"T": 6, "xmin": 14}, {"T": 12, "model": MORTAL}],
    ids=["free", "far", "mortal"],
)
def test_it_is_the_sum_over_all_the_leaves_of_a_tree(keys):
    """The window is wide enough to hold every particle."""
    trees = brwtip.trees(**keys, delta_x=60, n=10)
    for tree, each in zip(
        trees, realizations(**keys, delta_x=60, n=10, sampler="tree"), strict=True
    ):
        lags = each.model.velocity * each.T - tree.leaves
        true = (lags * np.exp(-each.model.gamma0 * lags)).sum()
        assert each.derivative_martingale() == pytest.approx(true, rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [{"T": 100}, {"T": 30, "xmax": 10}, {"T": 30, "model": "bbm"}, {"T": 60, "model": MORTAL}],
    ids=["free", "low", "bbm", "mortal"],
)
def test_a_window_is_refused_or_holds_the_martingale(keys):
    for whole in realizations(**keys, delta_x=120, n=20):
        with pytest.raises(brwtip.BrwtipError, match="too narrow") as refusal:
            narrowed(whole, 10).derivative_martingale()
        needed, named = re.search(r"up to (\S+) .*delta_x=(\d+) would", str(refusal.value)).groups()
        for size, tolerance in ((float(needed) + 0.01, 1e-4), (float(named), 1e-5)):
            found = narrowed(whole, size).derivative_martingale()
            assert found == pytest.approx(whole.derivative_martingale(), rel=tolerance)


def test_what_has_no_martingale_is_refused():
    (one,) = realizations(3, delta_x=20, n=1)
    no_front = brwtip.BRW(offspring=2, jump={-1: 0.5, 1: 0.5})
    for cause, changes in [
        ("needs a finite T", {"T": math.inf}),
        ("needs γ0", {"model": no_front}),
        ("a double cannot hold", {"tip": 600, "delta_x": np.array([1000])}),
    ]:
        with pytest.raises(brwtip.BrwtipError, match=cause):
            replace(one, **changes).derivative_martingale()
