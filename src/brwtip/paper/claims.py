"""The paper's claims, each with the ensemble that it is about and the criterion that judges it.

`CLAIMS` are judged on ensembles at a finite T, by the criteria of `criteria.py`. `LIMIT_CLAIMS` are
judged on exact values at T = inf, by those of `infinite_time.py`. `tables.py` calls `judge_claims`
to make claims.csv. See docs/paper.md, "How claims are judged".

To add a claim, add an entry to `CLAIMS`, and data that contradict it to tests/paper/test_claims.py.
"""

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
    """The ensemble that a claim is about, and how to find it in a study."""

    conditioned: bool  # True if the claim is about a conditioned tip, and False for a free one.
    description: str  # The words that follow "needs" if the study has no such ensemble.
    # `choose` takes the ensembles with that kind of tip, and returns the one to judge, or None.
    choose: Callable[[Sequence[StudyEnsemble]], StudyEnsemble | None]


class Claim(NamedTuple):
    """A claim of the paper that is judged on an ensemble at a finite T."""

    statement: str  # The claim in words, with mathematics between $ signs.
    subject: Subject  # The ensemble that the claim is judged on.
    judge: criteria.Criterion  # The function that measures the ensemble and gives the verdict.
    criterion: str  # The condition for the claim to hold, in words for the table.


def _latest_and_largest(ensembles: Sequence[StudyEnsemble]) -> StudyEnsemble | None:
    """Return the ensemble with the most realizations among those at the largest T, if any."""
    return max(at_largest_time(ensembles), key=lambda ensemble: len(ensemble), default=None)


def _papers_ensemble(constants: Constants) -> Subject:
    """Return the subject of a claim about constants: the ensemble that the paper set them on."""
    tip = "a free tip" if constants.xmin is None else f"Xmin = {constants.xmin:g}"
    return Subject(
        constants.xmin is not None,
        f"the paper's own ensemble: its lattice, T = {constants.T:g} and {tip}",
        lambda ensembles: _latest_and_largest(list(filter(constants.belong_to, ensembles))),
    )


def _rescaled_mean_at(ensemble: StudyEnsemble, columns: list[int]) -> Points:
    return rescaled_mean(ensemble).at(columns)


_FREE = Subject(conditioned=False, description="a free tip", choose=_latest_and_largest)
_FAR_AHEAD = Subject(
    conditioned=True,
    description=f"Xmin ahead of the front, with α ≥ {LEAST_ALPHA}",
    choose=in_scaling_region,
)
# This zone holds the powers that are nearer to 0 than to ±1.
_NO_POWER = Interval(-1 / 2, 1 / 2)
# This zone holds the exponents that are nearer to 2/3 than to 1/2 or 1.
_TWO_THIRDS = Interval(7 / 12, 5 / 6)
_TYPICAL_TITLES = {"median": "Median over mean", "log": "Geometric mean over mean"}
_IN_SPREAD = "within the spread, to the paper's rounding"


def _typical_claims(typical: str) -> list[Claim]:
    """Return the claims on a typical count over the mean: exponent, prefactor and constants."""

    def ratio(ensemble: StudyEnsemble, columns: list[int]) -> Points:
        return over_best_mean(ensemble, typical, columns)

    title = _TYPICAL_TITLES[typical]
    paper = CONSTANTS[typical]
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
            _papers_ensemble(paper),
            criteria.FittedConstants(paper.printed, lambda _: theory.STRETCHED, ratio),
            _IN_SPREAD,
        ),
    ]


_GUMBEL = CONSTANTS["gumbel"]
_MEAN = CONSTANTS["mean"]
CLAIMS = [
    Claim(
        r"Free tip: $n / \langle n \rangle$ is exponential",
        _FREE,
        criteria.Exponential(narrowest=20, tolerance=0.05),
        "Kolmogorov-Smirnov distance under 0.05, from 1000 realizations or more",
    ),
    Claim(
        f"Free tip: the Gumbel constant is $c = {_GUMBEL.printed['c']}$",
        _papers_ensemble(_GUMBEL),
        criteria.GumbelConstant(_GUMBEL.printed, sizes=[30, 60, 90]),
        _IN_SPREAD,
    ),
    Claim(
        rf"Free mean: $\bar c = {_MEAN.printed['c_bar']}$, $\bar a = {_MEAN.printed['a_bar']}$",
        _papers_ensemble(_MEAN),
        criteria.FittedConstants(
            _MEAN.printed, lambda each: theory.free_mean_formula(each.spec), _rescaled_mean_at
        ),
        _IN_SPREAD,
    ),
    Claim(
        r"Conditioned tip: $\langle n \rangle\, e^{-\gamma_0 \Delta x}$ is constant; "
        r"$b = 0$ in $\Delta x^b$",
        _FAR_AHEAD,
        criteria.LimitingPower(theory.POWER_LAW, "power", _rescaled_mean_at, _NO_POWER),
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
        # The zone allows half the skewness of a free tip.
        criteria.Symmetry(narrowest=10, zone=Interval(-0.57, 0.57)),
        "skewness within ±0.57; a free tip has -1.14",
    ),
    Claim(
        "Conditioned tip: the law converges as $T$ grows",
        _FAR_AHEAD,
        criteria.Convergence(sizes=[10, 30, 60], zone=Interval(-math.inf, 0.75)),
        "a ratio under 0.75; a drift as ln T gives 1",
    ),
    *_typical_claims("median"),
    *_typical_claims("log"),
]


class LimitClaim(NamedTuple):
    """A claim of the paper that is judged on exact values for a tip far ahead at T = inf."""

    statement: str  # The claim in words, with mathematics between $ signs.
    judge: infinite_time.LimitCriterion  # The function that gives the verdict.
    criterion: str  # The condition for the claim to hold, in words for the table.


def _typical_limit_claims(typical: str) -> list[LimitClaim]:
    """Return the claims on a typical count over the mean at T = inf: exponent and prefactor."""
    title = _TYPICAL_TITLES[typical]
    return [
        LimitClaim(
            rf"{title}: $\kappa = 2/3$",
            infinite_time.Exponent(typical, _TWO_THIRDS),
            "κ nearer to 2/3 than to 1/2 or 1",
        ),
        LimitClaim(
            f"{title}: no linear prefactor",
            infinite_time.Prefactor(typical, _NO_POWER),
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
    *_typical_limit_claims("median"),
    *_typical_limit_claims("log"),
]


def _unbiased(ensembles: Sequence[StudyEnsemble]) -> list[StudyEnsemble]:
    """Return the ensembles of the corrected rule; those of the published rule are never judged."""
    return [ensemble for ensemble in ensembles if ensemble.spec.rule == "corrected"]


def _judge_at_infinity(evidence: Evidence) -> Rows:
    """Return a row for each of the `LIMIT_CLAIMS`, or no rows without values at T = inf."""
    solved = evidence.far_ahead
    if solved is None:
        return []
    unbiased = _unbiased(evidence.conditioned)
    rows: Rows = []
    for statement, judge, criterion in LIMIT_CLAIMS:
        verdict, found = judge(solved, unbiased)
        rows.append(
            {
                "claim": rf"At $T = \infty$. {statement}",
                "verdict": verdict,
                "found": f"{solved.question.model.name}, T = ∞, far ahead: {found} (exact)",
                "criterion": criterion,
                "ensemble": "",
            }
        )
    return rows


def judge_claims(evidence: Evidence) -> Rows:
    """Return the rows of claims.csv: each claim with its verdict, and what was found.

    A claim has a row only if the evidence has ensembles with its kind of tip. The claims at T = inf
    come last.
    """
    rows: Rows = []
    for statement, subject, judge, criterion in CLAIMS:
        ensembles = evidence.conditioned if subject.conditioned else evidence.free
        if not ensembles:
            continue
        unbiased = _unbiased(ensembles)
        ensemble = subject.choose(unbiased)
        if ensemble:
            verdict, found = judge(ensemble, unbiased)
            found = f"{name_of(ensemble, ensembles)}: {found}"
        else:
            needed = subject.description if unbiased else "the corrected rule"
            verdict, found = Verdict.NOT_JUDGED, f"needs {needed}"
        rows.append(
            {
                "claim": statement,
                "verdict": verdict,
                "found": found,
                "criterion": criterion,
                "ensemble": ensemble.key if ensemble else "",
            }
        )
    return rows + _judge_at_infinity(evidence)
