import io

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import brwtip
from helpers import BRWTIP, run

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
    run(*BRWTIP, *"newick -T 15 --xmin 20 --delta 2.5 --index 7 -o t.nwk".split(), cwd=tmp_path)
    assert (tmp_path / "t.nwk").read_text() == trees[7].newick() + "\n"
