"""Where the nodes and the times go. Every spacing shrinks as 1 / fineness."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from brwtip.arrays import Floats

_STRETCH = 0.11  # growth of the spacing with the distance from a zone
_E_FOLDS_PER_STEP = 0.25


class Zone(NamedTuple):
    """A stretch of x that needs this spacing."""

    low: float
    high: float
    spacing: float


def nodes_for(zones: Sequence[Zone], low: float, high: float, fineness: float) -> Floats:
    """From low to just past high, with a spacing that grows geometrically outside the zones."""
    nodes = [low]
    while (x := nodes[-1]) < high:
        allowed = (z.spacing + _STRETCH * max(z.low - x, x - z.high, 0) for z in zones)
        nodes.append(x + min(allowed) / fineness)
    return np.array(nodes)


def times_for(
    rate: Callable[[Floats], Floats], first: float, last: float, fineness: float
) -> Floats:
    """Times between which a function that changes at `rate(t)` e-folds changes equally little."""
    logs = np.linspace(math.log(first), math.log(last), 4000)
    e_folds = cumulative_trapezoid(np.exp(logs) * rate(np.exp(logs)), logs, initial=0)
    steps = max(math.ceil(e_folds[-1] * fineness / _E_FOLDS_PER_STEP), 20)
    return np.exp(np.interp(np.linspace(0, e_folds[-1], steps + 1), e_folds, logs))
