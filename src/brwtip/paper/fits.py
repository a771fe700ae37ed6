"""Formulae fitted to an ensemble, and the paper's fits: of each ensemble at a study's largest T."""

from dataclasses import dataclass

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import Estimate
from brwtip.paper import fitting, theory
from brwtip.paper.evidence import evidence_in
from brwtip.paper.fitting import (
    FitResult,
    FitStatus,
    Formula,
    Parameter,
    fit_exact,
    fit_sampled,
    sigma_of,
)
from brwtip.report.analysis.points import (
    TYPICAL,
    Points,
    over_best_mean,
    over_sampled_mean,
    rescaled_mean,
)
from brwtip.report.analysis.results import Results, StudyEnsemble, at_largest_time
from brwtip.support.arrays import Floats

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

    def flagged(self, label: str) -> str:
        """For a legend, which must say if the fit failed."""
        status = self.sampled.status
        return label if status == FitStatus.OK else f"{label} ({status})"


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


def mean_fit(ensemble: StudyEnsemble, bounds: tuple[float, float]) -> CurveFit:
    points = rescaled_mean(ensemble).at(ensemble.within(bounds))
    return curve_fit("mean", ensemble, points, theory.free_mean_formula(ensemble.spec))


def gumbel_fit(ensemble: StudyEnsemble, size: float) -> Fit:
    """At the nearest window. The maximum-likelihood c is a mean."""
    column = ensemble.nearest_window(size)
    sizes = ensemble.delta_x[[column]]
    (scale,) = theory.log_free_scale(ensemble.spec, sizes)
    log_ratio = ensemble.log_n[:, column] - scale
    log_c = est.log_mean(log_ratio)
    counts, c = np.exp(log_ratio - log_c), float(np.exp(log_c))
    p_value = fitting.exponential_p_value(counts, ensemble.resamples)
    sampled = FitResult(
        status=fitting.status_of(p_value, ensemble.resamples),
        parameters={"c": Parameter(c, c * float(est.jackknife_mean(counts).error))},
        p_value=p_value,
        ks_distance=fitting.distance_to_exponential(counts),
    )
    exact_c = float(np.exp(ensemble.solved["ln_mean_n"][column] - scale))
    exact = None if np.isnan(exact_c) else FitResult(FitStatus.OK, {"c": Parameter(exact_c, 0)})
    reliable = bool(est.effective_size(log_ratio) >= est.RELIABLE_ABOVE)
    return Fit("gumbel", ensemble, sizes, ["c"], sampled, exact, reliable)


def plateau_fit(ensemble: StudyEnsemble, bounds: tuple[float, float]) -> CurveFit:
    points = rescaled_mean(ensemble).at(ensemble.within(bounds))
    return curve_fit("plateau", ensemble, points, theory.POWER_LAW)


def typical_fits(
    ensemble: StudyEnsemble, bounds: tuple[float, float], typical: str
) -> list[CurveFit]:
    """Over the sampled mean, as in the paper; over the exact mean; and with a power of Δx."""
    columns = ensemble.within(bounds)
    as_in_paper = over_sampled_mean(ensemble, typical).at(columns)
    sharpest = over_best_mean(ensemble, typical, columns)
    fits = [curve_fit(typical, ensemble, as_in_paper, theory.STRETCHED)]
    if np.isfinite(ensemble.solved["ln_mean_n"][columns]).all():
        fits.append(curve_fit(f"{typical}_exact_mean", ensemble, sharpest, theory.STRETCHED))
    return [*fits, curve_fit(f"{typical}_prefactor", ensemble, sharpest, theory.WITH_PREFACTOR)]


def all_fits(results: Results) -> list[Fit]:
    settings, evidence, fits = results.study.fits, evidence_in(results), list[Fit]()
    for ensemble in at_largest_time(evidence.free):
        fits += [mean_fit(ensemble, settings.mean), gumbel_fit(ensemble, settings.gumbel)]
    for ensemble in at_largest_time(evidence.conditioned):
        fits.append(plateau_fit(ensemble, settings.typical))
        for typical in TYPICAL:
            fits += typical_fits(ensemble, settings.typical, typical)
    return fits
