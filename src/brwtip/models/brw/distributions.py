"""A distribution of scipy.stats, as the table of probabilities that a law is stored as."""

from typing import Any

import numpy as np

from brwtip.arrays import Floats
from brwtip.models.brw.laws import CUT, MAX_CHILDREN, MAX_JUMP, NEEDS_A_GRID

_LEAST_SPREAD = 0.5  # in sites, of a density: a coarser grid would leave little of its shape


def _tails(distribution: Any, edges: Floats) -> tuple[Floats, Floats]:
    """The probabilities below and above each edge."""
    try:
        survival = getattr(distribution, "sf", None) or distribution.ccdf
        below, above = distribution.cdf(edges), survival(edges)
        if np.ndim(distribution.cdf(0)) == 0 and np.isfinite([below, above]).all():
            return below, above
    except (AttributeError, TypeError, ValueError):
        pass
    raise ValueError("a distribution needs one valid value for each of its parameters")


def _on_whole_numbers(distribution: Any) -> bool:
    """Those of scipy's newer kind have both a `pmf` and a `pdf`, of which one is 0."""
    if hasattr(distribution, "pmf") and hasattr(distribution, "pdf"):
        return bool(distribution.pmf(distribution.median()) > 0)
    return hasattr(distribution, "pmf")


def _table(distribution: Any, dx: Any, of_children: bool) -> dict[int, float]:
    """A site gets the probability of the values that are nearest to it."""
    is_discrete, most = _on_whole_numbers(distribution), MAX_CHILDREN if of_children else MAX_JUMP
    if not is_discrete and (of_children or not isinstance(dx, int | float) or not dx > 0):
        raise ValueError("offspring need a discrete distribution" if of_children else NEEDS_A_GRID)
    sites = np.arange(-most, most + 1)
    below, above = _tails(
        distribution, (1 if is_discrete else dx) * (np.append(sites, most + 1) - 0.5)
    )
    if (beyond := below[0] + above[-1]) > 2 * CUT:
        limit = f"{most} children" if of_children else f"{most} (jumps are counted in sites)"
        advice = "cut its tail" if is_discrete else "raise dx, or cut its tail"
        raise ValueError(
            f"this distribution has a probability of {beyond:.1g} beyond the limit of {limit}; "
            f"only {CUT:g} may be left out, so {advice}"
        )
    # Each of the two keeps the digits of its own tail.
    weights = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    kept = (below[1:] > CUT) & (above[:-1] > CUT) & (weights > 0)
    sites, weights = sites[kept], weights[kept] / weights[kept].sum()
    if is_discrete and distribution.pmf(sites).sum() < 1 - 1e-9:
        raise ValueError("a discrete distribution counts sites or children, so needs whole numbers")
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
