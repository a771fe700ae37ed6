"""How exact typical counts approach the limit law: local slopes, and fits of the corrections.

The shortfall S is ln <n> less the logarithm of a typical count. The paper's conjecture is
S = ζ Δx^(2/3) - ln c, and a prefactor Δx^b adds -b ln Δx.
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

LIMIT_NAMES = {"median": "median", "log": "mean"}  # of each typical count's scaled deficit
# The terms that a form may have besides ζ Δx^(2/3) and a constant, by their coefficient.
_TERMS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "a": ("Δx^(1/3)", lambda x: -np.cbrt(x)),
    "b": ("ln Δx", lambda x: -np.log(x)),
    "e": ("Δx^(-1/3)", lambda x: 1 / np.cbrt(x)),
    "f": ("Δx^(-1/3) ln Δx", lambda x: np.log(x) / np.cbrt(x)),
}
FORMS = ("", "b", "a", "ab", "ae", "abe", "aef", "abef")
STARTS = (30, 60, 100)  # of the ranges, on the paper's lattice; each ends at the widest window
LEAST_END = 500
_SPARE_POINTS = 2
# A form is supported if it passes through the values, and finds what the limit law predicts.
_WORST_RESIDUAL, _WORST_ZETA, _WORST_A = 1e-3, 0.002, 0.05


class Slopes(NamedTuple):
    """dS / dΔx^(2/3) between neighbouring windows."""

    starts: Floats
    ends: Floats
    values: Floats
    errors: Floats

    @property
    def centres(self) -> Floats:
        return np.asarray(np.sqrt(self.starts * self.ends))


def local_zeta(solved: Solved, typical: str) -> Slopes:
    name = TYPICAL[typical]
    known = np.isfinite(solved.shortfall(name)) & (solved.delta_x > 0)
    sizes, shortfall = solved.delta_x[known], solved.shortfall(name)[known]
    errors = (solved["ln_mean_n_error"] + solved[f"{name}_error"])[known]
    run = np.diff(sizes**EXPONENT)
    return Slopes(sizes[:-1], sizes[1:], np.diff(shortfall) / run, (errors[1:] + errors[:-1]) / run)


class Correction(NamedTuple):
    """One form, fitted over one range."""

    form: str
    sizes: Floats
    values: dict[str, float]  # zeta, ln_c, and the form's own coefficients
    rms_residual: float
    supported: bool


def length_scale(question: Question) -> float:
    """What 1 on the paper's lattice amounts to. A power of 2 keeps round windows round."""
    return float(2 ** round(math.log2(Lattice().gamma0 / question.model.gamma0)))


def narrowest_for_slopes(question: Question) -> float:
    """Narrower windows hold too few particles for any ζ."""
    return 4 * length_scale(question)


def predicted(question: Question, typical: str) -> dict[str, float]:
    """The coefficients that the limit law's argument gives, without any fit."""
    name = LIMIT_NAMES[typical]
    return {"zeta": limit_moments(question)[name], "a": first_corrections(question)[name]}


def remainder(solved: Solved, typical: str) -> Floats:
    """By window, what the limit law's two terms leave of -S: b ln Δx + ln c, if all is well."""
    sizes, expected = solved.delta_x, predicted(solved.question, typical)
    explained = expected["zeta"] * sizes**EXPONENT - expected["a"] * np.cbrt(sizes)
    return np.asarray(explained - solved.shortfall(TYPICAL[typical]))


def wide_ranges(solved: Solved, typical: str) -> list[tuple[Floats, Floats]]:
    """The windows and shortfalls of each range; none, unless the windows can fit every form."""
    shortfall, scale = solved.shortfall(TYPICAL[typical]), length_scale(solved.question)
    masks = [np.isfinite(shortfall) & (solved.delta_x >= start * scale) for start in STARTS]
    enough = masks[-1].sum() >= 2 + len(_TERMS) + _SPARE_POINTS
    if not enough or solved.delta_x[masks[-1]][-1] < LEAST_END * scale:
        return []
    return [(solved.delta_x[mask], shortfall[mask]) for mask in masks]


def _fitted(form: str, sizes: Floats, shortfall: Floats, expected: dict[str, float]) -> Correction:
    columns = {"zeta": sizes**EXPONENT, "ln_c": -np.ones(len(sizes))}
    columns |= {name: _TERMS[name][1](sizes) for name in form}
    design = np.transpose(list(columns.values()))
    best = np.linalg.lstsq(design, shortfall)[0]
    values = dict(zip(columns, best.tolist(), strict=True))
    residual = math.sqrt(np.mean((design @ best - shortfall) ** 2))
    misses = {name: abs(values.get(name, 0) / value - 1) for name, value in expected.items()}
    passes = residual < _WORST_RESIDUAL and misses["zeta"] < _WORST_ZETA and misses["a"] < _WORST_A
    return Correction(form, sizes, values, residual, passes)


def corrections(solved: Solved, typical: str) -> list[Correction]:
    """Every form over every range, by linear least squares."""
    ranges = wide_ranges(solved, typical)
    expected = predicted(solved.question, typical) if ranges else {}
    return [_fitted(form, *points, expected) for form in FORMS for points in ranges]


def local_zeta_lines(solved: Solved) -> Iterator[dict[str, Any]]:
    for typical in TYPICAL:
        limit = limit_moments(solved.question)[LIMIT_NAMES[typical]]
        left = dict(zip(solved.delta_x, remainder(solved, typical), strict=True))
        for start, end, value, error in zip(*local_zeta(solved, typical), strict=True):
            power = (left[end] - left[start]) / math.log(end / start)
            yield {
                "typical": typical,
                "delta_x_from": start,
                "delta_x_to": end,
                "zeta": value,
                "error": error,
                "limit": limit,
                "local_b": power if solved.question.is_limit else math.nan,
            }


def correction_lines(solved: Solved) -> Iterator[dict[str, Any]]:
    for typical in TYPICAL:
        for fit in corrections(solved, typical):
            expected = predicted(solved.question, typical)
            yield {
                "typical": typical,
                "terms": ", ".join(_TERMS[name][0] for name in fit.form) or "none",
                "delta_x_from": fit.sizes[0],
                "delta_x_to": fit.sizes[-1],
                **{name: fit.values.get(name, math.nan) for name in ("zeta", "ln_c", *_TERMS)},
                "rms_residual": fit.rms_residual,
                "limit_zeta": expected["zeta"],
                "limit_a": expected["a"],
                "supported": "yes" if fit.supported else "no",
            }
