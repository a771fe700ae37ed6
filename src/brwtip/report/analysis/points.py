"""The logarithm of a count at each window of an ensemble, both sampled and exact.

The paper's fits, claims and figures work on such `Points`: the mean count without its exponential
growth, or a typical count over the mean. A *typical count* is the median of n, or its geometric
mean exp ⟨ln n⟩. The figures of a sampler's bias use `deviations`, which is sampled minus exact.
See docs/method.md, "Errors and fits".
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import moments
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

# Each typical count has a key, which also names its fit, and a name for its logarithm. The key
# "log" stands for the geometric mean.
TYPICAL = {"median": "ln_median_n", "log": "mean_ln_n"}
# This is the name of ⟨ln n⟩ when it is estimated with control variates.
CONTROLLED = "controlled_mean_ln_n"
# A count serves as a control variate only if its mean rests on more realizations than this.
_CONTROL_ABOVE = 1000


class Points(NamedTuple):
    """The sampled and exact values of one logarithm. Windows are the last axis of each array."""

    sizes: Floats  # Δx of each window, in model units
    sampled: Floats  # the estimate from the ensemble
    error: Floats  # the standard error of that estimate
    replicas: Floats  # the estimate from each bootstrap resampling, of shape (resamples, windows)
    exact: Floats  # the solver's value, or NaN where it was not computed
    effective: Floats  # the effective number of realizations on which the estimate rests

    def at(self, columns: list[int]) -> "Points":
        """Return only the windows with these indices."""
        return Points(*(array[..., columns] for array in self))

    @property
    def reliable(self) -> bool:
        """Whether every estimate rests on enough realizations for its error to be trusted."""
        return bool((self.effective >= est.RELIABLE_ABOVE).all())

    @property
    def solved(self) -> bool:
        """Whether every window has an exact value."""
        return bool(np.isfinite(self.exact).all())


def _points_minus(ensemble: StudyEnsemble, name: str, offset: Floats) -> Points:
    """Return the statistic `name` of `estimators.CENTRES`, minus an offset for each window.

    The offset must have no noise, since it adds nothing to the errors.
    """
    if name == "ln_mean_n":  # A few large counts may carry the whole mean.
        effective = est.effective_size(ensemble.log_n)
    else:
        effective = np.full(len(offset), float(len(ensemble)))
    value, error = ensemble.estimate(name)
    return Points(
        sizes=ensemble.delta_x,
        sampled=value - offset,
        error=error,
        replicas=ensemble.replicas(name) - offset,
        exact=ensemble.solved[name] - offset,
        effective=effective,
    )


def rescaled_mean(ensemble: StudyEnsemble) -> Points:
    """Return ln ⟨n⟩ - γ0 Δx, the logarithm of the mean count without its exponential growth."""
    return _points_minus(ensemble, "ln_mean_n", ensemble.spec.model.gamma0 * ensemble.delta_x)


def over_exact_mean(ensemble: StudyEnsemble, typical: str) -> Points:
    """Return ln(typical count / exact ⟨n⟩), which is NaN where the exact mean is missing.

    `typical` is a key of `TYPICAL`, as it is in the next two functions.
    """
    return _points_minus(ensemble, TYPICAL[typical], ensemble.solved["ln_mean_n"])


def over_sampled_mean(ensemble: StudyEnsemble, typical: str) -> Points:
    """Return ln(typical count / ⟨n⟩), where both are estimated from the same realizations.

    The two estimates are correlated, so the error comes from the replicas of their difference. The
    ratio rests on as few realizations as the mean does.
    """
    zero = np.zeros(len(ensemble.delta_x))
    count = _points_minus(ensemble, TYPICAL[typical], zero)
    mean = _points_minus(ensemble, "ln_mean_n", zero)
    replicas = count.replicas - mean.replicas
    return mean._replace(
        sampled=count.sampled - mean.sampled,
        error=ensemble.error_from(replicas),
        replicas=replicas,
        exact=count.exact - mean.exact,
    )


def over_best_mean(ensemble: StudyEnsemble, typical: str, columns: list[int]) -> Points:
    """Return ln(typical count / ⟨n⟩) at the windows with these indices.

    The mean is the exact one if all of these windows have it, and otherwise the sampled one.
    """
    if np.isfinite(ensemble.solved["ln_mean_n"][columns]).all():
        return over_exact_mean(ensemble, typical).at(columns)
    return over_sampled_mean(ensemble, typical).at(columns)


def controlled_mean_log(log_n: Floats, exact_log_means: Floats) -> est.Estimate:
    """Estimate ⟨ln n⟩ at each window, with the counts n as control variates.

    `log_n` has the shape (realizations, windows), and `exact_log_means` is the exact ln ⟨n⟩ of each
    window, or NaN. A control n / ⟨n⟩ - 1 is known to have the mean 0. So the part of ln n that a
    regression on the controls explains is noise, and is subtracted.

    This also removes any bias that the sampler has in ⟨n⟩, which must be looked at separately.
    """
    usable = np.isfinite(exact_log_means) & (est.effective_size(log_n) > _CONTROL_ABOVE)
    controls = np.expm1(log_n[:, usable] - exact_log_means[usable])
    slopes = np.linalg.lstsq(controls - controls.mean(0), log_n - log_n.mean(0))[0]
    return est.jackknife_mean(log_n - controls @ slopes)


@cache
def deviations(ensemble: StudyEnsemble) -> dict[str, est.Estimate]:
    """Return sampled minus exact values at each window, with the errors of the sampled ones.

    The keys are "ln_mean_n", "mean_ln_n", "sd_ln_n" and `CONTROLLED`.
    """
    sampled = moments(ensemble.log_n)
    sampled[CONTROLLED] = controlled_mean_log(ensemble.log_n, ensemble.solved["ln_mean_n"])
    exact = ensemble.solved.values | {CONTROLLED: ensemble.solved["mean_ln_n"]}
    return {
        name: est.Estimate(value - exact[name], error) for name, (value, error) in sampled.items()
    }
