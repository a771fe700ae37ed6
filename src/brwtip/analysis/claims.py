"""The paper's claims, each judged by a fixed criterion on a study's own numbers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.analysis.estimators import bootstrapped, jackknife_sd
from brwtip.analysis.fits import TYPICAL, fitted
from brwtip.analysis.notation import SYMBOLS, window_range, with_error
from brwtip.analysis.results import Results, Sample
from brwtip.analysis.theory import log_free_scale
from brwtip.arrays import Floats
from brwtip.store.sheets import Rows

Fit = dict[str, dict[str, Any]]  # rows by parameter
Claims = Iterator[dict[str, str]]
_SIGMAS = 3
_TYPICAL_CLAIMS = {
    "median": "Median: (c, ζ) = (2.2, 0.86)",
    "log": "Geometric mean: (c, ζ) = (3.3, 0.92)",
}


def _claim(
    claim: str, found: str, criterion: str, holds: bool, otherwise: str = "differs"
) -> dict[str, str]:
    verdict = "confirmed" if holds else otherwise
    return {"claim": claim, "verdict": verdict, "found": found, "criterion": criterion}


def _where(row: dict[str, float]) -> str:
    return f"T = {row['T']:.12g}, Δx = {window_range(row)}"


def _sampled(fit: Fit) -> str:
    return ", ".join(f"{SYMBOLS[k]} = {with_error(r['value'], r['error'])}" for k, r in fit.items())


def _values(fit: Fit) -> str:
    first = next(iter(fit.values()))
    if math.isnan(first["exact"]):
        return _sampled(fit)
    exact = ", ".join(f"{row['exact']:#.3g}" for row in fit.values())
    return f"{_sampled(fit)} ({first['note'] or 'exact'}: {exact})"


def constants_claim(fits: Rows, name: str, claim: str, rounding: list[float], aside: str) -> Claims:
    """Judged on the sharpest estimate: exact, else over the exact mean, else sampled."""
    if not (fit := fitted(fits, name)):
        return
    found = f"{_where(next(iter(fit.values())))}: {_values(fit)}"
    if sharper := fitted(fits, f"{name}_exact_mean"):
        found += f"; over the exact mean, {_sampled(sharper)}"
    exact = all(math.isfinite(row["exact"]) for row in fit.values())
    misses = []
    for (key, row), half_digit in zip((sharper or fit).items(), rounding, strict=True):
        best, error = (row["exact"], 0) if exact else (row["value"], row["error"])
        if abs(best - row["paper"]) > half_digit + _SIGMAS * error:
            misses.append(f"{SYMBOLS[key]} by {best / row['paper'] - 1:+.0%}")
    criterion = "exact value within" if exact else "within 3σ and"
    verdict = f"differs: {', '.join(misses)}"
    yield _claim(claim, found + aside, f"{criterion} the paper's rounding", not misses, verdict)


def _c_by_window(results: Results, sample: Sample) -> str:
    """The Gumbel c is a constant only for wide windows."""
    columns = results.shown_windows(sample)
    sizes = sample.delta_x[columns]
    values = np.exp(sample.exact["ln_mean_n"][columns] - log_free_scale(sample.spec, sizes))
    listed = ", ".join(f"{c:.2f} at {size:g}" for c, size in zip(values, sizes, strict=True))
    return f"; by Δx, exactly {listed}" if np.isfinite(values).all() else ""


def _local_slopes(results: Results, sample: Sample, name: str) -> str:
    """ζ from one shown window to the next, which a straight line would keep constant."""
    columns = results.shown_windows(sample)
    sizes, means = sample.delta_x[columns], sample.exact["ln_mean_n"][columns]
    if len(columns) < 3 or np.isnan(means).any():
        return ""

    def slopes(log_n: Floats) -> Floats:
        return np.asarray(np.diff(means - TYPICAL[name](log_n)) / np.diff(sizes ** (2 / 3)))

    found = bootstrapped(slopes, sample.log_n[:, columns], results.study.fits.resamples)
    between = ", ".join(f"{size:g}" for size in sizes)
    return f"; between Δx = {between}, ζ is {', '.join(map(with_error, *found))}"


def _exponential_law(fits: Rows, sample: Sample) -> Claims:
    row = fitted(fits, "gumbel")["c"]
    spread = jackknife_sd(sample.log_n[:, sample.nearest_window(row["delta_x_from"])])
    found = (
        f"{_where(row)}: Kolmogorov-Smirnov distance {row['ks_distance']:.3f}, "
        f"p = {row['p_value']:.2g}; s.d. of ln n {with_error(*map(float, spread))}, "
        f"against {math.pi / math.sqrt(6):.3f}"
    )
    yield _claim("Free tip: n/⟨n⟩ is exponential", found, "p above 0.01", row["p_value"] > 0.01)


def _plateau(fits: Rows, sample: Sample) -> Claims:
    if fit := fitted(fits, "plateau"):
        row = fit["power"]
        found = f"{_where(row)}: it goes as Δx^b with {_values({'power': row})}"
        rescaled = np.exp(sample.exact["ln_mean_n"] - sample.spec.model.gamma0 * sample.delta_x)
        if np.isfinite(wide := rescaled[sample.delta_x >= row["delta_x_from"]]).all():
            found += f"; exactly, it stays within {wide.min():.2f} to {wide.max():.2f}"
            found += f" up to Δx = {sample.delta_x[-1]:g}"
        power = row["exact"] if math.isfinite(row["exact"]) else row["value"]
        criterion = "b within 0.25 of 0; a free tip tends to 1"
        claim = "Conditioned: ⟨n⟩ exp(-γ0 Δx) is constant"
        yield _claim(claim, found, criterion, abs(power) < 0.25)


def _width(results: Results, sample: Sample) -> Claims:
    columns = results.shown_windows(sample)
    if len(columns) > 1:
        spreads, errors = jackknife_sd(sample.log_n[:, columns])
        points = zip(spreads, errors, sample.delta_x[columns], strict=True)
        listed = ", ".join(f"{with_error(s, e)} at Δx = {size:g}" for s, e, size in points)
        grows = bool((np.diff(spreads) > _SIGMAS * np.hypot(errors[1:], errors[:-1])).all())
        found = f"T = {sample.spec.T:.12g}: s.d. of ln n is {listed}"
        yield _claim("Conditioned: the law widens with Δx", found, "each rise above 3σ", grows)


def _prefactor(fits: Rows) -> Claims:
    median, geometric = (fitted(fits, f"{name}_prefactor").get("power") for name in TYPICAL)
    if median and geometric:
        found = (
            f"{_where(median)}, with a factor Δx^b: median {_values({'power': median})}; "
            f"geometric mean {_values({'power': geometric})}"
        )
        excluded = all(1 - row["value"] > _SIGMAS * row["error"] for row in (median, geometric))
        yield _claim("Typical n has no linear prefactor", found, "b below 1 by over 3σ", excluded)


def claim_rows(results: Results, fits: Rows) -> Rows:
    rows: Rows = []
    for sample in results.free[-1:]:
        rows += _exponential_law(fits, sample)
        by_window = _c_by_window(results, sample)
        rows += constants_claim(fits, "gumbel", "Gumbel constant c = 0.8", [0.05], by_window)
        rows += constants_claim(fits, "mean", "Free mean: (c̄, ā) = (0.80, 5.2)", [0.005, 0.05], "")
    for sample in results.conditioned[-1:]:
        rows += [*_plateau(fits, sample), *_width(results, sample)]
        for name, claim in _TYPICAL_CLAIMS.items():
            slopes = _local_slopes(results, sample, name)
            rows += constants_claim(fits, name, claim, [0.05, 0.005], slopes)
        rows += _prefactor(fits)
    return rows
