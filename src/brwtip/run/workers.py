"""Batches on several cores of one machine, without MPI.

Workers are forked. So they share the table and the compiled kernels with this process, and can run
a function that was defined in a notebook.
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

Work = Callable[[range, Progress], Columns]
_POLL_SECONDS = 0.2
_MAX_WORKERS = 1024
_job: tuple[Work, list[range], Any]  # of this worker: the work, the batches, their shares done


class Done(NamedTuple):
    indices: range
    columns: Columns
    cpu_seconds: float


def worker_count(workers: Any) -> int:
    """-1 stands for all the cores that this process may use."""
    try:
        count = whole_number(workers)
    except ValueError:
        count = 0
    if count == -1:
        is_known = hasattr(os, "sched_getaffinity")
        count = len(os.sched_getaffinity(0)) if is_known else os.cpu_count() or 1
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


def _timed(work: Work, indices: range, report: Progress) -> Done:
    start = time.process_time()
    return Done(indices, work(indices, report), time.process_time() - start)


def _leave_when_unwanted(parent: int, is_wanted: Any) -> None:
    while is_wanted.value and os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(1)


def _start_worker(
    work: Work, batches: list[range], shares: Any, parent: int, is_wanted: Any
) -> None:
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

    global _job
    _job = work, batches, shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Each worker would otherwise use every core: in the libraries that are loaded, and later ones.
    threadpool_limits(1)
    keep_to_one_thread()
    threading.Thread(target=_leave_when_unwanted, args=(parent, is_wanted), daemon=True).start()


def _do_batch(number: int) -> Done:
    work, batches, shares = _job
    return _timed(work, batches[number], lambda fraction: shares.__setitem__(number, fraction))


class _Forking(ForkContext):
    """Keeps its processes, since a pool does not tell how they ended."""

    def __init__(self) -> None:
        self.started: list[ForkProcess] = []

    def Process(self, **arguments: Any) -> ForkProcess:  # type: ignore[override]
        self.started.append(ForkProcess(**arguments))
        return self.started[-1]


def _cause_of_death(workers: list[ForkProcess]) -> str:
    """Once one has died, the pool ends the others with SIGTERM."""
    codes = (worker.exitcode or 0 for worker in workers)
    code = min(codes, key=lambda code: code == -signal.SIGTERM)
    if code == -signal.SIGKILL:
        return "a worker was killed (SIGKILL), perhaps for lack of memory; use fewer"
    names = {-each.value: each.name for each in signal.Signals}
    return (
        f"a worker ended with {names.get(code, f'exit status {code}')}; it may have printed why. "
        "Workers are forked, which a library that has already run threads, as with OpenMP, may "
        "not survive; workers=1 gives the same values"
    )


def _in_workers(work: Work, batches: list[range], workers: int, report: Progress) -> Iterator[Done]:
    context = _Forking()
    shares, is_wanted = context.RawArray("d", len(batches)), context.RawValue("b", 1)
    arguments = work, batches, shares, os.getpid(), is_wanted
    pool = ProcessPoolExecutor(workers, context, _start_worker, arguments)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
            pending = {pool.submit(_do_batch, number) for number in range(len(batches))}
        while pending:
            finished, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in finished)
            report(sum(shares) / len(batches))
    except BrokenProcessPool:
        pool.shutdown()
        raise BrwtipError(_cause_of_death(context.started)) from None
    except BaseException:
        is_wanted.value = 0
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def done_batches(
    work: Work, batches: list[range], workers: int, report: Progress
) -> Iterator[Done]:
    """As they are finished, which with several workers may be out of order."""
    if min(workers, len(batches)) > 1:
        yield from _in_workers(work, batches, min(workers, len(batches)), report)
        return
    for number, indices in enumerate(batches):
        yield _timed(work, indices, part_of(report, number, len(batches)))
