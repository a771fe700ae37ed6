"""Scores of a sample of ln n against exact values, which hold far out in their tails.

A difference over its estimated error would not: the error is noisy, and for skewed data it is least
just when the difference is largest. Each score here is the normal deviate of a test's p-value, with
the sign of sampled minus exact. The exact value may lie anywhere within its own error.
"""

import math
from collections.abc import Mapping

import numpy as np

from brwtip.support.arrays import Floats

_ROUNDING = 1e-9


def _zero_mean_score(misses: Floats, lowest: float, highest: float, slack: float) -> float:
    """The signed root of Owen's empirical likelihood ratio, for a mean of 0.

    A sample may fall short merely because it lacks a rare, extreme value. So it is lent one, on
    the side where it falls short: `lowest` or `highest`.
    """
    from scipy.optimize import brentq

    sign = math.copysign(1, misses.mean())
    excess = sign * np.append(misses, lowest if sign > 0 else highest) - slack - _ROUNDING
    if excess.mean() <= 0:
        return 0.0
    if excess.min() >= 0:  # the exact value is beyond even the lent one
        excess[-1] = -excess.mean()
    excess /= -excess.min()
    # No weight can pass 1, which bounds the tilt.
    tilt = brentq(lambda t: np.sum(excess / (1 + t * excess)), 0, 1 - 0.5 / len(excess))
    return sign * math.sqrt(max(2 * np.log1p(tilt * excess).sum(), 0))


def _unseen(log_n: Floats, spreads: float = 1) -> Floats:
    """ln n beyond each end of the sample, by so many spreads or factors of 2."""
    beyond = spreads * max(float(log_n.std()), math.log(2))
    return np.array([log_n.min() - beyond, log_n.max() + beyond])


def _mean(log_n: Floats, exact: float, error: float) -> float:
    # Where n dwarfs the exact mean, its size no longer matters, and must not overflow.
    misses, ends = (np.expm1(np.minimum(x - exact, 200)) for x in (log_n, _unseen(log_n)))
    return _zero_mean_score(misses, -1, ends[1], math.expm1(error))


def _mean_log(log_n: Floats, exact: float, error: float) -> float:
    lowest, highest = _unseen(log_n) - exact
    return _zero_mean_score(log_n - exact, lowest, highest, error)


def _spread(log_n: Floats, exact: float, error: float, centre: float) -> float:
    """Squares have longer tails, and so are lent a farther value."""
    misses, ends = ((x - centre) ** 2 - exact**2 for x in (log_n, _unseen(log_n, spreads=3)))
    return _zero_mean_score(misses, -(exact**2), ends.max(), error * (2 * exact + error))


def _median(log_n: Floats, exact: float, error: float) -> float:
    """The sign test. Either side holds at most half of the law, also if counts tie."""
    from scipy.special import ndtri_exp
    from scipy.stats import binom

    below, above = (int(np.sum(s * (log_n - exact) > error + _ROUNDING)) for s in (-1, 1))
    size, most = len(log_n), max(below, above)
    log_tail = np.logaddexp.reduce(binom.logpmf(np.arange(most, size + 1), size, 0.5))
    return math.copysign(max(-ndtri_exp(min(log_tail, 0)), 0), above - below)


def score(name: str, log_n: Floats, exact: Mapping[str, float]) -> float:
    """Of one window. `exact` has values and errors under the solver's names; NaN is unknown."""
    known = {key: value for key, value in exact.items() if math.isfinite(value)}
    asked = log_n, known[name], known.get(f"{name}_error", 0)
    if name == "sd_ln_n":  # squares about the sample's own mean would not be independent
        return _spread(*asked, centre=known.get("mean_ln_n", log_n.mean()))
    return {"ln_mean_n": _mean, "mean_ln_n": _mean_log, "ln_median_n": _median}[name](*asked)
