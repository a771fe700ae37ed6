"""Random numbers for the leap sampler's kernels.

A numpy Generator costs a function call for each number, and handing one to a kernel takes longer
than a whole leap. So the kernels run numpy's SFC64 algorithm themselves. A *word* is 64 random
bits. A *stream* is the generator's state, as an array of four words that every draw updates in
place.

The unnamed numbers in `next_word`, `normal` and `_poisson_by_rejection` are those of the published
algorithms.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from brwtip.support.arrays import Floats, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]  # A stream, as a tuple.
# Callers draw no Poisson number with a larger mean. Its relative noise is only 1e-6 there, and the
# rejection method loses precision.
LARGEST_POISSON_MEAN = 1e12
_SMALLEST_MEAN_FOR_REJECTION = 10.0  # Hörmann's method holds from this mean on.
GROUP = 8  # `accumulate` and `pick` handle weights in groups of this many.
WINNER_LEFT_THE_TABLE = (
    "the line of descent to the tip left the range of positions that the FKPP table holds"
)


def stream_of(rng: np.random.Generator) -> Words:
    """Return a copy of an SFC64 generator's state, which goes on where the generator stands."""
    return np.array(rng.bit_generator.state["state"]["state"], np.uint64)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    """Count the bits of a word that are 1. Only kernels can call this."""
    return types.int64(types.uint64), lambda context, builder, signature, a: builder.ctpop(a[0])


@inlined
def next_word(state: State) -> tuple[np.uint64, State]:
    """Return a random word and the new state, by one step of SFC64.

    The state is a tuple so that a tight loop can keep it in registers.
    """
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    shifted = b ^ (b >> np.uint64(11))
    return word, (shifted, c + (c << np.uint64(3)), rotated + word, counter + np.uint64(1))


@inlined
def random_word(stream: Words) -> np.uint64:
    """Draw 64 random bits, and advance the stream."""
    word, state = next_word((stream[0], stream[1], stream[2], stream[3]))
    stream[0], stream[1], stream[2], stream[3] = state
    return word


@inlined
def fraction_of(word: np.uint64) -> float:
    """Return a number in [0, 1) that is made of the top 53 bits of a word, as numpy makes it."""
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(stream: Words) -> float:
    """Draw a uniform number in [0, 1)."""
    return fraction_of(random_word(stream))


@inlined
def exponential(stream: Words) -> float:
    """Draw an exponential number with mean 1."""
    return -math.log(1 - uniform(stream))


@helper
def normal(stream: Words) -> float:
    """Draw a standard normal number, by Leva's ratio of uniforms (1992).

    The point (u, v) is accepted if v² ≤ -4 u² ln u. One ellipse lies just inside that region and
    another just outside, so the logarithm is needed only between the two.
    """
    while True:
        u, v = 1 - uniform(stream), 1.7156 * (uniform(stream) - 0.5)
        x, y = u - 0.449871, abs(v) + 0.386595
        ellipse = x * x + y * (0.196 * y - 0.25472 * x)
        if ellipse < 0.27597 or (ellipse <= 0.27846 and v * v <= -4 * u * u * math.log(u)):
            return v / u


@helper
def _poisson_by_rejection(stream: Words, mean: float) -> int:
    """Draw a Poisson number of large mean, by Hörmann's transformed rejection (PTRS, 1993)."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(u)
        if margin < 0.013 and v >= margin:
            continue
        count = math.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        envelope = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
        if count < 0:
            continue
        if math.log(envelope) <= count * math.log(mean) - mean - math.lgamma(count + 1):
            return count


@inlined
def poisson(stream: Words, mean: float) -> int:
    """Draw a Poisson number. For a small mean, this inverts the distribution function."""
    if mean >= _SMALLEST_MEAN_FOR_REJECTION:
        return _poisson_by_rejection(stream, mean)
    level = uniform(stream)
    # Most means are tiny, and 1 - mean ≤ exp(-mean), so this usually spares the exponential.
    if level < 1 - mean:
        return 0
    count, chance = 0, math.exp(-mean)
    while level >= chance > 0:
        level -= chance
        count += 1
        chance *= mean / count
    return count


def alias_table(probabilities: Floats, columns: int | None = None) -> Words:
    """Return Walker's alias table, from which `alias_draw` draws an index in constant time.

    The probabilities need not sum to 1. They are shared out among columns of equal height. Column k
    holds the index k up to a *cut*, and one other index, its *alias*, above the cut. The table has
    one word for each column, with the cut in its high bits and the alias in its low bits.

    `columns` must be a power of two. By default it is the first one above the number of
    probabilities.
    """
    columns = columns or 1 << len(probabilities).bit_length()
    height = np.pad(probabilities, (0, columns - len(probabilities)))
    height *= columns / height.sum()
    table = np.arange(columns, dtype=np.uint64)  # A full column is its own alias.
    underfull = list(np.flatnonzero(height < 1))
    overfull = list(np.flatnonzero(height >= 1))
    while underfull and overfull:
        column, donor = underfull.pop(), overfull[-1]
        cut = int(height[column] * (2**64 // columns))
        table[column] = cut * columns + int(donor)
        height[donor] -= 1 - height[column]
        if height[donor] < 1:
            underfull.append(overfull.pop())
    return table


@inlined
def alias_draw(table: Words, word: np.uint64) -> np.int64:
    """Return the index that one random word selects from a table made by `alias_table`.

    The word's low bits choose a column, and its high bits are compared with that column's cut.
    """
    mask = np.uint64(len(table) - 1)
    column = word & mask
    entry = table[column]
    return np.int64(column if (word | mask) < entry else entry & mask)


@inlined
def accumulate(weights: Floats, cumulative: Floats) -> None:
    """Fill cumulative[g] with the sum of the weights in groups 0 to g, for `pick`.

    Each group of GROUP weights is summed pairwise, which shortens the chain of additions that wait
    for one another. The weights are those of a winner's next position, so it is an error if all are
    0.
    """
    total = 0.0
    for group in range(len(cumulative)):
        w = weights[GROUP * group :]
        total += ((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7]))
        cumulative[group] = total
    if not total > 0:
        raise BrwtipError(WINNER_LEFT_THE_TABLE)


@inlined
def pick(stream: Words, weights: Floats, cumulative: Floats) -> int:
    """Draw an index in proportion to its weight, given the sums that `accumulate` made.

    This is for weights that change at every leap, for which an alias table would not pay. It finds
    the group, and then the index within it. Both searches add up comparisons instead of leaving the
    loop, because the processor could not predict such a branch.
    """
    while True:
        level, group = uniform(stream) * cumulative[-1], 0
        for k in range(len(cumulative) - 1):
            group += cumulative[k] <= level
        level -= cumulative[group - 1] if group else 0.0
        index = GROUP * group
        for k in range(GROUP * group, GROUP * group + GROUP - 1):
            level -= weights[k]
            index += level >= 0
        if weights[index] > 0:  # Only rounding can lead to an index without weight.
            return index
