"""The paper's fits, each at the largest T, as rows of one table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from brwtip.analysis import estimators as est
from brwtip.analysis.estimators import Statistic
from brwtip.analysis.fitting import Fitter, distance_to_exponential, exponential_p_value
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import PAPER_VALUES, log_free_scale, log_free_shape
from brwtip.arrays import Floats
from brwtip.store.sheets import Rows
from brwtip.study.config import Fits

TYPICAL = {"median": est.log_median, "log": est.mean_log}
_GOODNESS = ("chi2", "expected_chi2", "p_value", "rms_residual")


def _row(fit: str, sample: Sample, sizes: Floats, parameter: str, **found: Any) -> dict[str, Any]:
    return {
        "fit": fit,
        "parameter": parameter,
        "T": sample.spec.T,
        "delta_x_from": min(sizes, default=math.nan),
        "delta_x_to": max(sizes, default=math.nan),
        "paper": PAPER_VALUES.get(fit.removesuffix("_exact_mean"), {}).get(parameter, math.nan),
        **dict.fromkeys(("value", "error", "exact", *_GOODNESS, "ks_distance"), math.nan),
        "note": "",
    } | found


def _curve_fit(
    name: str,
    sample: Sample,
    columns: list[int],
    statistic: Statistic,
    model: Callable[[Floats, Floats], Floats],
    guess: dict[str, float],
    exact: Floats,
    resamples: int,
) -> Rows:
    """Fit `model(parameters, Δx)`; and with the same weights the exact points, if there are enough.

    Parameters whose name starts with ln_ are reported exponentiated.
    """
    sizes, log_n = sample.delta_x[columns], sample.log_n[:, columns]
    names = [parameter.removeprefix("ln_") for parameter in guess]
    if len(columns) <= len(guess) or len(log_n) < 8:
        return [_row(name, sample, sizes, n, note="too few points to fit") for n in names]
    replicas, start = est.bootstrap(statistic, log_n, resamples), list(guess.values())
    fit = Fitter(lambda p: model(p, sizes), start, replicas).fit(statistic(log_n))
    known, exact_values = np.isfinite(exact), np.full(len(guess), np.nan)
    if known.sum() >= len(guess):
        fitter = Fitter(lambda p: model(p, sizes[known]), start, replicas[:, known])
        exact_values, _ = fitter.best(exact[known])
    note = "" if known.all() or known.sum() < len(guess) else f"exact from {known.sum()} windows"
    goodness = {key: getattr(fit, key) for key in _GOODNESS}
    rows = []
    for key, value, error, truth in zip(guess, fit.values, fit.errors, exact_values, strict=True):
        if key.startswith("ln_"):
            value, error, truth = np.exp(value), np.exp(value) * error, np.exp(truth)
        found = {"value": value, "error": error, "exact": truth, "note": note, **goodness}
        rows.append(_row(name, sample, sizes, key.removeprefix("ln_"), **found))
    return rows


def _mean_fit(sample: Sample, settings: Fits) -> Rows:
    spec, columns = sample.spec, sample.within(settings.mean)

    def model(p: Floats, sizes: Floats) -> Floats:
        return np.asarray(p[0] + spec.model.gamma0 * sizes + log_free_shape(spec, sizes, p[1]))

    guess, exact = {"ln_c_bar": 0.0, "a_bar": 1.0}, sample.exact["ln_mean_n"][columns]
    return _curve_fit(
        "mean", sample, columns, est.log_mean, model, guess, exact, settings.resamples
    )


def _gumbel_fit(sample: Sample, settings: Fits) -> Rows:
    """The maximum-likelihood c is a mean."""
    column = sample.nearest_window(settings.gumbel)
    sizes = sample.delta_x[[column]]
    (scale,) = log_free_scale(sample.spec, sizes)
    log_c, error = est.jackknife_log_mean(sample.log_n[:, column] - scale)
    counts = np.exp(sample.log_n[:, column] - scale - log_c)
    found = {
        "value": float(np.exp(log_c)),
        "error": float(np.exp(log_c) * error),
        "exact": float(np.exp(sample.exact["ln_mean_n"][column] - scale)),
        "ks_distance": distance_to_exponential(counts),
        "p_value": exponential_p_value(counts, settings.resamples),
    }
    return [_row("gumbel", sample, sizes, "c", **found)]


def _stretched(p: Floats, sizes: Floats) -> Floats:
    """ln of c exp(-ζ Δx^(2/3)), times Δx^power if there is a third parameter."""
    return np.asarray(p[0] - p[1] * sizes ** (2 / 3) + p[2:].sum() * np.log(sizes))


def over_sampled_mean(name: str) -> Statistic:
    return lambda log_n: TYPICAL[name](log_n) - est.log_mean(log_n)


def _typical_fits(sample: Sample, settings: Fits, name: str) -> Rows:
    """Over the sampled mean, as in the paper; over the exact mean; and with a power of Δx."""
    columns, typical = sample.within(settings.typical), TYPICAL[name]
    means = sample.exact["ln_mean_n"][columns]
    exact = sample.exact["mean_ln_n"][columns] - means if name == "log" else means * np.nan
    guess = {"ln_c": 1.0, "zeta": 1.0}

    def over_exact(log_n: Floats) -> Floats:
        return typical(log_n) - means

    variants = [(name, over_sampled_mean(name), guess)]
    if np.isfinite(means).all():
        variants.append((f"{name}_exact_mean", over_exact, guess))
    variants.append((f"{name}_prefactor", variants[-1][1], guess | {"power": 0.0}))
    return [
        row
        for fit, statistic, start in variants
        for row in _curve_fit(
            fit, sample, columns, statistic, _stretched, start, exact, settings.resamples
        )
    ]


def _plateau_fit(sample: Sample, settings: Fits) -> Rows:
    """<n> exp(-γ0 Δx) as a power of Δx: 0 if it is constant, 1 if it grows as for a free tip."""
    columns, gamma0 = sample.within(settings.typical), sample.spec.model.gamma0

    def model(p: Floats, sizes: Floats) -> Floats:
        return np.asarray(p[0] + gamma0 * sizes + p[1] * np.log(sizes))

    guess, exact = {"ln_c": 0.0, "power": 0.0}, sample.exact["ln_mean_n"][columns]
    return _curve_fit(
        "plateau", sample, columns, est.log_mean, model, guess, exact, settings.resamples
    )


def all_fits(results: Results) -> Rows:
    settings, rows = results.study.fits, []
    for sample in results.free[-1:]:
        rows += _mean_fit(sample, settings) + _gumbel_fit(sample, settings)
    for sample in results.conditioned[-1:]:
        rows += _plateau_fit(sample, settings)
        rows += [row for name in TYPICAL for row in _typical_fits(sample, settings, name)]
    return rows


def fitted(rows: Rows, fit: str) -> dict[str, dict[str, Any]]:
    """The rows of one fit by parameter; empty if it could not be made."""
    return {r["parameter"]: r for r in rows if r["fit"] == fit and math.isfinite(r["value"])}
