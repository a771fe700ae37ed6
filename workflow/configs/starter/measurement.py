"""What is measured in each realization. Every name that `measure` returns becomes a column."""

import numpy as np


def times(T):
    """Return the times at which `realization.line` gives the position of the tip's ancestor."""
    return np.linspace(0, T, 41)


def measure(realization):
    # `counts` has the number of particles at each of the `depths` behind the tip.
    depths = realization.mean_depths
    is_second_or_later = realization.counts.cumsum() >= 2
    gap = depths[is_second_or_later][0] if is_second_or_later.any() else np.nan
    straight_line = realization.tip * (realization.times / realization.T)
    return {
        "gap": gap,  # from the tip to the next particle; NaN means missing
        "time": realization.times,
        "lag": straight_line - realization.line,  # an array, with an element for each time
    }
