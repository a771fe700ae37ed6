"""Random numbers in a measurement, from generators other than the realization's own.

Forked workers, and ranks that each run one file, start with the same states and would draw the same
numbers. So for the time of a call, each such generator is seeded from the realization's key.
"""

import hashlib
import pickle
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

Dice = np.random.BitGenerator | np.random.RandomState | random.Random
# What stands behind the functions of the modules numpy.random and random.
SHARED_BY_ALL: list[Any] = [np.random.random.__self__, random.random.__self__]  # type: ignore[attr-defined]


def _state_of(dice: Dice) -> Any:
    if isinstance(dice, np.random.BitGenerator):
        return dice.state
    return dice.getstate() if isinstance(dice, random.Random) else dice.get_state(legacy=False)


def _restore(dice: Dice, state: Any) -> None:
    if isinstance(dice, np.random.BitGenerator):
        dice.state = state
    else:
        (dice.setstate if isinstance(dice, random.Random) else dice.set_state)(state)


def _seed(dice: Dice, seed: bytes) -> None:
    if isinstance(dice, random.Random):
        dice.seed(seed)
    elif isinstance(dice, np.random.RandomState):
        dice.seed(np.frombuffer(seed, "<u4"))
    else:
        dice.state = type(dice)(np.frombuffer(seed, "<u4")).state


class Reseeding:
    """Of the shared generators, and of those that a measurement holds, whose own seeds count."""

    def __init__(self, held: Sequence[Dice]) -> None:
        self._states = [(dice, _state_of(dice)) for dice in (*SHARED_BY_ALL, *held)]
        own = (pickle.dumps(state) for _, state in self._states[len(SHARED_BY_ALL) :])
        self._salts = [b"numpy", b"python", *(hashlib.sha256(state).digest() for state in own)]

    @contextmanager
    def by(self, key: bytes) -> Iterator[None]:
        """Afterwards all are as the user left them."""
        try:
            for (dice, _), salt in zip(self._states, self._salts, strict=True):
                _seed(dice, hashlib.sha256(key + salt).digest())
            yield
        finally:
            for dice, state in self._states:
                _restore(dice, state)
