"""A progress bar on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_SECONDS_BETWEEN_LINES = 15
Progress = Callable[[float], None]  # is told the fraction done


def silent(fraction: float) -> None:
    """Progress that nobody watches."""


def done_and_remaining(fraction: float, seconds: float) -> str:
    """For work that has taken this long so far."""
    return f"{fraction:.0%}, {timedelta(seconds=round(seconds * (1 / fraction - 1)))} remaining"


@contextmanager
def progress_of(title: str, shown: bool = True, quiet_if_quick: bool = False) -> Iterator[Progress]:
    """Yields a function to be told the fraction done."""
    if shown and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress as Bar

        with Bar(
            console=Console(stderr=True), speed_estimate_period=600, transient=quiet_if_quick
        ) as bar:
            task = bar.add_task(escape(title), total=1)
            yield lambda fraction: bar.update(task, completed=fraction)
            bar.update(task, completed=1)
        return
    start = last_line = time.monotonic()

    def report(fraction: float) -> None:
        nonlocal last_line
        if shown and fraction > 0 and time.monotonic() > last_line + _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            state = done_and_remaining(fraction, last_line - start)
            print(f"{title}: {state}", file=sys.stderr, flush=True)

    yield report
    if shown and (last_line > start or not quiet_if_quick):
        print(f"{title}: done in {time.monotonic() - start:.1f} s", file=sys.stderr, flush=True)


def part_of(report: Progress, number: int, parts: int) -> Progress:
    """Progress through one of several equal parts."""
    return lambda fraction: report((number + fraction) / parts)
