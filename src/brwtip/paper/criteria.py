"""How each kind of claim is measured. docs/paper.md states these criteria for readers.

A criterion takes the ensemble to be judged and the study's others of its kind.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.estimators import moments
from brwtip.paper import fitting
from brwtip.paper.asymptotics import length_scale
from brwtip.paper.evidence import earlier_times, planned_ranges, reach, usable_ranges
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

Criterion = Callable[[StudyEnsemble, Sequence[StudyEnsemble]], Finding]
PointsAt = Callable[[StudyEnsemble, list[int]], Points]  # at those columns
Estimates = dict[str, Parameter]

_LEAST_RANGES = 3
_EARLIEST = 8  # T over the earliest time that shows its drift, and over the first of a series
_DRIFT_MARGIN = 2  # corrections fall more slowly than 1 / √T, by a logarithm
_EXACT_ACCURACY = 1e-3
_DKW_AT_1_PERCENT = 1.63  # over √N: the most that noise adds to a Kolmogorov-Smirnov distance
_LEAST_FOR_A_LAW = 1000  # realizations; with fewer, noise alone can give a distance of 0.05
_SKEW_RESAMPLES = 200


def _inconclusive(reason: str) -> Finding:
    return Finding(Verdict.INCONCLUSIVE, reason)


def _lacking(windows: str, low: float, high: float) -> Finding:
    return _inconclusive(
        f"needs {windows}, from Δx = {low:g}; this ensemble allows up to {high:.3g}"
    )


def _windows(sizes: Floats | list[float]) -> str:
    return f"Δx = {window_range(min(sizes), max(sizes))}"


def _basis(estimates: Sequence[Parameter]) -> str:
    exact = [estimate.error in (0, _EXACT_ACCURACY) for estimate in estimates]
    return "exact" if all(exact) else "partly exact" if any(exact) else "sampled"


def _sharpest(formula: Formula, points: Points) -> Estimates:
    """Empty if the points cannot be trusted, or the fit does not converge."""
    if points.solved:
        return fitting.fit_exact(formula, points.sizes, points.exact).parameters
    if points.reliable:
        return fitting.fit_sampled(
            formula, points.sizes, points.sampled, points.replicas
        ).parameters
    return {}


def _constants(printed: dict[str, str], fits: list[Estimates], planned: int, over: str) -> Finding:
    if not (fits := [fit for fit in fits if fit]):
        return _inconclusive(f"too few windows or realizations for any of the {planned} {over}")
    verdicts, spreads = set(), []
    for name, value in printed.items():
        estimates = [fit[name] for fit in fits]
        verdicts.add(against_constant(estimates, value, complete=len(fits) == planned))
        spreads.append(f"{SYMBOLS[name]} = {spread(estimates)}")
    worst = next(v for v in (Verdict.DIFFERS, Verdict.INCONCLUSIVE, *verdicts) if v in verdicts)
    count = f"{len(fits)} of " * (len(fits) < planned) + str(planned)
    return Finding(worst, f"{', '.join(spreads)} over {count} {over} ({_basis(estimates)})")


@dataclass(frozen=True)
class FittedConstants:
    """The parameters of a formula, against the paper's, over every range."""

    printed: dict[str, str]
    formula: Callable[[StudyEnsemble], Formula]
    points_at: PointsAt

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        formula, planned = self.formula(ensemble), planned_ranges(ensemble)
        fits = [_sharpest(formula, self.points_at(ensemble, c)) for c in usable_ranges(ensemble)]
        over = f"ranges within {_windows([end for bounds in planned for end in bounds])}"
        return _constants(self.printed, fits, len(planned), over)


@dataclass(frozen=True)
class GumbelConstant:
    """The same for c, which is fitted at single windows."""

    printed: dict[str, str]
    sizes: list[float]

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        fits = [gumbel_fit(ensemble, size) for size in self.sizes if size in ensemble.delta_x]
        best = [(fit.exact or fit.sampled).parameters for fit in fits if fit.exact or fit.reliable]
        over = f"windows, Δx = {', '.join(f'{size:g}' for size in self.sizes)}"
        return _constants(self.printed, best, len(self.sizes), over)


@dataclass(frozen=True)
class LimitingPower:
    """A parameter's value at large T, as far as two finite times can tell it."""

    formula: Formula
    name: str
    points_at: PointsAt
    zone: Interval

    def _over(self, ensemble: StudyEnsemble, windows: list[Floats]) -> list[Parameter] | None:
        """One value for each set of windows, or None if any is missing."""
        found = []
        for sizes in windows:
            columns = np.flatnonzero(np.isin(ensemble.delta_x, sizes)).tolist()
            if len(columns) < len(sizes):
                return None
            if not (fit := _sharpest(self.formula, self.points_at(ensemble, columns))):
                return None
            found.append(fit[self.name])
        return found

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        planned = len(planned_ranges(ensemble))
        windows = [ensemble.delta_x[columns] for columns in usable_ranges(ensemble)]
        if planned < _LEAST_RANGES:
            return _inconclusive(f"the scaling region reaches only Δx = {reach(ensemble):.3g}")
        if len(windows) < planned:
            return _inconclusive(f"the windows fill only {len(windows)} of {planned} ranges")
        if not (now := self._over(ensemble, windows)):
            return _inconclusive("a range has unreliable samples, or a fit that did not converge")
        found = (
            f"{SYMBOLS[self.name]} = {spread(now)} over {planned} ranges within "
            f"{_windows(np.concatenate(windows))} ({_basis(now)})"
        )
        for earlier in earlier_times(ensemble, among):
            ratio = ensemble.spec.T / earlier.spec.T
            if ratio <= _EARLIEST and (before := self._over(earlier, windows)):
                onward = [_extrapolated(a, b, ratio) for a, b in zip(now, before, strict=True)]
                allowed = spread(now + onward)
                found += f"; {allowed} allowing for the drift since T = {earlier.spec.T:.12g}"
                return Finding(against_zone(allowed, self.zone), found)
        return _inconclusive(f"{found}; no earlier T shows how this drifts")


def _extrapolated(now: Parameter, before: Parameter, time_ratio: float) -> Parameter:
    lever = _DRIFT_MARGIN / (math.sqrt(time_ratio) - 1)
    error = math.hypot((1 + lever) * now.error, lever * before.error)
    return Parameter(now.value + lever * (now.value - before.value), error)


def _moment(ensemble: StudyEnsemble, name: str, size: float) -> Parameter:
    """Exact if it can be. An error that cannot be trusted is infinite."""
    column = ensemble.nearest_window(size)
    if math.isfinite(exact := ensemble.solved[name][column]):
        return Parameter(exact, _EXACT_ACCURACY)
    value, error = map(float, moments(ensemble.log_n[:, column])[name])
    return Parameter(value, error if len(ensemble) >= est.RELIABLE_ABOVE else math.inf)


def _ratio(top: Parameter, bottom: Parameter) -> Interval:
    """Of the absolute values, with both errors at their worst."""
    (a, da), (b, db) = ((abs(value), SIGMAS * error) for value, error in (top, bottom))
    low = (a - da) / (b + db) if a > da and b + db > 0 else 0.0
    return Interval(low, (a + da) / (b - db) if b > db else math.inf)


@dataclass(frozen=True)
class Exponential:
    """The distance of n from an exponential law, at windows within the front's Gaussian width."""

    narrowest: float
    tolerance: float  # a distance, not a p-value: enough data would reject any law at finite T

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        spec, size = ensemble.spec, len(ensemble)
        low, high = (
            self.narrowest * length_scale(ensemble.spec),
            math.sqrt(spec.model.diffusivity * spec.T),
        )
        if not (columns := ensemble.within((low, high))):
            return _lacking("a window", low, high)
        log_n = ensemble.log_n[:, columns]
        distance = max(map(fitting.distance_to_exponential, np.exp(log_n - log_n.max(axis=0)).T))
        found = f"distance up to {distance:.3f} for {_windows(ensemble.delta_x[columns])}"
        found += f" ({size} realizations)"
        if size >= _LEAST_FOR_A_LAW and distance < self.tolerance:
            return Finding(Verdict.CONSISTENT, found)
        beyond_noise = distance > self.tolerance + _DKW_AT_1_PERCENT / math.sqrt(size)
        return Finding(Verdict.DIFFERS, found) if beyond_noise else _inconclusive(found)


@dataclass(frozen=True)
class Widening:
    """The spread of ln n at a wide window, over that at a narrow one."""

    narrowest: float
    zone: Interval

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        low, high = self.narrowest * length_scale(ensemble.spec), 2 * reach(ensemble)
        sizes = ensemble.delta_x[ensemble.within((low, high))]
        if not len(sizes) or sizes[-1] < 2 * sizes[0]:
            return _lacking("two windows a factor of 2 apart", low, high)
        narrow, wide = (_moment(ensemble, "sd_ln_n", size) for size in sizes[[0, -1]])
        ratio = _ratio(wide, narrow)
        found = (
            f"the s.d. of ln n goes from {narrow.value:.2f} at Δx = {sizes[0]:g} to "
            f"{wide.value:.2f} at {sizes[-1]:g}, a factor of {ratio} ({_basis([narrow, wide])})"
        )
        return Finding(against_zone(ratio, self.zone), found)


@dataclass(frozen=True)
class Symmetry:
    """The skewness of ln n, at windows within the reach."""

    narrowest: float
    zone: Interval

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        low, high = self.narrowest * length_scale(ensemble.spec), reach(ensemble)
        if not (columns := ensemble.within((low, high))):
            return _lacking("a window", low, high)
        if len(ensemble) < est.RELIABLE_ABOVE:
            return _inconclusive(f"fewer than {est.RELIABLE_ABOVE} realizations")
        from scipy.stats import skew  # slow to import, and planning loads this module

        values, errors = est.bootstrapped(skew, ensemble.log_n[:, columns], _SKEW_RESAMPLES)
        skewness = spread(list(map(Parameter, values, errors)))
        found = f"skewness {skewness} for {_windows(ensemble.delta_x[columns])} (sampled)"
        return Finding(against_zone(skewness, self.zone), found)


def _rate(first: StudyEnsemble, second: StudyEnsemble, size: float) -> Parameter:
    """The change of <ln n> per unit of ln T."""
    a, b = (_moment(ensemble, "mean_ln_n", size) for ensemble in (first, second))
    step = math.log(second.spec.T / first.spec.T)
    return Parameter((b.value - a.value) / step, math.hypot(a.error, b.error) / step)


@dataclass(frozen=True)
class Convergence:
    """How fast <ln n> changes with ln T at the last times, over how fast it did at the first."""

    sizes: list[float]
    zone: Interval

    def __call__(self, ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> Finding:
        series = [*reversed(earlier_times(ensemble, among)), ensemble]
        if len(series) < 3 or _EARLIEST * series[0].spec.T > ensemble.spec.T:
            return _inconclusive(
                f"no three times, with Xmin placed alike, span a factor of {_EARLIEST}"
            )
        ends = [*series[:2], *series[-2:]]
        sizes = [
            size
            for size in length_scale(ensemble.spec) * np.array(self.sizes)
            if size <= 2 * reach(ensemble) and all(size in end.delta_x for end in ends)
        ]
        if not sizes:
            return _inconclusive("the times share none of the criterion's windows")
        rates = [(_rate(ends[0], ends[1], size), _rate(ends[2], ends[3], size)) for size in sizes]
        lows, highs = zip(*(_ratio(last, first) for first, last in rates), strict=True)
        ratio = Interval(min(lows), max(highs))
        changes = ", ".join(
            f"from {first.value:.2f} to {last.value:.2f} at Δx = {size:g}"
            for size, (first, last) in zip(sizes, rates, strict=True)
        )
        basis = _basis([_moment(end, "mean_ln_n", size) for end in ends for size in sizes])
        found = (
            f"since T = {series[0].spec.T:.12g}, the change of ⟨ln n⟩ per unit of ln T has gone "
            f"{changes}; a ratio of {ratio} ({basis})"
        )
        return Finding(against_zone(ratio, self.zone), found)
