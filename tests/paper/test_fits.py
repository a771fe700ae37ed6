"""Tests of the fits and of their table, on made-up ensembles that follow a known law.

A fit must give back the law's parameters with honest errors, and must say so when it fails.
"""

import numpy as np
import pytest
from synthetic import GAMMA0, SIZES, correlated_normal, ensemble_of, free_mean

from brwtip.paper import fits, fitting, theory
from brwtip.paper.fit_table import as_latex, fit_rows
from brwtip.paper.fits import Fit
from brwtip.paper.fitting import FitStatus
from brwtip.report.analysis.points import over_exact_mean, rescaled_mean

RANGE = (10, 50)
STRETCHED = {"c": 1.1, "zeta": 0.07}
TRUTH = {
    "mean": {"c_bar": 0.7, "a_bar": 4},
    "gumbel": {"c": np.exp(free_mean(0.7, 4, 8000, 30) - free_mean(1, 0, 8000, 30))},
    "plateau": {"c": 0.6, "power": 0.3},
    **dict.fromkeys(("median", "log", "median_exact_mean", "log_exact_mean"), STRETCHED),
    **dict.fromkeys(("median_prefactor", "log_prefactor"), STRETCHED | {"power": 0}),
    "exponent": STRETCHED | {"kappa": 2 / 3},
}


def free(rng, count):
    """Return an ensemble with a free tip and nearly exponential counts, with c̄ = 0.7 and ā = 4."""
    mean = free_mean(0.7, 4, 8000)
    noise = np.log(rng.exponential(size=(count, 1))) + 0.1 * correlated_normal(rng, count) - 0.005
    return ensemble_of(mean + noise, {"ln_mean_n": mean}, T=8000)


def conditioned(rng, count, exponent=2 / 3, solved=("ln_mean_n", "mean_ln_n", "ln_median_n")):
    """Return an ensemble of log-normal counts, whose median over mean is exp(-variance / 2)."""
    mean = np.log(0.6 * SIZES**0.3) + GAMMA0 * SIZES
    shortfall = 0.07 * SIZES**exponent - np.log(1.1)
    log_n = mean - shortfall + np.sqrt(2 * shortfall) * correlated_normal(rng, count)
    exact = {name: mean.copy() if name == "ln_mean_n" else mean - shortfall for name in solved}
    return ensemble_of(log_n, exact, T=16000, xmin=22350)


def every_fit(rng, count):
    free_tip, conditioned_tip = free(rng, count), conditioned(rng, count)
    return [
        fits.mean_fit(free_tip, (10, 90)),
        fits.gumbel_fit(free_tip, 30),
        fits.conditioned_mean_fit(conditioned_tip, RANGE),
        *fits.typical_fits(conditioned_tip, RANGE, "median"),
        *fits.typical_fits(conditioned_tip, RANGE, "log"),
    ]


def test_exact_values_give_back_the_parameters():
    found = {fit.name: fit.exact.values for fit in every_fit(np.random.default_rng(1), 200)}
    assert found.keys() == TRUTH.keys() - {"exponent"}
    for name, values in found.items():
        assert values == pytest.approx(TRUTH[name], abs=1e-5), name


@pytest.mark.slow
def test_samples_give_back_the_parameters_with_honest_errors():
    """A pull is a fitted value less the true one, over the reported error.

    The mean of 80 pulls is good to 0.11, and their spread to 0.09. The bounds are at 4σ or more,
    so all 45 together raise a false alarm in under 1% of seeds.
    """
    rng, pulls, p_values = np.random.default_rng(1), {}, []
    for _ in range(80):
        solutions = {fit.name: fit.sampled for fit in every_fit(rng, 600)}
        p_values.append(solutions["log_exact_mean"].p_value)
        sharp = over_exact_mean(conditioned(rng, 200), "log")
        # The noise is cut to a hundredth, since a fit of three parameters is only nearly linear.
        sampled = sharp.exact + (sharp.sampled - sharp.exact) / 100
        solutions["exponent"] = fitting.fit_sampled(
            theory.ANY_EXPONENT, SIZES, sampled, sharp.replicas / 100
        )
        for name, solution in solutions.items():
            for key, (value, error) in solution.parameters.items():
                pulls.setdefault((name, key), []).append((value - TRUTH[name][key]) / error)
    assert len(pulls) == sum(map(len, TRUTH.values()))
    for name, values in pulls.items():
        assert len(values) == 80
        assert abs(np.mean(values)) < 0.5, name
        assert np.std(values) == pytest.approx(1, abs=0.38), name
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.14)


def test_a_wrong_law_fails_its_test_in_every_table():
    sample = conditioned(np.random.default_rng(1), 4000, exponent=1.2)
    fit = fits.typical_fits(sample, RANGE, "log")[1]
    rows = list(fit_rows(fit))
    assert fit.sampled.status == rows[0]["status"] == "fails its test"
    assert "& fails its test" in as_latex(rows)


@pytest.mark.parametrize("log_y", [-np.log(SIZES), SIZES * np.nan], ids=["runaway", "undefined"])
def test_a_fit_that_does_not_converge_says_so(log_y):
    """A pure power is reached only as κ → 0 with ζ → ∞."""
    noise = 0.01 * correlated_normal(np.random.default_rng(1), 50)
    solution = fitting.fit_sampled(theory.ANY_EXPONENT, SIZES, log_y, noise)
    assert solution.status == fitting.fit_exact(theory.ANY_EXPONENT, SIZES, log_y).status
    sample = free(np.random.default_rng(1), 10)
    (row,) = fit_rows(Fit("log", sample, SIZES, ["c"], solution, None, True))
    assert row["status"] == row["note"] == "did not converge"
    assert np.isnan(row["value"])


def test_too_few_points_make_no_fit():
    rng = np.random.default_rng(1)
    for sample, bounds in [
        (free(rng, 99), (10, 15)),
        (free(rng, 99), (1, 2)),
        (free(rng, 3), RANGE),
    ]:
        assert fits.mean_fit(sample, bounds).sampled.status == FitStatus.TOO_FEW


def test_the_exact_fit_needs_every_window():
    sample = conditioned(np.random.default_rng(1), 200, solved=("ln_mean_n", "mean_ln_n"))
    assert fits.typical_fits(sample, RANGE, "median")[0].exact is None
    sample.solved["mean_ln_n"][SIZES == 30] = np.nan
    assert fits.typical_fits(sample, RANGE, "log")[0].exact is None
    assert fits.typical_fits(sample, (35, 60), "log")[0].exact is not None


def test_the_papers_value_stands_only_beside_its_own_ensemble():
    log_n = free(np.random.default_rng(1), 50).log_n
    own, *others = (
        next(fit_rows(fits.gumbel_fit(ensemble_of(log_n, {}, **question), 30)))["paper"]
        for question in ({"T": 8000}, {"T": 2000}, {"T": 8000, "model": "bbm"})
    )
    assert own == 0.8
    assert np.isnan(others).all()


def test_a_fit_knows_its_curve_and_its_residuals():
    ensemble, inside = free(np.random.default_rng(1), 200), (SIZES >= 10) & (SIZES <= 50)
    fit, log_n = fits.mean_fit(ensemble, RANGE), ensemble.log_n[:, inside]
    curve = free_mean(*fit.sampled.values.values(), 8000, SIZES[inside])
    misses, _ = fit.residuals(rescaled_mean(ensemble).at(ensemble.within(RANGE)))
    assert misses == pytest.approx(np.log(np.exp(log_n).mean(axis=0)) - curve)
    sigma = ensemble.replicas("ln_mean_n")[:, inside].std(axis=0, ddof=1)
    assert np.sum((misses / sigma) ** 2) == pytest.approx(fit.sampled.chi2)
