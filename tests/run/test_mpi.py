"""Tests of shards under real MPI, with faults such as killed ranks and full disks.

Whatever went wrong, a job that is run again must end with the data of an undisturbed run.
"""

import os
import resource
import signal
import sys

import pytest

import brwtip
from helpers import (
    BRWTIP,
    assert_refused,
    assert_same_data,
    flip_bit,
    mpiexec,
    run,
    slow,
    started,
    verb,
    wait_for,
)

SAMPLE = "sample -T 200 --xmin 285 --delta 3 20 --leaders 3 -n 700 -o e.h5".split()
SLOWLY = [*SAMPLE, "--batch-size", 10]


@pytest.fixture(scope="module")
def undisturbed():
    return brwtip.sample(200, 285, delta_x=[3, 20], leaders=3, n=700)


def batches(folder):
    return sorted(folder.glob("*.batches/*.h5"))


def assert_finished(folder, undisturbed):
    assert_same_data(brwtip.load(folder / "e.h5"), undisturbed)
    assert not list(folder.glob("*.batches"))


@pytest.mark.parametrize(("ranks", "batch"), [slow(1, 1000), (2, 64), slow(3, 37)])
def test_data_do_not_depend_on_ranks_or_batches(tmp_path, undisturbed, ranks, batch):
    run(*mpiexec(ranks), *BRWTIP, *SAMPLE, "--batch-size", batch, "--ranks", ranks, cwd=tmp_path)
    assert_finished(tmp_path, undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"sampler": "step"},
        {"sampler": "tree"},
        {"model": "bbm"},
        {"model": "bbm", "sampler": "tree"},
    ],
)
def test_every_sampler_runs_under_mpi(tmp_path, options):
    flags = [f"--{key}={value}" for key, value in options.items()]
    sample = "sample -T 8 --xmin 12 --delta 2 -n 9 -o e.h5".split()
    run(*mpiexec(2), *BRWTIP, *sample, *flags, cwd=tmp_path)
    assert_finished(tmp_path, brwtip.sample(8, 12, delta_x=2, n=9, **options))


@pytest.mark.parametrize("fault", [slow("SIGTERM to the launcher"), "kill -9 of a rank"])
def test_a_killed_job_keeps_its_batches(tmp_path, undisturbed, fault):
    with started(*mpiexec(2), *BRWTIP, *SLOWLY, cwd=tmp_path, log=tmp_path / "log") as job:
        wait_for(lambda: len(batches(tmp_path)) > 3)
        if fault.startswith("SIGTERM"):
            job.send_signal(signal.SIGTERM)
        else:
            [child for child in job.children(recursive=True) if not child.children()][-1].kill()
        wait_for(lambda: job.poll() is not None)
    assert not (tmp_path / "e.h5").exists()
    flip_bit(batches(tmp_path)[0])
    kept = 10 * (len(batches(tmp_path)) - 1)
    assert f"keeping {kept} realizations" in run(*mpiexec(3), *BRWTIP, *SAMPLE, cwd=tmp_path).stderr
    assert_finished(tmp_path, undisturbed)


FAILING_RANK = """
import os, time
from brwtip.cli import main
from brwtip.run import sampling

def broken(*arguments):
    if os.environ["PMI_RANK"] == "1":
        raise ZeroDivisionError("planted")
    time.sleep(1e6)

sampling.sample_batch = broken
main()
"""


@pytest.mark.slow
def test_an_exception_on_one_rank_ends_the_job(tmp_path, undisturbed):
    result = run(
        *mpiexec(2), sys.executable, "-c", FAILING_RANK, *SAMPLE, cwd=tmp_path, check=False
    )
    assert result.returncode != 0
    assert "rank 1: Traceback" in result.stderr
    assert "planted" in result.stderr
    verb(*SAMPLE, cwd=tmp_path)
    assert_finished(tmp_path, undisturbed)


@pytest.mark.slow
def test_a_lone_rank_that_expects_company_writes_nothing(tmp_path):
    result = run(*BRWTIP, *SAMPLE, "--ranks", 2, cwd=tmp_path, check=False)
    assert_refused(result, "2 ranks were expected, but MPI sees 1")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_two_copies_at_once_do_no_harm(tmp_path, undisturbed):
    """The first is paused in mid-run, and wakes to find its batches cleared away."""
    with started(*BRWTIP, *SLOWLY, cwd=tmp_path, log=tmp_path / "first") as first:
        wait_for(lambda: batches(tmp_path))
        with started(
            *mpiexec(2), *BRWTIP, *SLOWLY, cwd=tmp_path, log=tmp_path / "second"
        ) as second:
            wait_for(lambda: len(batches(tmp_path)) > 20)
            first.suspend()
            assert second.wait() == 0
        first.resume()
        assert first.wait() == 0
    assert_finished(tmp_path, undisturbed)


@pytest.mark.slow
def test_a_refused_write_leaves_nothing_that_looks_finished(tmp_path, undisturbed):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, 25_000))  # a batch fits, the shard not

    result = run(*BRWTIP, *SAMPLE, "--batch-size", 100, cwd=tmp_path, check=False, preexec_fn=limit)
    assert_refused(result, "cannot write e.h5")
    assert [path.suffix for path in tmp_path.iterdir()] == [".batches"]
    assert "keeping 700" in verb(*SAMPLE, cwd=tmp_path).stderr
    assert_finished(tmp_path, undisturbed)


@pytest.mark.slow
def test_a_full_disk(tmp_path, undisturbed):
    mount = ["mount", "-t", "tmpfs", "-o", "size=100k", "none", tmp_path]
    if os.geteuid() or run(*mount, check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        result = run(*mpiexec(2), *BRWTIP, *SLOWLY, cwd=tmp_path, check=False)
        assert_refused(result, "No space left on device")
        assert not (tmp_path / "e.h5").exists()
        run("mount", "-o", "remount,size=10m", tmp_path)
        assert "keeping" in verb(*SAMPLE, cwd=tmp_path).stderr
        assert_finished(tmp_path, undisturbed)
    finally:
        run("umount", "--lazy", tmp_path)
