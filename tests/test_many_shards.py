"""What lets an ensemble have a hundred thousand shards."""

import io
import sys
from types import SimpleNamespace
from unittest.mock import Mock

from hypothesis import given
from hypothesis import strategies as st

import brwtip
from brwtip.run.batches import range_name
from brwtip.study.outputs import inheriting
from brwtip.workflow import scaling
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


def test_inputs_are_searched_for_pipes_once():
    looked_at = []

    class Source:
        @property
        def pipe_or_service_output(self):
            looked_at.append(self)
            return {"pipe"} if len(looked_at) == 7 else set()

    job = Mock()
    job.dag.dependencies = {job: [Source() for _ in range(20)]}
    assert [scaling._is_piped(job, path) for path in ("a", "pipe", "b")] == [False, True, False]
    assert len(looked_at) == 20


def test_a_round_weighs_few_shards_and_every_other_job():
    class Job:
        def __init__(self, name):
            self.name = name

    jobs = [Job("shard") for _ in range(5000)] + [Job("exact") for _ in range(99)]
    dag = Mock(ready_jobs=set(jobs[:-1]), needrun_jobs=lambda: jobs)
    weighed = set(scaling._some_ready_jobs(SimpleNamespace(workflow=SimpleNamespace(dag=dag))))
    assert weighed.intersection(jobs[5000:]) == set(jobs[5000:-1])
    assert 0 < len(weighed.intersection(jobs[:5000])) < 100


def test_the_scheduler_has_one_alarm_at_a_time(monkeypatch):
    timer, scheduler = Mock(), SimpleNamespace(_open_jobs=Mock())
    monkeypatch.setattr(scaling.threading, "Timer", timer)
    for alarms in (1, 2):
        for _ in range(3):
            scaling._wake_once(scheduler, 1)
        timer.call_args.args[1]()
        assert timer.call_count == scheduler._open_jobs.release.call_count == alarms


@given(st.integers(1, 9), st.integers(1, 30), st.integers(1, 9), st.integers(1, 30))
def test_only_shards_with_something_to_copy_look_for_it(tmp_path_factory, size, count, old, had):
    def division(size, count):
        return {range(count)[start : start + size] for start in range(0, count, size)}

    folder, shards = tmp_path_factory.mktemp("shards"), division(size, count)
    for rows in division(old, had):
        (folder / range_name(rows)).touch()
    left = {row for rows in division(old, had) - shards for row in rows}
    assert inheriting(folder, size, count) == {s.start for s in shards if left.intersection(s)}
