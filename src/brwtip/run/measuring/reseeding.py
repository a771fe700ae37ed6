"""Reseeding the random generators that a measurement may use besides `Realization.rng`.

Forked workers, and ranks that each run the same file, start with the same states and would draw the
same numbers. So `observer.py` has each such generator seeded from the realization's key for the
time of a call. See docs/observables.md, under "Random numbers".
"""

import hashlib
import pickle
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

# A numpy Generator is not listed, because its state is that of the BitGenerator inside it.
AnyGenerator = np.random.BitGenerator | np.random.RandomState | random.Random
# These two generators stand behind the functions of the modules numpy.random and random.
GLOBAL_GENERATORS: list[Any] = [np.random.random.__self__, random.random.__self__]  # type: ignore[attr-defined]


def _state_of(generator: AnyGenerator) -> Any:
    if isinstance(generator, np.random.BitGenerator):
        return generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


def _restore(generator: AnyGenerator, state: Any) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = state
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    else:
        generator.set_state(state)


def _seed(generator: AnyGenerator, seed: bytes) -> None:
    if isinstance(generator, random.Random):
        generator.seed(seed)
    elif isinstance(generator, np.random.RandomState):
        generator.seed(np.frombuffer(seed, "<u4"))
    else:
        generator.state = type(generator)(np.frombuffer(seed, "<u4")).state


class Reseeding:
    """Reseeds the two global generators, and those that a measurement holds.

    Each generator's seed is a hash of the realization's key and of a salt. The salt of a held
    generator comes from its original state, so the seed that the user gave it still counts.
    """

    def __init__(self, held: Sequence[AnyGenerator]) -> None:
        self._states = [
            (generator, _state_of(generator)) for generator in (*GLOBAL_GENERATORS, *held)
        ]
        self._salts = [b"numpy", b"python"]
        for _, state in self._states[len(GLOBAL_GENERATORS) :]:
            self._salts.append(hashlib.sha256(pickle.dumps(state)).digest())

    @contextmanager
    def seeded_from(self, key: bytes) -> Iterator[None]:
        """Seed all generators from `key` for the block, and then restore their original states."""
        try:
            for (generator, _), salt in zip(self._states, self._salts, strict=True):
                _seed(generator, hashlib.sha256(key + salt).digest())
            yield
        finally:
            for generator, state in self._states:
                _restore(generator, state)
