"""Sampled minus exact values, with and without control variates."""

from functools import cache

import numpy as np

from brwtip import estimators as est
from brwtip.analysis.results import StudyEnsemble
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


@cache
def deviations(ensemble: StudyEnsemble) -> dict[str, est.Estimate]:
    """By window, for each of the moments and for the controlled <ln n>."""
    found = moments(ensemble.log_n)
    found[CONTROLLED] = controlled_mean_log(ensemble.log_n, ensemble.solved["ln_mean_n"])
    exact = ensemble.solved.values | {CONTROLLED: ensemble.solved["mean_ln_n"]}
    return {name: est.Estimate(v - exact[name], error) for name, (v, error) in found.items()}
