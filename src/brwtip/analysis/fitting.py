"""Least squares on correlated points, with errors and goodness from resampled realizations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from brwtip.arrays import Floats


class Fit(NamedTuple):
    values: Floats
    errors: Floats
    chi2: float
    expected_chi2: float  # for a true model; far below the number of points, which are correlated
    p_value: float
    rms_residual: float


class Fitter:
    """Fits with each point weighted by its own variance.

    The full covariance is nearly singular, and inverting it would let the finest wiggles of an
    asymptotic formula steer the fit. Correlations enter the errors and the p-value instead.
    """

    def __init__(
        self, model: Callable[[Floats], Floats], guess: list[float], replicas: Floats
    ) -> None:
        self.model, self.guess, self.replicas = model, np.array(guess), replicas
        self.sigma = np.maximum(replicas.std(axis=0, ddof=1), 1e-9)

    def best(self, points: Floats) -> tuple[Floats, float]:
        """Parameters, and χ²."""
        with np.errstate(invalid="ignore", divide="ignore"):  # trial steps may leave the domain
            result = least_squares(lambda p: (self.model(p) - points) / self.sigma, self.guess)
        return result.x, 2 * result.cost

    def fit(self, points: Floats) -> Fit:
        values, chi2 = self.best(points)
        # Noise like the data's, around the fitted curve: how a true model would look.
        mock = [
            self.best(self.model(values) + noise)
            for noise in self.replicas - self.replicas.mean(axis=0)
        ]
        mock_values, mock_chi2 = np.array([m[0] for m in mock]), np.array([m[1] for m in mock])
        return Fit(
            values=values,
            errors=mock_values.std(axis=0, ddof=1),
            chi2=chi2,
            expected_chi2=float(mock_chi2.mean()),
            p_value=(1 + int(np.sum(mock_chi2 >= chi2))) / (1 + len(mock)),
            rms_residual=float(np.sqrt(np.mean((self.model(values) - points) ** 2))),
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
