"""Random numbers for the kernels, drawn from a stream: the four words of numpy's SFC64.

A numpy Generator costs a call for each number, and more than a leap to hand to a kernel.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from brwtip.support.arrays import Floats, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
LARGEST_POISSON_MEAN = 1e12  # its noise is 1e-6 there, and its sampler loses precision
_SMALLEST_MEAN_FOR_REJECTION = 10.0
GROUP = 8  # weights that are summed together


def stream_of(rng: np.random.Generator) -> Words:
    """A copy of the generator's state, which goes on where the generator stands."""
    return np.array(rng.bit_generator.state["state"]["state"], np.uint64)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, a: builder.ctpop(a[0])


@inlined
def next_word(state: State) -> tuple[np.uint64, State]:
    """One step of SFC64, on a state that a tight loop can keep in registers."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    shifted = b ^ (b >> np.uint64(11))
    return word, (shifted, c + (c << np.uint64(3)), rotated + word, counter + np.uint64(1))


@inlined
def random_word(stream: Words) -> np.uint64:
    word, state = next_word((stream[0], stream[1], stream[2], stream[3]))
    stream[0], stream[1], stream[2], stream[3] = state
    return word


@inlined
def uniform(stream: Words) -> float:
    """In [0, 1)."""
    return float(np.int64(random_word(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def exponential(stream: Words) -> float:
    return -math.log(1 - uniform(stream))


@helper
def normal(stream: Words) -> float:
    """Leva's ratio of uniforms (1992): two ellipses bracket the region, and spare its logarithm."""
    while True:
        u, v = 1 - uniform(stream), 1.7156 * (uniform(stream) - 0.5)
        x, y = u - 0.449871, abs(v) + 0.386595
        ellipse = x * x + y * (0.196 * y - 0.25472 * x)
        if ellipse < 0.27597 or (ellipse <= 0.27846 and v * v <= -4 * u * u * math.log(u)):
            return v / u


@helper
def _poisson_by_rejection(stream: Words, mean: float) -> int:
    """Hörmann's transformed rejection (PTRS, 1993)."""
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
    if mean >= _SMALLEST_MEAN_FOR_REJECTION:
        return _poisson_by_rejection(stream, mean)
    level = uniform(stream)
    if level < 1 - mean:  # under exp(-mean), and most means are tiny
        return 0
    count, chance = 0, math.exp(-mean)
    while level >= chance > 0:
        level -= chance
        count += 1
        chance *= mean / count
    return count


def alias_table(probabilities: Floats, columns: int | None = None) -> Words:
    """Walker's table, with a power of two of columns. Each word holds a column's cut in its high
    bits and its alias in the low."""
    columns = columns or 1 << len(probabilities).bit_length()
    height = np.pad(probabilities, (0, columns - len(probabilities)))
    height *= columns / height.sum()
    table = np.arange(columns, dtype=np.uint64)  # a full column is its own alias
    underfull, overfull = list(np.flatnonzero(height < 1)), list(np.flatnonzero(height >= 1))
    while underfull and overfull:
        column, donor = underfull.pop(), overfull[-1]
        table[column] = int(height[column] * (2**64 // columns)) * columns + int(donor)
        height[donor] -= 1 - height[column]
        if height[donor] < 1:
            underfull.append(overfull.pop())
    return table


@inlined
def alias_draw(table: Words, word: np.uint64) -> np.int64:
    mask = np.uint64(len(table) - 1)
    column = word & mask
    entry = table[column]
    return np.int64(column if (word | mask) < entry else entry & mask)


@inlined
def accumulate(weights: Floats, cumulative: Floats) -> None:
    """Running sums of groups of weights, which shortens the chain of dependent additions."""
    total = 0.0
    for group in range(len(cumulative)):
        w = weights[GROUP * group :]
        total += ((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7]))
        cumulative[group] = total
    if not total > 0:
        raise BrwtipError("a winner left the table's window")


@inlined
def pick(stream: Words, weights: Floats, cumulative: Floats) -> int:
    """One of many weights that change at every leap, and so cannot have an alias table."""
    while True:
        level, group = uniform(stream) * cumulative[-1], 0
        for k in range(len(cumulative) - 1):
            group += cumulative[k] <= level
        level -= cumulative[group - 1] if group else 0.0
        index = GROUP * group
        for k in range(GROUP * group, GROUP * group + GROUP - 1):
            level -= weights[k]
            index += level >= 0
        if weights[index] > 0:  # false only by rounding
            return index
