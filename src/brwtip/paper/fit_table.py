"""The table of a study's fits beside the paper's own values: as CSV, as LaTeX, and in the report.

`fits.py` makes the fits, and `tables.py` lists `FIT_TABLE` among the paper's tables. The table has
a row for each parameter of each fit.
"""

import math
from collections.abc import Iterator
from typing import Any

from brwtip.estimates.estimators import RELIABLE_ABOVE, with_error
from brwtip.paper.fits import Fit, all_fits
from brwtip.paper.fitting import FAILS_BELOW, FitStatus, Parameter
from brwtip.paper.theory import CONSTANTS, SYMBOLS
from brwtip.report.analysis.notation import counted, number, window_range, words, xmin_cell
from brwtip.report.analysis.summaries import ensemble_columns
from brwtip.storage.text_tables import Rows, latex_table
from brwtip.study.figure_specs import Statement, TableSpec

# These fields of the sampled `FitResult` become columns of the same names.
_GOODNESS_COLUMNS = ("chi2", "expected_chi2", "p_value", "rms_residual", "ks_distance")
# The keys are the names of the fits in fits.csv.
_FIT_TITLES = {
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
# The report's opening quotes the values of these fits.
_SUMMARISED_FITS = ("mean", "plateau", "median", "log")
_TEX_SYMBOLS = {"c_bar": r"\bar c", "a_bar": r"\bar a", "c": "c", "zeta": r"\zeta", "power": "b"}
# The tone of a status decides its colour in the report.
_TONES = {FitStatus.FAILED: "bad", FitStatus.DIVERGED: "bad", FitStatus.TOO_FEW: "quiet"}
# The report's opening adds these sentences if any fit has the status.
_CONSEQUENCES = {
    FitStatus.FAILED: "The formula misses the points by more than their noise, so the "
    "parameters depend on the range by more than their errors may suggest.",
    FitStatus.DIVERGED: "No values are given.",
    FitStatus.TOO_FEW: "Add windows or realizations, or change the ranges under “fits”.",
}


def _note(fit: Fit) -> str:
    """Return why a fit has no values, or else any warnings about them, or else an empty text."""
    if not fit.sampled.parameters:
        return fit.sampled.status
    notes = []
    if not fit.reliable:
        notes.append(f"unreliable: rests on under {RELIABLE_ABOVE} realizations")
    if fit.exact and fit.exact.status != FitStatus.OK:
        notes.append(f"the exact fit {fit.exact.status}")
    return "; ".join(notes)


def fit_rows(fit: Fit) -> Iterator[dict[str, Any]]:
    """Yield a row of fits.csv for each parameter of a fit. A number that is missing is NaN.

    The paper's value is given only if the fit is to the ensemble that the paper set it on.
    """
    # A fit over the exact mean estimates the same constants as the fit over the sampled mean.
    constants = CONSTANTS.get(fit.name.removesuffix("_exact_mean"))
    paper = constants.values if constants and constants.belong_to(fit.ensemble) else {}
    exact = fit.exact.values if fit.exact else {}
    ensemble = ensemble_columns(fit.ensemble)
    for name in fit.parameter_names:
        value, error = fit.sampled.parameters.get(name, Parameter(math.nan, math.nan))
        yield {
            "fit": fit.name,
            "parameter": name,
            "T": ensemble["T"],
            "delta_x_from": min(fit.sizes, default=math.nan),
            "delta_x_to": max(fit.sizes, default=math.nan),
            "paper": paper.get(name, math.nan),
            "value": value,
            "error": error,
            "exact": exact.get(name, math.nan),
            **{key: getattr(fit.sampled, key) for key in _GOODNESS_COLUMNS},
            "note": _note(fit),
            "status": fit.sampled.status,
            "xmin": ensemble["xmin"],
            "model": ensemble["model"],
            "held_at": fit.ensemble.spec.condition.held_at,
            "ensemble": fit.ensemble.key,
        }


def _tex_math(text: str) -> str:
    """Return the text as LaTeX mathematics. An empty text stays empty."""
    return f"${text}$".replace("±", r"\pm") if text else ""


def as_latex(rows: Rows) -> str:
    """Return the rows of fits.csv as a LaTeX table."""
    ensemble = ["Model", "$T$", r"$X_{\min}$"]
    goodness = [r"$\chi^2/\chi^2_{\rm exp}$", "$p$", ""]
    head = ["Fit", "", *ensemble, r"$\Delta x$", "Sampled", "Exact", "Paper", *goodness]
    body = [
        [
            _FIT_TITLES[row["fit"]],
            _tex_math(_TEX_SYMBOLS[row["parameter"]]),
            row["model"],
            f"{row['T']:.12g}",
            xmin_cell(row),
            window_range(row["delta_x_from"], row["delta_x_to"], "--"),
            _tex_math(with_error(row["value"], row["error"])),
            _tex_math(number(row["exact"], 3)),
            _tex_math(number(row["paper"], 3)),
            number(row["chi2"] / row["expected_chi2"], 3) if row["expected_chi2"] else "",
            number(row["p_value"], 2),
            "" if row["status"] == FitStatus.OK else row["status"],
        ]
        for row in rows
    ]
    return latex_table([head, *body])


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return a row of fits.csv as the report shows it: the text of each cell, by heading.

    The column with the parameter's symbol has an empty heading.
    """
    chi2 = [number(row[name], 3) for name in ("chi2", "expected_chi2")]
    return {
        "ensemble": row["ensemble"],
        "fit": _FIT_TITLES[row["fit"]],
        "Δx": window_range(row["delta_x_from"], row["delta_x_to"]),
        "test": row["status"],
        "χ² / expected": " / ".join(filter(None, chi2)),
        "p": number(row["p_value"], 2),
        "": SYMBOLS[row["parameter"]],
        "sampled": with_error(row["value"], row["error"]),
        "exact": number(row["exact"], 3),
        "paper": number(row["paper"], 3),
        "note": "" if row["note"] == row["status"] else words(row["note"]),
    }


def _in_a_sentence(rows: Rows) -> str:
    """Return one fit's range, values and warnings as a sentence, given its parameters' rows."""
    shown = [_for_readers(row) for row in rows]
    values = ", ".join(f"{cells['']} = {cells['sampled']}" for cells in shown)
    first = shown[0]
    flags = [flag for flag in (first["test"], first["note"]) if flag not in ("", FitStatus.OK)]
    return "; ".join([f"{first['fit']}, Δx = {first['Δx']}: {values}", *flags])


def _summarise_fits(rows: Rows) -> list[Statement]:
    """Return what the report's opening says: each ensemble's main fits, and how many went wrong."""
    # The key of a fit is its ensemble and its name.
    rows_by_fit: dict[tuple[str, str], Rows] = {}
    for row in rows:
        rows_by_fit.setdefault((row["ensemble"], row["fit"]), []).append(row)
    statements = []
    for ensemble in dict.fromkeys(row["ensemble"] for row in rows):
        sentences = []
        for name in _SUMMARISED_FITS:
            own_rows = rows_by_fit.get((ensemble, name))
            if own_rows and math.isfinite(own_rows[0]["value"]):
                sentences.append(_in_a_sentence(own_rows))
        if sentences:
            statements.append(Statement(f"Fits to {ensemble}:", details=tuple(sentences)))
    statuses = [own_rows[0]["status"] for own_rows in rows_by_fit.values()]
    for status, consequence in _CONSEQUENCES.items():
        if count := statuses.count(status):
            text = f"{count} of {counted(len(statuses), 'fit')}. {consequence}"
            statements.append(Statement(f"{status.capitalize()}:", text, _TONES[status]))
    return statements


FIT_TABLE = TableSpec(
    "fits",
    lambda results: [row for fit in all_fits(results) for row in fit_rows(fit)],
    "Fits",
    f"A fit fails its test if $p$ is at most {FAILS_BELOW}, or the least that the resamplings "
    r"can give. Errors and $p$ come from resampling whole realizations. $\chi^2$ is to be read "
    "against its expected value, which is small because the points are correlated. The exact "
    "column is the same fit to exact values, if every window has one.",
    _for_readers,
    tones={str(status): tone for status, tone in _TONES.items()},
    findings=_summarise_fits,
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
    other_formats={"tex": as_latex},
)
