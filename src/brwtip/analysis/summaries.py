"""Per-ensemble tables: estimates, and their comparison with exact values."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from brwtip.analysis import estimators as est
from brwtip.analysis.results import Sample
from brwtip.arrays import Floats

_MEDIAN_RESAMPLES = 200


def identity(sample: Sample) -> dict[str, Any]:
    spec, xmin = sample.spec, sample.ensemble.xmin
    return {
        "model": spec.model.kind,
        "T": spec.T,
        "xmin": math.nan if xmin is None else xmin,
        "sampler": spec.sampler + (" (BIASED published rule)" if spec.rule == "published" else ""),
        "threshold": spec.threshold or math.nan,
        "realizations": len(sample.ensemble),
    }


def moments(log_n: Floats) -> dict[str, est.Estimate]:
    """Under the names that the exact solver uses."""
    return {
        "ln_mean_n": est.jackknife_log_mean(log_n),
        "mean_ln_n": est.jackknife_mean(log_n),
        "sd_ln_n": est.jackknife_sd(log_n),
    }


@cache
def _estimates(sample: Sample) -> dict[str, est.Estimate]:
    median = est.bootstrapped(est.log_median, sample.log_n, _MEDIAN_RESAMPLES)
    return moments(sample.log_n) | {"ln_median_n": median}


def estimate_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    found, effective = _estimates(sample), est.effective_size(sample.log_n)
    for i, size in enumerate(sample.delta_x):
        row = identity(sample) | {"delta_x": size}
        for name, (value, error) in found.items():
            row |= {name: value[i], f"{name}_error": error[i]}
        yield row | {"effective_realizations": effective[i]}


def _doubt(name: str, log_n: Floats, value: float, error: float) -> str:
    """Why an estimate's error may not hold at one window."""
    carried_by = float(est.effective_size(log_n)) if name == "ln_mean_n" else len(log_n)
    if carried_by < est.RELIABLE_ABOVE:
        return f"unreliable: rests on {carried_by:.0f} realizations"
    if name == "ln_median_n" and math.exp(-value) > error:
        return "unreliable: one particle more would move it by over its error"
    return ""


def comparison_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    for name, (values, errors) in _estimates(sample).items():
        for i in np.flatnonzero(np.isfinite(sample.exact[name])):
            value, error, exact = values[i], errors[i], sample.exact[name][i]
            yield identity(sample) | {
                "delta_x": sample.delta_x[i],
                "quantity": name,
                "sampled": value,
                "error": error,
                "exact": exact,
                "z": (value - exact) / error if error > 1e-12 else math.nan,
                "note": _doubt(name, sample.log_n[:, i], value, error),
            }
