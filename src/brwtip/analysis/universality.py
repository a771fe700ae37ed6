"""The law of n in the units in which all models should agree.

Lengths are in 1 / γ0 and times in 1 / (γ0² γ0 v''). Counts are over their mean, which takes out
the one factor that depends on the model.
"""

import math
from collections.abc import Iterator
from typing import Any

from brwtip import estimators as est
from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity


def scaled_window(sample: Sample) -> float:
    """Of the widest window."""
    return float(sample.spec.model.gamma0 * sample.delta_x[-1])


def scaled_time(sample: Sample) -> float:
    model = sample.spec.model
    return model.gamma0**2 * model.diffusivity * sample.spec.T


def best_ln_mean(sample: Sample) -> float:
    """ln <n> at the widest window: exact, if it was computed."""
    exact = sample.exact["ln_mean_n"][-1]
    return float(exact if math.isfinite(exact) else est.log_mean(sample.log_n[:, -1]))


def universality_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    log_n, ln_mean = sample.log_n[:, -1], best_ln_mean(sample)
    shortfall, spread = est.jackknife_mean(ln_mean - log_n), est.jackknife_sd(log_n)
    yield identity(sample) | {
        "gamma0": sample.spec.model.gamma0,
        "scaled_time": scaled_time(sample),
        "scaled_window": scaled_window(sample),
        "shortfall": float(shortfall.value),
        "shortfall_error": float(shortfall.error),
        "exact_shortfall": sample.solved.shortfall("mean_ln_n")[-1],
        "sd_ln_n": float(spread.value),
        "sd_ln_n_error": float(spread.error),
        "exact_sd": sample.exact["sd_ln_n"][-1],
    }
