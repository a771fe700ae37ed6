"""How numbers and ensembles are written for readers."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from brwtip.estimates.estimators import decimals_for, with_error
from brwtip.problem.kinds import Model
from brwtip.problem.question import Question
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.run.measuring.script import Script
from brwtip.support.validation import digest_of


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


def xmin_in(line: Mapping[str, Any]) -> str:
    """For a column that is headed Xmin."""
    if math.isnan(line["xmin"]):
        return "free"
    return f"{line['xmin']:.12g}" + " (held there)" * math.isfinite(line["held_at"])


def number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else ""


def window_range(first: float, last: float, joint: str = " to ") -> str:
    return joint.join(f"{size:g}" for size in sorted({first, last}) if math.isfinite(size))


def model_traits(model: Model, among: Iterable[Model]) -> list[str]:
    """What it takes to tell a model from the others of its kind."""

    def settings(of: Model) -> list[str]:
        return re.split(r", (?=\D)", of.settings or "variance and rate 1")

    others = [settings(each) for each in set(among) - {model} if each.kind == model.kind]
    traits = [part for part in settings(model) if not all(part in other for other in others)]
    if any(set(settings(model)) <= set(other) for other in others):
        traits.append(f"law {digest_of(model.model_dump())[:8]}")
    return traits


def _name(question: Question, least: float | None, traits: list[str]) -> str:
    time = "∞" if question.is_limit else f"{question.T:.12g}"
    return ", ".join(
        [question.model.name, f"T = {time}", question.condition.in_words(least), *traits]
    )


def question_name(question: Question, results: Results) -> str:
    models = (each.model for each in results.questions)
    return _name(question, None, model_traits(question.model, models))


def _measured_by(script: Script | None) -> str:
    """The report typesets names, so only a plain one is shown."""
    if script is None:
        return "no measurements"
    name = script.path.name
    return f"measured by {name if re.fullmatch(r'[A-Za-z0-9_. -]+', name) else 'a file'}"


# What may set apart ensembles of one model, T and Xmin.
_TRAITS: list[Callable[[StudyEnsemble], str]] = [
    lambda each: f"{each.spec.sampler} sampler",
    lambda each: f"{each.spec.rule} rule",
    lambda each: f"threshold {each.spec.threshold:g}" if each.spec.threshold else "no threshold",
    lambda each: f"seed {each.spec.seed}",
    lambda each: f"Δx up to {each.spec.delta_x[-1]:g}",
    lambda each: _measured_by(each.planned.script),
    lambda each: f"ensemble {each.planned.digest[:8]}",
]


def distinctions(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> list[str]:
    """What it takes, beyond the kind of model, T and Xmin, to tell an ensemble from the others."""

    def question(of: StudyEnsemble) -> tuple[object, ...]:
        return of.spec.model, of.spec.T, of.xmin, of.spec.condition.most

    found = model_traits(ensemble.spec.model, (each.spec.model for each in among))
    twins = [
        each for each in among if each is not ensemble and question(each) == question(ensemble)
    ]
    for trait in _TRAITS:
        alike = [twin for twin in twins if trait(twin) == trait(ensemble)]
        if len(alike) < len(twins):
            found.append(trait(ensemble))
        twins = alike
    return found


def name_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> str:
    return _name(ensemble.spec, ensemble.xmin, distinctions(ensemble, among))
