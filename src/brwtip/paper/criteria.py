"""How each kind of claim is measured on ensembles at a finite T.

Each class is a criterion: `claims.py` builds it with a claim's settings, and calls it to get a
`Finding`. `evidence.py` chooses the ranges of windows and the earlier times, and `verdicts.py`
turns the measured values into a verdict. A `zone` is the interval in which the measured quantity
must lie for the claim to hold. Exact values are preferred to samples wherever both could serve.

docs/paper.md, "How claims are judged", states these criteria for readers.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import moments
from brwtip.paper import fitting
from brwtip.paper.asymptotics import length_scale
from brwtip.paper.evidence import (
    earlier_times,
    planned_ranges,
    usable_ranges,
    widest_scaling_window,
)
from brwtip.paper.fits import gumbel_fit
from brwtip.paper.fitting import Formula, Parameter
from brwtip.paper.theory import SYMBOLS
from brwtip.paper.verdicts import (
    SIGMAS,
    Finding,
    Interval,
    Verdict,
    against_constant,
    against_zone,
    spread,
)
from brwtip.report.analysis.notation import window_range
from brwtip.report.analysis.points import Points
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

# A criterion takes the ensemble to judge, and all the study's unbiased ensembles with its kind of
# tip, among which it may look for earlier times.
Criterion = Callable[[StudyEnsemble, Sequence[StudyEnsemble]], Finding]
# Such a function takes an ensemble and some of its columns, and returns the points to fit there.
PointsAt = Callable[[StudyEnsemble, list[int]], Points]
# The parameters that one fit found, by name. A fit that could not be made has none.
Estimates = dict[str, Parameter]

# A power is judged only if at least this many ranges fit into the scaling region.
_LEAST_RANGES = 3
# A power's drift with T is measured from an earlier time that is at most this many times smaller.
_MAX_TIME_RATIO_FOR_DRIFT = 8
# The drift that is still to come is multiplied by this margin, because corrections fall more
# slowly than 1 / √T, by a logarithm.
_DRIFT_MARGIN = 2
# Convergence is judged only if the last T is at least this many times the first.
_LEAST_TIME_RATIO_FOR_CONVERGENCE = 8
# An exact moment of ln n is given this error, for the solver's finite accuracy.
_EXACT_ACCURACY = 1e-3
# With a probability of 99%, the noise of N realizations adds less than this over √N to a
# Kolmogorov-Smirnov distance. This is the bound of Dvoretzky, Kiefer and Wolfowitz.
_DKW_AT_1_PERCENT = 1.63
# With fewer realizations, noise alone can give a Kolmogorov-Smirnov distance of 0.05.
_LEAST_REALIZATIONS_FOR_A_LAW = 1000
# The error of a skewness comes from this many bootstrap resamplings.
_SKEW_RESAMPLES = 200


def _inconclusive(reason: str) -> Finding:
    return Finding(Verdict.INCONCLUSIVE, reason)


def _lacking_windows(needed: str, low: float, high: float) -> Finding:
    """Return an inconclusive finding that says which windows are needed between these sizes."""
    return _inconclusive(
        f"needs {needed}, from Δx = {low:g}; this ensemble allows up to {high:.3g}"
    )


def _describe_windows(sizes: Floats | list[float]) -> str:
    """Return the extent of the sizes as text, such as "Δx = 5 to 50"."""
    return f"Δx = {window_range(min(sizes), max(sizes))}"


def _describe_source(estimates: Sequence[Parameter]) -> str:
    """Return "exact", "partly exact" or "sampled", to say where the estimates come from.

    An exact estimate is known by its error, which is 0 from a fit and `_EXACT_ACCURACY` for a
    moment.
    """
    is_exact = [estimate.error in (0, _EXACT_ACCURACY) for estimate in estimates]
    if all(is_exact):
        return "exact"
    return "partly exact" if any(is_exact) else "sampled"


def _most_precise_fit(formula: Formula, points: Points) -> Estimates:
    """Return the parameters fitted to exact values if every point has one, or else to samples.

    The result is empty if the samples are needed but unreliable, or if the fit finds no values.
    """
    if points.solved:
        return fitting.fit_exact(formula, points.sizes, points.exact).parameters
    if points.reliable:
        return fitting.fit_sampled(
            formula, points.sizes, points.sampled, points.replicas
        ).parameters
    return {}


def _judge_constants(
    printed: dict[str, str], fits: list[Estimates], planned: int, over: str
) -> Finding:
    """Return the finding on the constants of one formula, with the worst of their verdicts.

    `printed` holds the paper's constants, and `fits` what each range gave. `planned` is the number
    of ranges that should have been fitted, and `over` describes those ranges in words.
    """
    fits = [fit for fit in fits if fit]
    if not fits:
        return _inconclusive(f"too few windows or realizations for any of the {planned} {over}")
    verdicts, spreads = [], []
    for name, value in printed.items():
        estimates = [fit[name] for fit in fits]
        verdicts.append(against_constant(estimates, value, complete=len(fits) == planned))
        spreads.append(f"{SYMBOLS[name]} = {spread(estimates)}")
    worst_first = (Verdict.DIFFERS, Verdict.INCONCLUSIVE, Verdict.CONSISTENT)
    worst = min(verdicts, key=worst_first.index)
    count = f"{len(fits)} of {planned}" if len(fits) < planned else str(planned)
    # All parameters of a fit have the same source, so the last one speaks for the others.
    source = _describe_source(estimates)
    return Finding(worst, f"{', '.join(spreads)} over {count} {over} ({source})")


@dataclass(frozen=True)
class FittedConstants:
    """A criterion that fits a formula over every range, and compares the paper's constants."""

    printed: dict[str, str]  # The paper's constants by name, with the digits that it prints.
    formula: Callable[[StudyEnsemble], Formula]  # A formula may depend on the model and on T.
    points_at: PointsAt

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        formula = self.formula(ensemble)
        fits = [
            _most_precise_fit(formula, self.points_at(ensemble, columns))
            for columns in usable_ranges(ensemble)
        ]
        planned = planned_ranges(ensemble)
        ends = [end for bounds in planned for end in bounds]
        over = f"ranges within {_describe_windows(ends)}"
        return _judge_constants(self.printed, fits, len(planned), over)


@dataclass(frozen=True)
class GumbelConstant:
    """A criterion that fits the Gumbel c at single windows, and compares the paper's value."""

    printed: dict[str, str]  # The paper's constant under the name "c", with its printed digits.
    sizes: list[float]  # The windows Δx, each of which plays the part of a range.

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        fits = [gumbel_fit(ensemble, size) for size in self.sizes if size in ensemble.delta_x]
        best = [(fit.exact or fit.sampled).parameters for fit in fits if fit.exact or fit.reliable]
        over = f"windows, Δx = {', '.join(f'{size:g}' for size in self.sizes)}"
        return _judge_constants(self.printed, best, len(self.sizes), over)


@dataclass(frozen=True)
class LimitingPower:
    """A criterion on a fitted power of Δx as T → ∞, as far as two finite times can tell it.

    The formula is fitted over every range, both to the judged ensemble and to an earlier one. The
    fitted values and their extrapolations in T must all lie in the zone.
    """

    formula: Formula
    name: str  # The name of the formula's parameter that is judged.
    points_at: PointsAt
    zone: Interval

    def _fit_ranges(self, ensemble: StudyEnsemble, ranges: list[Floats]) -> list[Parameter] | None:
        """Return the parameter in each range, where a range is given by its windows' sizes.

        The result is None if the ensemble lacks one of the windows, or if a fit finds no values.
        """
        estimates = []
        for sizes in ranges:
            columns = np.flatnonzero(np.isin(ensemble.delta_x, sizes)).tolist()
            if len(columns) < len(sizes):
                return None
            fit = _most_precise_fit(self.formula, self.points_at(ensemble, columns))
            if not fit:
                return None
            estimates.append(fit[self.name])
        return estimates

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        planned = len(planned_ranges(ensemble))
        ranges = [ensemble.delta_x[columns] for columns in usable_ranges(ensemble)]
        if planned < _LEAST_RANGES:
            return _inconclusive(
                f"the scaling region reaches only Δx = {widest_scaling_window(ensemble):.3g}"
            )
        if len(ranges) < planned:
            return _inconclusive(f"the windows fill only {len(ranges)} of {planned} ranges")
        now = self._fit_ranges(ensemble, ranges)
        if not now:
            return _inconclusive("a range has unreliable samples, or a fit that did not converge")
        found = (
            f"{SYMBOLS[self.name]} = {spread(now)} over {planned} ranges within "
            f"{_describe_windows(np.concatenate(ranges))} ({_describe_source(now)})"
        )
        # The latest earlier time at which every range can be fitted decides.
        for earlier in earlier_times(ensemble, among):
            time_ratio = ensemble.spec.T / earlier.spec.T
            if time_ratio > _MAX_TIME_RATIO_FOR_DRIFT:
                continue
            before = self._fit_ranges(earlier, ranges)
            if before:
                pairs = zip(now, before, strict=True)
                extrapolated = [_extrapolated(new, old, time_ratio) for new, old in pairs]
                allowed = spread(now + extrapolated)
                found += f"; {allowed} allowing for the drift since T = {earlier.spec.T:.12g}"
                return Finding(against_zone(allowed, self.zone), found)
        return _inconclusive(f"{found}; no earlier T shows how this drifts")


def _extrapolated(now: Parameter, before: Parameter, time_ratio: float) -> Parameter:
    """Return how far a parameter may yet drift as T → ∞, from its values at T and T / time_ratio.

    If the correction fell as 1 / √T, the limit would be now + (now - before) / (√time_ratio - 1).
    The value returned lies `_DRIFT_MARGIN` times as far from `now`.
    """
    factor = _DRIFT_MARGIN / (math.sqrt(time_ratio) - 1)
    error = math.hypot((1 + factor) * now.error, factor * before.error)
    return Parameter(now.value + factor * (now.value - before.value), error)


def _moment(ensemble: StudyEnsemble, name: str, size: float) -> Parameter:
    """Return the moment "mean_ln_n" or "sd_ln_n" at the window nearest to `size`.

    The exact value is used if there is one. A sampled value gets an infinite error if the
    realizations are too few for its error to be trusted.
    """
    column = ensemble.nearest_window(size)
    exact = ensemble.solved[name][column]
    if math.isfinite(exact):
        return Parameter(exact, _EXACT_ACCURACY)
    value, error = map(float, moments(ensemble.log_n[:, column])[name])
    return Parameter(value, error if len(ensemble) >= est.RELIABLE_ABOVE else math.inf)


def _absolute_ratio(numerator: Parameter, denominator: Parameter) -> Interval:
    """Return the range of |numerator / denominator| if each may be off by `SIGMAS` errors."""
    top, top_margin = abs(numerator.value), SIGMAS * numerator.error
    bottom, bottom_margin = abs(denominator.value), SIGMAS * denominator.error
    low, high = 0.0, math.inf
    if top > top_margin and bottom + bottom_margin > 0:
        low = (top - top_margin) / (bottom + bottom_margin)
    if bottom > bottom_margin:
        high = (top + top_margin) / (bottom - bottom_margin)
    return Interval(low, high)


@dataclass(frozen=True)
class Exponential:
    """A criterion on the largest Kolmogorov-Smirnov distance of n from an exponential law.

    The windows go up to the Gaussian width of the front, √(γ0 v'' T). The tolerance is a distance
    and not a p-value, because enough data would reject any limiting law at a finite T.
    """

    narrowest: float  # The least Δx to test, on the paper's lattice.
    tolerance: float  # The distance must be below this for the claim to hold.

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        spec = ensemble.spec
        low = self.narrowest * length_scale(spec)
        high = math.sqrt(spec.model.diffusivity * spec.T)
        columns = ensemble.within((low, high))
        if not columns:
            return _lacking_windows("a window", low, high)
        log_n = ensemble.log_n[:, columns]
        # The distance does not depend on the unit of n, so the largest count is scaled to 1, which
        # avoids an overflow.
        counts_by_window = np.exp(log_n - log_n.max(axis=0)).T
        distance = max(map(fitting.distance_to_exponential, counts_by_window))
        realizations = len(ensemble)
        found = (
            f"distance up to {distance:.3f} for {_describe_windows(ensemble.delta_x[columns])}"
            f" ({realizations} realizations)"
        )
        if realizations >= _LEAST_REALIZATIONS_FOR_A_LAW and distance < self.tolerance:
            return Finding(Verdict.CONSISTENT, found)
        if distance > self.tolerance + _DKW_AT_1_PERCENT / math.sqrt(realizations):
            return Finding(Verdict.DIFFERS, found)
        return _inconclusive(found)


@dataclass(frozen=True)
class Widening:
    """A criterion on the standard deviation of ln n in a wide window, over that in a narrow one.

    The two windows are the ensemble's first and last between `narrowest` and twice the
    `widest_scaling_window`.
    """

    narrowest: float  # The least Δx to use, on the paper's lattice.
    zone: Interval

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        low = self.narrowest * length_scale(ensemble.spec)
        high = 2 * widest_scaling_window(ensemble)
        sizes = ensemble.delta_x[ensemble.within((low, high))]
        if len(sizes) == 0 or sizes[-1] < 2 * sizes[0]:
            return _lacking_windows("two windows a factor of 2 apart", low, high)
        narrow = _moment(ensemble, "sd_ln_n", sizes[0])
        wide = _moment(ensemble, "sd_ln_n", sizes[-1])
        ratio = _absolute_ratio(wide, narrow)
        source = _describe_source([narrow, wide])
        found = (
            f"the s.d. of ln n goes from {narrow.value:.2f} at Δx = {sizes[0]:g} to "
            f"{wide.value:.2f} at {sizes[-1]:g}, a factor of {ratio} ({source})"
        )
        return Finding(against_zone(ratio, self.zone), found)


@dataclass(frozen=True)
class Symmetry:
    """A criterion on the sampled skewness of ln n, up to the `widest_scaling_window`."""

    narrowest: float  # The least Δx to test, on the paper's lattice.
    zone: Interval

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        low = self.narrowest * length_scale(ensemble.spec)
        high = widest_scaling_window(ensemble)
        columns = ensemble.within((low, high))
        if not columns:
            return _lacking_windows("a window", low, high)
        if len(ensemble) < est.RELIABLE_ABOVE:
            return _inconclusive(f"fewer than {est.RELIABLE_ABOVE} realizations")
        from scipy.stats import skew  # It is slow to import, and planning loads this module.

        values, errors = est.bootstrapped(skew, ensemble.log_n[:, columns], _SKEW_RESAMPLES)
        skewness = spread(list(map(Parameter, values, errors)))
        found = f"skewness {skewness} for {_describe_windows(ensemble.delta_x[columns])} (sampled)"
        return Finding(against_zone(skewness, self.zone), found)


def _drift_rate(earlier: StudyEnsemble, later: StudyEnsemble, size: float) -> Parameter:
    """Return the change of <ln n> per unit of ln T between two ensembles, at one window."""
    before = _moment(earlier, "mean_ln_n", size)
    after = _moment(later, "mean_ln_n", size)
    log_time_ratio = math.log(later.spec.T / earlier.spec.T)
    return Parameter(
        (after.value - before.value) / log_time_ratio,
        math.hypot(before.error, after.error) / log_time_ratio,
    )


@dataclass(frozen=True)
class Convergence:
    """A criterion on whether the drift of <ln n> with T slows down.

    The quantity measured is the change of <ln n> per unit of ln T between the last two times,
    divided by that between the first two. Windows wider than twice the `widest_scaling_window` are
    left out.
    """

    sizes: list[float]  # The windows to compare, as Δx on the paper's lattice.
    zone: Interval

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        series = [*reversed(earlier_times(ensemble, among)), ensemble]
        least_ratio = _LEAST_TIME_RATIO_FOR_CONVERGENCE
        if len(series) < 3 or least_ratio * series[0].spec.T > ensemble.spec.T:
            return _inconclusive(
                f"no three times, with Xmin placed alike, span a factor of {least_ratio}"
            )
        used = [*series[:2], *series[-2:]]
        widest = 2 * widest_scaling_window(ensemble)
        sizes = [
            size
            for size in length_scale(ensemble.spec) * np.array(self.sizes)
            if size <= widest and all(size in each.delta_x for each in used)
        ]
        if not sizes:
            return _inconclusive("the times share none of the criterion's windows")
        ratios, changes = [], []
        for size in sizes:
            first = _drift_rate(series[0], series[1], size)
            last = _drift_rate(series[-2], series[-1], size)
            ratios.append(_absolute_ratio(last, first))
            changes.append(f"from {first.value:.2f} to {last.value:.2f} at Δx = {size:g}")
        ratio = Interval(min(each.low for each in ratios), max(each.high for each in ratios))
        means = [_moment(each, "mean_ln_n", size) for each in used for size in sizes]
        found = (
            f"since T = {series[0].spec.T:.12g}, the change of ⟨ln n⟩ per unit of ln T has gone "
            f"{', '.join(changes)}; a ratio of {ratio} ({_describe_source(means)})"
        )
        return Finding(against_zone(ratio, self.zone), found)
