"""Tests of the leap sampler's parts, each against an independent reference.

They cover its random numbers, the laws and moments of subtrees, the rule for the field's edge and
the growth of the field. The last two check that the size of the workspace and the spacing of the
table's checkpoints change no realization. Strides are tested in `test_strides.py`.

Each statistical test has a false-alarm rate of 1e-4.
"""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import brwtip
from brwtip.fkpp.building import build_table
from brwtip.fkpp.table import frame_for
from brwtip.problem.spec import Spec
from brwtip.samplers.leap import batch, draws
from brwtip.samplers.leap.draws import alias_table, stream_of
from brwtip.samplers.leap.exchange import draw_whole_count, find_edge
from brwtip.samplers.leap.field import FAR, Field
from brwtip.samplers.leap.interface import grow_subtrees, make_motion
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.samplers.leap.nodes import make_grid
from brwtip.samplers.leap.population import Population, packed_anew, unpack
from brwtip.samplers.leap.tuning import clusters_for
from brwtip.samplers.leap.workspace import make_workspace
from helpers import MORTAL, assert_same_data, lattices

# The largest |z| that passes, in a test that compares two means.
LIMIT = stats.norm.isf(1e-4 / 4)


def stream():
    return stream_of(np.random.Generator(np.random.SFC64(5)))


@numba.njit
def repeated(draw, count, *arguments):
    """Return an array of `count` results of a compiled `draw`."""
    return np.array([draw(*arguments) for _ in range(count)])


compiled = {
    function: numba.njit(function)
    for function in (draws.uniform, draws.normal, draws.poisson, draw_whole_count)
}


@numba.njit
def grown(motion, work, count, leaves):
    return grow_subtrees(motion, work, count, leaves)


def subtrees(walk, steps, count):
    """Grow `count` subtrees from depth 0, and return each leaf's depth and subtree."""
    work = make_workspace(12 * count, 1)
    work.stream[:], work.durations[:] = stream(), steps
    found = grown(make_motion(walk, steps), work, count, work.particles)
    return work.particles[:found], work.parents[:found]


def assert_follows(values, law):
    """Compare the values with a scipy law, by a χ² test whose bins reach far into both tails."""
    cuts = np.unique(law.ppf([1e-4, *np.linspace(0.001, 0.999, 40), 1 - 1e-4]))
    seen = np.bincount(np.searchsorted(cuts, values), minlength=len(cuts) + 1)
    assert stats.chisquare(seen, len(values) * np.diff([0, *law.cdf(cuts), 1])).pvalue > 1e-4


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < LIMIT * stats.sem(values)


def test_a_stream_is_numpys():
    expected = np.random.Generator(np.random.SFC64(5)).random(20)
    np.testing.assert_array_equal(repeated(compiled[draws.uniform], 20, stream()), expected)


def test_normal_law():
    assert_follows(repeated(compiled[draws.normal], 10**6, stream()), stats.norm())


@given(st.lists(st.floats(0, 1), min_size=1, max_size=65).filter(lambda p: sum(p) > 0.01))
def test_alias_table_holds_the_law(weights):
    table, law = alias_table(np.array(weights), 128), np.zeros(128)
    for column, entry in enumerate(table.tolist()):
        law[column] += (entry >> 7) / 2**57
        law[entry % 128] += 1 - (entry >> 7) / 2**57
    np.testing.assert_allclose(
        law[: len(weights)] / 128, np.divide(weights, sum(weights)), atol=1e-13
    )


@pytest.mark.parametrize("mean", [0.02, 0.9, 9.5, 10.0, 37.5, 800.0])
def test_poisson_law(mean):
    assert_follows(repeated(compiled[draws.poisson], 10**6, stream(), mean), stats.poisson(mean))


@pytest.mark.parametrize(("mass", "noise"), [(0.05, 1.3), (20.0, 1.3), (3.0, 2.6), (3.0, 0.5)])
def test_newborn_particles_have_the_mean_and_the_noise_of_their_node(mass, noise):
    counts = repeated(compiled[draw_whole_count], 10**6, stream(), clusters_for(noise), mass)
    assert_mean(counts, mass)
    assert_mean((counts - mass) ** 2, max(noise, 1) * mass)


@pytest.mark.slow
@pytest.mark.parametrize("model", [brwtip.Lattice(), brwtip.Lattice(p_left=0.3)])
def test_one_leaf_of_a_subtree_follows_the_law_of_a_lone_walk(model):
    """Among subtrees that never branched, the depth is binomial; and they are 0.99^64 of all."""
    count = 200_000
    leaves, parents = subtrees(model.walk(1), 64, count)
    lone = leaves[np.bincount(parents)[parents] == 1]
    law = stats.binom(64, model.p_right / 0.99)
    cuts = np.unique(law.ppf(np.linspace(0.001, 0.999, 40)))
    seen = [*np.bincount(np.searchsorted(cuts, (64 - lone) / 2)), count - len(lone)]
    expected = [*(0.99**64 * np.diff([0, *law.cdf(cuts), 1])), 1 - 0.99**64]
    assert stats.chisquare(seen, count * np.array(expected)).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "steps"),
    [
        (brwtip.Lattice(), 64),
        (brwtip.Lattice(dt=1, dx=1, p_branch=0.2), 3),
        (brwtip.BBM(), 1),
        (brwtip.BRW(**MORTAL), 2),
    ],
)
def test_the_moments_of_a_subtree_are_those_of_simulated_ones(model, steps):
    """Errors are under 2%, while without the pairs the second moment would be a third lower."""
    walk, threshold = model.walk(64), 100
    tilt = walk.critical_tilt
    leaves, parents = subtrees(walk, steps, 400_000)
    gains = walk.front_speed * steps + leaves
    weight = (1 + tilt * gains / (2 + math.log(threshold))) * np.exp(-tilt * gains)
    sums, squares = np.bincount(parents, weight), np.bincount(parents, weight**2)
    expected = subtree_moments(walk, steps, threshold)
    assert_mean(squares, expected.squares)
    assert_mean(sums**2 - squares, expected.pairs)


@given(st.floats(2, 1000), st.floats(0.01, 30), st.lists(st.integers(100, 500), max_size=300))
def test_the_edge_is_the_first_node_whose_effective_crowd_is_enough(threshold, height, depths):
    spec = Spec(T=20, delta_x=5, threshold=threshold)
    table = build_table(spec)
    leaper, row = batch.Leaper(spec, table), table.checkpoints[-1]
    grid, work, nodes = leaper.constants.grid, leaper.constants.work, np.arange(70)
    field = Field(28, np.full(20, height))
    work.particles[: len(depths)] = depths
    mass = np.bincount(np.round(np.divide(depths, grid.spacing)).astype(int), minlength=70) * 1.0
    mass[28:48] += height / grid.unit[:20]
    chance = np.exp([table.final.log_tail(min(node * grid.spacing, 520)) for node in nodes])
    crowd = np.cumsum((mass * chance)[::-1])[::-1] / chance
    (enough,) = np.nonzero((crowd > threshold) & (nodes >= np.flatnonzero(mass)[0]))
    assert (
        find_edge(leaper.constants.tuning, grid, work, row, field, len(depths)) == [*enough, FAR][0]
    )


@given(lattices())
def test_a_leap_of_the_field_multiplies_mass_as_the_walk_does(model):
    spec = Spec(model=model, T=200, delta_x=5)
    frame = frame_for(spec)
    grid = make_grid(spec, frame, 100)
    masses = grid.deposits @ np.exp(grid.decay * (np.arange(len(grid.taps)) - grid.ahead))
    np.testing.assert_allclose(masses, (1 + model.p_branch) ** frame.leap, rtol=1e-5)


@pytest.mark.parametrize("model", ["lattice", "bbm", MORTAL])
def test_a_full_workspace_changes_nothing(model, monkeypatch):
    roomy = brwtip.sample(30, alpha=0.5, delta_x=10, n=6, model=model)
    monkeypatch.setattr(batch, "INITIAL_ROOM", 64)
    assert_same_data(brwtip.sample(30, alpha=0.5, delta_x=10, n=6, model=model), roomy)


@given(st.integers(1, 4), st.integers(0, 9), st.integers(0, 9), st.integers(0, 2**32))
def test_a_packed_population_loses_no_bit(winners, particles, nodes, seed):
    rng = np.random.default_rng(seed)
    population = Population(
        # As a double, the first word would be a signalling NaN.
        stream=np.array([0x7FF0_0000_0000_0001, *rng.integers(2**63, size=3)], np.uint64),
        tip=rng.random(),
        step=seed,
        winners=rng.random(winners),
        lines=rng.random(winners),
        particles=rng.random(particles),
        edge=float(FAR),
        field_first=-seed - 1,
        field_entries=rng.random(nodes),
        stride_start=seed + 1,
        stride_origins=rng.random(winners),
    )
    np.testing.assert_equal(unpack(packed_anew(population)), population)


def test_checkpoints_farther_apart_change_nothing(monkeypatch):
    usual = brwtip.sample(700, 990, delta_x=10, n=4)
    monkeypatch.setattr("brwtip.fkpp.table.leaps_per_checkpoint", lambda leaps: 768)
    np.testing.assert_allclose(brwtip.sample(700, 990, delta_x=10, n=4).log_n, usual.log_n)
