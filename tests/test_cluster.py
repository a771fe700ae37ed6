"""The parts of the cluster layer that need no Slurm."""

import math
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brwtip import BrwtipError
from brwtip.cost import shard_cost
from brwtip.run.names import range_name
from brwtip.study import jobs
from brwtip.study.cluster import Cluster
from brwtip.study.config import Study
from brwtip.study.outputs import overlapping
from brwtip.study.slurm.partitions import Partition, whole_minutes
from brwtip.study.slurm.queue import QueuedJob


@pytest.mark.parametrize(
    ("limit", "minutes"),
    [("5:00", 5), ("1:30:00", 90), ("2-01:00:00", 2940), ("infinite", math.inf)],
)
def test_time_limits(limit, minutes):
    assert whole_minutes(limit) == minutes


@given(st.lists(st.tuples(st.integers(1, 8), st.integers(8, 999)), min_size=1), st.data())
def test_the_most_memory_fits_and_no_more_does(nodes, data):
    partition = Partition(60, tuple(nodes))
    ranks = data.draw(st.integers(1, partition.cpus))
    most = partition.megabytes_each(ranks)
    room = [sum(min(cpus, mb // each) for cpus, mb in nodes) for each in (most, most + 1)]
    assert room[0] >= ranks > room[1]


def test_a_job_is_withdrawn_only_if_waiting_cannot_help():
    never = "PartitionTimeLimit QOSMaxWallDurationPerJobLimit AssocMaxCpuPerJobLimit QOSNotAllowed"
    later = "Priority Resources JobHeldUser QOSMaxJobsPerUserLimit QOSGrpCpuLimit PartitionDown"
    reasons = [*never.split(), *later.split()]
    assert [r for r in reasons if QueuedJob("1", "PENDING", r, "", "").is_hopeless] == never.split()


def test_batches_shrink_to_fit_a_short_job(monkeypatch):
    (ensemble,) = Study(study="s", delta_x=[90], ensembles=[{"T": 16000, "xmin": 22350}]).planned
    assert jobs.batch_size(ensemble) == ensemble.batch_size
    half = shard_cost(ensemble.spec, ensemble.batch_size, 1, ensemble.batch_size).seconds / 2
    monkeypatch.setenv(jobs.BATCH_SECONDS, str(half))
    size = jobs.batch_size(ensemble)
    assert half / 2 < shard_cost(ensemble.spec, size, 1, size).seconds <= half


@given(st.sets(st.integers(0, 5)), st.integers(1, 40))
def test_overlapping_shards(tmp_path_factory, chosen, size):
    folder = tmp_path_factory.mktemp("shards")
    forced = [range(6 * number, 6 * number + 6) for number in chosen]
    older = {folder / range_name(rows): rows for rows in (range(s, s + size) for s in range(40))}
    for path in older:
        path.touch()
    rows = {row for shard in forced for row in shard}
    assert set(overlapping(folder, forced)) == {p for p in older if rows.intersection(older[p])}


@given(st.lists(st.text()))
def test_sbatch_options_stay_words(words):
    assert Cluster(sbatch_options=shlex.join(words)).sbatch_options == shlex.join(words)


@pytest.mark.parametrize(
    "keys", [{"max_jobs": 0}, {"max_minutes": "1:00"}, {"sbatch_options": "'"}, {"setup": [{}]}]
)
def test_a_bad_site_names_its_key(keys):
    with pytest.raises(BrwtipError, match=next(iter(keys))):
        Cluster(**keys)
