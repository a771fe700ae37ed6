"""The paper's claims, each judged by a fixed criterion on a study's own numbers."""

import math
from collections.abc import Iterator

import numpy as np

from brwtip.analysis.estimators import jackknife_sd
from brwtip.analysis.fits import fitted
from brwtip.analysis.notation import SYMBOLS, with_error
from brwtip.analysis.results import Results, Sample
from brwtip.store.sheets import Rows

Claims = Iterator[dict[str, str]]
_SIGMAS = 3


def _claim(claim: str, found: str, criterion: str, holds: bool) -> dict[str, str]:
    return {
        "claim": claim,
        "found": found,
        "criterion": criterion,
        "verdict": "confirmed" if holds else "differs",
    }


def _where(row: dict[str, float]) -> str:
    low, high = row["delta_x_from"], row["delta_x_to"]
    return f"T = {row['T']:.12g}, Δx = {low:g}" + (f" to {high:g}" if high > low else "")


def _values(fit: dict[str, dict[str, float]]) -> str:
    return ", ".join(
        f"{SYMBOLS[name]} = {with_error(row['value'], row['error'])}"
        + (f" (exact {row['exact']:.3g})" if math.isfinite(row["exact"]) else "")
        for name, row in fit.items()
    )


def _constants(fits: Rows, name: str, claim: str, rounding: list[float]) -> Claims:
    if fit := fitted(fits, name):
        rows = list(fit.values())
        exact = all(math.isfinite(row["exact"]) and not row["note"] for row in rows)
        misses = [
            abs(r["exact"] - r["paper"])
            if exact
            else abs(r["value"] - r["paper"]) - _SIGMAS * r["error"]
            for r in rows
        ]
        holds = all(miss <= half_digit for miss, half_digit in zip(misses, rounding, strict=True))
        found = f"{_where(rows[0])}: {_values(fit)}"
        if sharper := fitted(fits, f"{name}_exact_mean"):
            found += "; over the exact mean, " + _values(
                {k: r | {"exact": math.nan} for k, r in sharper.items()}
            )
        criterion = "exact value within" if exact else "within 3σ and"
        yield _claim(claim, found, f"{criterion} the paper's rounding", holds)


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
        yield _claim(
            "Conditioned: ⟨n⟩ exp(-γ0 Δx) is constant", found, criterion, abs(power) < 0.25
        )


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
    powers = [fitted(fits, f"{name}_prefactor").get("power") for name in ("median", "log")]
    if powers[0] and powers[1]:
        median, geometric = (_values({"power": row}) for row in powers if row)
        found = (
            f"{_where(powers[0])}, with a factor Δx^b: median {median}; geometric mean {geometric}"
        )
        excluded = all(1 - row["value"] > _SIGMAS * row["error"] for row in powers if row)
        yield _claim("Typical n has no linear prefactor", found, "b below 1 by over 3σ", excluded)


def claim_rows(results: Results, fits: Rows) -> Rows:
    rows: Rows = []
    for sample in results.free[-1:]:
        rows += _exponential_law(fits, sample)
        rows += _constants(fits, "gumbel", "Gumbel constant c = 0.8", [0.05])
        rows += _constants(fits, "mean", "Free mean: (c̄, ā) = (0.80, 5.2)", [0.005, 0.05])
    for sample in results.conditioned[-1:]:
        rows += [*_plateau(fits, sample), *_width(results, sample)]
        rows += _constants(fits, "median", "Median: (c, ζ) = (2.2, 0.86)", [0.05, 0.005])
        rows += _constants(fits, "log", "Geometric mean: (c, ζ) = (3.3, 0.92)", [0.05, 0.005])
        rows += _prefactor(fits)
    return rows
