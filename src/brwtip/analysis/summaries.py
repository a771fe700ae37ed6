"""Per-ensemble tables: estimates, and their comparison with exact values."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from brwtip import estimators as est
from brwtip.analysis.results import Sample
from brwtip.arrays import Floats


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


@cache
def _estimates(sample: Sample) -> dict[str, est.Estimate]:
    return est.estimates(sample.log_n)


def estimate_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    table = est.table_of(_estimates(sample), sample.log_n)
    for i, size in enumerate(sample.delta_x):
        yield identity(sample) | {"delta_x": size} | {name: table[name][i] for name in table}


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
