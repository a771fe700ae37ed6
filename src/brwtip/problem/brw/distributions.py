"""The conversion of a distribution of scipy.stats to a table of probabilities on whole numbers.

`BRW` calls `with_tables` before it validates its arguments, so a model never holds a scipy object
and can be stored as JSON. A distribution is recognised by its methods, without importing scipy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from brwtip.problem.brw.laws import MAX_CHILDREN, MAX_JUMP, NEEDS_A_GRID, NEGLECTED_TAIL
from brwtip.support.arrays import Floats, Ints

# A density must have a standard deviation of this many sites, or little of its shape is left.
_LEAST_SPREAD = 0.5
# Probabilities may miss a sum of 1 by this much, since scipy computes some from logarithms.
_ROUNDING = 1e-10


def _evaluated(function: Callable[[Any], Any], points: Any) -> Floats:
    """Return the values of one of a distribution's functions at these points.

    Raise a ValueError if the distribution's parameters are invalid, or are arrays.
    """
    try:
        if np.ndim(function(0)) == 0:
            values = function(points)
            if np.isfinite(values).all():
                return np.asarray(values, float)
    except (AttributeError, TypeError, ValueError):
        pass
    raise ValueError("a distribution needs one valid value for each of its parameters")


def _above(distribution: Any) -> Any:
    """Return the function P(X > x), which scipy's two kinds of distribution name differently."""
    return getattr(distribution, "sf", None) or getattr(distribution, "ccdf", None)


def _is_discrete(distribution: Any) -> bool:
    """Return whether a distribution is discrete.

    A distribution of scipy's newer kind has both a `pmf` and a `pdf`, so there the `pmf` is tried
    at the median.
    """
    if hasattr(distribution, "pmf") and hasattr(distribution, "pdf"):
        return bool(np.all(distribution.pmf(distribution.median()) > 0))
    return hasattr(distribution, "pmf")


def _on_whole_numbers(distribution: Any, sites: Ints) -> tuple[Floats, Floats]:
    """Return the probability of each site, and those of lying before and after all of them.

    The distribution is asked about whole numbers alone. Between them, the `cdf` of many families
    is interpolated or undefined.
    """
    weights = _evaluated(distribution.pmf, sites)
    before = _evaluated(distribution.cdf, sites[0] - 1)
    after = _evaluated(_above(distribution), sites[-1])
    if abs(weights.sum() + before + after - 1) > _ROUNDING:
        raise ValueError("a discrete distribution counts sites or children, so needs whole numbers")
    return weights, np.array([before, after])


def _in_cells(distribution: Any, sites: Ints, dx: float) -> tuple[Floats, Floats]:
    """Return the probability of the lengths that are nearest to each site, and those of lying
    before and after all of them."""
    edges = dx * (np.append(sites, sites[-1] + 1) - 0.5)
    below, above = _evaluated(distribution.cdf, edges), _evaluated(_above(distribution), edges)
    # Differences of P(X ≤ x) keep their digits in the left tail, and of P(X > x) in the right.
    weights = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return weights, np.array([below[0], above[-1]])


def _table(distribution: Any, dx: Any, of_children: bool) -> dict[int, float]:
    """Return the probabilities by site, or by number of children, without negligible ends."""
    is_discrete = _is_discrete(distribution)
    most = MAX_CHILDREN if of_children else MAX_JUMP
    sites = np.arange(-most, most + 1)
    if is_discrete:
        weights, outside = _on_whole_numbers(distribution, sites)
    elif of_children:
        raise ValueError("offspring need a discrete distribution")
    elif not isinstance(dx, int | float) or not dx > 0:
        raise ValueError(NEEDS_A_GRID)
    else:
        weights, outside = _in_cells(distribution, sites, dx)
    if outside.sum() > 2 * NEGLECTED_TAIL:
        limit = f"{most} children" if of_children else f"{most} (jumps are counted in sites)"
        advice = "cut its tail" if is_discrete else "raise dx, or cut its tail"
        raise ValueError(
            f"this distribution has a probability of {outside.sum():.1g} beyond the limit of "
            f"{limit}; only {NEGLECTED_TAIL:g} may be left out, so {advice}"
        )
    at_or_below = outside[0] + weights.cumsum()
    at_or_above = outside[1] + weights[::-1].cumsum()[::-1]
    kept = (at_or_below > NEGLECTED_TAIL) & (at_or_above > NEGLECTED_TAIL) & (weights > 0)
    sites, weights = sites[kept], weights[kept] / weights[kept].sum()
    variance = weights @ (sites - weights @ sites) ** 2
    if not is_discrete and variance < _LEAST_SPREAD**2:
        raise ValueError(f"dx={dx:g} is too coarse for this distribution; lower it")
    return dict(zip(sites.tolist(), weights.tolist(), strict=True))


def with_tables(given: Any, dx: Any, of_children: bool = False) -> Any:
    """Return the arguments of a `BRW`, with a table in place of each distribution, at any depth.

    A discrete distribution counts sites, or children if `of_children`. A continuous one is a
    length, which is put on sites that are `dx` apart.
    """
    if isinstance(given, dict):
        return {key: with_tables(value, dx, key == "offspring") for key, value in given.items()}
    if type(given) in (list, tuple):
        return [with_tables(value, dx) for value in given]
    return _table(given, dx, of_children) if hasattr(given, "cdf") else given
