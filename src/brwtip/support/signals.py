"""Control of a process's signals and threads, around compiled code.

Callers of kernels use `uninterrupted`, so that Ctrl-C cannot crash numba. The command line and the
worker processes call `keep_to_one_thread` as they start.
"""

# The public module `signal` wraps each answer in an enum, which makes a scan of all the handlers
# forty times as slow.
import _signal  # type: ignore[import-not-found]
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = tuple(_signal.valid_signals())


def keep_to_one_thread() -> None:
    """Limit OpenMP, OpenBLAS and MKL to one thread each, if they are loaded after this call."""
    pools = ("OMP", "OPENBLAS", "MKL")
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in pools})


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back every signal that has a Python handler, and deliver it when the block ends.

    Numba runs Python code while it hands back an array or a tuple, and crashes if a handler raises
    an exception there. So every call of a kernel that returns one belongs in such a block.
    `@uninterrupted()` does the same for a whole function.
    """
    if threading.current_thread() is not threading.main_thread():
        # Python runs signal handlers in the main thread only.
        yield
        return
    handlers = {}
    for number in _SIGNALS:
        handler = _signal.getsignal(number)
        if callable(handler):
            handlers[number] = handler
    held: list[int] = []
    holding = True

    def hold(number: int, frame: FrameType | None) -> None:
        if holding:
            held.append(number)
        else:
            # An exception cut short the loop that restores the handlers, and left this one behind.
            handlers[number](number, frame)

    try:
        for number in handlers:
            _signal.signal(number, hold)
        yield
    finally:
        holding = False
        for number, handler in handlers.items():
            _signal.signal(number, handler)
        # A signal that came several times is delivered once.
        for number in dict.fromkeys(held):
            _signal.raise_signal(number)
