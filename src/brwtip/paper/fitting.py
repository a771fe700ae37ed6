"""Least-squares fits to correlated points, and a test of whether counts are exponential.

All windows of an ensemble count the same realizations, so the errors of its points are strongly
correlated, and the usual χ² test would mislead. Errors and p-values come from *replicas* instead:
the points as recomputed from bootstrap resamplings of whole realizations. See docs/method.md,
"Errors and fits".

This module works on plain arrays. `fits.py` and the criteria apply it to ensembles, with the
formulae of `theory.py`. Every fit is made in the logarithm of the fitted quantity y.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from brwtip.estimates.estimators import bootstrap_error, ks_distance
from brwtip.support.arrays import Floats

# A fit fails its test if its p-value is at most this.
FAILS_BELOW = 0.01
# No point's error is taken to be smaller than this, since residuals are divided by it.
_LEAST_SIGMA = 1e-9
# Parameters count as degenerate if the Jacobian's condition number is larger than this. A Jacobian
# from finite differences resolves little more.
_DEGENERATE_ABOVE = 1e6
# The optimiser gives up after evaluating the residuals this many times.
_MAX_EVALUATIONS = 2000


class FitStatus(StrEnum):
    """How a fit ended. The values are the words in fits.csv and in legends."""

    OK = "ok"
    FAILED = "fails its test"
    DIVERGED = "did not converge"
    TOO_FEW = "too few points to fit"


class Parameter(NamedTuple):
    """A fitted or measured number, and its standard error."""

    value: float
    error: float


class Formula(NamedTuple):
    """A function of the window's size, y = amplitude × exp(shape(Δx, *other parameters))."""

    amplitude: str  # The name of the parameter that multiplies the rest.
    guess: dict[str, float]  # The other parameters' starting values, in the order of `shape`.
    shape: Callable[..., Floats]  # Takes the sizes and those parameters; gives ln(y / amplitude).

    @property
    def names(self) -> list[str]:
        """The names of all parameters, with the amplitude first."""
        return [self.amplitude, *self.guess]

    def at(self, sizes: Floats, values: dict[str, float]) -> Floats:
        """Return y, not its logarithm, at each size, given the parameters' values by name."""
        others = (values[name] for name in self.guess)
        return np.asarray(values[self.amplitude] * np.exp(self.shape(sizes, *others)))


@dataclass(frozen=True)
class FitResult:
    """The parameters that a fit found, and its goodness. A measure that does not apply is NaN."""

    status: FitStatus
    # The parameters are keyed by name. There are none if the fit diverged or had too few points.
    parameters: dict[str, Parameter] = field(default_factory=dict)
    # χ² is the sum of the squared residuals, each divided by its point's variance.
    chi2: float = math.nan
    # This is the mean χ² if the formula is true. It is small, because the points are correlated.
    expected_chi2: float = math.nan
    # The p-value is the chance of a fit at least as bad, if the formula is true.
    p_value: float = math.nan
    # The root mean square of the residuals is in ln y, and is not weighted.
    rms_residual: float = math.nan
    # Only the fit of a distribution has a Kolmogorov-Smirnov distance.
    ks_distance: float = math.nan

    @property
    def values(self) -> dict[str, float]:
        """The parameters by name, without their errors."""
        return {name: parameter.value for name, parameter in self.parameters.items()}


def status_of(p_value: float, resamples: int) -> FitStatus:
    """Return FAILED if the p-value is at most `FAILS_BELOW`, and OK otherwise.

    With under about 100 resamplings p cannot get that low, so the smallest p that they can give
    also counts as a failure.
    """
    smallest_possible = 1 / (1 + resamples)
    return FitStatus.FAILED if p_value <= max(FAILS_BELOW, smallest_possible) else FitStatus.OK


def sigma_of(replicas: Floats) -> Floats:
    """Return each point's standard error, never 0, from replicas of shape (resamples, points)."""
    return np.asarray(np.maximum(bootstrap_error(replicas), _LEAST_SIGMA))


class _Minimum(NamedTuple):
    """The point at which χ² is least."""

    parameters: Floats  # The logarithm of the amplitude, followed by the other parameters.
    residuals: Floats  # The formula's ln y less the data's, over the error; shape (points,).
    jacobian: Floats  # The derivatives of the residuals; shape (points, parameters).


def _minimum(formula: Formula, sizes: Floats, log_y: Floats, sigma: Floats) -> _Minimum | None:
    """Return the minimum of χ², or None if the fit does not converge to a well-defined one."""
    from scipy.optimize import least_squares

    def residuals(trial: Floats) -> Floats:
        return np.asarray((trial[0] + formula.shape(sizes, *trial[1:]) - log_y) / sigma)

    start = np.array([0, *formula.guess.values()], dtype=float)
    with np.errstate(all="ignore"):  # Trial steps may leave the formula's domain.
        if not np.isfinite(residuals(start)).all():
            return None
        result = least_squares(residuals, start, x_scale="jac", max_nfev=_MAX_EVALUATIONS)
        # With columns of unit length, the condition number does not depend on parameters' units.
        directions = result.jac / np.linalg.norm(result.jac, axis=0)
        amplitude = np.exp(result.x[0])
        if not (result.success and np.isfinite(directions).all() and np.isfinite(amplitude)):
            return None
    # Parameters that run away together end where the data no longer tell them apart.
    if np.linalg.cond(directions) > _DEGENERATE_ABOVE:
        return None
    return _Minimum(result.x, result.fun, result.jac)


def _named_parameters(formula: Formula, best: Floats, errors: Floats) -> dict[str, Parameter]:
    """Return the parameters by name. Both arrays start with the entry for ln amplitude."""
    amplitude = math.exp(best[0])
    pairs = [(amplitude, amplitude * errors[0]), *zip(best[1:], errors[1:], strict=True)]
    return {
        name: Parameter(float(value), float(error))
        for name, (value, error) in zip(formula.names, pairs, strict=True)
    }


def fit_exact(
    formula: Formula, sizes: Floats, log_y: Floats, sigma: Floats | None = None
) -> FitResult:
    """Return the fit of a formula to values of ln y that have no noise.

    The points are weighted by 1 / sigma², or equally if `sigma` is not given. The parameters'
    errors are 0, and the goodness of the fit is not tested.
    """
    if len(sizes) <= len(formula.names):
        return FitResult(FitStatus.TOO_FEW)
    if sigma is None:
        sigma = np.ones(len(sizes))
    minimum = _minimum(formula, sizes, log_y, sigma)
    if minimum is None:
        return FitResult(FitStatus.DIVERGED)
    errors = np.zeros(len(formula.names))
    return FitResult(FitStatus.OK, _named_parameters(formula, minimum.parameters, errors))


def fit_sampled(formula: Formula, sizes: Floats, log_y: Floats, replicas: Floats) -> FitResult:
    """Return the fit of a formula to sampled values of ln y, with errors and a p-value.

    `replicas` holds ln y for each resampling, with the shape (resamples, points). Each point is
    weighted by the inverse of its own variance over the replicas.

    The full covariance is nearly singular, and inverting it would let the finest wiggles of an
    asymptotic formula steer the fit. Correlations enter the errors and the p-value instead: each
    replica's noise is fitted by the formula linearised at its best parameters, which shows how far
    the parameters move, and how large χ² gets, when the formula is true.
    """
    if len(sizes) <= len(formula.names):
        return FitResult(FitStatus.TOO_FEW)
    sigma = sigma_of(replicas)
    minimum = _minimum(formula, sizes, log_y, sigma)
    if minimum is None:
        return FitResult(FitStatus.DIVERGED)
    best, residuals, jacobian = minimum
    chi2 = float(residuals @ residuals)

    noise = (replicas - replicas.mean(axis=0)) / sigma
    parameter_shifts = noise @ np.linalg.pinv(jacobian).T
    noise_chi2 = ((noise - parameter_shifts @ jacobian.T) ** 2).sum(axis=1)
    # The data count as one more draw, so that p is never 0.
    p_value = (1 + int(np.sum(noise_chi2 >= chi2))) / (1 + len(replicas))
    return FitResult(
        status=status_of(p_value, len(replicas)),
        parameters=_named_parameters(formula, best, parameter_shifts.std(axis=0, ddof=1)),
        chi2=chi2,
        expected_chi2=float(noise_chi2.mean()),
        p_value=p_value,
        rms_residual=float(np.sqrt(np.mean((residuals * sigma) ** 2))),
    )


def distance_to_exponential(counts: Floats) -> float:
    """Return the Kolmogorov-Smirnov distance of counts from the exponential law of their mean."""
    return ks_distance(-np.expm1(-counts / counts.mean()))


def exponential_p_value(counts: Floats, resamples: int) -> float:
    """Return the p-value of Lilliefors' test that the counts follow an exponential law.

    The mean is fitted to the same counts, so the usual law of the Kolmogorov-Smirnov distance does
    not hold. That law is simulated instead, with `resamples` exponential samples and a fixed seed.
    """
    observed = distance_to_exponential(counts)
    rng = np.random.default_rng(0)
    simulated = (
        distance_to_exponential(rng.standard_exponential(len(counts))) for _ in range(resamples)
    )
    return (1 + sum(distance >= observed for distance in simulated)) / (1 + resamples)
