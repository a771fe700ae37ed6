"""The law of the tip X between two bounds, and its quantiles."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.continuous.splines import Splines, instant_at, log_odds, place_with
from brwtip.support.jit import hot, inlined

# A ceiling this many widths of the grid ahead of the front and the floor is as good as none.
_OUT_OF_REACH = 20


class TipRange(NamedTuple):
    """The final time, and the places between which the tip must then lie."""

    time: float
    floor: float  # the lowest place, or -inf
    ceiling: float  # the highest place, or inf


@inlined
def _log_mixture(share: float, odds: float, other_odds: float) -> float:
    """Return ln[share × p + (1 - share) × p'], for two probabilities given by their log odds."""
    first = math.log(share) - np.logaddexp(0.0, -odds)
    return float(np.logaddexp(first, math.log1p(-share) - np.logaddexp(0.0, -other_odds)))


@hot
def tip_quantile(splines: Splines, allowed: TipRange, share: float) -> float:
    """Return the place that the tip passes with the probability `share`, given its range."""
    time, floor, ceiling = allowed
    if floor == ceiling:
        return floor
    instant = instant_at(splines, time)
    start = min(max(instant.front, floor), ceiling)
    floor_odds, ceiling_odds = math.inf, -math.inf
    if floor > -math.inf:
        floor_odds = log_odds(splines, instant, floor)[0]
    if ceiling < start + _OUT_OF_REACH * instant.width:
        ceiling_odds = log_odds(splines, instant, ceiling)[0]
    # Both u and 1 - u are mixed, so that neither has to be found by subtraction.
    log_u = _log_mixture(share, floor_odds, ceiling_odds)
    odds = log_u - _log_mixture(share, -floor_odds, -ceiling_odds)
    # Only rounding can put the result outside the range.
    return min(max(place_with(splines, instant, odds, start), floor), ceiling)
