"""Tests of the verdicts on the paper's claims at a finite T.

Each claim is judged on made-up ensembles that support it, contradict it, or are too weak to tell.
Most verdicts are decided by exact values. A sampled statistic must stray by over 3 standard errors
to change a verdict, so false alarms are under 1%.
"""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import GAMMA0, SIZES, correlated_normal, ensemble_of, free_mean

from brwtip.paper.claims import CLAIMS, judge_claims
from brwtip.paper.evidence import Evidence, in_scaling_region, planned_ranges, widest_scaling_window
from brwtip.paper.fitting import Parameter
from brwtip.paper.verdicts import against_constant
from helpers import ROOT

PAPER_XMIN = {1000: 1400, 2000: 2800, 8000: 11185, 16000: 22350}
# These are the paper's c and ζ, for the median and for the geometric mean.
PAPER_CONSTANTS = {"ln_median_n": (2.2, 0.86), "mean_ln_n": (3.3, 0.92)}


def free(c=0.8, shift=5.2, shape=1, count=3000, solved=True, T=8000, **question):
    """Return a list of one free ensemble. By default, it agrees with every claim of the paper."""
    mean = free_mean(c, shift, T)
    noise = np.log(np.random.default_rng(1).gamma(shape, 1 / shape, size=(count, 1)))
    return [ensemble_of(mean + noise, {"ln_mean_n": mean} if solved else {}, T=T, **question)]


def conditioned(
    *,
    times=tuple(PAPER_XMIN),
    zeta=1,
    exponent=lambda T: 2 / 3,
    prefactor=0,
    mean_power=0,
    drift=lambda T: 3 / np.sqrt(T),
    widening=2 / 3,
    skewed=False,
    count=1500,
    solved=True,
    sizes=SIZES,
    **question,
):
    """Return a conditioned ensemble for each time. By default, they agree with every claim."""
    samples = []
    for T in times:
        rng = np.random.default_rng(T)
        mean = GAMMA0 * sizes + mean_power * np.log(sizes)
        exact = {"ln_mean_n": mean, "sd_ln_n": 0.6 * sizes**widening}
        for name, (c, slope) in PAPER_CONSTANTS.items():
            ratio = np.log(c * sizes**prefactor) - zeta * slope * sizes ** exponent(T)
            exact[name] = mean + ratio + drift(T) - drift(16000)
        noise = correlated_normal(rng, count, sizes)
        noise = 1 - 6 * rng.beta(1, 5, size=noise.shape) if skewed else noise
        log_n = exact["mean_ln_n"] + exact["sd_ln_n"] * noise
        known = exact if solved is True else {name: exact[name] for name in solved or ()}
        settings = {"T": T, "xmin": PAPER_XMIN[T], "sizes": sizes} | question
        samples.append(ensemble_of(log_n, known, **settings))
    return samples


def verdicts(samples, words=""):
    """Return the set of verdicts on the claims about this kind of tip that hold these words."""
    found = set()
    for claim in CLAIMS:
        if (
            words in claim.statement
            and claim.subject.conditioned == samples[0].spec.condition.is_forced
        ):
            sample = claim.subject.choose(samples)
            found.add(claim.judge(sample, samples).verdict if sample else "not judged")
    return found


def test_data_that_follow_the_paper_are_consistent_with_every_claim():
    rows = judge_claims(Evidence(far_ahead=None, free=free(), conditioned=conditioned()))
    assert [row["verdict"] for row in rows] == ["consistent"] * len(CLAIMS)
    assert all("T = 8000, free: " in row["found"] for row in rows[:3])
    assert all("T = 16000, Xmin = 22350: " in row["found"] for row in rows[3:])


CONTRADICTIONS = [
    ("is exponential", free, {"shape": 2}),
    ("Gumbel", free, {"c": 1.2}),
    ("Free mean", free, {"c": 0.9}),
    ("Free mean", free, {"shift": 6}),
    ("is constant", conditioned, {"mean_power": 1}),
    ("widens", conditioned, {"widening": 0}),
    ("symmetric", conditioned, {"skewed": True, "count": 6000, "times": [16000]}),
    ("converges", conditioned, {"drift": np.log}),
    ("exponent in", conditioned, {"exponent": lambda T: 1 / 2}),
    ("exponent in", conditioned, {"exponent": lambda T: 1}),
    ("prefactor", conditioned, {"prefactor": 1}),
    ("prefactor", conditioned, {"prefactor": -1}),
    ("mean: $c =", conditioned, {"zeta": 1.05}),
]


@pytest.mark.parametrize(("words", "make", "change"), CONTRADICTIONS)
def test_data_built_to_contradict_a_claim_differ(words, make, change):
    assert verdicts(make(**change), words) == {"differs"}


def test_every_claim_has_been_contradicted():
    for claim in CLAIMS:
        kind = conditioned if claim.subject.conditioned else free
        assert any(words in claim.statement for words, make, _ in CONTRADICTIONS if make is kind)


def test_too_few_realizations_decide_nothing():
    assert verdicts(free(count=20, solved=False)) == {"inconclusive"}
    assert verdicts(conditioned(count=20, solved=False)) == {"inconclusive"}


def test_an_unreliable_sampled_mean_decides_nothing():
    assert verdicts(conditioned(solved=False, zeta=2), "over mean") == {"inconclusive"}


def test_samples_over_the_exact_mean_can_decide():
    for zeta, verdict in [(1, "consistent"), (1.5, "differs")]:
        samples = conditioned(solved=["ln_mean_n"], zeta=zeta, times=[16000], count=8000)
        assert verdicts(samples, "Geometric mean over mean: $c =") == {verdict}


def test_missing_ranges_cannot_speak_against_a_claim():
    samples = conditioned(sizes=SIZES[SIZES <= 30], zeta=1.2, prefactor=1)
    assert verdicts(samples, "over mean") == {"inconclusive"}


def test_a_power_that_still_drifts_is_not_refuted():
    samples = conditioned(exponent=lambda T: 2 / 3 - 20 / np.sqrt(T))  # 0.51 at the largest T
    assert verdicts(samples, "exponent in") == {"inconclusive"}


def test_one_time_says_nothing_of_a_limit():
    for words in ("exponent in", "prefactor", "is constant", "converges"):
        assert verdicts(conditioned(times=[16000]), words) == {"inconclusive"}


def test_a_constant_within_the_spread_over_ranges_is_consistent():
    """A bend puts ζ under the paper's in the first ranges, and over it in the last."""
    (sample,) = conditioned(times=[16000])
    sample.solved.values["mean_ln_n"] -= 0.01 * (SIZES ** (2 / 3) - 8) ** 2
    finding = CLAIMS[-1].judge(sample, [sample])
    assert finding.verdict == "consistent"
    assert "over 10 ranges within Δx = 5 to 50 (exact)" in finding.found


@pytest.mark.parametrize(
    "question", [{"model": "bbm"}, {"model": {"p_branch": 0.011}}, {"T": 4000}]
)
def test_constants_are_judged_only_on_the_papers_ensembles(question):
    samples = free(**question)
    assert verdicts(samples, "Gumbel") | verdicts(samples, "Free mean") == {"not judged"}
    assert verdicts(samples, "is exponential") == {"consistent"}
    samples = conditioned(times=[16000], count=10, **question)
    assert verdicts(samples, "mean: $c =") == {"not judged"}


def test_of_a_scan_only_the_scaling_region_is_judged():
    behind, near, best, far = (
        conditioned(times=[16000], count=10, xmin=22300 + d, distance=d)[0]
        for d in (-5, 20, 60, 400)
    )
    assert in_scaling_region([behind, near, best, far]) is best
    assert verdicts([behind, far]) == {"not judged"}


def test_the_published_rule_is_never_judged():
    biased = conditioned(times=[16000], count=10, sampler="step", rule="published")
    rows = judge_claims(Evidence(far_ahead=None, free=[], conditioned=biased))
    assert {(row["verdict"], row["found"]) for row in rows} == {
        ("not judged", "needs the corrected rule")
    }


def test_the_ranges_are_those_that_the_docs_state():
    text = " ".join((ROOT / "docs/paper.md").read_text().split())
    rule = (
        r"starts at Δx = (.*?), and ends at (.*?), at least (\S+) times farther and within that "
        r"window\. That gives (\d+) ranges at T = 16000, and (\d+) for a free tip"
    )
    starts, ends, (factor,), (few,), (many,) = (
        list(map(float, re.findall(r"[\d.]+", words))) for words in re.search(rule, text).groups()
    )
    stated = [(start, end) for start in starts for end in ends if end >= factor * start]
    assert planned_ranges(free(count=1)[0]) == stated
    assert len(stated) == many
    # The widest window is the distance to the front, but no more than the 56.9 of α = 0.9.
    for distance, widest in ((35, 35), (90, 56.9), (51.58, 51.58)):
        (sample,) = conditioned(times=[16000], count=1, distance=distance)
        assert widest_scaling_window(sample) == pytest.approx(widest, abs=0.05)
        assert planned_ranges(sample) == [pair for pair in stated if pair[1] <= widest]
    assert len(planned_ranges(sample)) == few


@given(st.lists(st.tuples(st.floats(0, 2), st.floats(0, 0.5)), min_size=2, max_size=6))
def test_leaving_ranges_out_never_reverses_a_verdict(pairs):
    estimates = [Parameter(*pair) for pair in pairs]
    whole = against_constant(estimates, "0.8", complete=True)
    assert against_constant(estimates[1:], "0.8", complete=False) in (whole, "inconclusive")
