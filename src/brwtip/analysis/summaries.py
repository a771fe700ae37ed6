"""Per-ensemble tables: estimates, their comparison with exact values, and Table 1."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.analysis import estimators as est
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import PAPER_ALPHA
from brwtip.arrays import Floats
from brwtip.store.sheets import Rows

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


def estimate_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    found = moments(sample.log_n)
    found["ln_median_n"] = est.bootstrapped(est.log_median, sample.log_n, _MEDIAN_RESAMPLES)
    effective = est.effective_size(sample.log_n)
    for i, size in enumerate(sample.delta_x):
        row = identity(sample) | {"delta_x": size}
        for name, (value, error) in found.items():
            row |= {name: value[i], f"{name}_error": error[i]}
        yield row | {"effective_realizations": effective[i]}


def comparison_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    effective = est.effective_size(sample.log_n)
    for name, (value, error) in moments(sample.log_n).items():
        for i in np.flatnonzero(np.isfinite(sample.exact[name])):
            unreliable = name == "ln_mean_n" and effective[i] < est.RELIABLE_ABOVE
            exact = sample.exact[name][i]
            yield identity(sample) | {
                "delta_x": sample.delta_x[i],
                "quantity": name,
                "sampled": value[i],
                "error": error[i],
                "exact": exact,
                "z": (value[i] - exact) / error[i] if error[i] > 1e-12 else math.nan,
                "note": f"unreliable: rests on {effective[i]:.0f} realizations"
                if unreliable
                else "",
            }


def table1_rows(results: Results) -> Rows:
    """The paper prints the nominal distance for α = 0.9; the true one is from Xmin to u = 1/2."""
    from brwtip.fkpp.table import front_position

    rows = []
    for sample in results.conditioned:
        spec, xmin = sample.spec, sample.ensemble.xmin
        assert xmin is not None
        nominal = spec.model.scaling_distance(spec.T, spec.alpha or PAPER_ALPHA)
        distance = xmin - front_position(spec)
        rows.append({"T": spec.T, "xmin": xmin, "nominal_distance": nominal, "distance": distance})
    return rows
