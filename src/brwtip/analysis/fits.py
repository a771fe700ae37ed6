"""The paper's fits, over the ranges that a study sets, for each ensemble at its largest T."""

from dataclasses import dataclass

import numpy as np

from brwtip import estimators as est
from brwtip.analysis import fitting, theory
from brwtip.analysis.fitting import Law, Parameter, Solution, Status
from brwtip.analysis.points import (
    TYPICAL,
    Points,
    over_best_mean,
    over_sampled_mean,
    rescaled_mean,
)
from brwtip.analysis.results import Results, Sample, at_largest_time
from brwtip.arrays import Floats

_LEAST_REALIZATIONS = 8


@dataclass(frozen=True)
class Fit:
    name: str
    sample: Sample
    sizes: Floats  # the windows used
    parameter_names: list[str]
    sampled: Solution
    exact: Solution | None  # the same fit to exact values, if every window has one
    reliable: bool  # whether enough realizations carry each point for its error to hold


def _curve_fit(name: str, sample: Sample, points: Points, law: Law) -> Fit:
    sampled, exact = Solution(Status.TOO_FEW), None
    if len(sample.log_n) >= _LEAST_REALIZATIONS:
        sampled = fitting.fit_sampled(law, points.sizes, points.sampled, points.replicas)
        if points.solved:
            sigma = fitting.sigma_of(points.replicas)
            exact = fitting.fit_exact(law, points.sizes, points.exact, sigma)
    return Fit(name, sample, points.sizes, law.names, sampled, exact, points.reliable)


def mean_fit(sample: Sample, bounds: tuple[float, float]) -> Fit:
    points = rescaled_mean(sample).at(sample.within(bounds))
    return _curve_fit("mean", sample, points, theory.free_mean_law(sample.spec))


def gumbel_fit(sample: Sample, size: float) -> Fit:
    """At the nearest window. The maximum-likelihood c is a mean."""
    column = sample.nearest_window(size)
    sizes = sample.delta_x[[column]]
    (scale,) = theory.log_free_scale(sample.spec, sizes)
    log_ratio = sample.log_n[:, column] - scale
    log_c, error = est.jackknife_log_mean(log_ratio)
    counts, c = np.exp(log_ratio - log_c), float(np.exp(log_c))
    p_value = fitting.exponential_p_value(counts, sample.resamples)
    sampled = Solution(
        status=fitting.status_of(p_value, sample.resamples),
        parameters={"c": Parameter(c, c * float(error))},
        p_value=p_value,
        ks_distance=fitting.distance_to_exponential(counts),
    )
    exact_c = float(np.exp(sample.exact["ln_mean_n"][column] - scale))
    exact = None if np.isnan(exact_c) else Solution(Status.OK, {"c": Parameter(exact_c, 0)})
    reliable = bool(est.effective_size(log_ratio) >= est.RELIABLE_ABOVE)
    return Fit("gumbel", sample, sizes, ["c"], sampled, exact, reliable)


def plateau_fit(sample: Sample, bounds: tuple[float, float]) -> Fit:
    points = rescaled_mean(sample).at(sample.within(bounds))
    return _curve_fit("plateau", sample, points, theory.POWER_LAW)


def typical_fits(sample: Sample, bounds: tuple[float, float], typical: str) -> list[Fit]:
    """Over the sampled mean, as in the paper; over the exact mean; and with a power of Δx."""
    columns = sample.within(bounds)
    as_in_paper = over_sampled_mean(sample, typical).at(columns)
    sharpest = over_best_mean(sample, typical, columns)
    fits = [_curve_fit(typical, sample, as_in_paper, theory.STRETCHED)]
    if np.isfinite(sample.exact["ln_mean_n"][columns]).all():
        fits.append(_curve_fit(f"{typical}_exact_mean", sample, sharpest, theory.STRETCHED))
    return [*fits, _curve_fit(f"{typical}_prefactor", sample, sharpest, theory.WITH_PREFACTOR)]


def all_fits(results: Results) -> list[Fit]:
    settings = results.study.fits
    fits = []
    for sample in at_largest_time(results.free):
        fits += [mean_fit(sample, settings.mean), gumbel_fit(sample, settings.gumbel)]
    for sample in at_largest_time(results.conditioned):
        fits.append(plateau_fit(sample, settings.typical))
        for typical in TYPICAL:
            fits += typical_fits(sample, settings.typical, typical)
    return fits
