"""The leap sampler's random numbers. Each χ² test has a false-alarm rate of 1e-4."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import brwtip
from brwtip.fkpp.table import build_table
from brwtip.physics.spec import Spec
from brwtip.samplers.leap import batch
from brwtip.samplers.leap.bits import ALIAS_COLUMNS, alias_table, next_word
from brwtip.samplers.leap.clusters import grow_clusters
from brwtip.samplers.leap.constants import make_field_law, make_motion
from brwtip.samplers.leap.poisson import poisson
from brwtip.samplers.leap.workspace import make_workspace
from helpers import assert_same_data, lattices


def test_inlined_generator_is_numpys():
    generator = np.random.SFC64(5)
    state = tuple(generator.state["state"]["state"])
    for expected in generator.random_raw(20):
        word, state = next_word(tuple(map(np.uint64, state)))
        assert word == expected


@given(st.lists(st.floats(0, 1), min_size=1, max_size=65).filter(lambda p: sum(p) > 0.01))
def test_alias_table_holds_the_law(weights):
    table, law = alias_table(np.array(weights)), np.zeros(ALIAS_COLUMNS)
    for column, entry in enumerate(table.tolist()):
        law[column] += (entry >> 7) / 2**57
        law[entry % ALIAS_COLUMNS] += 1 - (entry >> 7) / 2**57
    np.testing.assert_allclose(
        law[: len(weights)] / 128, np.divide(weights, sum(weights)), atol=1e-13
    )


@pytest.mark.parametrize("mean", [10.0, 37.5, 800.0])
def test_poisson_law(mean):
    rng, law = np.random.default_rng(1), stats.poisson(mean)
    cuts = np.unique(law.ppf(np.linspace(0.001, 0.999, 40)))
    seen = np.bincount(np.searchsorted(cuts, [poisson(rng, mean) for _ in range(40_000)]))
    assert stats.chisquare(seen, 40_000 * np.diff([0, *law.cdf(cuts), 1])).pvalue > 1e-4


@pytest.mark.parametrize("model", [brwtip.Lattice(), brwtip.Lattice(p_left=0.3)])
def test_one_leaf_of_a_cluster_follows_the_law_of_a_lone_walk(model):
    """Among clusters that never branched, the depth is binomial; and they are 0.99^64 of all."""
    count, work = 200_000, make_workspace(2**21, 1, 1)
    work.durations[:] = 64
    motion = make_motion(model.walk(1), 64)
    found = grow_clusters(np.random.default_rng(1), motion, work, count, work.particles)
    parents = work.parents[:found]
    lone = work.particles[:found][np.bincount(parents)[parents] == 1]
    law = stats.binom(64, model.p_right / 0.99)
    cuts = np.unique(law.ppf(np.linspace(0.001, 0.999, 40)))
    seen = [*np.bincount(np.searchsorted(cuts, (64 - lone) / 2)), count - len(lone)]
    expected = [*(0.99**64 * np.diff([0, *law.cdf(cuts), 1])), 1 - 0.99**64]
    assert stats.chisquare(seen, count * np.array(expected)).pvalue > 1e-4


@given(lattices())
def test_a_leap_of_the_field_multiplies_mass_as_the_walk_does(model):
    spec = Spec(model=model, T=200, delta_x=5)
    table = build_table(spec)
    law = make_field_law(spec, table, 100)
    masses = law.deposits @ np.exp(law.decay * (np.arange(len(law.taps)) - law.ahead))
    np.testing.assert_allclose(masses, (1 + model.p_branch) ** table.frame.leap, rtol=1e-5)


@pytest.mark.parametrize("model", ["lattice", "bbm"])
def test_a_full_workspace_changes_nothing(model, monkeypatch):
    roomy = brwtip.sample(30, 45, delta_x=10, n=6, model=model)
    monkeypatch.setattr(batch, "INITIAL_ROOM", 64)
    assert_same_data(brwtip.sample(30, 45, delta_x=10, n=6, model=model), roomy)
