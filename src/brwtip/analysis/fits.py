"""A formula fitted to an ensemble."""

from dataclasses import dataclass

import numpy as np

from brwtip.analysis.fitting import FitResult, FitStatus, Formula, fit_exact, fit_sampled, sigma_of
from brwtip.analysis.points import Points
from brwtip.analysis.results import StudyEnsemble
from brwtip.arrays import Floats
from brwtip.estimators import Estimate

_LEAST_REALIZATIONS = 8


@dataclass(frozen=True)
class Fit:
    """Each result has the parameters with their errors, and the sampled one its goodness."""

    name: str
    ensemble: StudyEnsemble
    sizes: Floats  # the windows used
    parameter_names: list[str]  # also of a fit that found no values
    sampled: FitResult
    exact: FitResult | None  # the same fit to exact values, if every window has one
    reliable: bool  # whether enough realizations carry each point for its error to hold


@dataclass(frozen=True)
class CurveFit(Fit):
    """Of a function of the window. Its methods need a fit that has found values."""

    formula: Formula

    def curve(self, sizes: Floats) -> Floats:
        return self.formula.at(sizes, self.sampled.values)

    def residuals(self, points: Points) -> Estimate:
        """ln of the sampled values over the curve, also outside the fitted range."""
        misses = points.sampled - np.log(self.curve(points.sizes))
        return Estimate(misses, points.error)


def curve_fit(name: str, ensemble: StudyEnsemble, points: Points, formula: Formula) -> CurveFit:
    sampled, exact = FitResult(FitStatus.TOO_FEW), None
    if len(ensemble) >= _LEAST_REALIZATIONS:
        sampled = fit_sampled(formula, points.sizes, points.sampled, points.replicas)
        if points.solved:
            exact = fit_exact(formula, points.sizes, points.exact, sigma_of(points.replicas))
    return CurveFit(
        name, ensemble, points.sizes, formula.names, sampled, exact, points.reliable, formula
    )
