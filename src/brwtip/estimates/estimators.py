"""Estimators that act on ln n, by realization and window, and their errors."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats, Ints

Statistic = Callable[[Floats], Floats]
RELIABLE_ABOVE = 100  # effective realizations; with fewer, the mean's error bar is itself a guess
_MEDIAN_RESAMPLES = 200
_LOG_RANGE_OF_DOUBLES = 700
_SAME_COUNT = 1e-9  # in ln n
_BOOTSTRAP_SEED = 2003_04362


class Estimate(NamedTuple):
    value: Floats
    error: Floats


class Histogram(NamedTuple):
    edges: Floats
    density: Floats
    error: Floats

    @property
    def centres(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2


def log_mean(log_n: Floats) -> Floats:
    """ln <n>, for counts of any size."""
    top = log_n.max(axis=0)
    return np.asarray(top + np.log(np.exp(log_n - top).mean(axis=0)))


def mean_log(log_n: Floats) -> Floats:
    return np.asarray(log_n.mean(axis=0))


def log_median(log_n: Floats) -> Floats:
    return np.asarray(np.median(log_n, axis=0))


# Under the names that the exact solver uses.
CENTRES: dict[str, Statistic] = {
    "ln_mean_n": log_mean,
    "mean_ln_n": mean_log,
    "ln_median_n": log_median,
}


def _jackknife_error(left_out: Floats) -> Floats:
    return np.asarray(left_out.std(axis=0) * math.sqrt(len(left_out) - 1))


def jackknife_log_mean(log_n: Floats) -> Estimate:
    """Without the largest count the sum is taken afresh, since a difference may lose all of it."""
    value, size = log_mean(log_n), len(log_n)
    if size < 2:
        return Estimate(value, value * np.nan)
    others = np.partition(log_n, size - 1, axis=0)[:-1]
    shifts = np.log1p((1 - np.exp(others - value)) / (size - 1))
    return Estimate(value, _jackknife_error(np.concatenate([shifts, [log_mean(others) - value]])))


def jackknife_mean(values: Floats) -> Estimate:
    mean = values.mean(axis=0)
    if len(values) < 2:
        return Estimate(mean, mean * np.nan)
    return Estimate(mean, _jackknife_error((len(values) * mean - values) / (len(values) - 1)))


def jackknife_sd(values: Floats) -> Estimate:
    size, squares = len(values), (values - values.mean(axis=0)) ** 2
    if size < 3:
        return Estimate(squares[0] * np.nan, squares[0] * np.nan)
    left_out = np.maximum(squares.sum(axis=0) - squares * size / (size - 1), 0) / (size - 2)
    return Estimate(np.sqrt(squares.sum(axis=0) / (size - 1)), _jackknife_error(np.sqrt(left_out)))


def _resamplings(size: int, resamples: int) -> Iterator[Ints]:
    """The rows of each. Whole realizations are drawn, which keeps windows correlated."""
    rng = np.random.default_rng(_BOOTSTRAP_SEED)
    return (rng.integers(size, size=size) for _ in range(resamples))


def _resampled_means(values: Floats, resamples: int) -> Floats:
    size = len(values)
    draws = (np.bincount(rows, minlength=size) / size for rows in _resamplings(size, resamples))
    return np.array([weights @ values for weights in draws])


def _resampled_medians(log_n: Floats, resamples: int) -> Floats:
    """Each column is sorted once. A resampling's median then lies where the running count of its
    draws passes a half, and only the ranks within 8 standard deviations of the middle are run."""
    size, columns = len(log_n), log_n.reshape(len(log_n), -1).T
    order, reach = np.argsort(columns), math.ceil(4 * math.sqrt(size)) + 8
    low = max(size // 2 - reach, 0)
    middle = order[:, low : size // 2 + reach]
    values, is_below = np.take_along_axis(columns, middle, 1), np.zeros(columns.shape)
    np.put_along_axis(is_below, order[:, :low], 1, axis=1)
    places, medians = np.array([(size - 1) // 2, size // 2])[:, None, None], []
    for rows in _resamplings(size, resamples):
        draws = np.bincount(rows, minlength=size).astype(float)
        running = (is_below @ draws)[:, None] + draws[middle].cumsum(axis=1)
        medians.append(np.take_along_axis(values, (running <= places).sum(axis=2).T, 1).mean(1))
    return np.reshape(medians, (resamples, *log_n.shape[1:]))


def bootstrap(statistic: Statistic, log_n: Floats, resamples: int) -> Floats:
    """The statistic on resamplings of the realizations. Unlike the delete-one jackknife, this is
    valid for the median. The three centres are found without building each resampling."""
    if statistic is log_median:
        return _resampled_medians(log_n, resamples)
    if statistic is mean_log:
        return _resampled_means(log_n, resamples)
    if statistic is log_mean and np.ptp(log_n, axis=0).max() < _LOG_RANGE_OF_DOUBLES:
        top = log_n.max(axis=0)
        return np.asarray(top + np.log(_resampled_means(np.exp(log_n - top), resamples)))
    return np.array([statistic(log_n[rows]) for rows in _resamplings(len(log_n), resamples)])


def spread_of(replicas: Floats) -> Floats:
    return np.asarray(replicas.std(axis=0, ddof=1))


def bootstrapped(statistic: Statistic, log_n: Floats, resamples: int) -> Estimate:
    error = spread_of(bootstrap(statistic, log_n, resamples))
    return Estimate(statistic(log_n), error if len(log_n) > 1 else error * np.nan)


def _error_of_ties(log_n: Floats, name: str) -> Floats:
    """The least error of an estimate whose noise resampling cannot see, because counts are equal.

    That is one particle's step over √N. A median may also lie anywhere between the ranks three
    standard deviations to either side, however seldom a resampling gets there.
    """
    size, middle = len(log_n), log_median(log_n) if name == "ln_median_n" else log_n[0]
    is_tied = np.isclose(log_n, middle, rtol=0, atol=_SAME_COUNT)
    step = np.logaddexp(0, -middle) / math.sqrt(size)
    if name != "ln_median_n":
        return np.asarray(step * is_tied.all(axis=0))
    share = min(1.5 / math.sqrt(size), 0.5)
    ends = np.quantile(log_n, [0.5 - share, 0.5 + share], axis=0, method="inverted_cdf")
    return np.asarray(np.maximum(step, abs(ends - middle).max(axis=0) / 3) * (is_tied.sum(0) > 1))


def centre_replicas(name: str, log_n: Floats, resamples: int) -> Floats:
    """One of the `CENTRES` by resampling, with noise added where ties hide its own."""
    replicas = bootstrap(CENTRES[name], log_n, resamples)
    hidden = np.maximum(_error_of_ties(log_n, name) ** 2 - spread_of(replicas) ** 2, 0)
    noise = np.random.default_rng([_BOOTSTRAP_SEED, 1]).normal(size=replicas.shape)
    return np.asarray(replicas + np.sqrt(hidden) * (noise - noise.mean(0)) / spread_of(noise))


def effective_size(log_n: Floats) -> Floats:
    """(Σn)² / Σn²: how many realizations carry the mean."""
    return np.asarray(len(log_n) * np.exp(2 * log_mean(log_n) - log_mean(2 * log_n)))


def share_error(share: Floats, size: int) -> Floats:
    """The binomial error. A share of none or all has that of one realization more or less."""
    kept = np.clip(share, 1 / size, 1 - 1 / size) if size > 1 else share * np.nan
    return np.asarray(np.sqrt(kept * (1 - kept) / size))


def histogram(values: Floats, edges: Floats) -> Histogram:
    """A density over all the values, also those outside the edges."""
    share, widths = np.histogram(values, edges)[0] / len(values), np.diff(edges)
    return Histogram(edges, share / widths, share_error(share, len(values)) / widths)


_MOMENTS = {"ln_mean_n": jackknife_log_mean, "mean_ln_n": jackknife_mean, "sd_ln_n": jackknife_sd}
ESTIMATES = (*_MOMENTS, "ln_median_n")


def estimate(name: str, log_n: Floats) -> Estimate:
    """By the name that the exact solver uses. One realization gives an error of NaN."""
    if name in _MOMENTS:
        value, error = _MOMENTS[name](log_n)
    else:
        value, error = bootstrapped(CENTRES[name], log_n, _MEDIAN_RESAMPLES)
    return Estimate(value, np.maximum(error, _error_of_ties(log_n, name)))


def moments(log_n: Floats) -> dict[str, Estimate]:
    return {name: estimate(name, log_n) for name in _MOMENTS}


def estimates(log_n: Floats) -> dict[str, Estimate]:
    return {name: estimate(name, log_n) for name in ESTIMATES}


def table_of(found: dict[str, Estimate], log_n: Floats) -> dict[str, Floats]:
    """The columns of estimates.csv, by window."""
    table: dict[str, Floats] = {}
    for name, (value, error) in found.items():
        table |= {name: value, f"{name}_error": error}
    return table | {"effective_realizations": effective_size(log_n)}


def decimals_for(error: float) -> int:
    """Enough to show two digits of the error."""
    return max(1 - math.floor(math.log10(error)), 0) if 1e-12 < error < math.inf else 4


def with_error(value: float, error: float) -> str:
    if not math.isfinite(value):
        return ""
    places = decimals_for(error)
    return f"{value:.{places}f} ± {error:.{places}f}" if math.isfinite(error) else f"{value:.4f}"
