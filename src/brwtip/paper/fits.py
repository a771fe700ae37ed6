"""The paper's formulae, fitted to the ensembles of a study.

Each function takes points from an ensemble and a formula from `theory.py`, and fits them with
`fitting.py`. The figures draw these fits, and `fit_table.py` lists those of `all_fits`. An argument
`bounds` is the least and the greatest Δx to fit, in model units, from the study's key `fits`.
"""

from dataclasses import dataclass

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import Estimate
from brwtip.paper import fitting, theory
from brwtip.paper.evidence import Bounds, evidence_in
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

# No curve is fitted to fewer realizations, whose resamplings would say little about the errors.
_LEAST_REALIZATIONS = 8


@dataclass(frozen=True)
class Fit:
    """One fit to an ensemble's samples, together with the same fit to its exact values."""

    name: str  # The name of the fit in fits.csv.
    ensemble: StudyEnsemble
    sizes: Floats  # The sizes Δx of the windows that were fitted.
    parameter_names: list[str]  # The parameters are named even if the fit found no values.
    sampled: FitResult  # The fit to the samples, with errors and goodness.
    exact: FitResult | None  # The fit to exact values, which needs one at every window.
    reliable: bool  # True if each point rests on enough realizations for its error to hold.

    def flagged(self, label: str) -> str:
        """Return a label for a legend, with the fit's status added unless the status is OK."""
        status = self.sampled.status
        return label if status == FitStatus.OK else f"{label} ({status})"


@dataclass(frozen=True)
class CurveFit(Fit):
    """A fit of a function of Δx. `curve` and `residuals` need a fit that has found values."""

    formula: Formula

    def curve(self, sizes: Floats) -> Floats:
        """Return the formula at each size, with the parameters that were fitted to the samples."""
        return self.formula.at(sizes, self.sampled.values)

    def residuals(self, points: Points) -> Estimate:
        """Return ln(sampled value / curve) at each point, which may be outside the fitted range."""
        log_ratios = points.sampled - np.log(self.curve(points.sizes))
        return Estimate(log_ratios, points.error)


def curve_fit(name: str, ensemble: StudyEnsemble, points: Points, formula: Formula) -> CurveFit:
    """Return the fit of a formula to the points' sampled values, and to their exact ones.

    The exact values are given the samples' weights, so that the two fits can be compared.
    """
    sampled = FitResult(FitStatus.TOO_FEW)
    exact = None
    if len(ensemble) >= _LEAST_REALIZATIONS:
        sampled = fit_sampled(formula, points.sizes, points.sampled, points.replicas)
        if points.solved:
            exact = fit_exact(formula, points.sizes, points.exact, sigma_of(points.replicas))
    return CurveFit(
        name, ensemble, points.sizes, formula.names, sampled, exact, points.reliable, formula
    )


def mean_fit(ensemble: StudyEnsemble, bounds: Bounds) -> CurveFit:
    """Return the fit of c̄ and ā to a free tip's rescaled mean, as in Figure 5."""
    points = rescaled_mean(ensemble).at(ensemble.within(bounds))
    return curve_fit("mean", ensemble, points, theory.free_mean_formula(ensemble.spec))


def gumbel_fit(ensemble: StudyEnsemble, size: float) -> Fit:
    """Return the fit of the Gumbel constant c of a free tip, at the window nearest to `size`.

    The paper says that n, divided by the scale of `theory.log_free_scale`, is exponential with the
    mean c, so that ln n has the Gumbel form. The maximum-likelihood c is the mean of that ratio.
    """
    column = ensemble.nearest_window(size)
    sizes = ensemble.delta_x[[column]]
    (log_scale,) = theory.log_free_scale(ensemble.spec, sizes)
    log_ratio = ensemble.log_n[:, column] - log_scale
    log_c = est.log_mean(log_ratio)
    c = float(np.exp(log_c))
    n_over_mean = np.exp(log_ratio - log_c)
    p_value = fitting.exponential_p_value(n_over_mean, ensemble.resamples)
    sampled = FitResult(
        status=fitting.status_of(p_value, ensemble.resamples),
        parameters={"c": Parameter(c, c * float(est.jackknife_mean(n_over_mean).error))},
        p_value=p_value,
        ks_distance=fitting.distance_to_exponential(n_over_mean),
    )
    exact_c = float(np.exp(ensemble.solved["ln_mean_n"][column] - log_scale))
    exact = None if np.isnan(exact_c) else FitResult(FitStatus.OK, {"c": Parameter(exact_c, 0)})
    reliable = bool(est.effective_size(log_ratio) >= est.RELIABLE_ABOVE)
    return Fit("gumbel", ensemble, sizes, ["c"], sampled, exact, reliable)


def conditioned_mean_fit(ensemble: StudyEnsemble, bounds: Bounds) -> CurveFit:
    """Return the fit of c Δx^b to a conditioned tip's rescaled mean.

    The paper says that this mean levels off, with b = 0, so fits.csv names the fit "plateau".
    """
    points = rescaled_mean(ensemble).at(ensemble.within(bounds))
    return curve_fit("plateau", ensemble, points, theory.POWER_LAW)


def typical_fits(ensemble: StudyEnsemble, bounds: Bounds, typical: str) -> list[CurveFit]:
    """Return two or three fits of c exp(-ζ Δx^(2/3)) to a typical count over the mean.

    The first divides by the sampled mean, as the paper does. The second divides by the exact mean,
    and is made only if every window has one. The last adds a prefactor Δx^b to the formula, and
    divides by the exact mean if it can.
    """
    columns = ensemble.within(bounds)
    as_in_paper = over_sampled_mean(ensemble, typical).at(columns)
    most_precise = over_best_mean(ensemble, typical, columns)
    fits = [curve_fit(typical, ensemble, as_in_paper, theory.STRETCHED)]
    if np.isfinite(ensemble.solved["ln_mean_n"][columns]).all():
        fits.append(curve_fit(f"{typical}_exact_mean", ensemble, most_precise, theory.STRETCHED))
    fits.append(curve_fit(f"{typical}_prefactor", ensemble, most_precise, theory.WITH_PREFACTOR))
    return fits


def all_fits(results: Results) -> list[Fit]:
    """Return the fits to each free and each conditioned ensemble at the largest T of its kind."""
    settings = results.study.fits
    evidence = evidence_in(results)
    fits: list[Fit] = []
    for ensemble in at_largest_time(evidence.free):
        fits += [mean_fit(ensemble, settings.mean), gumbel_fit(ensemble, settings.gumbel)]
    for ensemble in at_largest_time(evidence.conditioned):
        fits.append(conditioned_mean_fit(ensemble, settings.typical))
        for typical in TYPICAL:
            fits += typical_fits(ensemble, settings.typical, typical)
    return fits
