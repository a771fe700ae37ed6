"""How exact typical counts approach their limit in wide windows: local slopes and corrections.

The *shortfall* S is ln <n> less the logarithm of a typical count. The paper's conjecture is
S = ζ Δx^(2/3) - ln c. The approach is slow, so it is studied in two ways. The *local ζ* is the
slope of S against Δx^(2/3) between neighbouring windows. And corrections are fitted:

    S = ζ Δx^(2/3) - a Δx^(1/3) - b ln Δx - ln c + (e + f ln Δx) / Δx^(1/3).

A prefactor Δx^b in the typical count gives the term in b. A *form* is a choice among the terms in
a, b, e and f, and is written as a string of those letters. The limit law, which
`report/analysis/limit_law.py` computes, predicts ζ and a without any fit.

The figures and `infinite_time.py` use these results. See docs/paper.md, "At infinite T", and
docs/method.md, "The limit law".
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from brwtip.paper.theory import EXPONENT
from brwtip.problem.kinds import Lattice
from brwtip.problem.question import Question
from brwtip.report.analysis.limit_law import first_corrections, limit_moments
from brwtip.report.analysis.points import TYPICAL
from brwtip.report.analysis.results import Solved
from brwtip.support.arrays import Floats


class _Term(NamedTuple):
    """A term that a form may have, besides ζ Δx^(2/3) and the constant."""

    label: str  # The name of the term in corrections.csv.
    function: Callable[[Floats], Floats]  # The function of Δx that its coefficient multiplies.


# The keys are the names of the terms' coefficients.
_TERMS = {
    "a": _Term("Δx^(1/3)", lambda x: -np.cbrt(x)),
    "b": _Term("ln Δx", lambda x: -np.log(x)),
    "e": _Term("Δx^(-1/3)", lambda x: 1 / np.cbrt(x)),
    "f": _Term("Δx^(-1/3) ln Δx", lambda x: np.log(x) / np.cbrt(x)),
}
FORMS = ("", "b", "a", "ab", "ae", "abe", "aef", "abef")

# The ζ of the median count is the limit law's median, and that of the geometric mean is its mean.
LIMIT_STATISTIC = {"median": "median", "log": "mean"}

# The fitted ranges start at these Δx, on the paper's lattice, and all end at the widest window.
RANGE_STARTS = (30, 60, 100)
# Nothing is fitted unless the widest window is at least this Δx, on the paper's lattice.
LEAST_END = 500
# The shortest range needs a window for ζ, for ln c and for each further term, and two to spare.
LEAST_WINDOWS = 2 + len(_TERMS) + 2

# A fit is supported if it passes through the values, and finds what the limit law predicts. The
# first bound is on the root mean square residual of S, and the other two are relative.
_RESIDUAL_TOLERANCE = 1e-3
_ZETA_TOLERANCE = 0.002
_A_TOLERANCE = 0.05


class Slopes(NamedTuple):
    """The local ζ, dS / dΔx^(2/3). Each array has an entry for each pair of adjacent windows."""

    starts: Floats  # The size Δx of the narrower window.
    ends: Floats  # The size Δx of the wider window.
    values: Floats  # The slope between the two windows.
    errors: Floats  # The error of the slope, if the solver's errors all add up.

    @property
    def centres(self) -> Floats:
        """The geometric mean of each pair's sizes, which is its middle on a logarithmic axis."""
        return np.asarray(np.sqrt(self.starts * self.ends))


def local_zeta(solved: Solved, typical: str) -> Slopes:
    """Return the local ζ of a typical count, between the windows that have an exact shortfall."""
    name = TYPICAL[typical]
    known = np.isfinite(solved.shortfall(name)) & (solved.delta_x > 0)
    sizes = solved.delta_x[known]
    shortfall = solved.shortfall(name)[known]
    errors = (solved["ln_mean_n_error"] + solved[f"{name}_error"])[known]
    spacing = np.diff(sizes**EXPONENT)
    return Slopes(
        starts=sizes[:-1],
        ends=sizes[1:],
        values=np.diff(shortfall) / spacing,
        errors=(errors[1:] + errors[:-1]) / spacing,
    )


class Correction(NamedTuple):
    """The fit of one form of the corrections to the shortfall, over one range of windows."""

    form: str  # The letters of the terms that were fitted besides ζ and ln c.
    sizes: Floats  # The sizes Δx of the windows that were fitted.
    values: dict[str, float]  # The coefficients: "zeta", "ln_c", and each letter of the form.
    rms_residual: float  # The root mean square of the fitted S less the exact S.
    supported: bool  # True if the residual is small, and ζ and a are the limit law's.


def length_scale(question: Question) -> float:
    """Return the length in this model's units that corresponds to 1 on the paper's lattice.

    Lengths scale as 1 / γ0. The factor is rounded to a power of 2, which keeps round windows round.
    """
    return float(2 ** round(math.log2(Lattice().gamma0 / question.model.gamma0)))


def narrowest_for_slopes(question: Question) -> float:
    """Return the least Δx at which to draw a slope; narrower windows hold too few particles."""
    return 4 * length_scale(question)


def predicted(question: Question, typical: str) -> dict[str, float]:
    """Return the coefficients "zeta" and "a" that the limit law gives, without any fit."""
    statistic = LIMIT_STATISTIC[typical]
    return {"zeta": limit_moments(question)[statistic], "a": first_corrections(question)[statistic]}


def remainder(solved: Solved, typical: str) -> Floats:
    """Return ζ Δx^(2/3) - a Δx^(1/3) - S at each window, with the limit law's ζ and a.

    If the limit law is right, this tends to b ln Δx + ln c in wide windows.
    """
    sizes = solved.delta_x
    expected = predicted(solved.question, typical)
    explained = expected["zeta"] * sizes**EXPONENT - expected["a"] * np.cbrt(sizes)
    return np.asarray(explained - solved.shortfall(TYPICAL[typical]))


def wide_ranges(solved: Solved, typical: str) -> list[tuple[Floats, Floats]]:
    """Return the sizes Δx and the shortfalls in each range to fit, with the longest range first.

    The list is empty unless the windows are many enough to fit every form in the shortest range,
    and extend to `LEAST_END`.
    """
    shortfall = solved.shortfall(TYPICAL[typical])
    scale = length_scale(solved.question)
    masks = [np.isfinite(shortfall) & (solved.delta_x >= start * scale) for start in RANGE_STARTS]
    shortest = solved.delta_x[masks[-1]]
    if len(shortest) < LEAST_WINDOWS or shortest[-1] < LEAST_END * scale:
        return []
    return [(solved.delta_x[mask], shortfall[mask]) for mask in masks]


def _fit_form(
    form: str, sizes: Floats, shortfall: Floats, expected: dict[str, float]
) -> Correction:
    """Return the linear least-squares fit of one form. `expected` has the limit law's ζ and a."""
    columns = {"zeta": sizes**EXPONENT, "ln_c": -np.ones(len(sizes))}
    columns |= {name: _TERMS[name].function(sizes) for name in form}
    design = np.transpose(list(columns.values()))
    best = np.linalg.lstsq(design, shortfall)[0]
    values = dict(zip(columns, best.tolist(), strict=True))
    residual = math.sqrt(np.mean((design @ best - shortfall) ** 2))
    # A form without the term in Δx^(1/3) has a = 0, and so is never supported.
    deviations = {name: abs(values.get(name, 0) / value - 1) for name, value in expected.items()}
    supported = (
        residual < _RESIDUAL_TOLERANCE
        and deviations["zeta"] < _ZETA_TOLERANCE
        and deviations["a"] < _A_TOLERANCE
    )
    return Correction(form, sizes, values, residual, supported)


def corrections(solved: Solved, typical: str) -> list[Correction]:
    """Return the fit of every form over every range, or nothing if the windows are too few."""
    ranges = wide_ranges(solved, typical)
    if not ranges:
        return []
    expected = predicted(solved.question, typical)
    return [
        _fit_form(form, sizes, shortfall, expected) for form in FORMS for sizes, shortfall in ranges
    ]


def local_zeta_rows(solved: Solved) -> Iterator[dict[str, Any]]:
    """Yield a row of local_zeta.csv for each typical count and each pair of adjacent windows.

    The column "local_b" is the slope of `remainder` against ln Δx. It is NaN at a finite T.
    """
    for typical in TYPICAL:
        limit = limit_moments(solved.question)[LIMIT_STATISTIC[typical]]
        remainder_at = dict(zip(solved.delta_x, remainder(solved, typical), strict=True))
        for start, end, value, error in zip(*local_zeta(solved, typical), strict=True):
            power = (remainder_at[end] - remainder_at[start]) / math.log(end / start)
            yield {
                "typical": typical,
                "delta_x_from": start,
                "delta_x_to": end,
                "zeta": value,
                "error": error,
                "limit": limit,
                "local_b": power if solved.question.is_limit else math.nan,
            }


def correction_rows(solved: Solved) -> Iterator[dict[str, Any]]:
    """Yield a row of corrections.csv for each typical count, form and range.

    A coefficient that the form does not have is NaN.
    """
    for typical in TYPICAL:
        for fit in corrections(solved, typical):
            expected = predicted(solved.question, typical)
            yield {
                "typical": typical,
                "terms": ", ".join(_TERMS[name].label for name in fit.form) or "none",
                "delta_x_from": fit.sizes[0],
                "delta_x_to": fit.sizes[-1],
                **{name: fit.values.get(name, math.nan) for name in ("zeta", "ln_c", *_TERMS)},
                "rms_residual": fit.rms_residual,
                "limit_zeta": expected["zeta"],
                "limit_a": expected["a"],
                "supported": "yes" if fit.supported else "no",
            }
