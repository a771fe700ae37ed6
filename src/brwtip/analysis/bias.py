"""The leap sampler's bias: sampled minus exact values, with and without control variates."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip import estimators as est
from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity
from brwtip.arrays import Floats
from brwtip.estimators import moments

CONTROLLED = "controlled_mean_ln_n"
_STEADY_ABOVE = 1000  # effective realizations of a count that may serve as a control


def controlled_mean_log(log_n: Floats, exact_log_means: Floats) -> est.Estimate:
    """<ln n>, less the part of its noise that shows in the counts, whose means are known.

    This removes any bias of <n> as well, so that has to be looked at beside it.
    """
    usable = np.isfinite(exact_log_means) & (est.effective_size(log_n) > _STEADY_ABOVE)
    controls = np.expm1(log_n[:, usable] - exact_log_means[usable])
    slopes = np.linalg.lstsq(controls - controls.mean(0), log_n - log_n.mean(0))[0]
    return est.jackknife_mean(log_n - controls @ slopes)


def deviations(sample: Sample) -> dict[str, est.Estimate]:
    """By window, for each of the moments and for the controlled <ln n>."""
    found = moments(sample.log_n)
    found[CONTROLLED] = controlled_mean_log(sample.log_n, sample.exact["ln_mean_n"])
    exact = sample.exact | {CONTROLLED: sample.exact["mean_ln_n"]}
    return {name: est.Estimate(v - exact[name], error) for name, (v, error) in found.items()}


def bias_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    found = deviations(sample)
    for i in np.flatnonzero(np.isfinite(sample.exact["mean_ln_n"])):
        row = identity(sample) | {"delta_x": sample.delta_x[i]}
        for name, (value, error) in found.items():
            row |= {name: value[i], f"{name}_error": error[i]}
        yield row
