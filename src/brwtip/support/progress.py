"""The one display of progress: a bar where a person is looking, and otherwise lines or a file."""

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

Progress = Callable[[float], None]  # is told the fraction done
STATE_VARIABLE = "BRWTIP_PROGRESS"  # names the file in which a study's job keeps its state
DISPLAY_VARIABLE = "BRWTIP_DISPLAY"  # set while a study's display passes on its jobs' messages
SECONDS_BETWEEN_LINES = 15
_QUIET_SECONDS = 1.5  # a shorter call from Python shows nothing
_TICK_SECONDS = 0.5
_state = {"fraction": 0.0, "compiling": 0}  # of this process; kernels compile within each other
# A child that is forked in the middle of a write would find the stream locked for ever.
_writing = threading.Lock()
os.register_at_fork(
    before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release
)


def silent(fraction: float) -> None:
    """Progress that nobody watches."""


def part_of(report: Progress, number: int, parts: int) -> Progress:
    """Progress through one of several equal parts."""
    return lambda fraction: report((number + fraction) / parts)


def _keep_state() -> None:
    if path := os.environ.get(STATE_VARIABLE):
        with suppress(OSError):
            Path(path).write_text(json.dumps(_state))


def count_compiling(change: int) -> None:
    _state["compiling"] += change
    if _state["compiling"] == max(change, 0):
        _keep_state()


def make_bar(console: "Console", **options: Any) -> Any:
    """With one task, whose description says all that the bar does not."""
    from rich import progress

    text = progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(20), text, progress.TimeElapsedColumn()
    bar = progress.Progress(*columns, console=console, redirect_stdout=False, **options)
    bar.add_task("", total=1)
    return bar


class Activity:
    """What a call is doing, and how far that has come. Call it with the fraction done."""

    def __init__(self, title: str, is_logged: bool = False) -> None:
        self._title, self._is_logged = title, is_logged
        self.start = self.last_line = self._last_state = time.monotonic()
        self._stage, self._stage_start, self.done = "", self.start, 0.0

    def stage(self, name: str) -> Progress:
        self._stage, self._stage_start, self.done = name, time.monotonic(), 0.0
        return self

    def __call__(self, fraction: float) -> None:
        self.done, now = fraction, time.monotonic()
        if self._is_logged and STATE_VARIABLE in os.environ:
            if now > self._last_state + 4 * _TICK_SECONDS:
                self._last_state, _state["fraction"] = now, fraction
                _keep_state()
        elif self._is_logged and fraction and now > self.last_line + SECONDS_BETWEEN_LINES:
            self.last_line = now
            print(self, file=sys.stderr, flush=True)

    def __str__(self) -> str:
        if _state["compiling"]:
            return f"{self._title}: compiling"
        left = round((time.monotonic() - self._stage_start) * (1 / (self.done or 1) - 1))
        share = f"{self.done:.0%}, {timedelta(seconds=left)} remaining" * bool(self.done)
        return f"{self._title}: {f'{self._stage} {share}'.strip()}"


@contextmanager
def _as_a_bar(activity: Activity, is_lasting: bool) -> Iterator[None]:
    """One that does not last appears only after a while, and is erased at the end."""
    finished = threading.Event()

    def tick() -> None:
        if finished.wait(0 if is_lasting else _QUIET_SECONDS) and not is_lasting:
            return
        with _writing:
            from rich.console import Console

            console = Console(file=sys.stderr, force_terminal=True, force_jupyter=False)
            options = {"transient": not is_lasting, "redirect_stderr": is_lasting}
            bar = make_bar(console, auto_refresh=False, **options)
            bar.start()
        is_last = False
        while not is_last:
            is_last = finished.is_set()
            with _writing:
                bar.update(0, completed=activity.done, description=str(activity), refresh=True)
            finished.wait(_TICK_SECONDS)
        bar.stop()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
        activity.done = 1
    finally:
        finished.set()
        ticker.join()


def _is_interactive() -> bool:
    return sys.stderr is not None and (
        sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    )


@contextmanager
def watched(title: str, shown: bool = True) -> Iterator[Activity]:
    """For a call from Python, which says nothing unless it is long and a person is looking."""
    activity = Activity(title)
    if shown and _is_interactive():
        with _as_a_bar(activity, is_lasting=False):
            yield activity
    else:
        yield activity


@contextmanager
def progress_of(title: str, shown: bool = True, quiet_if_quick: bool = False) -> Iterator[Progress]:
    """For a verb, which also tells a log how far it has come."""
    activity = Activity(title, is_logged=shown and not _is_interactive())
    if shown and _is_interactive():
        with _as_a_bar(activity, is_lasting=not quiet_if_quick):
            yield activity
        return
    yield activity
    is_news = activity.last_line > activity.start or not quiet_if_quick
    if shown and is_news and STATE_VARIABLE not in os.environ:
        seconds = time.monotonic() - activity.start
        print(f"{title}: done in {seconds:.1f} s", file=sys.stderr, flush=True)
