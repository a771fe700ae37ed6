"""Statistics of the count n, and their standard errors. See docs/method.md, "Errors and fits".

n is the number of particles in a window behind the tip. It can exceed the largest double, so the
functions take `log_n`: ln n as an array of shape (realizations, windows), or (realizations,) for
one window. A statistic is taken along the first axis, and so has one value for each window.

Means and spreads get their errors from the *jackknife*, which leaves out one realization at a time.
The median gets its error from the *bootstrap*, which computes it again on many *resamplings*: sets
of N realizations drawn with replacement from the N at hand. A statistic's value on one resampling
is a *replica*.

`Ensemble.summary`, a study's tables and figures, and the paper's fits all use these functions.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats, Ints

Statistic = Callable[[Floats], Floats]  # a function from `log_n` to one value for each window
# With fewer effective realizations than this, the error of the mean is itself a guess.
RELIABLE_ABOVE = 100
_MEDIAN_RESAMPLES = 200  # the number of resamplings behind the error of a median
_LOG_RANGE_OF_DOUBLES = 700  # exp(-700) is near the least double that has its full precision
_SAME_COUNT = 1e-9  # Two counts are taken as equal if their logarithms are this close.
_BOOTSTRAP_SEED = 2003_04362  # Any fixed seed would do. This is the paper's number on arXiv.


class Estimate(NamedTuple):
    """An estimated value and its standard error. The two arrays have the same shape."""

    value: Floats
    error: Floats


class Histogram(NamedTuple):
    """A probability density, estimated in bins."""

    edges: Floats  # the bins' edges, one more than there are bins
    density: Floats  # the fraction of all values in each bin, over the bin's width
    error: Floats  # the standard error of each bin's density

    @property
    def centres(self) -> Floats:
        """The middle of each bin."""
        return (self.edges[1:] + self.edges[:-1]) / 2


def log_mean(log_n: Floats) -> Floats:
    """Return ln <n>. The largest count is factored out, so counts of any size are safe."""
    top = log_n.max(axis=0)
    return np.asarray(top + np.log(np.exp(log_n - top).mean(axis=0)))


def mean_log(log_n: Floats) -> Floats:
    """Return <ln n>, the logarithm of the geometric mean of n."""
    return np.asarray(log_n.mean(axis=0))


def log_median(log_n: Floats) -> Floats:
    """Return the median of ln n."""
    return np.asarray(np.median(log_n, axis=0))


# These three statistics say where the law of n is centred. They have the exact solver's names.
CENTRES: dict[str, Statistic] = {
    "ln_mean_n": log_mean,
    "mean_ln_n": mean_log,
    "ln_median_n": log_median,
}


def _jackknife_error(left_out: Floats) -> Floats:
    """Return a statistic's standard error, from its values with each realization left out."""
    return np.asarray(left_out.std(axis=0) * math.sqrt(len(left_out) - 1))


def jackknife_log_mean(log_n: Floats) -> Estimate:
    """Return ln <n> and its jackknife error, which is NaN for one realization.

    Leaving out the count n_i of one of N realizations shifts ln <n> by
    ln[1 + (1 - n_i / <n>) / (N - 1)]. That formula could lose every digit for the largest count,
    which may carry nearly the whole sum. So the mean without the largest is computed directly.
    """
    size = len(log_n)
    value = log_mean(log_n)
    if size < 2:
        return Estimate(value, value * np.nan)
    others = np.partition(log_n, size - 1, axis=0)[:-1]  # all but the largest count
    shifts = np.log1p((1 - np.exp(others - value)) / (size - 1))
    shift_without_largest = log_mean(others) - value
    return Estimate(value, _jackknife_error(np.concatenate([shifts, [shift_without_largest]])))


def jackknife_mean(values: Floats) -> Estimate:
    """Return the mean of any values and its jackknife error, which is NaN for one realization."""
    mean = values.mean(axis=0)
    if len(values) < 2:
        return Estimate(mean, mean * np.nan)
    left_out_means = (len(values) * mean - values) / (len(values) - 1)
    return Estimate(mean, _jackknife_error(left_out_means))


def jackknife_sd(values: Floats) -> Estimate:
    """Return the standard deviation of any values and its jackknife error.

    Both are NaN for fewer than three realizations.
    """
    size = len(values)
    squares = (values - values.mean(axis=0)) ** 2
    if size < 3:
        return Estimate(squares[0] * np.nan, squares[0] * np.nan)
    total = squares.sum(axis=0)
    # Leaving out one of N values also moves the mean, so the total falls by N / (N - 1) times that
    # value's square. Rounding could take it below 0.
    left_out_variances = np.maximum(total - squares * size / (size - 1), 0) / (size - 2)
    return Estimate(np.sqrt(total / (size - 1)), _jackknife_error(np.sqrt(left_out_variances)))


def _resamplings(size: int, resamples: int) -> Iterator[Ints]:
    """Return, for each resampling, `size` row numbers drawn with replacement.

    Whole realizations are drawn, which keeps the correlation between windows. The seed is fixed, so
    every statistic of an ensemble sees the same resamplings.
    """
    rng = np.random.default_rng(_BOOTSTRAP_SEED)
    return (rng.integers(size, size=size) for _ in range(resamples))


def _resampled_means(values: Floats, resamples: int) -> Floats:
    """Return each resampling's mean, by weighing every row with how often it was drawn."""
    size = len(values)
    draws = (np.bincount(rows, minlength=size) / size for rows in _resamplings(size, resamples))
    return np.array([weights @ values for weights in draws])


def _resampled_medians(log_n: Floats, resamples: int) -> Floats:
    """Return the median of each resampling, with shape (resamples, windows).

    Each window's values are sorted only once. A resampling draws each of them some number of times,
    and its median lies where the running total of those draws passes half of all draws. That is
    always near the middle rank, so the total is followed only over the ranks close to it.
    """
    size = len(log_n)
    by_window = log_n.reshape(size, -1).T  # shape (windows, realizations)
    order = np.argsort(by_window)
    # The rank of a resampling's median has a standard deviation of √N / 2. So this covers 8 of
    # them, with a margin for small N.
    half_width = math.ceil(4 * math.sqrt(size)) + 8
    lowest_rank = max(size // 2 - half_width, 0)
    middle_rows = order[:, lowest_rank : size // 2 + half_width]
    middle_values = np.take_along_axis(by_window, middle_rows, 1)
    # This is 1 for the rows below the middle ones, so that a product with it adds up their draws.
    is_below = np.zeros(by_window.shape)
    np.put_along_axis(is_below, order[:, :lowest_rank], 1, axis=1)
    # A median is the mean of the draws with these two ranks, which are the same if N is odd.
    median_ranks = np.array([(size - 1) // 2, size // 2])[:, None, None]
    medians = []
    for rows in _resamplings(size, resamples):
        draws = np.bincount(rows, minlength=size).astype(float)
        running_total = (is_below @ draws)[:, None] + draws[middle_rows].cumsum(axis=1)
        # Find where the total first exceeds each of the two ranks. The shape is (windows, 2).
        places = (running_total <= median_ranks).sum(axis=2).T
        medians.append(np.take_along_axis(middle_values, places, 1).mean(1))
    return np.reshape(medians, (resamples, *log_n.shape[1:]))


def bootstrap(statistic: Statistic, log_n: Floats, resamples: int) -> Floats:
    """Return a statistic's replicas, with one row for each resampling of the realizations.

    Unlike the delete-one jackknife, the bootstrap is valid for a median. The three statistics in
    `CENTRES` have shortcuts, which give the same replicas without building each resampling.
    """
    if statistic is log_median:
        return _resampled_medians(log_n, resamples)
    if statistic is mean_log:
        return _resampled_means(log_n, resamples)
    # Over a wider range, a resampling without the largest counts could underflow to a mean of 0.
    if statistic is log_mean and np.ptp(log_n, axis=0).max() < _LOG_RANGE_OF_DOUBLES:
        top = log_n.max(axis=0)
        return np.asarray(top + np.log(_resampled_means(np.exp(log_n - top), resamples)))
    return np.array([statistic(log_n[rows]) for rows in _resamplings(len(log_n), resamples)])


def bootstrap_error(replicas: Floats) -> Floats:
    """Return the bootstrap's standard error: the standard deviation of the replicas."""
    return np.asarray(replicas.std(axis=0, ddof=1))


def bootstrapped(statistic: Statistic, log_n: Floats, resamples: int) -> Estimate:
    """Return a statistic and its bootstrap error, which is NaN for one realization."""
    error = bootstrap_error(bootstrap(statistic, log_n, resamples))
    return Estimate(statistic(log_n), error if len(log_n) > 1 else error * np.nan)


def _least_error_for_ties(log_n: Floats, name: str) -> Floats:
    """Return a lower bound on the error of the estimate `name`, or 0 where none is needed.

    Resampling cannot see the noise of counts that are equal. So if all N counts are equal, the
    error is at least ln(1 + 1/n) / √N: the step in ln n that one more particle makes, over √N.

    The jackknife also finds no error in the spread σ of two counts that are equally frequent. But
    for any law that error is at least σ / √(2N(N - 1)), and this case attains the bound.

    A median has the first bound as soon as two counts equal it. The true median may also lie
    anywhere between the values whose ranks are three standard deviations to either side, however
    seldom a resampling gets there. So its error is also at least a third of the distance to the
    farther one.
    """
    size = len(log_n)
    is_median = name == "ln_median_n"
    reference = log_median(log_n) if is_median else log_n[0]
    is_tied = np.isclose(log_n, reference, rtol=0, atol=_SAME_COUNT)
    step_error = np.logaddexp(0, -reference) / math.sqrt(size)
    if name == "sd_ln_n" and size > 1:
        of_any_law = log_n.std(axis=0, ddof=1) / math.sqrt(2 * size * (size - 1))
        return np.where(is_tied.all(axis=0), step_error, of_any_law)
    if not is_median:
        return np.where(is_tied.all(axis=0), step_error, 0.0)
    # The fraction of a sample that lies below the true median has a standard deviation of 0.5 / √N.
    three_sd = min(1.5 / math.sqrt(size), 0.5)
    ends = np.quantile(log_n, [0.5 - three_sd, 0.5 + three_sd], axis=0, method="inverted_cdf")
    rank_error = abs(ends - reference).max(axis=0) / 3
    return np.where(is_tied.sum(0) > 1, np.maximum(step_error, rank_error), 0.0)


def centre_replicas(name: str, log_n: Floats, resamples: int) -> Floats:
    """Return the replicas of the statistic `CENTRES[name]`, with one row for each resampling.

    Where equal counts make the replicas vary too little, Gaussian noise is added to make up the
    variance that `_least_error_for_ties` asks for.
    """
    replicas = bootstrap(CENTRES[name], log_n, resamples)
    least_error = _least_error_for_ties(log_n, name)
    hidden_variance = np.maximum(least_error**2 - bootstrap_error(replicas) ** 2, 0)
    noise = np.random.default_rng([_BOOTSTRAP_SEED, 1]).normal(size=replicas.shape)
    return np.asarray(
        replicas + np.sqrt(hidden_variance) * (noise - noise.mean(0)) / bootstrap_error(noise)
    )


def effective_size(log_n: Floats) -> Floats:
    """Return (Σn)² / Σn², the effective number of realizations that carry the mean of n."""
    return np.asarray(len(log_n) * np.exp(2 * log_mean(log_n) - log_mean(2 * log_n)))


def share_error(share: Floats, size: int) -> Floats:
    """Return the binomial error of a fraction of `size` realizations, or NaN if there is only one.

    A fraction of 0 or 1 would have no error, and is given that of one realization more or fewer.
    """
    kept = np.clip(share, 1 / size, 1 - 1 / size) if size > 1 else share * np.nan
    return np.asarray(np.sqrt(kept * (1 - kept) / size))


def ks_distance(law_at_values: Floats) -> float:
    """Return the Kolmogorov-Smirnov distance of a sample from a continuous law.

    The argument is the law's distribution function at each value of the sample, in any order.
    """
    law = np.sort(law_at_values)
    # The sample's distribution function jumps from steps[i] to steps[i + 1] at sorted value i.
    steps = np.arange(len(law) + 1) / len(law)
    return float(max(np.max(steps[1:] - law), np.max(law - steps[:-1])))


def histogram(values: Floats, edges: Floats) -> Histogram:
    """Return the density of the values in these bins. Values outside count towards the total."""
    share = np.histogram(values, edges)[0] / len(values)
    widths = np.diff(edges)
    return Histogram(edges, share / widths, share_error(share, len(values)) / widths)


# Estimates have the names that the exact solver uses. These three have jackknife errors.
_MOMENTS = {"ln_mean_n": jackknife_log_mean, "mean_ln_n": jackknife_mean, "sd_ln_n": jackknife_sd}
ESTIMATES = (*_MOMENTS, "ln_median_n")


def estimate(name: str, log_n: Floats) -> Estimate:
    """Return the estimate with this name in `ESTIMATES`, and its error, for each window.

    The error allows for equal counts. With one realization it is NaN.
    """
    if name in _MOMENTS:
        value, error = _MOMENTS[name](log_n)
    else:
        value, error = bootstrapped(CENTRES[name], log_n, _MEDIAN_RESAMPLES)
    return Estimate(value, np.maximum(error, _least_error_for_ties(log_n, name)))


def moments(log_n: Floats) -> dict[str, Estimate]:
    """Return ln <n>, <ln n> and the spread of ln n by name: the estimates without a bootstrap."""
    return {name: estimate(name, log_n) for name in _MOMENTS}


def estimates(log_n: Floats) -> dict[str, Estimate]:
    """Return all the `ESTIMATES` by name, each with its error, for each window."""
    return {name: estimate(name, log_n) for name in ESTIMATES}


def table_of(found: dict[str, Estimate], log_n: Floats) -> dict[str, Floats]:
    """Return estimates as the columns of a table with one row for each window, as in estimates.csv.

    Each estimate gives the columns `<name>` and `<name>_error`. The last column,
    `effective_realizations`, is the `effective_size`.
    """
    table: dict[str, Floats] = {}
    for name, (value, error) in found.items():
        table |= {name: value, f"{name}_error": error}
    return table | {"effective_realizations": effective_size(log_n)}


def decimals_for(error: float) -> int:
    """Return the number of decimals that shows two digits of an error.

    An error that is not finite, or so small that it is only rounding, gets 4.
    """
    if not 1e-12 < error < math.inf:
        return 4
    return max(1 - math.floor(math.log10(error)), 0)


def with_error(value: float, error: float) -> str:
    """Return text such as "1.234 ± 0.056".

    An error that is not finite is left out, and a value that is not finite gives no text.
    """
    if not math.isfinite(value):
        return ""
    places = decimals_for(error)
    if not math.isfinite(error):
        return f"{value:.{places}f}"
    return f"{value:.{places}f} ± {error:.{places}f}"
