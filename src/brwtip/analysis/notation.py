"""How numbers and ensembles are written for readers."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from brwtip.analysis.results import StudyEnsemble
from brwtip.estimators import decimals_for, with_error
from brwtip.physics.spec import Spec

QUANTITIES = {
    "ln_mean_n": "ln ⟨n⟩",
    "mean_ln_n": "⟨ln n⟩",
    "sd_ln_n": "s.d. of ln n",
    "ln_median_n": "ln median",
}


def words(cell: Any) -> str:
    """An empty cell is read back as NaN."""
    return cell if isinstance(cell, str) else ""


def fixed(value: float, places: int) -> str:
    return f"{value:.{places}f}" if math.isfinite(value) else ""


def beside(value: float, error: float) -> str:
    """To the digits of a value with this error."""
    return fixed(value, decimals_for(error))


def measured(line: Mapping[str, Any], name: str) -> str:
    """A column of a sheet, with its error."""
    return with_error(line[name], line[f"{name}_error"])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def question_in(line: Mapping[str, Any]) -> str:
    """The name of what `question_columns` has written."""
    tip = "free" if math.isnan(line["xmin"]) else f"Xmin = {line['xmin']:.8g}"
    if math.isfinite(line["alpha"]) or math.isinf(line["xmin"]):
        tip = f"α = {line['alpha']:g}" if math.isfinite(line["alpha"]) else "far ahead"
    return f"{line['model']}, T = {line['T']:.12g}, {tip}".replace("inf", "∞")


def number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else ""


def window_range(first: float, last: float, joint: str = " to ") -> str:
    return joint.join(f"{size:g}" for size in sorted({first, last}) if math.isfinite(size))


# What may set apart ensembles of one kind of model, T and Xmin.
_TRAITS: list[Callable[[Spec], str]] = [
    lambda spec: spec.model.settings or "variance and rate 1",
    lambda spec: f"{spec.sampler} sampler",
    lambda spec: f"{spec.rule} rule",
    lambda spec: f"threshold {spec.threshold:g}" if spec.threshold else "no threshold",
    lambda spec: f"seed {spec.seed}",
    lambda spec: f"Δx up to {spec.delta_x[-1]:g}",
    lambda spec: f"ensemble {spec.digest[:8]}",
]


def distinctions(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> list[str]:
    """What it takes, beyond model, T and Xmin, to tell an ensemble from the others."""

    def problem(of: StudyEnsemble) -> tuple[object, ...]:
        return of.spec.model.kind, of.spec.T, of.xmin, of.spec.tip

    twins, found = (
        [
            each.spec
            for each in among
            if each is not ensemble and problem(each) == problem(ensemble)
        ],
        [],
    )
    for trait in _TRAITS:
        alike = [twin for twin in twins if trait(twin) == trait(ensemble.spec)]
        if len(alike) < len(twins):
            found.append(trait(ensemble.spec))
        twins = alike
    return found


def name_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> str:
    xmin = ensemble.xmin
    tip = "free" if xmin is None else f"{'Xmin' if ensemble.spec.tip is None else 'X'} = {xmin:.8g}"
    parts = [ensemble.spec.model.name, f"T = {ensemble.spec.T:.12g}", tip]
    return ", ".join(parts + distinctions(ensemble, among))
