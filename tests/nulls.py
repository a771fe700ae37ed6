"""Laws of a count n whose exact values are known, to test the scores z of a study's report.

A sample from such a law agrees with its exact values, so any score beyond its limit is a false
alarm. tests/report/test_scores.py counts those. `python tests/nulls.py` prints their numbers far
out in the tail, and takes a few minutes.
"""

import numpy as np
from scipy import special, stats

from brwtip.estimates.estimators import ESTIMATES, RELIABLE_ABOVE, effective_size
from brwtip.report.analysis.scores import score


def _log_normal(sd):
    """Return the entry of `LAWS` for a normal ln n, with the mean 40 and this spread."""
    return lambda rng, shape: rng.normal(40, sd, shape), (40 + sd**2 / 2, 40, sd, 40)


def _gamma(k):
    """Return the entry of `LAWS` for an n that is e^40 times a gamma variable of shape k."""
    exact = np.log(k), special.digamma(k), np.sqrt(special.polygamma(1, k))
    exact = np.add([*exact, np.log(stats.gamma.median(k))], [40, 40, 0, 40])
    return lambda rng, shape: 40 + np.log(rng.gamma(k, size=shape)), exact


def _whole(weights):
    """Return the entry of `LAWS` for n = 1, 2, ... with probabilities in these proportions."""
    p = np.divide(weights, np.sum(weights))
    logs = np.log(np.arange(len(weights)) + 1)
    median = logs[np.searchsorted(p.cumsum(), 0.5)]
    exact = np.log(p @ np.exp(logs)), p @ logs, np.sqrt(p @ (logs - p @ logs) ** 2), median
    return lambda rng, shape: rng.choice(logs, shape, p=p), exact


# Each entry is a function draw(rng, shape) that returns values of ln n, and the exact values in the
# order of ESTIMATES.
LAWS = {
    "exponential, as behind a free tip": _gamma(1),
    "gamma of shape 0.3": _gamma(0.3),
    **{f"log-normal of spread {sd}": _log_normal(sd) for sd in (0.3, 1, 1.5, 2, 3, 11)},
    "geometric": _whole(0.7 ** np.arange(100)),
    "power law": _whole(np.arange(1, 1000) ** -3.0),
    "one, and seldom two": _whole([0.99, 0.01]),
    "one or two": _whole([0.5, 0.5]),
}


def scores_of(name, log_n, exact):
    """Return the scores for the estimate `name` of those samples that a report would count.

    `log_n` has the shape (realizations, samples). To save time, a sample is skipped if it is within
    1.5 plain standard errors of the exact value, since it is then far from any alarm.
    """
    # These are each realization's deviations from the exact value, as the estimate sees them.
    misses = {
        "ln_mean_n": lambda: np.expm1(log_n - exact[name]),
        "mean_ln_n": lambda: log_n - exact[name],
        "sd_ln_n": lambda: (log_n - exact["mean_ln_n"]) ** 2 - exact[name] ** 2,
        "ln_median_n": lambda: np.sign(log_n - exact[name]),
    }[name]()
    chosen = abs(misses.mean(axis=0)) * np.sqrt(len(log_n)) > 1.5 * misses.std(axis=0)
    if name == "ln_mean_n":
        chosen &= effective_size(log_n) >= RELIABLE_ABOVE
    return np.array([score(name, sample, exact) for sample in log_n.T[chosen]])


def alarms(law, name, size, samples, rates, seed=1):
    """Return the number of false alarms for the estimate `name`, at each of these nominal rates.

    They are counted among `samples` samples from the law, each of `size` realizations.
    """
    draw, values = LAWS[law]
    rng = np.random.default_rng([seed, size, list(LAWS).index(law)])
    exact = dict(zip(ESTIMATES, values, strict=True))
    block = min(2_000_000 // size, samples)  # the number of samples that are drawn at once
    found = [scores_of(name, draw(rng, (size, block)), exact) for _ in range(samples // block)]
    limits = stats.norm.isf(np.divide(rates, 2))
    return (abs(np.concatenate(found))[:, None] > limits).sum(axis=0)


if __name__ == "__main__":
    for size, samples in ((100, 100_000), (400, 50_000), (4000, 10_000)):
        print(f"{size} realizations: alarms in {samples} samples, at rates of 1e-2, 1e-3 and 1e-4")
        # The median is left out, because its sign test is exact.
        print(" " * 34, *(f"{name:16}" for name in ESTIMATES[:3]))
        for law in LAWS:
            found = (alarms(law, name, size, samples, [1e-2, 1e-3, 1e-4]) for name in ESTIMATES[:3])
            print(f"{law:34}", *(f"{counts!s:16}" for counts in found), flush=True)
