"""Scores z that say how significantly a sample of ln n differs from an exact value.

`summaries` puts them in the table `against_exact`, and the report judges a study by the largest of
them. So a score must follow the normal law far out into its tails. A difference over its estimated
error would not: the error is noisy, and for skewed data it is least just when the difference is
largest.

Each score here is therefore the normal deviate of a test's p-value, with the sign of sampled minus
exact. The exact value may lie anywhere within its own error. See docs/method.md, "Errors and fits".

Wherever it appears, `log_n` has one value for each realization, all from the same window.
"""

import math
from collections.abc import Mapping

import numpy as np

from brwtip.support.arrays import Floats

# A difference below this is taken for rounding, and is no evidence against the exact value.
_ROUNDING = 1e-9
# ln(n / ⟨n⟩) is cut here, so that it cannot overflow. So large a count's size no longer matters.
_LARGEST_LOG_RATIO = 200


def _zero_mean_score(misses: Floats, lowest: float, highest: float, slack: float) -> float:
    """Return the score of the hypothesis that the true mean of `misses` is within `slack` of 0.

    The score is the signed root of Owen's empirical likelihood ratio statistic. That test gives the
    N misses x the weights 1 / (N (1 + t x)), with the multiplier t that makes their mean 0. Its
    statistic is then 2 Σ ln(1 + t x).

    A sample's mean may be off merely because it lacks a rare, extreme value. So one made-up value
    is added on the side where it would be lacking: `lowest` if the mean is too high, and `highest`
    if it is too low.
    """
    from scipy.optimize import brentq

    sign = math.copysign(1, misses.mean())
    made_up = lowest if sign > 0 else highest
    excess = sign * np.append(misses, made_up) - slack - _ROUNDING
    if excess.mean() <= 0:
        return 0.0
    if excess.min() >= 0:
        # The exact value lies beyond even the made-up one, so no weights could give the mean 0.
        excess[-1] = -excess.mean()
    # Scale the least value to -1. No weight can pass 1, so the multiplier is at most 1 - 1/N.
    excess /= -excess.min()
    multiplier = brentq(lambda t: np.sum(excess / (1 + t * excess)), 0, 1 - 0.5 / len(excess))
    return sign * math.sqrt(max(2 * np.log1p(multiplier * excess).sum(), 0))


def _made_up_extremes(log_n: Floats, spreads: float = 1) -> Floats:
    """Return two values of ln n that lie `spreads` standard deviations below and above the sample.

    The standard deviation is taken to be at least ln 2, which is a factor of 2 in n.
    """
    beyond = spreads * max(float(log_n.std()), math.log(2))
    return np.array([log_n.min() - beyond, log_n.max() + beyond])


def _mean_score(log_n: Floats, exact: float, error: float) -> float:
    """Return the score of ln ⟨n⟩, by testing that n / ⟨n⟩ - 1 has the mean 0."""

    def miss(values: Floats) -> Floats:
        return np.asarray(np.expm1(np.minimum(values - exact, _LARGEST_LOG_RATIO)))

    _, highest = miss(_made_up_extremes(log_n))
    # The lowest conceivable miss is -1, which is that of n = 0.
    return _zero_mean_score(miss(log_n), -1, highest, math.expm1(error))


def _mean_log_score(log_n: Floats, exact: float, error: float) -> float:
    """Return the score of ⟨ln n⟩, by testing that ln n - ⟨ln n⟩ has the mean 0."""
    lowest, highest = _made_up_extremes(log_n) - exact
    return _zero_mean_score(log_n - exact, lowest, highest, error)


def _spread_score(log_n: Floats, exact: float, error: float, centre: float) -> float:
    """Return the score of the s.d. σ of ln n, by testing that (ln n - centre)² has the mean σ²."""

    def miss(values: Floats) -> Floats:
        return (values - centre) ** 2 - exact**2

    # Squares have longer tails, so their made-up value lies farther out.
    highest = miss(_made_up_extremes(log_n, spreads=3)).max()
    variance_error = error * (2 * exact + error)
    return _zero_mean_score(miss(log_n), -(exact**2), highest, variance_error)


def _median_score(log_n: Floats, exact: float, error: float) -> float:
    """Return the score of the logarithm of the median, by the sign test.

    At most half of the law lies strictly on either side of the true median, even if counts tie. So
    the number of realizations on the fuller side is tested against tosses of a fair coin.
    """
    from scipy.special import ndtri_exp
    from scipy.stats import binom

    below = int(np.sum(exact - log_n > error + _ROUNDING))
    above = int(np.sum(log_n - exact > error + _ROUNDING))
    size = len(log_n)
    at_least_as_many = np.arange(max(below, above), size + 1)
    log_p_value = np.logaddexp.reduce(binom.logpmf(at_least_as_many, size, 0.5))
    deviate = -ndtri_exp(min(log_p_value, 0))
    return math.copysign(max(deviate, 0), above - below)


def probability_score(values: Floats, exact: float, error: float) -> float:
    """Return the score of the mean of values that lie from 0 to 1, one for each realization."""
    return _zero_mean_score(values - exact, -exact, 1 - exact, error)


def score(name: str, log_n: Floats, exact: Mapping[str, float]) -> float:
    """Return the score z of the statistic `name`, one of `estimators.ESTIMATES`, in one window.

    `exact` has the window's exact values and their errors, under the solver's names, as `Solved.at`
    returns them. NaN stands for a value that is unknown; `exact[name]` itself must be known.
    """
    known = {key: value for key, value in exact.items() if math.isfinite(value)}
    value, error = known[name], known.get(f"{name}_error", 0)
    if name == "sd_ln_n":
        # The exact mean is preferred, because squares about the sample's own are not independent.
        return _spread_score(log_n, value, error, centre=known.get("mean_ln_n", log_n.mean()))
    tests = {"ln_mean_n": _mean_score, "mean_ln_n": _mean_log_score, "ln_median_n": _median_score}
    return tests[name](log_n, value, error)
