"""Options that several verbs share."""

import inspect
import re
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from brwtip.problem.question import Question
from brwtip.run.measuring.script import Script
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import whole_number

_LISTS = ("--delta", "--times")
_NUMBER = re.compile(r"[-+]?(\.?\d.*|nan|inf)")


def with_repeated_flags(words: list[str]) -> list[str]:
    """Let `--delta 10 30` stand for `--delta 10 --delta 30`."""
    result: list[str] = []
    for word in words:
        if _NUMBER.fullmatch(word) and len(result) > 1 and result[-2] in _LISTS:
            result.append(result[-2])
        result += word.split("=", 1) if word.split("=")[0] in _LISTS else [word]
    return result


def whole_option(*names: str, least: int, **shown: Any) -> Any:
    """A whole number, which may be written as 1e4."""

    def parse(text: str) -> int:
        try:
            number = whole_number(text)
        except ValueError as error:
            raise BadParameter(str(error)) from None
        if not least <= number < 2**62:
            raise BadParameter(f"must be at least {least} and below 2^62, not {text}")
        return number

    return Option(*names, parser=parse, metavar="INTEGER", **shown)


def shared(**builders: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Replace a function's named parameters by the parameters of the functions that build them."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        parts = {name: inspect.signature(build).parameters for name, build in builders.items()}

        @wraps(function)
        def wrapper(**given: Any) -> Any:
            for name, part in parts.items():
                given[name] = builders[name](**{key: given.pop(key) for key in part})
            return function(**given)

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(function).parameters.items()
            for parameter in (parts[name].values() if name in parts else [own])
        ]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _model_option(help: str) -> Any:
    return Option(help=help, rich_help_panel="Model")


def _model_keys(text: str) -> dict[str, Any]:
    """From a kind's name, a mapping as a study's file would have it, or a file that holds one."""
    is_file = Path(text).suffix.lower() in (".yaml", ".yml", ".json")
    if not (is_file or text.lstrip().startswith("{")):
        return {"kind": text}
    from brwtip.study.reading import parse_yaml, read_yaml

    keys = read_yaml(Path(text)) if is_file else parse_yaml(text, "--model")
    if not isinstance(keys, dict):
        raise BrwtipError("--model: expected one mapping, as in '{kind: bbm, variance: 2}'")
    return keys


def question_options(
    T: Annotated[float, Option("-T", help="Final time; for exact also inf.")],
    xmin: Annotated[float | None, Option(help="Least position of the tip; free if absent.")] = None,
    alpha: Annotated[
        float | None, Option(help="Put xmin where the front's Gaussian factor is alpha.")
    ] = None,
    tip: Annotated[float | None, Option(help="Hold the tip exactly at this position.")] = None,
    xmax: Annotated[float | None, Option(help="Greatest position of the tip.")] = None,
    model: Annotated[
        str | None,
        _model_option(
            "lattice (the default), bbm, a YAML file of a model's keys, or those keys, as in "
            "'{kind: brw, offspring: 2, jump: {-1: 0.3, 0: 0.4, 1: 0.3}}'."
        ),
    ] = None,
    dt: Annotated[float | None, _model_option("Time step; 0.01 if absent.")] = None,
    dx: Annotated[float | None, _model_option("Lattice spacing; 0.1 if absent.")] = None,
    p_left: Annotated[float | None, _model_option("Probability to jump left.")] = None,
    p_right: Annotated[float | None, _model_option("Probability to jump right.")] = None,
    p_branch: Annotated[float | None, _model_option("Probability to split; dt if absent.")] = None,
    variance: Annotated[float | None, _model_option("bbm: in unit time; 1 if absent.")] = None,
    rate: Annotated[float | None, _model_option("bbm: of branching; 1 if absent.")] = None,
) -> Question:
    flags = {"dt": dt, "dx": dx, "p_left": p_left, "p_right": p_right, "p_branch": p_branch}
    flags |= {"variance": variance, "rate": rate}
    given = {key: value for key, value in flags.items() if value is not None}
    keys = {} if model is None else _model_keys(model)
    return Question.of(model=keys | given, T=T, xmin=xmin, alpha=alpha, tip=tip, xmax=xmax)


def _sampler_option(help: str) -> Any:
    return Option(help=help, rich_help_panel="Sampler")


@shared(question=question_options)
def spec_options(
    question: Question,
    delta: Annotated[list[float], Option(help="Window sizes Δx, one or more.")],
    seed: Annotated[int, whole_option(least=0, help="Master seed.")] = 1,
    sampler: Annotated[
        str | None,
        _sampler_option(
            "leap (fast; the default where it applies), step (reference) or tree (ancestry)."
        ),
    ] = None,
    threshold: Annotated[
        str | None, _sampler_option("Mean-field threshold: 100 for leap; 1e6 or 'off' for step.")
    ] = None,
    rule: Annotated[
        str, _sampler_option("corrected, or published (step only; BIASED).")
    ] = "corrected",
    keep: Annotated[
        str, _sampler_option("tip, or all for complete realizations (step only).")
    ] = "tip",
    leaders: Annotated[
        int, _sampler_option("Store the positions of this many leading particles.")
    ] = 0,
    beta: Annotated[float, _sampler_option("Tree sampler: draw pairs with weight exp(βx).")] = 3.0,
) -> dict[str, Any]:
    """Left as keywords, because the default sampler depends on the verb."""
    optional = {"sampler": sampler, "threshold": threshold}
    given = {key: value for key, value in optional.items() if value is not None}
    given |= {"rule": rule, "keep": keep}
    return dict(question, delta_x=delta, seed=seed, leaders=leaders, beta=beta, **given)


def warn_about(
    question: Question, delta_x: tuple[float, ...], script: Script | None = None
) -> None:
    """Print what a user should be told about a question, its windows and a file of measurements."""
    for note in [*question.notes(delta_x), *(script.notes if script else ())]:
        print(f"note: {note}", file=sys.stderr)


Output = Annotated[Path, Option("--output", "-o", help="File to write.")]
IndexOption = Annotated[int, whole_option(least=0, help="Index of the realization.")]
Ranks = Annotated[int | None, whole_option(least=1, help="Stop unless MPI sees this many ranks.")]
