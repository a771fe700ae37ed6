"""Table 1 and the fits, as rows of LaTeX cells."""

import math

from brwtip.analysis.fitting import Status
from brwtip.analysis.notation import FIT_NAMES, number, window_range
from brwtip.estimators import with_error
from brwtip.store.sheets import Rows

_SYMBOLS = {"c_bar": r"\bar c", "a_bar": r"\bar a", "c": "c", "zeta": r"\zeta", "power": "b"}


def _math(text: str) -> str:
    return f"${text}$".replace("±", r"\pm") if text else ""


def table1_latex(rows: Rows) -> list[list[str]]:
    lines = {
        "T": ("T", ".12g"),
        "xmin": (r"X_{\min}", ".12g"),
        "nominal_distance": (r"\sqrt{-2\gamma_0 v'' T\ln\alpha}", ".2f"),
        "distance": (r"X_{\min}-m_T", ".2f"),
    }
    table = [
        [_math(symbol), *(format(row[name], style) for row in rows)]
        for name, (symbol, style) in lines.items()
    ]
    alphas = [f"{row['alpha']:g} ({row['alpha_is']})" for row in rows]
    return [*table[:2], [_math(r"\alpha"), *alphas], *table[2:]]


def fits_latex(rows: Rows) -> list[list[str]]:
    ensemble = ["Model", "$T$", r"$X_{\min}$"]
    goodness = [r"$\chi^2/\chi^2_{\rm exp}$", "$p$", ""]
    head = ["Fit", "", *ensemble, r"$\Delta x$", "Sampled", "Exact", "Paper", *goodness]
    return [head] + [
        [
            FIT_NAMES[row["fit"]],
            _math(_SYMBOLS[row["parameter"]]),
            row["model"],
            f"{row['T']:.12g}",
            "free" if math.isnan(row["xmin"]) else f"{row['xmin']:.8g}",
            window_range(row["delta_x_from"], row["delta_x_to"], "--"),
            _math(with_error(row["value"], row["error"])),
            _math(number(row["exact"], 3)),
            _math(number(row["paper"], 3)),
            number(row["chi2"] / row["expected_chi2"], 3) if row["expected_chi2"] else "",
            number(row["p_value"], 2),
            "" if row["status"] == Status.OK else row["status"],
        ]
        for row in rows
    ]
