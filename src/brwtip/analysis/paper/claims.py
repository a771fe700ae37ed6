"""The paper's constants and claims. To add a claim, add an entry to `CLAIMS`."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from brwtip.analysis import theory
from brwtip.analysis.notation import model_name, name_of
from brwtip.analysis.paper import criteria, infinite_time, ranges
from brwtip.analysis.paper.verdicts import Interval, Verdict
from brwtip.analysis.points import Points, over_best_mean, rescaled_mean
from brwtip.analysis.results import Results, Sample, at_largest_time
from brwtip.physics.models import Lattice
from brwtip.store.sheets import Rows


class Subject(NamedTuple):
    """The ensemble that a claim is about."""

    conditioned: bool
    description: str
    choose: Callable[[Sequence[Sample]], Sample | None]


class Claim(NamedTuple):
    statement: str  # mathematics stands between $ signs
    subject: Subject
    judge: criteria.Criterion
    criterion: str


class Constants(NamedTuple):
    """Values as the paper prints them, and the ensemble on its lattice that it set them on."""

    printed: dict[str, str]
    T: float
    xmin: float | None = None

    def belong_to(self, sample: Sample) -> bool:
        spec = sample.spec
        return (spec.model, spec.T, sample.ensemble.xmin, spec.tip) == (
            Lattice(),
            self.T,
            self.xmin,
            None,
        )

    @property
    def values(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.printed.items()}

    @property
    def subject(self) -> Subject:
        tip = "a free tip" if self.xmin is None else f"Xmin = {self.xmin:g}"
        return Subject(
            self.xmin is not None,
            f"the paper's own ensemble: its lattice, T = {self.T:g} and {tip}",
            lambda samples: _largest([sample for sample in samples if self.belong_to(sample)]),
        )


# By the name of their fit.
CONSTANTS = {
    "gumbel": Constants({"c": "0.8"}, T=8000),
    "mean": Constants({"c_bar": "0.80", "a_bar": "5.2"}, T=8000),
    "median": Constants({"c": "2.2", "zeta": "0.86"}, T=16000, xmin=22350),
    "log": Constants({"c": "3.3", "zeta": "0.92"}, T=16000, xmin=22350),
}


def _largest(samples: Sequence[Sample]) -> Sample | None:
    return max(at_largest_time(samples), key=lambda sample: len(sample.log_n), default=None)


def _mean(sample: Sample, columns: list[int]) -> Points:
    return rescaled_mean(sample).at(columns)


_FREE = Subject(False, "a free tip", _largest)
_FAR_AHEAD = Subject(
    True, f"Xmin ahead of the front, with α ≥ {ranges.LEAST_ALPHA}", ranges.in_scaling_region
)
_NO_POWER = Interval(-1 / 2, 1 / 2)
_TWO_THIRDS = Interval(7 / 12, 5 / 6)
_TITLES = {"median": "Median over mean", "log": "Geometric mean over mean"}
_IN_SPREAD = "within the spread, to the paper's rounding"


def _typical_claims(name: str, title: str) -> list[Claim]:
    def ratio(sample: Sample, columns: list[int]) -> Points:
        return over_best_mean(sample, name, columns)

    paper = CONSTANTS[name]
    return [
        Claim(
            rf"{title}: the exponent in $\exp(-\zeta \Delta x^\kappa)$ is $\kappa = 2/3$",
            _FAR_AHEAD,
            criteria.LimitingPower(theory.ANY_EXPONENT, "kappa", ratio, _TWO_THIRDS),
            "κ nearer to 2/3 than to 1/2 or 1",
        ),
        Claim(
            rf"{title}: no linear prefactor; $b = 0$ in a factor $\Delta x^b$",
            _FAR_AHEAD,
            criteria.LimitingPower(theory.WITH_PREFACTOR, "power", ratio, _NO_POWER),
            "b nearer to 0 than to ±1",
        ),
        Claim(
            rf"{title}: $c = {paper.printed['c']}$, $\zeta = {paper.printed['zeta']}$",
            paper.subject,
            criteria.FittedConstants(paper.printed, lambda _: theory.STRETCHED, ratio),
            _IN_SPREAD,
        ),
    ]


_GUMBEL, _MEAN = CONSTANTS["gumbel"], CONSTANTS["mean"]
CLAIMS = [
    Claim(
        r"Free tip: $n / \bar n$ is exponential",
        _FREE,
        criteria.Exponential(narrowest=20, tolerance=0.05),
        "Kolmogorov-Smirnov distance under 0.05, from 1000 realizations or more",
    ),
    Claim(
        f"Free tip: the Gumbel constant is $c = {_GUMBEL.printed['c']}$",
        _GUMBEL.subject,
        criteria.GumbelConstant(_GUMBEL.printed, sizes=[30, 60, 90]),
        _IN_SPREAD,
    ),
    Claim(
        rf"Free mean: $\bar c = {_MEAN.printed['c_bar']}$, $\bar a = {_MEAN.printed['a_bar']}$",
        _MEAN.subject,
        criteria.FittedConstants(_MEAN.printed, lambda s: theory.free_mean_law(s.spec), _mean),
        _IN_SPREAD,
    ),
    Claim(
        r"Conditioned tip: $\bar n\, e^{-\gamma_0 \Delta x}$ is constant; $b = 0$ in $\Delta x^b$",
        _FAR_AHEAD,
        criteria.LimitingPower(theory.POWER_LAW, "power", _mean, _NO_POWER),
        "b nearer to 0 than to ±1; a free tip has 1",
    ),
    Claim(
        r"Conditioned tip: the law of $\ln n$ widens with $\Delta x$",
        _FAR_AHEAD,
        criteria.Widening(narrowest=10, zone=Interval(1.1, math.inf)),
        "a factor above 1.1",
    ),
    Claim(
        r"Conditioned tip: the law is symmetric in $\ln n$",
        _FAR_AHEAD,
        criteria.Symmetry(narrowest=10, zone=Interval(-0.57, 0.57)),
        "skewness within ±0.57; a free tip has -1.14",
    ),
    Claim(
        "Conditioned tip: the law converges as $T$ grows",
        _FAR_AHEAD,
        criteria.Convergence(sizes=[10, 30, 60], zone=Interval(-math.inf, 0.75)),
        "a ratio under 0.75; a drift as ln T gives 1",
    ),
    *(claim for name, title in _TITLES.items() for claim in _typical_claims(name, title)),
]


class LimitClaim(NamedTuple):
    """One that is judged on a study's tip far ahead at T = inf."""

    statement: str
    judge: infinite_time.Criterion
    criterion: str


def _typical_limit_claims(name: str, title: str) -> list[LimitClaim]:
    return [
        LimitClaim(
            rf"{title}: $\kappa = 2/3$",
            infinite_time.Exponent(name, _TWO_THIRDS),
            "κ nearer to 2/3 than to 1/2 or 1",
        ),
        LimitClaim(
            f"{title}: no linear prefactor",
            infinite_time.Prefactor(name, _NO_POWER),
            "b nearer to 0 than to ±1, in every supported form of the corrections",
        ),
    ]


LIMIT_CLAIMS = [
    LimitClaim(
        "Finite times approach this limit",
        infinite_time.Approach(sizes=[10, 30, 60], zone=Interval(-math.inf, 0.75)),
        "a ratio under 0.75",
    ),
    LimitClaim(
        r"$\bar n\, e^{-\gamma_0 \Delta x}$ is constant",
        infinite_time.MeanPower(_NO_POWER),
        "b nearer to 0 than to ±1",
    ),
    *(claim for name, title in _TITLES.items() for claim in _typical_limit_claims(name, title)),
]


def _limit_rows(results: Results) -> Rows:
    if (solved := results.far_ahead) is None:
        return []
    rows, unbiased = [], [s for s in results.conditioned if s.spec.rule == "corrected"]
    for statement, judge, criterion in LIMIT_CLAIMS:
        verdict, found = judge(solved, unbiased)
        row = {"claim": rf"At $T = \infty$. {statement}", "verdict": verdict}
        found = f"{model_name(solved.question)}, T = ∞, far ahead: {found} (exact)"
        rows.append(row | {"found": found, "criterion": criterion, "ensemble": ""})
    return rows


def claim_rows(results: Results) -> Rows:
    """One for each claim about a kind of tip that the study's figures show."""
    rows = []
    for statement, subject, judge, criterion in CLAIMS:
        if not (samples := results.conditioned if subject.conditioned else results.free):
            continue
        unbiased = [sample for sample in samples if sample.spec.rule == "corrected"]
        if sample := subject.choose(unbiased):
            verdict, found = judge(sample, unbiased)
            found = f"{name_of(sample, samples)}: {found}"
        else:
            needed = subject.description if unbiased else "the corrected rule"
            verdict, found = Verdict.NOT_JUDGED, f"needs {needed}"
        row = {"claim": statement, "verdict": verdict, "found": found, "criterion": criterion}
        rows.append(row | {"ensemble": sample.key if sample else ""})
    return rows + _limit_rows(results)
