"""How often a measured mean misses the true one by over two errors, and gets no warning.

Run it as `python tools/summary_coverage.py`. docs/own.md, "The summary", quotes the largest share.
"""

import numpy as np

from brwtip.estimates.measured import summary_of

SAMPLES = 2000
rng = np.random.default_rng(8)
# Each law maps to a function that draws an array of a given shape, and to its true mean.
LAWS = {
    "normal": (rng.standard_normal, 0),
    "exponential": (rng.standard_exponential, 1),
    "true in 5%": (lambda shape: 1.0 * (rng.random(shape) < 0.05), 0.05),
    "log-normal, σ = 1": (lambda shape: rng.lognormal(0, 1, shape), np.exp(0.5)),
    "log-normal, σ = 2": (lambda shape: rng.lognormal(0, 2, shape), np.exp(2)),
    "Pareto, exponent 2.5": (lambda shape: rng.pareto(2.5, shape), 1 / 1.5),
    "Pareto, exponent 1.5": (lambda shape: rng.pareto(1.5, shape), 2),
    "Gumbel": (lambda shape: rng.gumbel(size=shape), np.euler_gamma),
    "Weibull, shape 0.5": (lambda shape: rng.weibull(0.5, shape), 2),
    "Student, 3 degrees": (lambda shape: rng.standard_t(3, shape), 0),
    "log-normal, σ = 1.5": (lambda shape: rng.lognormal(0, 1.5, shape), np.exp(1.125)),
    "Poisson, mean 0.3": (lambda shape: 1.0 * rng.poisson(0.3, shape), 0.3),
}

if __name__ == "__main__":
    for name, (draw, true_mean) in LAWS.items():
        for size in (500, 4096):
            summary = summary_of(draw((size, SAMPLES)))
            is_warned = summary.unreliable_mean
            misses = abs(summary.mean - true_mean) > 2 * summary.mean_error
            print(
                f"{name}, {size} values: warned in {is_warned.mean():.1%}, "
                f"missed without a warning in {(misses & ~is_warned).mean():.1%}"
            )
