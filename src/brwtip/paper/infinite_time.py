"""How the paper's claims about a tip far ahead are measured on exact values at T = inf."""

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

# Takes the values at T = inf, and the study's conditioned ensembles.
LimitCriterion = Callable[[Solved, Sequence[StudyEnsemble]], Finding]


def _too_few(solved: Solved) -> Finding:
    scale = asymptotics.length_scale(solved.question)
    start, end = asymptotics.STARTS[-1] * scale, asymptotics.LEAST_END * scale
    return Finding(Verdict.INCONCLUSIVE, f"needs 8 windows from Δx = {start:g} to {end:g} or more")


def _over(sizes: list[Floats]) -> str:
    return f"over {len(sizes)} ranges within Δx = {window_range(sizes[0][0], sizes[0][-1])}"


def _power(fits: list[FitResult], name: str, sizes: list[Floats], zone: Interval) -> Finding:
    if not all(fit.parameters for fit in fits):
        return Finding(Verdict.INCONCLUSIVE, "a fit did not converge")
    found = spread([fit.parameters[name] for fit in fits])
    return Finding(against_zone(found, zone), f"{SYMBOLS[name]} = {found} {_over(sizes)}")


@dataclass(frozen=True)
class MeanPower:
    """b in <n> exp(-γ0 Δx) = c Δx^b."""

    zone: Interval

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        if not (windows := [sizes for sizes, _ in asymptotics.wide_ranges(solved, "log")]):
            return _too_few(solved)
        rescaled = solved["ln_mean_n"] - solved.question.model.gamma0 * solved.delta_x
        fits = [
            fit_exact(theory.POWER_LAW, x, rescaled[np.isin(solved.delta_x, x)]) for x in windows
        ]
        verdict, found = _power(fits, "power", windows, self.zone)
        return Finding(verdict, f"{found}; it ends at {math.exp(rescaled[-1]):.4f}")


@dataclass(frozen=True)
class Exponent:
    typical: str
    zone: Interval

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        if not (points := asymptotics.wide_ranges(solved, self.typical)):
            return _too_few(solved)
        fits = [fit_exact(theory.ANY_EXPONENT, sizes, -shortfall) for sizes, shortfall in points]
        return _power(fits, "kappa", [sizes for sizes, _ in points], self.zone)


@dataclass(frozen=True)
class Prefactor:
    """b, over every form of the corrections that the values support; 0 in a form without it."""

    typical: str
    zone: Interval

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        if not (fits := asymptotics.corrections(solved, self.typical)):
            return _too_few(solved)
        if not (powers := [fit.values.get("b", 0.0) for fit in fits if fit.supported]):
            return Finding(Verdict.INCONCLUSIVE, f"none of {len(fits)} fits is supported")
        found = Interval(min(powers), max(powers))
        return Finding(
            against_zone(found, self.zone),
            f"b = {found} in the {len(powers)} supported fits of {len(fits)}",
        )


@dataclass(frozen=True)
class Approach:
    """How far <ln n> is from its value at T = inf at the last time, over how far at the first."""

    sizes: list[float]
    zone: Interval
    least_span: float = 8

    def __call__(self, solved: Solved, ensembles: Sequence[StudyEnsemble]) -> Finding:
        last = in_scaling_region(ensembles)
        series = earlier_times(last, ensembles) if last else []
        if not (last and series and self.least_span * series[-1].spec.T <= last.spec.T):
            reason = f"no two times, with Xmin placed alike, span a factor of {self.least_span:g}"
            return Finding(Verdict.INCONCLUSIVE, reason)
        ends = series[-1].solved, last.solved, solved
        by_size = [dict(zip(end.delta_x, end["mean_ln_n"], strict=True)) for end in ends]
        ratios, changes = [], []
        for size in asymptotics.length_scale(solved.question) * np.array(self.sizes):
            *values, limit = (known.get(size, math.nan) for known in by_size)
            before, after = abs(np.array(values) - limit)
            if before > 0 and math.isfinite(after):
                ratios.append(after / before)
                changes.append(f"from {before:.2f} to {after:.2f} at Δx = {size:g}")
        if not ratios:
            return Finding(Verdict.INCONCLUSIVE, "the times share no window with an exact ⟨ln n⟩")
        found = Interval(min(ratios), max(ratios))
        times = f"from T = {series[-1].spec.T:.12g} to {last.spec.T:.12g}"
        text = f"{times}, the distance of ⟨ln n⟩ goes {', '.join(changes)}; a ratio of {found}"
        return Finding(against_zone(found, self.zone), text)
