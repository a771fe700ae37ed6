"""Tests of T = ∞: the verdicts and fits that rest on it, and its use in studies and commands.

The verdicts are tested on made-up exact values that follow the limit law, or depart from it in one
chosen way.
"""

import json
import math

import numpy as np
import pytest
from synthetic import GAMMA0, ensemble_of

from brwtip.paper import asymptotics, theory
from brwtip.paper.claims import LIMIT_CLAIMS, judge_claims
from brwtip.paper.evidence import Evidence
from brwtip.problem.question import Question
from brwtip.report.analysis.results import Solved
from brwtip.storage.text_tables import read_csv
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.support.errors import BrwtipError
from helpers import verb

FAR = Question(T=math.inf, xmin=math.inf)
SIZES = np.array([10, 30, 45, 60, 90, 110, 140, 180, 240, 320, 450, 650, 1000], dtype=float)


def made_up(prefactor=0, exponent=2 / 3, mean_power=0, zeta=1, sizes=SIZES):
    """Return values at T = ∞. By default they have the limit law's two terms and no prefactor."""
    mean = GAMMA0 * sizes + mean_power * np.log(sizes)
    exact = {"ln_mean_n": mean}
    for typical, name in (("median", "ln_median_n"), ("log", "mean_ln_n")):
        known = asymptotics.predicted(FAR, typical)
        shortfall = zeta * known["zeta"] * sizes**exponent - known["a"] * np.cbrt(sizes)
        exact[name] = mean - shortfall + prefactor * np.log(sizes) + 0.7
    return Solved(FAR, sizes, exact)


def verdicts(limit, offset=lambda T: 30 / np.sqrt(T)):
    """Return the verdict on each of `LIMIT_CLAIMS`; `offset` moves <ln n> at finite times."""
    logs, samples = made_up()["mean_ln_n"], []
    for T, xmin in ((1000, 1400), (16000, 22350)):
        exact = {"mean_ln_n": logs + offset(T)}
        samples.append(ensemble_of(logs[None], exact, sizes=SIZES, T=T, xmin=xmin))
    return [claim.judge(limit, samples).verdict for claim in LIMIT_CLAIMS]


def test_values_that_follow_the_claims_pass():
    assert set(verdicts(made_up())) == {"consistent"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"prefactor": 1}, "prefactor"),
        ({"prefactor": -1}, "prefactor"),
        ({"exponent": 0.5}, "kappa"),
        ({"exponent": 1}, "kappa"),
        ({"mean_power": 1}, "is constant"),
    ],
)
def test_values_built_to_contradict_a_claim_fail_it(change, words):
    found = zip(LIMIT_CLAIMS, verdicts(made_up(**change)), strict=True)
    assert {verdict for claim, verdict in found if words in claim.statement} == {"differs"}


def test_times_that_do_not_approach_the_limit_fail():
    assert verdicts(made_up(), offset=np.log)[0] == "differs"


def test_without_the_limit_laws_zeta_no_prefactor_is_judged():
    assert not any(fit.supported for fit in asymptotics.corrections(made_up(zeta=1.01), "log"))


def test_narrow_windows_decide_nothing():
    results = Evidence(free=[], conditioned=[], far_ahead=made_up(sizes=SIZES[:6]))
    assert [row["verdict"] for row in judge_claims(results)] == ["inconclusive"] * len(LIMIT_CLAIMS)


def test_fits_and_slopes_recover_known_coefficients():
    limit = made_up(prefactor=1)
    supported = [fit for fit in asymptotics.corrections(limit, "log") if fit.supported]
    assert {fit.form for fit in supported} == {"ab", "abe", "abef"}
    for fit in supported:
        assert (fit.values["b"], fit.values["ln_c"]) == pytest.approx((1, 0.7), abs=1e-6)
    assert [row["local_b"] for row in asymptotics.local_zeta_rows(limit)] == pytest.approx([1] * 24)
    pure = Solved(FAR, SIZES, {"ln_mean_n": 0.9 * SIZES ** (2 / 3), "mean_ln_n": 0 * SIZES})
    assert asymptotics.local_zeta(pure, "log").values == pytest.approx(0.9)


@pytest.mark.slow
def test_the_first_correction_against_simulated_bessel_paths():
    """a is how fast the mean infimum falls with the cross term: the integral over levels of the
    change in staying above a curve. Between points the path is a bridge, which avoids a line with
    a known chance. Four standard errors give a false-alarm rate of 1e-4, and are a tenth of a."""
    rng, s, nudge = np.random.default_rng(1), np.geomspace(0.08, 1e7, 300), 0.02
    ds, (nodes, weights) = np.diff(s, prepend=0), np.polynomial.legendre.leggauss(12)
    Y = np.linalg.norm((rng.normal(size=(3, 12_000, len(s))) * np.sqrt(ds)).cumsum(axis=2), axis=0)

    def avoids(height):
        return -np.expm1(-2 * height[:, 1:] * height[:, :-1] / ds[1:])

    def stays_above(level, cross):
        curve = np.maximum(level - 1 / (2 * s), 0) / (2**0.5 - cross / s)
        return (avoids(np.maximum(Y - curve, 0)) / avoids(Y)).prod(axis=1)

    slopes = sum(
        2.5 * weight * (stays_above(level, -nudge) - stays_above(level, nudge)) / (2 * nudge)
        for level, weight in zip(2.5 * (1 + nodes), weights, strict=True)
    )
    a = asymptotics.predicted(Question(model="bbm", T=1), "log")["a"]
    assert abs(slopes.mean() - a) < 4 * slopes.std() / np.sqrt(len(Y)) < a / 10


def test_the_quoted_prediction_has_its_published_median():
    bbm, levels = Question(model="bbm", T=1), np.linspace(0, 8, 80_001)
    below = np.cumsum(theory.predicted_deficit_density(bbm, levels)) * levels[1]
    assert (below[-1], np.interp(0.5, below, levels)) == pytest.approx((1, 2.518), abs=1e-3)


def test_the_verb_writes_strict_json():
    words = "exact -T inf --xmin inf --model bbm --delta 2 10 --density --json".split()
    narrow, wide = json.loads(verb(*words).stdout, parse_constant=pytest.fail)
    assert (narrow["ln_p_tail"], narrow["ln_median_n"], narrow["density"]) == (None, None, [])
    assert wide["mean_ln_n"] == pytest.approx(10.7844, abs=0.003)
    assert 0 < wide["mean_ln_n_error"] < 1e-3
    assert np.trapezoid(wide["density"], wide["density_ln_n"]) == pytest.approx(1, abs=1e-3)


def test_a_scan_may_end_at_infinity():
    study = Study(study="s", delta_x=5, ensembles=[{"T": [100, "inf"], "alpha": 0.9, "seed": 3}])
    assert ([m.spec.T for m in study.planned], study.limits) == ([100], [(FAR, (5,))])
    assert Study(**json.loads(Layout(study).settings_text)).limits == study.limits


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"T": "inf", "realizations": 10}, "cannot be sampled; remove realizations"),
        ({"T": "inf", "xmin": 10}, "passes any finite xmin"),
        ({"T": 10, "xmin": "inf"}, "needs T=inf"),
        ({"T": "inf", "model": {"dt": 0.25, "dx": 0.5}}, "give a finite T"),
    ],
)
def test_entries_that_cannot_be_solved_are_refused(entry, cause):
    with pytest.raises(BrwtipError, match=cause):
        Study(study="s", delta_x=5, ensembles=[entry])


@pytest.mark.slow
def test_a_study_of_exact_values_alone(folder):
    config = (
        "study: limit\nmodel: bbm\ndelta_x: [5, 10]\nensembles: [{T: inf}, {T: .inf, xmin: inf}]"
    )
    (folder.path / "config.yaml").write_text(config)
    folder.snakemake()
    results = folder.path / "results/limit"
    rows = [row for row in read_csv(results / "tables/exact.csv") if row["delta_x"] == 10]
    assert sorted(row["mean_ln_n"] for row in rows) == pytest.approx([10.7844, 15.9836], abs=3e-3)
    assert (results / "figures/local_zeta.png").exists()
    assert "BBM, T = ∞, far ahead" in (results / "report.html").read_text()
