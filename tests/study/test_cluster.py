"""The parts of the cluster layer that need no Slurm."""

import itertools
import math
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brwtip import BrwtipError
from brwtip.problem import cost
from brwtip.problem.cost import Cost
from brwtip.run import shard
from brwtip.run.batches import BATCH_SECONDS, range_name
from brwtip.run.communicator import Communicator
from brwtip.study import jobs
from brwtip.study.cluster import CLUSTER_FILE, Cluster, load_cluster
from brwtip.study.outputs import overlapping
from brwtip.study.slurm.partitions import Partition, whole_minutes
from helpers import run, verb


@pytest.mark.parametrize(
    ("limit", "minutes"),
    [("5:00", 5), ("1:30:00", 90), ("2-01:00:00", 2940), ("infinite", math.inf)],
)
def test_time_limits(limit, minutes):
    assert whole_minutes(limit) == minutes


@given(
    st.lists(st.tuples(st.integers(1, 8), st.integers(8, 999)), min_size=1, max_size=6), st.data()
)
def test_the_most_memory_fits_and_no_more_does(nodes, data):
    widest = data.draw(st.integers(1, len(nodes)))
    partition = Partition(60, tuple(nodes), most_nodes=widest)
    ranks = data.draw(st.integers(1, partition.cpus))
    most = partition.megabytes_each(ranks)

    def fits(each):
        choices = itertools.combinations(nodes, widest)
        return any(sum(min(cpus, mb // each) for cpus, mb in some) >= ranks for some in choices)

    assert fits(most)
    assert not fits(most + 1)


@pytest.mark.parametrize(("seconds", "size"), [("inf", 64), ("30", 16), ("7", 4), ("0.1", 2)])
def test_batches_shrink_to_fit_a_short_job(monkeypatch, seconds, size):
    """Here the table takes 3 s and a realization 1 s, so a batch below 2 gains little."""
    monkeypatch.setattr(cost, "shard_cost", lambda spec, count, *_: Cost(3 + count, 0, 0))
    monkeypatch.setenv(BATCH_SECONDS, seconds)
    made = []
    monkeypatch.setattr(shard, "make_shard", lambda *given: sys.exit(made.extend(given)))
    verb(*"sample -T 10 --delta 1 -n 99 --batch-size 64 -o e.h5".split())
    assert made[0].batch_size == size


def test_each_retry_doubles_the_time_and_adds_half_to_the_memory():
    cost, attempts = Cost(seconds=1200, memory_mb=1000, disk_mb=0), (1, 2, 3)
    assert [jobs.minutes(600, attempt) for attempt in attempts] == [38, 76, 152]
    first, *later = (jobs.megabytes(cost, attempt) for attempt in attempts)
    assert first > 1000 and later == pytest.approx([1.5 * first, 2 * first], abs=3)


@given(st.sets(st.integers(0, 5)), st.integers(1, 40))
def test_overlapping_shards(tmp_path_factory, chosen, size):
    folder = tmp_path_factory.mktemp("shards")
    forced = [range(6 * number, 6 * number + 6) for number in chosen]
    older = {folder / range_name(rows): rows for rows in (range(s, s + size) for s in range(40))}
    for path in older:
        path.touch()
    rows = {row for shard in forced for row in shard}
    assert set(overlapping(folder, forced)) == {p for p in older if rows.intersection(older[p])}


def test_sbatch_options_stay_words(tmp_path):
    typed = ["""--a=$(touch${IFS}hacked) --b="x  y";>made""", "* '`id`' --c=$HOME"]
    (tmp_path / "a file").touch()
    shell = run(
        "sh", "-c", f"printf '%s\\n' {Cluster(sbatch_options=typed).sbatch_options}", cwd=tmp_path
    )
    words = ["--a=$(touch${IFS}hacked)", "--b=x  y;>made", "*", "`id`", "--c=$HOME"]
    assert shell.stdout.splitlines() == words


@pytest.mark.parametrize("text", ["", "\n", "# account: lab\n", "---\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_empty_site_is_a_missing_one(tmp_path, text, encoding):
    missing = load_cluster(tmp_path)
    (tmp_path / "cluster").mkdir()
    (tmp_path / CLUSTER_FILE).write_text(text, encoding)
    assert load_cluster(tmp_path) == missing
    (tmp_path / CLUSTER_FILE).write_text(f"{text}account lab", encoding)
    with pytest.raises(BrwtipError, match="key: value"):
        load_cluster(tmp_path)


def test_a_library_under_another_name_is_not_said_to_be_unloadable(monkeypatch):
    import mpi4py

    monkeypatch.delattr(mpi4py, "MPI", raising=False)
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", None)  # as when its linking fails
    monkeypatch.setenv("MPI4PY_LIBMPI", "/opt/libmpi_cray.so")
    with pytest.raises(BrwtipError, match="which loads, but mpi4py needs it under another name"):
        Communicator(expected=2)


@pytest.mark.parametrize(
    "keys",
    [
        {"job_minutes": 0},
        {"whole_node_cpus": "yes"},
        {"max_jobs": 0},
        {"max_minutes": "1:00"},
        {"sbatch_options": "'"},
        {"setup": [{}]},
    ],
)
def test_a_bad_site_names_its_key(keys):
    with pytest.raises(BrwtipError, match=next(iter(keys))):
        Cluster(**keys)
