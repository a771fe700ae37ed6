"""Tests of sampling with several worker processes, and of signals that interrupt a call.

Workers must change no value, and a failed one must leave a clear error and no process behind.
"""

import multiprocessing
import os
import signal
import sys
import warnings

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import brwtip
from brwtip import BrwtipError
from helpers import BRWTIP, assert_refused, assert_same_data, mpiexec, run, verb


@pytest.mark.parametrize("sampler", ["leap", "step", "tree"])
def test_workers_share_the_work_and_change_no_value(sampler):
    def measured(workers):
        options = {"delta_x": [1, 2], "n": 41, "first": 7, "sampler": sampler, "workers": workers}
        return brwtip.sample(5, 9, **options, measure=lambda realization: {"pid": os.getpid()})

    alone, shared = measured(1), measured(2)
    assert set(alone.columns.pop("pid")) == {os.getpid()}
    assert os.getpid() not in shared.columns.pop("pid")
    assert_same_data(shared, alone)


def test_the_flag_changes_no_value_either(tmp_path):
    flags = ["sample", "-T", 5, "--delta", 1, "-n", 30, "--workers", 2, "-o", tmp_path / "e.h5"]
    printed = verb(*flags).stdout
    direct = brwtip.sample(5, delta_x=1, n=30)
    assert_same_data(brwtip.load(tmp_path / "e.h5"), direct)
    assert f"{direct.log_n.mean():.2f} ±" in printed
    assert_refused(run(*mpiexec(2), *BRWTIP, *flags, check=False), "for a run without MPI")


def dies_at(realization, number):
    """Send this signal to the second worker alone. The pool then ends the first with SIGTERM."""
    if realization.index == 25:
        os.kill(os.getpid(), number)
    return {"x": 1}


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        (
            lambda realization: {"x": 1 / (realization.index - 25)},
            r"test_workers.py, line \d+: Zero",
        ),
        (lambda realization: os.kill(os.getpid(), signal.SIGKILL), "killed .* lack of memory"),
        (
            lambda realization: dies_at(realization, signal.SIGUSR1),
            "^(?!.*memory).*SIGUSR1.*OpenMP",
        ),
        (
            lambda realization: dies_at(realization, signal.SIGTERM),
            "^(?!.*memory).*SIGTERM.*OpenMP",
        ),
        (lambda realization: os._exit(3), "^(?!.*memory).*exit status 3"),
        (lambda realization: {"x": [1] * (1 + realization.index // 15)}, "same names and shapes"),
    ],
)
def test_a_worker_that_fails_leaves_an_error_and_no_process(measure, cause):
    before = psutil.Process().children()
    with pytest.raises(BrwtipError, match=cause):
        brwtip.sample(5, delta_x=1, n=30, workers=2, measure=measure)
    assert psutil.Process().children() == before


def test_each_worker_keeps_to_one_thread():
    def threads(realization):
        return {"most": max(pool["num_threads"] for pool in threadpool_info())}

    with threadpool_limits(2):
        assert set(brwtip.sample(2, delta_x=1, n=2, workers=2, measure=threads)["most"]) == {1}
        assert threads(None) == {"most": 2}


def tips_and_warning(workers):
    with warnings.catch_warnings(record=True, action="always") as said:
        return list(brwtip.sample(2, delta_x=1, n=8, workers=workers).tip), str(said[0].message)


def test_inside_a_users_pool_one_process_does_the_work():
    alone = brwtip.sample(2, delta_x=1, n=8)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        tips, warning = pool.apply(tips_and_warning, [2])
    assert tips == list(alone.tip)
    assert "workers=2 acts as 1" in warning


def test_a_bad_number_of_workers():
    with pytest.raises(BrwtipError, match="or -1 for all cores"):
        brwtip.sample(5, delta_x=1, n=30, workers=0)


STRIKES = """
import random, signal, brwtip

class Struck(Exception):
    pass

def strike(number, frame):
    raise Struck

calls = [
    lambda: brwtip.sample(200, 290, delta_x=20, n=5000),
    lambda: brwtip.sample(20, 30, delta_x=5, n=5000, sampler="step"),
    lambda: brwtip.sample(20, 30, delta_x=3, n=5000, sampler="tree"),
    lambda: brwtip.sample(200, 290, delta_x=20, n=5000, model="bbm"),
    lambda: brwtip.exact(100, 145).ln_n_moments([10, 20]),
]
brwtip.Ensemble  # a library that is struck while it is imported may stay broken
signal.signal(signal.SIGALRM, strike)
random.seed(1)
struck = 0
for call in calls:
    for _ in range(25):
        try:
            signal.setitimer(signal.ITIMER_REAL, random.uniform(0.01, 0.08), 0.5)
            call()
        except Struck:
            struck += 1
        signal.setitimer(signal.ITIMER_REAL, 0)
print(struck, signal.getsignal(signal.SIGALRM) is strike)
"""


@pytest.mark.slow
def test_a_handler_that_raises_gives_an_ordinary_exception():
    """The alarm repeats, since Python drops an exception that strikes inside a finalizer."""
    assert run(sys.executable, "-c", STRIKES).stdout == "125 True\n"
