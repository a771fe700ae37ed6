"""Ensembles of very many shards."""

import io
import sys

from hypothesis import given
from hypothesis import strategies as st

import brwtip
from brwtip.run.batches import range_name
from brwtip.study.config import Study
from brwtip.study.outputs import shards_that_can_copy
from helpers import assert_refused, assert_same_data, verb


def test_merge_reads_names_from_its_input(tmp_path, monkeypatch):
    def merged(names, **options):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(names.encode())))
        return verb("merge", "-", "-o", "all.h5", cwd=tmp_path, **options)

    for first, name in enumerate(["a b.h5", "Δ.h5"]):
        verb(*f"sample -T 1 --delta 1 -n 1 --first {first} -o".split(), name, cwd=tmp_path)
    assert_refused(merged("\n", check=False), "names no shard")
    merged("Δ.h5\r\n\na b.h5")
    assert_same_data(brwtip.load(tmp_path / "all.h5"), brwtip.sample(1, delta_x=1, n=2))


@given(st.lists(st.tuples(st.integers(1, 10**7), st.sampled_from([1, 7, 1024])), min_size=1))
def test_shards_are_joined_only_where_there_are_too_many(sizes):
    entries = [
        {"T": 1, "seed": seed, "realizations": count, "shard_size": size}
        for seed, (count, size) in enumerate(sizes)
    ]
    planned = Study(study="s", delta_x=[1], ensembles=entries).planned
    wanted = [-(-count // size) for count, size in sizes]
    in_all = sum(ensemble.shard_count for ensemble in planned)
    assert in_all == sum(wanted) if sum(wanted) <= 2000 else 950 < in_all <= 2000
    for ensemble, (count, size), shards in zip(planned, sizes, wanted, strict=True):
        assert (ensemble.shard_size % size, ensemble.shards[-1].stop) == (0, count)
        assert ensemble.shard_size == size or shards > 2000 // len(sizes)


def test_a_joined_shard_copies_the_finished_ones(tmp_path):
    sample = "sample -T 1 --delta 1".split()
    for rows in (range(2), range(4, 6)):
        verb(*sample, "--first", rows.start, "-n", 2, "-o", range_name(rows), cwd=tmp_path)
    assert shards_that_can_copy(tmp_path, 6, 12) == {0}
    joined = range_name(range(6))
    assert "keeping 4" in verb(*sample, "-n", 6, "--reuse", ".", "-o", joined, cwd=tmp_path).stderr
    assert_same_data(brwtip.load(tmp_path / joined), brwtip.sample(1, delta_x=1, n=6))


@given(st.integers(1, 9), st.integers(1, 30), st.integers(1, 9), st.integers(1, 30))
def test_only_shards_with_something_to_copy_look_for_it(tmp_path_factory, size, count, old, had):
    def division(size, count):
        return {range(count)[start : start + size] for start in range(0, count, size)}

    folder, shards = tmp_path_factory.mktemp("shards"), division(size, count)
    for rows in division(old, had):
        (folder / range_name(rows)).touch()
    left = {row for rows in division(old, had) - shards for row in rows}
    assert shards_that_can_copy(folder, size, count) == {
        s.start for s in shards if left.intersection(s)
    }
