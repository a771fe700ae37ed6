"""The paper's claims. To add a claim, add an entry to `CLAIMS`."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from brwtip.paper import criteria, infinite_time, theory
from brwtip.paper.evidence import LEAST_ALPHA, Evidence, in_scaling_region
from brwtip.paper.theory import CONSTANTS, Constants
from brwtip.paper.verdicts import Interval, Verdict
from brwtip.report.analysis.notation import name_of
from brwtip.report.analysis.points import Points, over_best_mean, rescaled_mean
from brwtip.report.analysis.results import StudyEnsemble, at_largest_time
from brwtip.storage.text_tables import Rows


class Subject(NamedTuple):
    """The ensemble that a claim is about."""

    conditioned: bool
    description: str
    choose: Callable[[Sequence[StudyEnsemble]], StudyEnsemble | None]


class Claim(NamedTuple):
    statement: str  # mathematics stands between $ signs
    subject: Subject
    judge: criteria.Criterion
    criterion: str


def _largest(ensembles: Sequence[StudyEnsemble]) -> StudyEnsemble | None:
    return max(at_largest_time(ensembles), key=lambda each: len(each), default=None)


def _own_ensemble(constants: Constants) -> Subject:
    tip = "a free tip" if constants.xmin is None else f"Xmin = {constants.xmin:g}"
    return Subject(
        constants.xmin is not None,
        f"the paper's own ensemble: its lattice, T = {constants.T:g} and {tip}",
        lambda ensembles: _largest(list(filter(constants.belong_to, ensembles))),
    )


def _mean(ensemble: StudyEnsemble, columns: list[int]) -> Points:
    return rescaled_mean(ensemble).at(columns)


_FREE = Subject(False, "a free tip", _largest)
_FAR_AHEAD = Subject(True, f"Xmin ahead of the front, with α ≥ {LEAST_ALPHA}", in_scaling_region)
_NO_POWER = Interval(-1 / 2, 1 / 2)
_TWO_THIRDS = Interval(7 / 12, 5 / 6)
_TITLES = {"median": "Median over mean", "log": "Geometric mean over mean"}
_IN_SPREAD = "within the spread, to the paper's rounding"


def _typical_claims(name: str, title: str) -> list[Claim]:
    def ratio(ensemble: StudyEnsemble, columns: list[int]) -> Points:
        return over_best_mean(ensemble, name, columns)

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
            _own_ensemble(paper),
            criteria.FittedConstants(paper.printed, lambda _: theory.STRETCHED, ratio),
            _IN_SPREAD,
        ),
    ]


_GUMBEL, _MEAN = CONSTANTS["gumbel"], CONSTANTS["mean"]
CLAIMS = [
    Claim(
        r"Free tip: $n / \langle n \rangle$ is exponential",
        _FREE,
        criteria.Exponential(narrowest=20, tolerance=0.05),
        "Kolmogorov-Smirnov distance under 0.05, from 1000 realizations or more",
    ),
    Claim(
        f"Free tip: the Gumbel constant is $c = {_GUMBEL.printed['c']}$",
        _own_ensemble(_GUMBEL),
        criteria.GumbelConstant(_GUMBEL.printed, sizes=[30, 60, 90]),
        _IN_SPREAD,
    ),
    Claim(
        rf"Free mean: $\bar c = {_MEAN.printed['c_bar']}$, $\bar a = {_MEAN.printed['a_bar']}$",
        _own_ensemble(_MEAN),
        criteria.FittedConstants(
            _MEAN.printed, lambda each: theory.free_mean_formula(each.spec), _mean
        ),
        _IN_SPREAD,
    ),
    Claim(
        r"Conditioned tip: $\langle n \rangle\, e^{-\gamma_0 \Delta x}$ is constant; "
        r"$b = 0$ in $\Delta x^b$",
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
    judge: infinite_time.LimitCriterion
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
        r"$\langle n \rangle\, e^{-\gamma_0 \Delta x}$ is constant",
        infinite_time.MeanPower(_NO_POWER),
        "b nearer to 0 than to ±1",
    ),
    *(claim for name, title in _TITLES.items() for claim in _typical_limit_claims(name, title)),
]


def _judge_at_infinity(evidence: Evidence) -> Rows:
    if (solved := evidence.far_ahead) is None:
        return []
    lines, unbiased = [], [each for each in evidence.conditioned if each.spec.rule == "corrected"]
    for statement, judge, criterion in LIMIT_CLAIMS:
        verdict, found = judge(solved, unbiased)
        line = {"claim": rf"At $T = \infty$. {statement}", "verdict": verdict}
        found = f"{solved.question.model.name}, T = ∞, far ahead: {found} (exact)"
        lines.append(line | {"found": found, "criterion": criterion, "ensemble": ""})
    return lines


def judge_claims(evidence: Evidence) -> Rows:
    """One for each claim about a kind of tip that the study's figures show."""
    lines = []
    for statement, subject, judge, criterion in CLAIMS:
        if not (ensembles := evidence.conditioned if subject.conditioned else evidence.free):
            continue
        unbiased = [ensemble for ensemble in ensembles if ensemble.spec.rule == "corrected"]
        if ensemble := subject.choose(unbiased):
            verdict, found = judge(ensemble, unbiased)
            found = f"{name_of(ensemble, ensembles)}: {found}"
        else:
            needed = subject.description if unbiased else "the corrected rule"
            verdict, found = Verdict.NOT_JUDGED, f"needs {needed}"
        line = {"claim": statement, "verdict": verdict, "found": found, "criterion": criterion}
        lines.append(line | {"ensemble": ensemble.key if ensemble else ""})
    return lines + _judge_at_infinity(evidence)
