"""Drawing one of many weights that change at every leap, and so cannot have an alias table."""

from brwtip.arrays import Floats, Words
from brwtip.errors import BrwtipError
from brwtip.jit import inlined
from brwtip.samplers.leap.draws import uniform

GROUP = 8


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
