"""A status line for long calls from Python, in a terminal or a notebook."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta

from brwtip.jit import is_compiling
from brwtip.progress import Progress, done_and_remaining

_QUIET_SECONDS = 1.5  # shorter calls show nothing
_TICK_SECONDS = 0.5
# A child that is forked in the middle of a write would find the stream locked for ever.
_writing = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release
    )


def _is_interactive() -> bool:
    return sys.stderr is not None and (
        sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    )


class Activity:
    """What a call is doing, and how far that has come."""

    def __init__(self, title: str) -> None:
        self._title, self._start = title, time.monotonic()
        self._stage, self._stage_start, self._done = "", self._start, 0.0

    def stage(self, name: str) -> Progress:
        """Begin a stage. Returns a function to be told the fraction of it that is done."""
        self._stage, self._stage_start, self._done = name, time.monotonic(), 0.0

        def report(fraction: float) -> None:
            self._done = fraction

        return report

    def line(self, is_compiling: bool) -> str:
        now, done = time.monotonic(), self._done
        doing = "compiling" if is_compiling else self._stage
        if done and not is_compiling:
            doing += f" {done_and_remaining(done, now - self._stage_start)}"
        return f"{self._title}: {doing}, {timedelta(seconds=round(now - self._start))} so far"


def _show(activity: Activity, finished: threading.Event) -> None:
    width, wait = 0, _QUIET_SECONDS
    while True:
        is_last = finished.wait(wait)
        line, wait = "" if is_last else activity.line(is_compiling()), _TICK_SECONDS
        if line or width:
            with _writing:
                sys.stderr.write(f"\r{line:{width}}" + "\r" * is_last)
                sys.stderr.flush()
        if is_last:
            return
        width = max(width, len(line))


Watch = Callable[[str], AbstractContextManager[Activity]]


@contextmanager
def unwatched(title: str) -> Iterator[Activity]:
    yield Activity(title)


@contextmanager
def watched(title: str) -> Iterator[Activity]:
    """The line is erased at the end. Where no person is looking, there is none."""
    activity, finished = Activity(title), threading.Event()
    if not _is_interactive():
        yield activity
        return
    ticker = threading.Thread(target=_show, args=(activity, finished), daemon=True)
    ticker.start()
    try:
        yield activity
    finally:
        finished.set()
        ticker.join()
