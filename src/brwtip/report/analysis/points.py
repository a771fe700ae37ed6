"""A logarithm at each window of an ensemble, sampled and exact: what is fitted or compared."""

from functools import cache
from typing import NamedTuple

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import moments
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

# The two typical counts: the name of their fit, and of their logarithm.
TYPICAL = {"median": "ln_median_n", "log": "mean_ln_n"}
CONTROLLED = "controlled_mean_ln_n"
_STEADY_ABOVE = 1000  # effective realizations of a count that may serve as a control


class Points(NamedTuple):
    """Windows run along the last axis of each array."""

    sizes: Floats
    sampled: Floats
    error: Floats
    replicas: Floats
    exact: Floats  # NaN where it was not computed
    effective: Floats  # how many realizations the sampled value rests on

    def at(self, columns: list[int]) -> "Points":
        return Points(*(array[..., columns] for array in self))

    @property
    def reliable(self) -> bool:
        return bool((self.effective >= est.RELIABLE_ABOVE).all())

    @property
    def solved(self) -> bool:
        return bool(np.isfinite(self.exact).all())


def _less(ensemble: StudyEnsemble, name: str, known: Floats) -> Points:
    """One of the estimators' centres, less something that has no noise."""
    log_n, size = ensemble.log_n, np.full(len(known), float(len(ensemble)))
    value, error = ensemble.estimate(name)
    return Points(
        sizes=ensemble.delta_x,
        sampled=value - known,
        error=error,
        replicas=ensemble.replicas(name) - known,
        exact=ensemble.solved[name] - known,
        effective=est.effective_size(log_n) if name == "ln_mean_n" else size,
    )


def rescaled_mean(ensemble: StudyEnsemble) -> Points:
    """ln of <n> exp(-γ0 Δx)."""
    return _less(ensemble, "ln_mean_n", ensemble.spec.model.gamma0 * ensemble.delta_x)


def over_exact_mean(ensemble: StudyEnsemble, typical: str) -> Points:
    """ln of a typical count over the mean; NaN where the exact mean is missing."""
    return _less(ensemble, TYPICAL[typical], ensemble.solved["ln_mean_n"])


def over_sampled_mean(ensemble: StudyEnsemble, typical: str) -> Points:
    """ln of a typical count over the mean of the same realizations."""
    zero = np.zeros(len(ensemble.delta_x))
    top, mean = (_less(ensemble, name, zero) for name in (TYPICAL[typical], "ln_mean_n"))
    replicas = top.replicas - mean.replicas
    return mean._replace(
        sampled=top.sampled - mean.sampled,
        error=ensemble.error_from(replicas),
        replicas=replicas,
        exact=top.exact - mean.exact,
    )


def over_best_mean(ensemble: StudyEnsemble, typical: str, columns: list[int]) -> Points:
    """At these windows, over the exact mean if all of them have it."""
    solved = np.isfinite(ensemble.solved["ln_mean_n"][columns]).all()
    return (over_exact_mean if solved else over_sampled_mean)(ensemble, typical).at(columns)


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
