"""Tests of the tree sampler's family trees.

The trees must be those of the ensemble, survive a round trip through the Newick format, and give
the same laws of common ancestors as naive simulation.
"""

import io
import math
import random

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import brwtip
from helpers import MORTAL, verb

ASKED = {"T": 15, "xmin": 20, "delta_x": 2.5, "leaders": 3}


@pytest.fixture(scope="module")
def trees():
    return list(brwtip.trees(**ASKED, n=30))


def test_trees_are_those_of_the_ensemble(trees):
    ensemble = brwtip.sample(**ASKED, n=30, sampler="tree")
    for i, tree in enumerate(trees):
        inside = np.count_nonzero(tree.leaves > tree.leaves[0] - 2.55)
        assert (tree.leaves[0], np.log(inside)) == (ensemble.tip[i], ensemble.log_n[i, 0])
        assert (
            tree.ancestor_time(np.flatnonzero(tree.leaves >= 20)) == ensemble["ancestor_beyond"][i]
        )
        assert np.isnan(ensemble["ancestor_leaders"][i]) == (inside < 3)


def test_no_line_outruns_the_lattice(trees):
    for tree in trees:
        parent = tree.parent[:-1]
        elapsed = tree.time[:-1] - tree.time[parent]
        assert (
            abs(tree.position[:-1] - tree.position[parent]) <= 10 * (elapsed - 0.01) + 1e-6
        ).all()


@given(st.integers(0, 29), st.data())
def test_biopython_reads_the_same_ancestors(trees, number, data):
    tree = trees[number]
    read = Phylo.read(io.StringIO(tree.newick()), "newick")
    leaves = {int(leaf.name[1:].split("_")[0]) - 1: leaf for leaf in read.get_terminals()}
    assert sorted(leaves) == list(range(len(tree.leaves)))
    chosen = data.draw(st.lists(st.sampled_from(sorted(leaves)), min_size=1, max_size=5))
    ancestor = read.common_ancestor([leaves[leaf] for leaf in chosen])
    assert read.depths()[ancestor] == pytest.approx(tree.ancestor_time(chosen))


def test_newick_verb(trees, tmp_path):
    verb(*"newick -T 15 --xmin 20 --delta 2.5 --index 7 -o t.nwk".split(), cwd=tmp_path)
    assert (tmp_path / "t.nwk").read_text() == trees[7].newick() + "\n"


def naive_ancestor_times(rng, model, steps, xmin, window, beta):
    """Return the steps of the last common ancestors of the three leaders and of a weighted pair.

    The first is -1 if the window holds fewer than three. Each particle carries its whole line of
    descent, as the number of the child that was taken at each step.
    """
    while True:
        particles = [(0, ())]
        for _ in range(steps):
            drawn = rng.choices(model.broods, [b.p for b in model.broods], k=len(particles))
            particles = [
                (x + rng.choices(*zip(*law, strict=True))[0], (*names, child))
                for (x, names), brood in zip(particles, drawn, strict=True)
                for child, law in enumerate(brood.children)
            ]
        if particles and max(particles)[0] >= xmin:
            break
    rng.shuffle(particles)
    particles.sort(key=lambda particle: -particle[0])
    inside = [particle for particle in particles if particle[0] >= particles[0][0] - window]
    pair = rng.choices(inside, [math.exp(beta * x) for x, _ in inside], k=2)

    def ancestor(group):
        return sum(len({names[:t] for _, names in group}) == 1 for t in range(1, steps + 1))

    return ancestor(inside[:3]) if len(inside) >= 3 else -1, ancestor(pair)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [brwtip.Lattice(dt=1, dx=1, p_branch=0.3), brwtip.BRW(**MORTAL | {"dx": 1})]
)
def test_the_ancestors_of_leaders_and_of_pairs_against_naive_simulation(model):
    """χ² on the whole law, with false alarms at 1e-4 for each; a wrong beta must be seen."""
    rng, count = random.Random(1), 3000
    naive = np.array([naive_ancestor_times(rng, model, 6, 2, 3, 0.7) for _ in range(count)])

    def p_values(beta):
        options = {"sampler": "tree", "leaders": 3, "beta": beta, "model": model}
        ensemble = brwtip.sample(6, 2, delta_x=3, n=count, **options)
        for name, theirs in zip(("ancestor_leaders", "ancestor_pair"), naive.T, strict=True):
            ours = np.nan_to_num(ensemble[name], nan=-1).astype(int)
            table = np.array([np.bincount(times + 1, minlength=8) for times in (ours, theirs)])
            yield stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue

    assert min(p_values(0.7)) > 1e-4 > min(p_values(1.4))
