"""Least squares on correlated points, with errors and goodness from resampled realizations."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from brwtip.estimates.estimators import spread_of
from brwtip.support.arrays import Floats

FAILS_BELOW = 0.01  # p-value
_LEAST_SIGMA = 1e-9
_DEGENERATE_ABOVE = 1e6  # condition number; a finite-difference Jacobian resolves little more


class FitStatus(StrEnum):
    OK = "ok"
    FAILED = "fails its test"
    DIVERGED = "did not converge"
    TOO_FEW = "too few points to fit"


class Parameter(NamedTuple):
    value: float
    error: float


class Formula(NamedTuple):
    """y = amplitude × exp(shape(Δx, *others)), fitted in ln y."""

    amplitude: str  # the name of that parameter
    guess: dict[str, float]  # the others, in the order that `shape` takes them
    shape: Callable[..., Floats]

    @property
    def names(self) -> list[str]:
        return [self.amplitude, *self.guess]

    def at(self, sizes: Floats, values: dict[str, float]) -> Floats:
        others = (values[name] for name in self.guess)
        return np.asarray(values[self.amplitude] * np.exp(self.shape(sizes, *others)))


@dataclass(frozen=True)
class FitResult:
    status: FitStatus
    parameters: dict[str, Parameter] = field(default_factory=dict)  # empty if none were found
    chi2: float = math.nan
    expected_chi2: float = math.nan  # for a true formula; small, because the points are correlated
    p_value: float = math.nan
    rms_residual: float = math.nan
    ks_distance: float = math.nan

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}


def status_of(p_value: float, resamples: int) -> FitStatus:
    """With under 100 resamplings, the smallest p that they can give counts as a failure."""
    return FitStatus.FAILED if p_value <= max(FAILS_BELOW, 1 / (1 + resamples)) else FitStatus.OK


def sigma_of(replicas: Floats) -> Floats:
    return np.asarray(np.maximum(spread_of(replicas), _LEAST_SIGMA))


def _minimum(
    formula: Formula, sizes: Floats, log_y: Floats, sigma: Floats
) -> tuple[Floats, ...] | None:
    """ln amplitude and the other parameters; the weighted residuals; and their Jacobian."""
    from scipy.optimize import least_squares

    def residuals(p: Floats) -> Floats:
        return np.asarray((p[0] + formula.shape(sizes, *p[1:]) - log_y) / sigma)

    start = np.array([0, *formula.guess.values()], dtype=float)
    with np.errstate(all="ignore"):  # trial steps may leave the formula's domain
        if not np.isfinite(residuals(start)).all():
            return None
        result = least_squares(residuals, start, x_scale="jac", max_nfev=2000)
        directions = result.jac / np.linalg.norm(result.jac, axis=0)
        if not (result.success and np.isfinite([*directions.flat, np.exp(result.x[0])]).all()):
            return None
    # Parameters that run away together end where the data no longer tell them apart.
    degenerate = np.linalg.cond(directions) > _DEGENERATE_ABOVE
    return None if degenerate else (result.x, result.fun, result.jac)


def _parameters(formula: Formula, best: Floats, errors: Floats) -> dict[str, Parameter]:
    amplitude = math.exp(best[0])
    found = [(amplitude, amplitude * errors[0]), *zip(best[1:], errors[1:], strict=True)]
    return {
        name: Parameter(*map(float, pair)) for name, pair in zip(formula.names, found, strict=True)
    }


def fit_exact(
    formula: Formula, sizes: Floats, log_y: Floats, sigma: Floats | None = None
) -> FitResult:
    """Points without noise, weighted equally unless `sigma` is given. Errors are 0."""
    if len(sizes) <= len(formula.names):
        return FitResult(FitStatus.TOO_FEW)
    found = _minimum(formula, sizes, log_y, np.ones(len(sizes)) if sigma is None else sigma)
    if found is None:
        return FitResult(FitStatus.DIVERGED)
    return FitResult(FitStatus.OK, _parameters(formula, found[0], np.zeros(len(formula.names))))


def fit_sampled(formula: Formula, sizes: Floats, log_y: Floats, replicas: Floats) -> FitResult:
    """Each point is weighted by its own variance over the replicas.

    The full covariance is nearly singular, and inverting it would let the finest wiggles of an
    asymptotic formula steer the fit. Correlations enter the errors and the p-value instead: each
    replica's noise is fitted by the formula linearised at its best parameters, which shows how far
    the parameters move, and how large χ² gets, when the formula is true.
    """
    if len(sizes) <= len(formula.names):
        return FitResult(FitStatus.TOO_FEW)
    sigma = sigma_of(replicas)
    if (found := _minimum(formula, sizes, log_y, sigma)) is None:
        return FitResult(FitStatus.DIVERGED)
    best, residuals, jacobian = found
    noise = (replicas - replicas.mean(axis=0)) / sigma
    shifts = noise @ np.linalg.pinv(jacobian).T
    chi2, mock_chi2 = float(residuals @ residuals), ((noise - shifts @ jacobian.T) ** 2).sum(axis=1)
    p_value = (1 + int(np.sum(mock_chi2 >= chi2))) / (1 + len(replicas))
    return FitResult(
        status=status_of(p_value, len(replicas)),
        parameters=_parameters(formula, best, shifts.std(axis=0, ddof=1)),
        chi2=chi2,
        expected_chi2=float(mock_chi2.mean()),
        p_value=p_value,
        rms_residual=float(np.sqrt(np.mean((residuals * sigma) ** 2))),
    )


def distance_to_exponential(counts: Floats) -> float:
    """Kolmogorov-Smirnov distance to the exponential law with the same mean."""
    law = -np.expm1(-np.sort(counts) / counts.mean())
    steps = np.arange(len(counts) + 1) / len(counts)
    return float(max(np.max(steps[1:] - law), np.max(law - steps[:-1])))


def exponential_p_value(counts: Floats, resamples: int) -> float:
    """Lilliefors' test: the mean is fitted, so the distance's law is simulated."""
    rng, observed = np.random.default_rng(0), distance_to_exponential(counts)
    mock = (
        distance_to_exponential(rng.standard_exponential(len(counts))) for _ in range(resamples)
    )
    return (1 + sum(distance >= observed for distance in mock)) / (1 + resamples)
