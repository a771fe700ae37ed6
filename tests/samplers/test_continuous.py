"""Tests of the tree sampler for BBM.

`brwtip verify` compares it with the solver and with naive simulation. Here are the form of its
trees, T = inf, the published rule, its guards and its refusals. Every statistical test allows 4.5
standard errors, and so has a false-alarm rate of 7e-6 for each quantity.
"""

import io
import math
from math import inf

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtr

import brwtip
from brwtip.fkpp.continuous.table import continuous_table
from brwtip.problem.spec import Spec
from brwtip.samplers.continuous.batch import request_for
from brwtip.samplers.continuous.lines import grow
from brwtip.samplers.continuous.paths import paths_of
from brwtip.samplers.continuous.workspace import TUNING, Tuning, make_workspace
from brwtip.support.jit import specialized_for
from helpers import assert_refused, verb

pytestmark = pytest.mark.filterwarnings("ignore:BIASED")
TREE = {"model": "bbm", "sampler": "tree"}
Z_LIMIT = 4.5


def mean_and_error(values):
    return np.mean(values), np.std(values) / math.sqrt(len(values))


def z_of(values, expected, other_error=0):
    mean, error = mean_and_error(values)
    return (mean - expected) / math.hypot(error, other_error)


def leaf_counts(count, tuning=TUNING, change=lambda splines: splines, most_lines=None, **keys):
    """Return the numbers of leaves of some trees, straight from the kernel, which is quickest."""
    spec = Spec.of(**TREE, **keys)
    table = continuous_table(spec, spec.has_marked_line)
    work = make_workspace(tuning)
    work = work._replace(lines=work.lines[:most_lines])
    arguments = np.random.default_rng(1), change(table.splines), work, request_for(spec, table)
    grow_one = specialized_for(grow, *arguments)
    return np.array([grow_one(*arguments) and work.used[0] for _ in range(count)])


QUESTIONS = [
    {"T": 0.01},
    {"T": 3, "keep": "all"},
    {"T": 3, "xmin": 5, "keep": "all", "rule": "published"},
    {"T": 6, "xmin": 2},
    {"T": 6, "xmin": 7, "rule": "published"},
    {"T": 6, "xmax": -3},
    {"T": 4, "tip": 9.3, "model": {"variance": 2, "rate": 3}},
    {"T": 1e9, "alpha": 0.5},
    {"T": inf},
    {"T": inf, "xmin": inf},
]


@pytest.mark.parametrize("keys", QUESTIONS, ids=str)
@settings(max_examples=5)
@given(index=st.integers(0, 10**6))
def test_a_tree_is_well_formed_and_is_that_of_the_ensemble(keys, index):
    keys = TREE | keys | {"delta_x": [0.4, 1.5], "leaders": 3, "n": 1, "first": index}
    (tree,), ensemble = brwtip.trees(**keys), brwtip.sample(**keys)
    count, nodes, parent = len(tree.leaves), np.arange(len(tree.parent) - 1), tree.parent[:-1]
    assert tree.parent[-1] == -1 and (parent > nodes).all()
    assert np.bincount(parent, minlength=2 * count - 1).tolist() == [0] * count + [2] * (count - 1)
    assert (tree.time[1:] <= tree.time[:-1]).all() and (tree.age[1:] >= tree.age[:-1]).all()
    assert ((tree.time[parent] < tree.time[nodes]) | (tree.age[parent] > tree.age[nodes])).all()
    assert tree.time + tree.age == pytest.approx(keys["T"], rel=1e-15)
    assert np.isfinite(np.minimum(tree.time, tree.age)).all() and np.isfinite(tree.position).all()

    depths = tree.leaves[0] - tree.leaves
    assert tree.leaves[0] == ensemble.tip[0] and (np.diff(depths) >= 0).all()
    assert np.log([sum(depths <= 0.4), sum(depths <= 1.5)]).tolist() == ensemble.log_n[0].tolist()
    assert keys.get("keep") == "all" or depths[-1] <= 1.5
    leaders = tree.ancestor(range(3 if sum(depths <= 1.5) >= 3 else 0))
    stored = ensemble["ancestor_leaders"][0], ensemble["ancestor_leaders.age"][0]
    assert np.array_equal(leaders, stored, equal_nan=True)
    if ensemble.xmin is not None:
        assert tree.leaves[0] >= ensemble.xmin - 1e-12
        if keys.get("keep") == "all" or tree.leaves[0] - ensemble.xmin < 1.5:
            beyond = tree.ancestor(np.flatnonzero(tree.leaves >= ensemble.xmin - 1e-12))
            assert beyond == (ensemble["ancestor_beyond"][0], ensemble["ancestor_beyond.age"][0])


def test_free_complete_trees_move_and_branch_as_bbm_does():
    """Over all branches, displacements are Gaussian; and the population is geometric."""
    T, model = 1.5, {"variance": 2.5, "rate": 1.4}
    sizes, squares = [], []
    for tree in brwtip.trees(T, delta_x=0, n=3000, model=model, keep="all"):
        sizes.append(len(tree.leaves))
        steps, times = (
            each - np.append(each, 0)[tree.parent] for each in (tree.position, tree.time)
        )
        squares += list(steps**2 / times)
    assert abs(z_of(squares, 2.5)) < Z_LIMIT  # The standard error is 0.7%.
    assert abs(z_of(sizes, math.exp(1.4 * T))) < Z_LIMIT
    assert abs(z_of(np.equal(sizes, 1), math.exp(-1.4 * T))) < Z_LIMIT


def test_infinite_time_keeps_its_digits_at_both_ends():
    trees = list(brwtip.trees(inf, delta_x=1, n=40, **TREE))
    branchings = [np.array([t.time, t.age, t.position])[:, len(t.leaves) :] for t in trees]
    time, age, position = np.concatenate(branchings, axis=1)
    early, late = time < 100, age < 100
    for times in (time[early], age[late]):
        # Next to 10¹², doubles are 2⁻¹³ apart.
        assert len(times) > 20 and (times * 2**13 % 1 != 0).all()
    assert abs(position[early] - math.sqrt(2) * time[early]).max() < 60
    assert abs(position[late] + math.sqrt(2) * age[late]).max() < 60


@pytest.mark.parametrize("keys", [{"T": inf, "delta_x": 2}, {"T": 3, "delta_x": 20, "keep": "all"}])
def test_a_measurement_sees_the_tree_and_true_depths(keys):
    def measure(realization):
        depths = realization.tip - realization.tree.leaves
        found = {"sums": [realization.counts @ realization.mean_depths, depths.sum()]}
        if inf > realization.T:
            lags = math.sqrt(2) * realization.T - realization.tree.leaves
            found["Z"] = realization.derivative_martingale(), lags @ np.exp(-math.sqrt(2) * lags)
        return found

    ensemble = brwtip.sample(**TREE, **keys, n=20, measure=measure)
    assert np.array_equal(ensemble.log_n, brwtip.sample(**TREE, **keys, n=20).log_n)
    assert ensemble["sums"][:, 0] == pytest.approx(ensemble["sums"][:, 1], abs=1e-9)
    if "Z" in ensemble:
        assert ensemble["Z"][:, 0] == pytest.approx(ensemble["Z"][:, 1], rel=2e-3, abs=1e-4)


def test_newick_at_infinite_time_has_infinite_branches_between_the_ends(tmp_path):
    verb("newick", "-T", "inf", "--model", "bbm", "--delta", 1.5, "-o", tmp_path / "t.nwk")
    (tree,) = brwtip.trees(inf, delta_x=1.5, n=1, model="bbm")
    read = Phylo.read(io.StringIO((tmp_path / "t.nwk").read_text()), "newick")
    lengths = np.array([clade.branch_length for clade in read.find_clades()])
    crosses = np.isfinite(tree.age) & np.isinf(np.append(tree.age, inf)[tree.parent])
    assert len(read.get_terminals()) == len(tree.leaves)
    assert np.isinf(lengths).sum() == crosses.sum() > 0 and (lengths > 0).all()


def test_infinite_time_is_stored_and_replayed_whatever_the_workers(tmp_path):
    with pytest.warns(match="the tree sampler is taken, since no other reaches T=inf"):
        ensemble = brwtip.sample(inf, inf, delta_x=1, n=20, model="bbm", workers=2)
    flags = "-T", "inf", "--xmin", "inf", "--model", "bbm", "--delta", 1, "--batch-size", 7
    verb("sample", *flags, "-n", 20, "-o", tmp_path / "far.h5")
    stored = brwtip.load(tmp_path / "far.h5")
    assert (stored.xmin, stored.parameters) == (0, ensemble.parameters)
    for other in (stored, brwtip.sample(**stored.parameters, n=20)):
        for name, column in ensemble.columns.items():
            assert np.array_equal(other[name], column, equal_nan=True)
    assert (
        np.isinf(stored["ancestor_pair"]).all() and np.isfinite(stored["ancestor_pair.age"]).all()
    )


def test_a_reference_value_holds_with_a_very_different_tuning():
    """The value comes from a separate implementation. The standard error is 0.01."""
    counts = leaf_counts(10_000, Tuning(0.3, 1.0, 0.8, 0.4, 1.5), T=300, xmin=430, delta_x=2)
    assert abs(z_of(np.log(counts), 2.2304)) < Z_LIMIT


def naive_under_the_published_rule(T, xmin, delta_x, count):
    """Return the weight, the tip, n in the window and n beyond xmin of free, naive realizations.

    The paper's marked particle branches with a density in proportion to 1 - Q² = 2u (1 - u / 2).
    So its algorithm gives a realization the weight Σ Π (1 - u / 2), with a term for each particle
    beyond xmin and a factor for each branching on that particle's line of descent.
    """
    distances, taus = np.arange(-15, 15, 0.05), np.linspace(0.002, T, 2000)
    u = [ndtr(-distances / math.sqrt(taus[0]))]
    for step in np.diff(taus):
        curvature = np.diff(np.pad(u[-1], 1, "edge"), 2) / 0.05**2
        u.append(u[-1] + step * (curvature / 2 + u[-1] * (1 - u[-1])))
    u_at = RegularGridInterpolator((taus, distances), np.array(u))
    rng = np.random.default_rng(1)
    run, x, left, weight = np.arange(count), np.zeros(count), np.full(count, T), np.ones(count)
    ends = []
    while len(run):
        life = rng.standard_exponential(len(run))
        x = x + np.sqrt(np.minimum(life, left)) * rng.standard_normal(len(run))
        ends.append(np.array([run, x, weight])[:, life >= left])
        run, x, left, weight = (each[life < left] for each in (run, x, left - life, weight))
        weight = weight * (1 - u_at((left.clip(taus[0]), xmin - x)) / 2)
        run, x, left, weight = (np.repeat(each, 2) for each in (run, x, left, weight))
    run, x, weight = np.concatenate(ends, axis=1)
    run, tips = run.astype(int), np.full(count, -inf)
    np.maximum.at(tips, run, x)
    inside, beyond = x >= tips[run] - delta_x, x >= xmin
    return (
        np.bincount(run, weight * beyond),
        tips,
        np.bincount(run, inside),
        np.bincount(run, beyond),
    )


@pytest.mark.parametrize("keep", ["tip", "all"])
def test_the_published_rule_is_the_papers_and_differs_from_the_corrected_one(keep):
    weights, tips, inside, beyond = naive_under_the_published_rule(2.0, 2.0, 0.8, 60_000)
    naive = {"tip": tips, "log_n": np.log(inside), "log_n_beyond": np.log(beyond.clip(1))}
    largest_z = {}
    for rule in ("published", "corrected"):
        ensemble = brwtip.sample(2, 2, delta_x=0.8, n=4000, keep=keep, rule=rule, **TREE)
        scores = []
        for name in naive.keys() & ensemble.columns.keys():
            mean = np.average(naive[name], weights=weights)
            error = np.linalg.norm(weights * (naive[name] - mean)) / weights.sum()
            scores.append(abs(z_of(ensemble[name].ravel(), mean, error)))
        largest_z[rule] = max(scores)
    assert largest_z["published"] < Z_LIMIT < largest_z["corrected"]


def test_a_bound_that_fails_stops_the_sampler():
    keys = {"T": 50, "xmin": 75, "delta_x": 1}
    with pytest.raises(brwtip.BrwtipError, match="bound on u has failed"):
        leaf_counts(100, change=lambda s: s._replace(log_bound=s.log_bound - 2), **keys)

    def wavy(splines):
        waves = 0.3 * np.sin(np.arange(splines.density.shape[1]))
        return splines._replace(density=splines.density + waves)

    with pytest.raises(brwtip.BrwtipError, match="bound on a step has failed"):
        leaf_counts(100, change=wavy, **keys)


def test_a_tree_that_does_not_fit_is_an_error():
    with pytest.raises(brwtip.BrwtipError, match="passed the limit"):
        leaf_counts(10, most_lines=20, T=20, delta_x=3)


def test_the_estimate_of_a_trees_size_errs_on_the_high_side():
    for T, xmin, size in [(5, None, 6), (100, None, 4), (100, 145, 6), (20, 45, 9), (20, 100, 30)]:
        estimate = Spec.of(**TREE, T=T, xmin=xmin, delta_x=size).log_leaves
        assert -0.1 < estimate - brwtip.exact(T, xmin, model="bbm").ln_mean_n(size) < 3


def test_paths_pass_through_the_nodes_of_the_tree_and_diffuse_between_them():
    keys = TREE | {"T": 40, "xmin": 90, "delta_x": 3, "model": {"variance": 2, "rate": 1}}
    spec, (tree,) = Spec.of(**keys), brwtip.trees(**keys, n=1, first=2)
    paths = paths_of(spec, continuous_table(spec), 2, np.linspace(0, 40, 4001))
    assert (paths[0].time[0], paths[0].position[0]) == pytest.approx((0, 0), abs=1e-9)
    assert sorted(path.position[-1] for path in paths) == pytest.approx(tree.leaves[::-1])
    starts = sorted((path.time[0], path.position[0]) for path in paths[1:])
    nodes = np.column_stack([tree.time, tree.position])[: len(paths) - 1 : -1]
    assert np.array(starts) == pytest.approx(nodes)
    squares = np.diff(paths[0].position - 2.25 * paths[0].time) ** 2 / np.diff(paths[0].time)
    assert abs(z_of(squares, 2)) < Z_LIMIT


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"T": 14, "keep": "all"}, r"keep 'all' at T=14 would hold 1.2e\+06 particles"),
        ({"T": inf, "keep": "all"}, "infinitely many"),
        ({"T": inf, "delta_x": 10}, r"delta_x=10 at T=inf would hold 1.5e\+07 particles"),
        ({"T": 1e4, "xmax": 0}, "xmax=0 is too far behind the front"),
        ({"T": 1e4, "xmin": 0, "rule": "published"}, "xmin=0 is too far behind the front"),
        ({"T": 5, "xmax": 3, "rule": "published"}, "cannot hold the tip back"),
        ({"T": 1e7, "model": {"rate": 1e6}}, "1e\\+13 lifetimes"),
        ({"T": inf, "tip": 3}, "the front passes any finite"),
        ({"T": inf, "model": "lattice"}, "only by the tree sampler, for bbm"),
        ({"T": inf, "sampler": "leap"}, "only by the tree sampler, for bbm"),
        ({"T": 5, "sampler": "leap", "keep": "all"}, "need the tree sampler"),
        ({"T": 5, "threshold": 10}, "takes no threshold"),
        ({"T": 5, "measure": dict, "times": [1]}, "needs the leap sampler"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(keys, cause):
    with pytest.raises(brwtip.BrwtipError, match=cause):
        brwtip.sample(**TREE | {"delta_x": 1, "n": 1} | keys)


def test_a_stored_table_is_refused(tmp_path):
    flags = "-T", 5, "--model", "bbm", "--sampler", "tree", "--delta", 1, "-n", 1, "-o", "x.h5"
    result = verb("sample", *flags, "--table", "t.h5", cwd=tmp_path, check=False)
    assert_refused(result, "need no --table")
