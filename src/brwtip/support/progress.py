"""Showing how far a long computation has come.

Code that computes is handed a `Progress`, which is a function that it calls with the fraction done.
It need not know what becomes of that number. Its caller gets a `Progress` from `watched` for a call
from Python, or from `progress_of` for a verb of the command line. These choose the display:

- In a terminal or a notebook, a thread draws a bar.
- Otherwise a verb now and then prints a line of text to the standard error, which suits a log.
- But in a study's job it writes its state to a small file instead. study/workflow/console.py reads
  the files of all jobs, and shows them as one bar.
"""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

Progress = Callable[[float], None]  # a function that is told the fraction done, from 0 to 1
# In a study's job, this environment variable names the file to which the job writes its state.
STATE_VARIABLE = "BRWTIP_PROGRESS"
# This environment variable is set while a study's display passes on the messages of its jobs.
DISPLAY_VARIABLE = "BRWTIP_DISPLAY"
SECONDS_BETWEEN_LINES = 15  # A log gets a line of text about progress no more often than this.
_QUIET_SECONDS = 1.5  # A bar that is erased at the end appears only after this time.
_TICK_SECONDS = 0.5  # the time between two drawings of a bar
_TICKS_BETWEEN_STATES = 4  # A job writes its fraction done no more often than this.

# This is the state of this process. "compiling" is the number of compilations under way, which can
# be above 1, because compiling a kernel also compiles those that it calls.
_state = {"fraction": 0.0, "compiling": 0}

# The thread of a bar holds this lock while it writes, and a fork waits for it. A child that was
# forked in the middle of a write would find the stream locked for ever.
_writing = threading.Lock()
os.register_at_fork(
    before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release
)


def silent(fraction: float) -> None:
    """Ignore the fraction done. This is the `Progress` for work that nobody watches."""


def part_of(report: Progress, number: int, parts: int) -> Progress:
    """Return the `Progress` for one of several equal parts of the work that `report` follows.

    The parts are numbered from 0, and those before `number` are taken to be finished.
    """
    return lambda fraction: report((number + fraction) / parts)


def _write_state() -> None:
    """Write the state of this process to its file, if it is a study's job. Ignore a failure."""
    if path := os.environ.get(STATE_VARIABLE):
        with suppress(OSError):
            Path(path).write_text(json.dumps(_state))


def count_compiling(change: int) -> None:
    """Record that a compilation has started, if `change` is 1, or has ended, if it is -1."""
    _state["compiling"] += change
    first_has_started = change > 0 and _state["compiling"] == 1
    last_has_ended = _state["compiling"] == 0
    if first_has_started or last_has_ended:
        _write_state()


def make_bar(console: "Console", **options: Any) -> Any:
    """Return a progress bar of the library rich, which is not yet started.

    It has a single task, with the id 0 and a total of 1. The task's description and the elapsed
    time are shown beside the bar. `options` are passed to `rich.progress.Progress`.
    """
    from rich import progress

    text = progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(20), text, progress.TimeElapsedColumn()
    bar = progress.Progress(*columns, console=console, redirect_stdout=False, **options)
    bar.add_task("", total=1)
    return bar


class Activity:
    """What a call is doing, and how far it has come. An instance is itself a `Progress`.

    If `is_logged` is true, it passes what it is told to a log or to the job's state file. Otherwise
    it only remembers it, for a bar to read.
    """

    def __init__(self, title: str, is_logged: bool = False) -> None:
        self._title = title
        self._is_logged = is_logged
        self._stage = ""
        self.done = 0.0  # the fraction of the current stage that is done
        # All these times are readings of the monotonic clock.
        self.start = time.monotonic()
        self._stage_start = self.start
        self.last_logged = self.start
        self._last_state_written = self.start

    def stage(self, name: str) -> Progress:
        """Begin a named stage of the work, whose fraction starts from 0. Return its `Progress`."""
        self._stage = name
        self._stage_start = time.monotonic()
        self.done = 0.0
        return self

    def __call__(self, fraction: float) -> None:
        self.done = fraction
        if not self._is_logged:
            return
        now = time.monotonic()
        if STATE_VARIABLE in os.environ:
            if now > self._last_state_written + _TICKS_BETWEEN_STATES * _TICK_SECONDS:
                self._last_state_written = now
                _state["fraction"] = fraction
                _write_state()
        elif fraction and now > self.last_logged + SECONDS_BETWEEN_LINES:
            self.last_logged = now
            print(self, file=sys.stderr, flush=True)

    def __str__(self) -> str:
        """Return the status, such as "lattice-T100-free: sampling 25%, 0:03:00 remaining"."""
        if _state["compiling"]:
            return f"{self._title}: compiling"
        status = self._stage
        done = self.done  # This is read once, because another thread may set it to 0 meanwhile.
        if done:
            # The rest of the stage is taken to go at the same pace.
            elapsed = time.monotonic() - self._stage_start
            remaining = timedelta(seconds=round(elapsed * (1 / done - 1)))
            status += f" {done:.0%}, {remaining} remaining"
        return f"{self._title}: {status.strip()}"


@contextmanager
def _as_a_bar(activity: Activity, is_lasting: bool) -> Iterator[None]:
    """Draw the activity as a bar on the standard error, from a thread, while the block runs.

    A lasting bar appears at once, and stays on the screen. Any other appears only after a while,
    and is erased at the end.
    """
    finished = threading.Event()

    def draw_until_finished() -> None:
        if not is_lasting and finished.wait(_QUIET_SECONDS):
            return
        with _writing:
            from rich.console import Console

            console = Console(file=sys.stderr, force_terminal=True, force_jupyter=False)
            options = {"transient": not is_lasting, "redirect_stderr": is_lasting}
            bar = make_bar(console, auto_refresh=False, **options)
            bar.start()
        # The bar is drawn once more after the work has finished, so that it shows the final state.
        is_last = False
        while not is_last:
            is_last = finished.is_set()
            with _writing:
                bar.update(0, completed=activity.done, description=str(activity), refresh=True)
            finished.wait(_TICK_SECONDS)
        bar.stop()

    drawer = threading.Thread(target=draw_until_finished, daemon=True)
    drawer.start()
    try:
        yield
        activity.done = 1
    finally:
        finished.set()
        drawer.join()


def _is_interactive() -> bool:
    """Return whether the standard error goes to a terminal or a Jupyter notebook."""
    return sys.stderr is not None and (
        sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    )


@contextmanager
def watched(title: str, shown: bool = True) -> Iterator[Activity]:
    """Yield the `Activity` of a call from Python.

    Nothing is printed unless `shown` is true, the call is long, and it runs in a terminal or a
    notebook. The bar is erased at the end.
    """
    activity = Activity(title)
    if shown and _is_interactive():
        with _as_a_bar(activity, is_lasting=False):
            yield activity
    else:
        yield activity


@contextmanager
def progress_of(title: str, shown: bool = True, quiet_if_quick: bool = False) -> Iterator[Progress]:
    """Yield the `Progress` of a verb of the command line, which is shown in a log too.

    If `shown` is false, as on all MPI ranks but one, nothing is printed. With `quiet_if_quick`,
    short work leaves no trace. Otherwise the bar stays, or the log is told how long the work took.
    """
    activity = Activity(title, is_logged=shown and not _is_interactive())
    if shown and _is_interactive():
        with _as_a_bar(activity, is_lasting=not quiet_if_quick):
            yield activity
        return
    yield activity
    has_logged = activity.last_logged > activity.start
    is_worth_telling = has_logged or not quiet_if_quick
    if shown and is_worth_telling and STATE_VARIABLE not in os.environ:
        seconds = time.monotonic() - activity.start
        print(f"{title}: done in {seconds:.1f} s", file=sys.stderr, flush=True)
