"""Running batches on several cores of one machine, without MPI.

`sampling.py` calls `run_batches`, which does the work in this process or in a pool of worker
processes. Workers are forked. So they share the table and the compiled kernels with this process,
and can run a function that was defined in a notebook.
"""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.context import ForkContext, ForkProcess
from typing import Any, NamedTuple

from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError, Note
from brwtip.support.progress import Progress, part_of
from brwtip.support.signals import keep_to_one_thread
from brwtip.support.validation import whole_number

# A function that samples the realizations with these indices, and returns their columns.
Work = Callable[[range, Progress], Columns]
_POLL_SECONDS = 0.2  # how often progress is read, and how often a worker checks that it is wanted
_MAX_WORKERS = 1024  # a larger number is taken for a mistake
# This is set only in a worker. It holds the work, all batches, and an array in shared memory with
# the fraction of each batch that is done.
_job: tuple[Work, list[range], Any]


class FinishedBatch(NamedTuple):
    """The result of one batch."""

    indices: range  # the indices of its realizations
    columns: Columns  # arrays by name, with one row for each realization
    cpu_seconds: float  # the time that the process which sampled it spent on it


def worker_count(workers: Any) -> int:
    """Check a user's `workers` argument, and return the number of processes to use.

    -1 stands for all the cores that this process may use. Inside a multiprocessing pool the result
    is 1, with a warning.
    """
    try:
        count = whole_number(workers)
    except ValueError:
        count = 0  # which is refused below
    if count == -1:
        has_affinity = hasattr(os, "sched_getaffinity")
        count = len(os.sched_getaffinity(0)) if has_affinity else (os.cpu_count() or 1)
    elif not 1 <= count <= _MAX_WORKERS:
        raise BrwtipError(
            f"workers: expected 1 to {_MAX_WORKERS}, or -1 for all cores; not {workers!r}"
        )
    if count > 1 and multiprocessing.current_process().daemon:
        warnings.warn(
            f"workers={workers} acts as 1 in a process of a multiprocessing pool, which may start "
            "no others; the values are the same",
            Note,
            stacklevel=3,
        )
        return 1
    return count


def _timed(work: Work, indices: range, report: Progress) -> FinishedBatch:
    start = time.process_time()
    columns = work(indices, report)
    return FinishedBatch(indices, columns, time.process_time() - start)


def _exit_when_unwanted(parent: int, is_wanted: Any) -> None:
    """End this worker as soon as its parent dies or clears the shared flag `is_wanted`."""
    while is_wanted.value and os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(1)


def _start_worker(
    work: Work, batches: list[range], fractions_done: Any, parent: int, is_wanted: Any
) -> None:
    """Prepare a newly forked worker: store its job, and set up its signals and threads."""
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

    global _job
    _job = work, batches, fractions_done
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Each worker would otherwise use every core. The first call limits the libraries that are
    # already loaded, and the second those that are loaded later.
    threadpool_limits(1)
    keep_to_one_thread()
    threading.Thread(target=_exit_when_unwanted, args=(parent, is_wanted), daemon=True).start()


def _do_batch(number: int) -> FinishedBatch:
    """Run the batch with this number in a worker, and post its progress for the parent to read."""
    work, batches, fractions_done = _job

    def report(fraction: float) -> None:
        fractions_done[number] = fraction

    return _timed(work, batches[number], report)


class _RecordingForkContext(ForkContext):
    """A context that keeps the processes it forks, since a pool does not tell how they ended."""

    def __init__(self) -> None:
        self.started: list[ForkProcess] = []

    def Process(self, **arguments: Any) -> ForkProcess:  # type: ignore[override]
        self.started.append(ForkProcess(**arguments))
        return self.started[-1]


def _cause_of_death(workers: list[ForkProcess]) -> str:
    """Return a message that tells the user why a worker died."""
    # A negative exit code stands for a signal. Once one worker has died, the pool ends the others
    # with SIGTERM, so any other code is the cause.
    codes = (worker.exitcode or 0 for worker in workers)
    code = next((code for code in codes if code != -signal.SIGTERM), -signal.SIGTERM)
    if code == -signal.SIGKILL:
        return "a worker was killed (SIGKILL), perhaps for lack of memory; use fewer workers"
    names = {-each.value: each.name for each in signal.Signals}
    return (
        f"a worker ended with {names.get(code, f'exit status {code}')}; it may have printed why. "
        "Workers are forked, which a library that has already run threads, as with OpenMP, may "
        "not survive; workers=1 gives the same values"
    )


def _run_in_workers(
    work: Work, batches: list[range], workers: int, report: Progress
) -> Iterator[FinishedBatch]:
    """Yield the batches as a pool of workers finishes them. No worker outlives an error."""
    context = _RecordingForkContext()
    fractions_done = context.RawArray("d", len(batches))
    is_wanted = context.RawValue("b", 1)
    arguments = work, batches, fractions_done, os.getpid(), is_wanted
    pool = ProcessPoolExecutor(workers, context, _start_worker, arguments)
    try:
        # The workers are forked here, and Python warns of a fork in a process that has threads.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pending = {pool.submit(_do_batch, number) for number in range(len(batches))}
        while pending:
            finished, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in finished)
            report(sum(fractions_done) / len(batches))
    except BrokenProcessPool:
        pool.shutdown()
        raise BrwtipError(_cause_of_death(context.started)) from None
    except BaseException:
        is_wanted.value = 0
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def run_batches(
    work: Work, batches: list[range], workers: int, report: Progress
) -> Iterator[FinishedBatch]:
    """Do the work on each batch, and yield its result. Several workers may finish out of order."""
    if min(workers, len(batches)) > 1:
        yield from _run_in_workers(work, batches, min(workers, len(batches)), report)
        return
    for number, indices in enumerate(batches):
        yield _timed(work, indices, part_of(report, number, len(batches)))
