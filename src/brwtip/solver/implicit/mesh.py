"""Where the nodes and the times go. Every spacing shrinks as 1 / fineness.

Both are laid out from a fixed start, so that a longer run only adds to those of a shorter one.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

_STRETCH = 0.11  # growth of the spacing with the distance from a zone
_E_FOLDS_PER_STEP = 0.25
_LOG_TIME_STEP = 0.01  # of the sum over e-folds


class Zone(NamedTuple):
    """A stretch of x that needs this spacing."""

    low: float
    high: float
    spacing: float


@kernel
def _walk_out(zones: Floats, end: float, fineness: float, beyond: int) -> Floats:
    """Nodes from 0 towards `end`, and this many past it."""
    nodes, direction = [0.0], math.copysign(1, end)
    while len(nodes) < beyond or abs(nodes[-beyond]) < abs(end):
        x, allowed = nodes[-1], math.inf
        for low, high, spacing in zones:
            allowed = min(allowed, spacing + _STRETCH * max(low - x, x - high, 0))
        nodes.append(x + direction * allowed / fineness)
    return np.array(nodes)


@uninterrupted()
def nodes_for(
    zones: Sequence[Zone], low: float, high: float, fineness: float, beyond: int
) -> Floats:
    """From low < 0 to high > 0, and `beyond` nodes past each. Outside the zones the spacing grows
    geometrically."""
    behind, ahead = (
        _walk_out(np.array(zones, float), float(end), float(fineness), beyond)
        for end in (low, high)
    )
    return np.append(behind[:0:-1], ahead)


def times_for(
    rate: Callable[[Floats], Floats], first: float, last: float, fineness: float, beyond: int
) -> Floats:
    """Times between which a function that changes at `rate(t)` e-folds changes equally little.
    The last `beyond` of them lie past `last`."""
    logs = math.log(first) + _LOG_TIME_STEP * np.arange(
        (math.log(last / first) + 1) / _LOG_TIME_STEP
    )
    middles = np.exp(logs[:-1] + _LOG_TIME_STEP / 2)
    steps = np.append(0, np.cumsum(middles * rate(middles)))
    steps *= _LOG_TIME_STEP * fineness / _E_FOLDS_PER_STEP
    count = int(np.interp(math.log(last), logs, steps)) + 1 + beyond
    return np.exp(np.interp(np.arange(count), steps, logs))
