"""How numbers, ensembles and questions are written for the readers of a report.

The first half formats the cells of a table. A `row` is a record of a CSV table as it is read back,
with NaN in every empty cell; a value that does not exist becomes empty text.

The second half names ensembles. A name gives the kind of model, T and the condition on the tip, and
then only the *traits*, such as a parameter or a seed, that tell an ensemble from the others of its
study. `drawing.labels` builds the legends of figures from the same traits.
"""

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
    """Return the text in a cell, or "" for an empty cell, which is read back as NaN."""
    return cell if isinstance(cell, str) else ""


def fixed(value: float, places: int) -> str:
    """Write a value with this many decimal places, or return "" if it is not finite."""
    return f"{value:.{places}f}" if math.isfinite(value) else ""


def number(value: float, digits: int) -> str:
    """Write a value with this many significant digits, or return "" if it is not finite."""
    return f"{value:.{digits}g}" if math.isfinite(value) else ""


def beside(value: float, error: float) -> str:
    """Write a value with as many decimals as the estimate beside it, which has this error."""
    return fixed(value, decimals_for(error))


def measured(row: Mapping[str, Any], name: str) -> str:
    """Write a row's columns `name` and `name_error` as "value ± error"."""
    return with_error(row[name], row[f"{name}_error"])


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 ensemble" or "2,000 realizations"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def xmin_cell(row: Mapping[str, Any]) -> str:
    """Return a row's text for a column that is headed Xmin. Without an Xmin the text is "free"."""
    if math.isnan(row["xmin"]):
        return "free"
    xmin = f"{row['xmin']:.12g}"
    return f"{xmin} (held there)" if math.isfinite(row["held_at"]) else xmin


def window_range(first: float, last: float, joint: str = " to ") -> str:
    """Write a range as in "10 to 90". Equal ends are written once, and infinite or NaN ends not."""
    return joint.join(f"{size:g}" for size in sorted({first, last}) if math.isfinite(size))


def _settings_of(model: Model) -> list[str]:
    """Return a model's settings as separate phrases. Only the standard BBM has none of its own."""
    # A comma before a digit lies within a phrase, as in "0, 1 or 3 children".
    return re.split(r", (?=\D)", model.settings or "variance and rate 1")


def _model_traits(model: Model, among: Iterable[Model]) -> list[str]:
    """Return the settings that tell a model from the other models of its kind in `among`.

    The settings only outline a branching law, so two laws may share them all. A digest of the law
    is then added.
    """
    own = _settings_of(model)
    others = [_settings_of(each) for each in set(among) - {model} if each.kind == model.kind]
    traits = [setting for setting in own if not all(setting in other for other in others)]
    if any(set(own) <= set(other) for other in others):
        traits.append(f"law {digest_of(model.model_dump())[:8]}")
    return traits


def _name(question: Question, xmin: float | None, traits: list[str]) -> str:
    """Join the parts of a name. `xmin` is the bound that an α has led to, if it is known."""
    time = "∞" if question.is_limit else f"{question.T:.12g}"
    return ", ".join(
        [question.model.name, f"T = {time}", question.condition.in_words(xmin), *traits]
    )


def question_name(question: Question, results: Results) -> str:
    """Return a name that tells a question from the others of its study, as tables show it."""
    models = (each.model for each in results.questions)
    return _name(question, None, _model_traits(question.model, models))


def _measured_by(script: Script | None) -> str:
    """Return the trait that names the user's script of measurements.

    The report typesets names, and would take $ signs for mathematics. So the file's name is shown
    only if all its characters are plain.
    """
    if script is None:
        return "no measurements"
    name = script.path.name
    is_plain = re.fullmatch(r"[A-Za-z0-9_. -]+", name)
    return f"measured by {name}" if is_plain else "measured by a file"


# These traits may set apart ensembles that share a model, a T and the bounds on the tip. They are
# tried in this order, and the digest is the last resort.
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
    """Return the traits that tell an ensemble from the others in `among`.

    The kind of model, T and the condition are taken as said already. A further trait is listed only
    if it rules out an ensemble that could still be mistaken for this one.
    """

    def question_of(each: StudyEnsemble) -> tuple[object, ...]:
        return each.spec.model, each.spec.T, each.xmin, each.spec.condition.most

    traits = _model_traits(ensemble.spec.model, (each.spec.model for each in among))
    others = (each for each in among if each is not ensemble)
    lookalikes = [other for other in others if question_of(other) == question_of(ensemble)]
    for trait in _TRAITS:
        still_alike = [other for other in lookalikes if trait(other) == trait(ensemble)]
        if len(still_alike) < len(lookalikes):
            traits.append(trait(ensemble))
        lookalikes = still_alike
    return traits


def name_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> str:
    """Return a name that no other ensemble in `among` has, as "lattice, T = 20, free, seed 2"."""
    return _name(ensemble.spec, ensemble.xmin, distinctions(ensemble, among))
