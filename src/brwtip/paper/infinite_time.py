"""How the paper's claims about a tip far ahead are measured on exact values at T = inf.

Each class is a criterion: `claims.py` builds it with a claim's settings, and calls it to get a
`Finding`. A `zone` is the interval in which the measured quantity must lie for the claim to hold.
The fits are over the wide windows of `asymptotics.py`. Unlike those of `criteria.py`, they have no
noise and no drift with T to allow for. See docs/paper.md, "How claims are judged".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from brwtip.paper import asymptotics, theory
from brwtip.paper.evidence import earlier_times, in_scaling_region
from brwtip.paper.fitting import FitResult, fit_exact
from brwtip.paper.theory import SYMBOLS
from brwtip.paper.verdicts import Finding, Interval, Verdict, against_zone, spread
from brwtip.report.analysis.notation import window_range
from brwtip.report.analysis.results import Solved, StudyEnsemble
from brwtip.support.arrays import Floats

# A criterion takes the exact values at T = inf, and the study's conditioned ensembles.
LimitCriterion = Callable[[Solved, Sequence[StudyEnsemble]], Finding]


def _too_few_windows(solved: Solved) -> Finding:
    """Return an inconclusive finding that says which windows the fits need."""
    scale = asymptotics.length_scale(solved.question)
    start = asymptotics.RANGE_STARTS[-1] * scale
    end = asymptotics.LEAST_END * scale
    reason = f"needs {asymptotics.LEAST_WINDOWS} windows from Δx = {start:g} to {end:g} or more"
    return Finding(Verdict.INCONCLUSIVE, reason)


def _judge_parameter(
    fits: list[FitResult], name: str, ranges: list[Floats], zone: Interval
) -> Finding:
    """Return the finding on whether the named parameter lies in the zone in every fit.

    `ranges` holds the window sizes of each fit, with the longest range first.
    """
    if not all(fit.parameters for fit in fits):
        return Finding(Verdict.INCONCLUSIVE, "a fit did not converge")
    found = spread([fit.parameters[name] for fit in fits])
    longest = ranges[0]
    over = f"over {len(ranges)} ranges within Δx = {window_range(longest[0], longest[-1])}"
    return Finding(against_zone(found, zone), f"{SYMBOLS[name]} = {found} {over}")


@dataclass(frozen=True)
class MeanPower:
    """A criterion on the power b, in fits of c Δx^b to the rescaled mean <n> exp(-γ0 Δx)."""

    zone: Interval

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        ranges = [sizes for sizes, _ in asymptotics.wide_ranges(solved, "log")]
        if not ranges:
            return _too_few_windows(solved)
        log_rescaled = solved["ln_mean_n"] - solved.question.model.gamma0 * solved.delta_x
        fits = [
            fit_exact(theory.POWER_LAW, sizes, log_rescaled[np.isin(solved.delta_x, sizes)])
            for sizes in ranges
        ]
        verdict, found = _judge_parameter(fits, "power", ranges, self.zone)
        return Finding(verdict, f"{found}; it ends at {math.exp(log_rescaled[-1]):.4f}")


@dataclass(frozen=True)
class Exponent:
    """A criterion on the exponent κ, in fits of c exp(-ζ Δx^κ) to a typical count over the mean."""

    typical: str
    zone: Interval

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        points = asymptotics.wide_ranges(solved, self.typical)
        if not points:
            return _too_few_windows(solved)
        fits = [fit_exact(theory.ANY_EXPONENT, sizes, -shortfall) for sizes, shortfall in points]
        return _judge_parameter(fits, "kappa", [sizes for sizes, _ in points], self.zone)


@dataclass(frozen=True)
class Prefactor:
    """A criterion on the power b of a prefactor Δx^b in a typical count over the mean.

    The power is taken from every supported fit of `asymptotics.corrections`. A form without a
    prefactor counts as b = 0.
    """

    typical: str
    zone: Interval

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        fits = asymptotics.corrections(solved, self.typical)
        if not fits:
            return _too_few_windows(solved)
        powers = [fit.values.get("b", 0.0) for fit in fits if fit.supported]
        if not powers:
            return Finding(Verdict.INCONCLUSIVE, f"none of {len(fits)} fits is supported")
        found = Interval(min(powers), max(powers))
        return Finding(
            against_zone(found, self.zone),
            f"b = {found} in the {len(powers)} supported fits of {len(fits)}",
        )


def _exact_mean_ln_n(solved: Solved, size: float) -> float:
    """Return the exact <ln n> in the window of this size, or NaN if it was not computed."""
    by_size = dict(zip(solved.delta_x, solved["mean_ln_n"], strict=True))
    return by_size.get(size, math.nan)


@dataclass(frozen=True)
class Approach:
    """A criterion on whether finite times approach the limit T = inf.

    The quantity measured is the distance of the exact <ln n> from its limit at the last time,
    divided by that distance at the first time.
    """

    sizes: list[float]  # The windows to compare, as Δx on the paper's lattice.
    zone: Interval
    least_span: float = 8  # The last T must be at least this many times the first.

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        last = in_scaling_region(ensembles)
        earlier = earlier_times(last, ensembles) if last else []
        if not (last and earlier and self.least_span * earlier[-1].spec.T <= last.spec.T):
            reason = f"no two times, with Xmin placed alike, span a factor of {self.least_span:g}"
            return Finding(Verdict.INCONCLUSIVE, reason)
        first = earlier[-1]
        ratios, changes = [], []
        for size in asymptotics.length_scale(solved.question) * np.array(self.sizes):
            limit = _exact_mean_ln_n(solved, size)
            before = abs(_exact_mean_ln_n(first.solved, size) - limit)
            after = abs(_exact_mean_ln_n(last.solved, size) - limit)
            if before > 0 and math.isfinite(after):
                ratios.append(after / before)
                changes.append(f"from {before:.2f} to {after:.2f} at Δx = {size:g}")
        if not ratios:
            return Finding(Verdict.INCONCLUSIVE, "the times share no window with an exact ⟨ln n⟩")
        found = Interval(min(ratios), max(ratios))
        times = f"from T = {first.spec.T:.12g} to {last.spec.T:.12g}"
        text = f"{times}, the distance of ⟨ln n⟩ goes {', '.join(changes)}; a ratio of {found}"
        return Finding(against_zone(found, self.zone), text)
