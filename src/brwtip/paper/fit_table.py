"""The table of the paper's fits, beside its own values: as CSV, as LaTeX, and in the report."""

import math
from collections.abc import Iterator
from typing import Any

from brwtip.estimates.estimators import RELIABLE_ABOVE, with_error
from brwtip.paper.fits import Fit, all_fits
from brwtip.paper.fitting import FAILS_BELOW, FitStatus, Parameter
from brwtip.paper.theory import CONSTANTS, SYMBOLS
from brwtip.report.analysis.notation import counted, number, window_range, words, xmin_in
from brwtip.report.analysis.summaries import ensemble_columns
from brwtip.storage.text_tables import Rows, latex_table
from brwtip.study.figure_specs import Statement, TableSpec

_GOODNESS = ("chi2", "expected_chi2", "p_value", "rms_residual", "ks_distance")
_NAMES = {
    "mean": "Free mean",
    "gumbel": "Gumbel law",
    "plateau": "Conditioned mean",
    "median": "Median over sampled mean",
    "median_exact_mean": "Median over exact mean",
    "median_prefactor": "Median, with a power law",
    "log": "Geometric over sampled mean",
    "log_exact_mean": "Geometric over exact mean",
    "log_prefactor": "Geometric, with a power law",
}
_HEADLINES = ("mean", "plateau", "median", "log")
_TEX = {"c_bar": r"\bar c", "a_bar": r"\bar a", "c": "c", "zeta": r"\zeta", "power": "b"}
_TONES = {FitStatus.FAILED: "bad", FitStatus.DIVERGED: "bad", FitStatus.TOO_FEW: "quiet"}
_CONSEQUENCES = {
    FitStatus.FAILED: "The formula misses the points by more than their noise, so the "
    "parameters depend on the range by more than their errors may suggest.",
    FitStatus.DIVERGED: "No values are given.",
    FitStatus.TOO_FEW: "Add windows or realizations, or change the ranges under “fits”.",
}


def _note(fit: Fit) -> str:
    if not fit.sampled.parameters:
        return fit.sampled.status
    notes = [] if fit.reliable else [f"unreliable: rests on under {RELIABLE_ABOVE} realizations"]
    if fit.exact and fit.exact.status != FitStatus.OK:
        notes.append(f"the exact fit {fit.exact.status}")
    return "; ".join(notes)


def fit_lines(fit: Fit) -> Iterator[dict[str, Any]]:
    """One for each parameter. The paper's value stands only beside its own ensemble."""
    constants, named = (
        CONSTANTS.get(fit.name.removesuffix("_exact_mean")),
        ensemble_columns(fit.ensemble),
    )
    paper = constants.values if constants and constants.belong_to(fit.ensemble) else {}
    exact = fit.exact.values if fit.exact else {}
    for name in fit.parameter_names:
        value, error = fit.sampled.parameters.get(name, Parameter(math.nan, math.nan))
        yield {
            "fit": fit.name,
            "parameter": name,
            "T": named["T"],
            "delta_x_from": min(fit.sizes, default=math.nan),
            "delta_x_to": max(fit.sizes, default=math.nan),
            "paper": paper.get(name, math.nan),
            "value": value,
            "error": error,
            "exact": exact.get(name, math.nan),
            **{key: getattr(fit.sampled, key) for key in _GOODNESS},
            "note": _note(fit),
            "status": fit.sampled.status,
            "xmin": named["xmin"],
            "model": named["model"],
            "held_at": fit.ensemble.spec.condition.held_at,
            "ensemble": fit.ensemble.key,
        }


def _math(text: str) -> str:
    return f"${text}$".replace("±", r"\pm") if text else ""


def as_latex(sheet: Rows) -> str:
    ensemble = ["Model", "$T$", r"$X_{\min}$"]
    goodness = [r"$\chi^2/\chi^2_{\rm exp}$", "$p$", ""]
    head = ["Fit", "", *ensemble, r"$\Delta x$", "Sampled", "Exact", "Paper", *goodness]
    body = [
        [
            _NAMES[line["fit"]],
            _math(_TEX[line["parameter"]]),
            line["model"],
            f"{line['T']:.12g}",
            xmin_in(line),
            window_range(line["delta_x_from"], line["delta_x_to"], "--"),
            _math(with_error(line["value"], line["error"])),
            _math(number(line["exact"], 3)),
            _math(number(line["paper"], 3)),
            number(line["chi2"] / line["expected_chi2"], 3) if line["expected_chi2"] else "",
            number(line["p_value"], 2),
            "" if line["status"] == FitStatus.OK else line["status"],
        ]
        for line in sheet
    ]
    return latex_table([head, *body])


def _for_readers(line: dict[str, Any]) -> dict[str, str]:
    chi2 = [number(line[name], 3) for name in ("chi2", "expected_chi2")]
    return {
        "ensemble": line["ensemble"],
        "fit": _NAMES[line["fit"]],
        "Δx": window_range(line["delta_x_from"], line["delta_x_to"]),
        "test": line["status"],
        "χ² / expected": " / ".join(filter(None, chi2)),
        "p": number(line["p_value"], 2),
        "": SYMBOLS[line["parameter"]],
        "sampled": with_error(line["value"], line["error"]),
        "exact": number(line["exact"], 3),
        "paper": number(line["paper"], 3),
        "note": "" if line["note"] == line["status"] else words(line["note"]),
    }


def _in_a_sentence(parameters: Rows) -> str:
    """One fit, from the line of each of its parameters."""
    first, *_ = lines = list(map(_for_readers, parameters))
    values = ", ".join(f"{line['']} = {line['sampled']}" for line in lines)
    flags = [flag for flag in (first["test"], first["note"]) if flag not in ("", FitStatus.OK)]
    return "; ".join([f"{first['fit']}, Δx = {first['Δx']}: {values}", *flags])


def _findings(sheet: Rows) -> list[Statement]:
    fits: dict[tuple[str, str], Rows] = {}
    for line in sheet:
        fits.setdefault((line["ensemble"], line["fit"]), []).append(line)
    statements = []
    for name in dict.fromkeys(name for name, _ in fits):
        headlines = (fits.get((name, fit)) for fit in _HEADLINES)
        if made := [lines for lines in headlines if lines and math.isfinite(lines[0]["value"])]:
            statements.append(
                Statement(f"Fits to {name}:", details=tuple(map(_in_a_sentence, made)))
            )
    for status, consequence in _CONSEQUENCES.items():
        if count := sum(lines[0]["status"] == status for lines in fits.values()):
            text = f"{count} of {counted(len(fits), 'fit')}. {consequence}"
            statements.append(Statement(f"{status.capitalize()}:", text, _TONES[status]))
    return statements


FIT_TABLE = TableSpec(
    "fits",
    lambda results: [line for fit in all_fits(results) for line in fit_lines(fit)],
    "Fits",
    f"A fit fails its test if $p$ is at most {FAILS_BELOW}, or the least that the resamplings "
    r"can give. Errors and $p$ come from resampling whole realizations. $\chi^2$ is to be read "
    "against its expected value, which is small because the points are correlated. The exact "
    "column is the same fit to exact values, if every window has one.",
    _for_readers,
    tones={str(status): tone for status, tone in _TONES.items()},
    findings=_findings,
    symbols={
        r"$\bar c$, $\bar a$": r"the constants of a free tip's mean, $\langle n \rangle\, "
        r"e^{-\gamma_0 \Delta x} = \bar c\, (\Delta x + \bar a)$ "
        r"$\exp[-(\Delta x + \bar a)^2 / 2\gamma_0 v″ T]$",
        r"$c$, $\zeta$, $\kappa$, $b$": r"a typical count over the mean is fitted by $c\, "
        r"\Delta x^b\, \exp(-\zeta \Delta x^\kappa)$, with $\kappa = 2/3$ and $b = 0$ unless they "
        r"are listed. The conditioned mean is fitted by $c\, \Delta x^b e^{\gamma_0 \Delta x}$. "
        r"The Gumbel $c$ is $\bar c$ at one window, with $\bar a = 0$",
        r"$\chi^2$, $p$": "a fit's weighted squared residuals, and the chance of a worse fit if "
        "its formula is true",
    },
    twins={"tex": as_latex},
)
