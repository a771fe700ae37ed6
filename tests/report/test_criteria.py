"""The criteria of the figures lalley_sellke, polymer and scaling_form, on made-up data.

Each must hold where its prediction is true, fail where it is false, and be inconclusive where the
data cannot tell. Seeds are fixed. On true data, a criterion fails for at most 1% of seeds (3% for
the three parts of lalley_sellke, and then only at the edge of their margins).
"""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats
from synthetic import GAMMA0, ensemble_of

from brwtip import BrwtipError
from brwtip.problem.question import Question
from brwtip.report.analysis.results import Results, Solved
from brwtip.report.gallery import lalley_sellke
from brwtip.report.gallery.polymer import polymer, polymer_table
from brwtip.report.gallery.scaling_form import SCALED, ln_complements_at, scaling_form, scaling_rows


def measured_by(script, columns, polymer_beta=()):
    """Return a made-up free ensemble with these columns, as if this script had measured them."""
    count = len(next(iter(columns.values())))
    ensemble = ensemble_of(np.zeros((count, 1)), {}, sizes=np.array([5.0]), T=100)
    ensemble.columns.update(columns)
    named = SimpleNamespace(path=Path(script))
    return replace(
        ensemble, planned=ensemble.planned._replace(script=named, polymer_beta=polymer_beta)
    )


def results_of(ensembles=(), limits=()):
    results = Results(SimpleNamespace(study=None))
    results.ensembles, results.limits = list(ensembles), list(limits)
    return results


def in_a_frame(count=8192, scale=1.0, leak=0.0, law="gumbel", negative=0.0):
    """Return an ensemble in which W has this law and scale, and `leak` times ln Z added to it."""
    rng = np.random.default_rng(1)
    log_z = rng.normal(size=count)
    w = getattr(rng, law)(scale=scale, size=count) + leak * log_z
    z = np.exp(log_z) * np.where(np.arange(count) < negative * count, -1, 1)
    return measured_by("lalley_sellke.py", {"tip": (2000 + w + log_z) / GAMMA0, "Z": z})


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(lalley_sellke, "_RESAMPLES", 30)


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "holds"),
        ({"scale": 0.88}, "fails"),
        ({"leak": 0.25}, "fails"),
        ({"law": "normal"}, "fails"),  # Its fitted scale is 1, so only the distance can tell.
        ({"negative": 0.1}, "fails"),
        ({"count": 300}, "inconclusive"),
    ],
)
def test_the_criterion_of_the_gumbel_law(changes, verdict):
    (row,) = lalley_sellke.frame_rows(in_a_frame(**changes))
    assert row["verdict"] == verdict


@pytest.mark.usefixtures("few_resamples")
def test_the_frame_is_drawn_and_its_distance_is_that_of_kolmogorov_and_smirnov():
    ensemble = in_a_frame(500)
    w = GAMMA0 * ensemble["tip"] - np.log(ensemble["Z"]) - 2000
    w -= stats.gumbel_r.fit(w, fscale=1)[0]
    (row,) = lalley_sellke.frame_rows(ensemble)
    assert row["ks_distance"] == pytest.approx(stats.kstest(w, "gumbel_r").statistic)
    axes = lalley_sellke.lalley_sellke(results_of([ensemble])).axes[0]
    centres, density = axes.containers[0][0].get_xydata().T
    np.testing.assert_allclose(density, (abs(w[:, None] - centres) < 0.25).mean(axis=0) / 0.5)


def gamma_polymer(count=8192, shape=2.0, factor=1.0, moments=True):
    """Return results whose exact S is 100 times a Gamma(2), while the sampled one may differ."""
    sums = 100 * factor * np.random.default_rng(2).gamma(shape, size=count)
    ensemble = measured_by("polymer.py", {"ln_S_1": np.log(sums)}, polymer_beta=(1.0,))
    exact = {
        "ln_mean_n": np.log(200),
        "mean_ln_n": np.log(100) + special.digamma(2),
        "sd_ln_n": np.sqrt(special.polygamma(1, 2)),
        "ln_median_n": np.log(100 * stats.gamma(2).median()),
    }
    values = {name: np.array([value]) for name, value in exact.items() if moments}
    solved = Solved(ensemble.spec.question, np.array([5.0]), values, beta=1.0)
    rates = np.exp(-np.arange(10, 2, -0.5))
    solved.generating[5.0] = np.array(
        [np.log(-np.expm1(-rates)), (1 + 100 * rates) ** -2, 0 * rates]
    )
    results = results_of([ensemble])
    results.polymer_of = lambda ensemble, beta: solved
    return results


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "holds"),
        ({"factor": 1.06}, "fails"),
        ({"factor": 1.06, "moments": False}, "fails"),  # The transform alone can tell.
        ({"shape": 2.3, "factor": 0.84}, "fails"),  # This has the right ⟨ln S⟩.
        ({"count": 200}, "inconclusive"),
    ],
)
def test_the_criterion_of_the_polymer(changes, verdict):
    (row,) = polymer_table(gamma_polymer(**changes))
    assert row["verdict"] == verdict


def test_the_polymer_is_drawn_without_a_density_and_needs_its_column():
    results = gamma_polymer(200)
    density, transform = polymer(results).axes
    assert density.containers[0][0].get_markerfacecolor() == "white"
    log_scales, drawn = transform.containers[0][0].get_xydata().T
    sums = np.exp(results.ensembles[0].columns.pop("ln_S_1"))
    np.testing.assert_allclose(drawn, np.exp(-sums[:, None] / np.exp(log_scales)).mean(axis=0))
    with pytest.raises(BrwtipError, match="needs the column ln_S_1"):
        polymer_table(results)


def with_deficit(spread, error=1e-6):
    """Return a limit whose G is a Gaussian in (γ0 Δx - f) / spread(γ0 Δx)."""
    question = Question(model="bbm", T="inf", xmin="inf")
    solved = Solved(question, 25.0 * 2 ** np.arange(6), {})
    for size in solved.delta_x:
        width = question.model.gamma0 * size
        logs = ln_complements_at(width)
        deficit = width + logs + np.log(-logs)
        np.testing.assert_allclose(deficit**3 / width**2, SCALED**3, atol=1e-5)
        values = np.exp(-((deficit.clip(0) / spread(width)) ** 2))
        solved.generating[size] = np.array([logs, values, error + 0 * logs])
    return solved


@pytest.mark.parametrize(
    ("spread", "error", "verdict"),
    [
        (lambda width: width ** (2 / 3) + 2, 1e-6, "holds"),
        (lambda width: width ** (2 / 3) + 2, 0.02, "inconclusive"),
        (lambda width: width ** (2 / 3) + 4 * width ** (1 / 3), 1e-6, "inconclusive"),
        (lambda width: width**0.8 / 2 + 4, 1e-6, "fails"),
        (lambda width: 3 * width**0.5 - 4, 1e-6, "fails"),
    ],
)
def test_the_criterion_of_the_scaling_form(spread, error, verdict):
    *earlier, last = (row["verdict"] for row in scaling_rows(with_deficit(spread, error)))
    assert last == verdict and not any(earlier)


def test_curves_that_scale_are_drawn_on_top_of_each_other():
    _, scaled = scaling_form(results_of(limits=[with_deficit(lambda width: width ** (2 / 3))])).axes
    assert len(scaled.lines) == 6 + 1
    for line in scaled.lines[:-1]:
        w, values = line.get_xydata().T
        np.testing.assert_allclose(values, np.exp(-(w.clip(0) ** 2)), atol=1e-6)
