"""The limit on how often a run asks Slurm anything."""

import threading
import time

_QUERIES_AT_THE_START = 8  # enough to learn the site's limits, and why it refuses a first job


class Pace:
    """Hands out turns to query Slurm: a few at the start, and then one in every interval."""

    def __init__(self, interval: float) -> None:
        self._interval, self._lock = interval, threading.Lock()
        self._spare_turns, self._is_starting = _QUERIES_AT_THE_START, True
        self._next_turn = time.monotonic()

    def take_turn(self) -> bool:
        """Return whether a query may be made now. If so, it is counted."""
        with self._lock:
            now = time.monotonic()
            if now < self._next_turn:
                if not self._spare_turns:
                    return False
                self._spare_turns -= 1
            self._next_turn = now + self._interval
            return True

    def end_start(self) -> None:
        """Give up the spare turns. One query may still follow at once, to explain a failed job."""
        with self._lock:
            if self._is_starting:
                self._spare_turns, self._is_starting = 0, False
                self._next_turn = time.monotonic()
