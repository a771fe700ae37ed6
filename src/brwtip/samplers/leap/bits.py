"""Random words and table look-ups for the innermost loop, which cannot afford a call."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from brwtip.arrays import Floats, Words
from brwtip.jit import inlined

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
ALIAS_COLUMNS = 128
_COLUMN_MASK = np.uint64(ALIAS_COLUMNS - 1)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, a: builder.ctpop(a[0])


@inlined
def next_word(state: State) -> tuple[np.uint64, State]:
    """SFC64, as in numpy, on a state that lives in registers."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    shifted = b ^ (b >> np.uint64(11))
    return word, (shifted, c + (c << np.uint64(3)), rotated + word, counter + np.uint64(1))


@inlined
def _random_word(rng: np.random.Generator) -> np.uint64:
    high, low = np.uint64(rng.random() * 2.0**32), np.uint64(rng.random() * 2.0**32)
    return (high << np.uint64(32)) | low


@inlined
def spawn_state(rng: np.random.Generator) -> State:
    """192 fresh bits: a uniform state needs no warming up."""
    return _random_word(rng), _random_word(rng), _random_word(rng), np.uint64(1)


def alias_table(probabilities: Floats) -> Words:
    """Walker's table. Each word holds a column's cut in its high bits and its alias in the low."""
    height = np.pad(probabilities, (0, ALIAS_COLUMNS - len(probabilities)))
    height *= ALIAS_COLUMNS / height.sum()
    table = np.arange(ALIAS_COLUMNS, dtype=np.uint64)  # a full column is its own alias
    short, tall = list(np.flatnonzero(height < 1)), list(np.flatnonzero(height >= 1))
    while short and tall:
        column, donor = short.pop(), tall[-1]
        table[column] = int(height[column] * 2**57) * ALIAS_COLUMNS + int(donor)
        height[donor] -= 1 - height[column]
        if height[donor] < 1:
            short.append(tall.pop())
    return table


@inlined
def alias_draw(table: Words, word: np.uint64) -> np.int64:
    column = word & _COLUMN_MASK
    entry = table[column]
    return np.int64(column if (word | _COLUMN_MASK) < entry else entry & _COLUMN_MASK)
