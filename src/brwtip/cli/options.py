"""The flags that several verbs share, and the means of sharing them.

Typer makes a flag from each parameter of a verb. Many verbs need the same dozen flags for a
*question*, which is a model, a time T and a condition on the tip. Some also need those for a
*spec*, which adds the windows and the sampler's settings. Each group is declared once, as the
parameters of `question_options` or `spec_options`, and the decorator `shared` gives it to a verb.
"""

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

# These flags can be followed by several numbers.
_LIST_FLAGS = ("--delta", "--times", "--lambda", "--ln-complement")
_NUMBER = re.compile(r"[-+]?(\.?\d.*|nan|inf)")  # This matches a word that starts like a number.
DELTA_HELP = "Sizes Δx of the windows behind the tip, as in --delta 10 30."


def with_repeated_flags(words: list[str]) -> list[str]:
    """Return the command line with `--delta 10 30` written out as `--delta 10 --delta 30`.

    Typer takes a list only in the second form.
    """
    result: list[str] = []
    for word in words:
        follows_a_list_value = len(result) > 1 and result[-2] in _LIST_FLAGS
        if follows_a_list_value and _NUMBER.fullmatch(word):
            result.append(result[-2])
        if word.split("=")[0] in _LIST_FLAGS:
            # `--delta=10` becomes two words, so that further numbers can follow it too.
            result += word.split("=", 1)
        else:
            result.append(word)
    return result


def whole_option(*names: str, least: int, **shown: Any) -> Any:
    """Return an option for a whole number of at least `least`, which may be written as 1e4.

    The other arguments are passed to typer's `Option`.
    """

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
    """Return a decorator that replaces some parameters of a function by groups of flags.

    For example, `@shared(question=question_options)` replaces the parameter `question` by all the
    parameters of `question_options`, and typer makes flags of those. When the verb runs, their
    values go to `question_options`, and the function receives the result as `question`.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        groups = {name: inspect.signature(build).parameters for name, build in builders.items()}

        @wraps(function)
        def wrapper(**given: Any) -> Any:
            for name, group in groups.items():
                arguments = {key: given.pop(key) for key in group}
                given[name] = builders[name](**arguments)
            return function(**given)

        parameters: list[inspect.Parameter] = []
        for name, own in inspect.signature(function).parameters.items():
            parameters += groups[name].values() if name in groups else [own]
        # Only among keyword-only parameters may a required one follow one that has a default.
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _model_option(help: str) -> Any:
    """Return an option that the help lists under the heading "Model"."""
    return Option(help=help, rich_help_panel="Model")


def _model_keys(text: str) -> dict[str, Any]:
    """Return the keys of the model that the value of --model describes.

    The value is the name of a kind of model, a YAML mapping as a study's file would have it, or the
    path of a file that holds such a mapping.
    """
    is_file = Path(text).suffix.lower() in (".yaml", ".yml", ".json")
    if not (is_file or text.lstrip().startswith("{")):
        return {"kind": text}
    from brwtip.study.reading import parse_yaml, read_yaml

    keys = read_yaml(Path(text)) if is_file else parse_yaml(text, "--model")
    if not isinstance(keys, dict):
        raise BrwtipError("--model: expected one mapping, as in '{kind: bbm, variance: 2}'")
    return keys


def question_options(
    T: Annotated[
        float,
        Option("-T", help="Final time. It may be inf for exact values, and for trees of bbm."),
    ],
    xmin: Annotated[
        float | None,
        Option(
            help="Require the tip to be at or beyond this position. With no condition, it is free."
        ),
    ] = None,
    alpha: Annotated[
        float | None,
        Option(help="Put xmin a distance sqrt(-2 γ0 v'' T ln alpha) ahead of a free tip's median."),
    ] = None,
    tip: Annotated[float | None, Option(help="Hold the tip exactly at this position.")] = None,
    xmax: Annotated[
        float | None, Option(help="Require the tip to be at or behind this position.")
    ] = None,
    model: Annotated[
        str | None,
        _model_option(
            "lattice (the default), bbm, a YAML file of a model's keys, or those keys, as in "
            "'{kind: brw, offspring: 2, jump: {-1: 0.3, 0: 0.4, 1: 0.3}}'."
        ),
    ] = None,
    dt: Annotated[float | None, _model_option("Time step; 0.01 by default for lattice.")] = None,
    dx: Annotated[
        float | None, _model_option("Lattice spacing; 0.1 by default for lattice.")
    ] = None,
    p_left: Annotated[float | None, _model_option("Probability to jump left in a step.")] = None,
    p_right: Annotated[float | None, _model_option("Probability to jump right in a step.")] = None,
    p_branch: Annotated[
        float | None,
        _model_option(
            "Probability to split in a step; by default dt, unless both others are given."
        ),
    ] = None,
    variance: Annotated[
        float | None, _model_option("Variance in unit time, for bbm; 1 by default.")
    ] = None,
    rate: Annotated[float | None, _model_option("Branching rate, for bbm; 1 by default.")] = None,
) -> Question:
    """Return the question that these flags describe. A flag such as --dt overrides --model."""
    flags = {
        "dt": dt,
        "dx": dx,
        "p_left": p_left,
        "p_right": p_right,
        "p_branch": p_branch,
        "variance": variance,
        "rate": rate,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    keys = {} if model is None else _model_keys(model)
    return Question.of(model=keys | given, T=T, xmin=xmin, alpha=alpha, tip=tip, xmax=xmax)


def _sampler_option(help: str) -> Any:
    """Return an option that the help lists under the heading "Sampler"."""
    return Option(help=help, rich_help_panel="Sampler")


@shared(question=question_options)
def spec_options(
    question: Question,
    delta: Annotated[list[float], Option(help=DELTA_HELP)],
    seed: Annotated[int, whole_option(least=0, help="Seed of the random numbers.")] = 1,
    sampler: Annotated[
        str | None,
        _sampler_option(
            "leap (fast, and the default where it applies), step (the slow reference) or tree "
            "(records the ancestry)."
        ),
    ] = None,
    threshold: Annotated[
        str | None,
        _sampler_option(
            "Number of particles above which they are replaced by their mean. The default is 100 "
            "for leap, and 1e6 for step, which also takes 'off'."
        ),
    ] = None,
    rule: Annotated[
        str,
        _sampler_option(
            "corrected, or published: the paper's BIASED rule (step sampler, or tree for bbm)."
        ),
    ] = "corrected",
    keep: Annotated[
        str,
        _sampler_option(
            "tip keeps only particles that end near the tip, and all keeps every particle "
            "(step sampler, or tree for bbm)."
        ),
    ] = "tip",
    leaders: Annotated[
        int, _sampler_option("Store the positions of this many leading particles.")
    ] = 0,
    beta: Annotated[
        float,
        _sampler_option(
            "The tree sampler draws a pair of particles with the weight exp(βx), and stores the "
            "time of their common ancestor."
        ),
    ] = 3.0,
) -> dict[str, Any]:
    """Return the keywords for the `Spec` that these flags describe.

    The verb makes the spec itself, because the default sampler depends on the verb.
    """
    # Without these keys a spec takes its defaults, whereas a threshold of None would mean "off".
    optional = {"sampler": sampler, "threshold": threshold}
    given = {key: value for key, value in optional.items() if value is not None}
    given |= {"rule": rule, "keep": keep}
    return dict(question, delta_x=delta, seed=seed, leaders=leaders, beta=beta, **given)


def warn_about(
    question: Question, delta_x: tuple[float, ...], script: Script | None = None
) -> None:
    """Print what a user should be told about a question, its windows and a file of measurements."""
    notes = list(question.notes(delta_x))
    if script:
        notes += script.notes
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


# A verb gets one of these flags by using it as the type of a parameter.
Output = Annotated[Path, Option("--output", "-o", help="File to write.")]
IndexOption = Annotated[
    int, whole_option(least=0, help="Index of the realization in its ensemble.")
]
Ranks = Annotated[int | None, whole_option(least=1, help="Stop unless MPI sees this many ranks.")]
