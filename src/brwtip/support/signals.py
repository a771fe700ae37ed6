"""What a process does about signals and threads, around compiled code."""

# The module `signal` wraps each answer in an enum, which makes a scan forty times as slow.
import _signal  # type: ignore[import-not-found]
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = tuple(_signal.valid_signals())


def keep_to_one_thread() -> None:
    """For the numerical libraries that are loaded from now on."""
    pools = ("OMP", "OPENBLAS", "MKL")
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in pools})


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold every signal that has a Python handler until the block ends.

    Numba runs Python code while it hands back an array or a tuple, and crashes if a handler raises
    there. So every call of a kernel that returns one belongs in such a block.
    """
    if threading.current_thread() is not threading.main_thread():  # where no handler runs
        yield
        return
    handlers = {n: handler for n in _SIGNALS if callable(handler := _signal.getsignal(n))}
    held, holding = list[int](), True

    def hold(number: int, frame: FrameType | None) -> None:
        if holding:
            held.append(number)
        else:  # an exception has cut short the putting back of the handlers
            handlers[number](number, frame)

    try:
        for number in handlers:
            _signal.signal(number, hold)
        yield
    finally:
        holding = False
        for number, handler in handlers.items():
            _signal.signal(number, handler)
        for number in dict.fromkeys(held):
            _signal.raise_signal(number)
