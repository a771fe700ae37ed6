"""A distribution of scipy.stats, as the table of probabilities that a law is stored as."""

from collections.abc import Callable
from typing import Any

import numpy as np

from brwtip.problem.brw.laws import CUT, MAX_CHILDREN, MAX_JUMP, NEEDS_A_GRID
from brwtip.support.arrays import Floats, Ints

_LEAST_SPREAD = 0.5  # in sites, of a density: a coarser grid would leave little of its shape
_ROUNDING = 1e-10  # in a sum of probabilities, some of which scipy has from logarithms


def _evaluated(function: Callable[[Any], Any], points: Any) -> Floats:
    """Return the values of one of a distribution's functions at these points."""
    try:
        if np.ndim(function(0)) == 0 and np.isfinite(values := function(points)).all():
            return np.asarray(values, float)
    except (AttributeError, TypeError, ValueError):
        pass
    raise ValueError("a distribution needs one valid value for each of its parameters")


def _above(distribution: Any) -> Any:
    """Return the function P(X > x), which scipy's two kinds of distribution name differently."""
    return getattr(distribution, "sf", None) or getattr(distribution, "ccdf", None)


def _is_discrete(distribution: Any) -> bool:
    """Those of scipy's newer kind have both a `pmf` and a `pdf`, of which one is 0."""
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
    # Each of the two keeps the digits of its own tail.
    weights = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return weights, np.array([below[0], above[-1]])


def _table(distribution: Any, dx: Any, of_children: bool) -> dict[int, float]:
    """Return the probabilities by site, or by number of children, without negligible ends."""
    is_discrete, most = _is_discrete(distribution), MAX_CHILDREN if of_children else MAX_JUMP
    sites = np.arange(-most, most + 1)
    if is_discrete:
        weights, outside = _on_whole_numbers(distribution, sites)
    elif of_children or not isinstance(dx, int | float) or not dx > 0:
        raise ValueError("offspring need a discrete distribution" if of_children else NEEDS_A_GRID)
    else:
        weights, outside = _in_cells(distribution, sites, dx)
    if outside.sum() > 2 * CUT:
        limit = f"{most} children" if of_children else f"{most} (jumps are counted in sites)"
        advice = "cut its tail" if is_discrete else "raise dx, or cut its tail"
        raise ValueError(
            f"this distribution has a probability of {outside.sum():.1g} beyond the limit of "
            f"{limit}; only {CUT:g} may be left out, so {advice}"
        )
    up_to, from_on = outside[0] + weights.cumsum(), outside[1] + weights[::-1].cumsum()[::-1]
    kept = (up_to > CUT) & (from_on > CUT) & (weights > 0)
    sites, weights = sites[kept], weights[kept] / weights[kept].sum()
    if not is_discrete and weights @ (sites - weights @ sites) ** 2 < _LEAST_SPREAD**2:
        raise ValueError(f"dx={dx:g} is too coarse for this distribution; lower it")
    return dict(zip(sites.tolist(), weights.tolist(), strict=True))


def with_tables(given: Any, dx: Any, of_children: bool = False) -> Any:
    """The arguments of a `BRW`, with a table in place of each distribution. A discrete one counts
    sites or children, and a continuous one is a length."""
    if isinstance(given, dict):
        return {key: with_tables(value, dx, key == "offspring") for key, value in given.items()}
    if type(given) in (list, tuple):
        return [with_tables(value, dx) for value in given]
    return _table(given, dx, of_children) if hasattr(given, "cdf") else given
