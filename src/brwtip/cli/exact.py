"""The verbs of the exact solver: `exact` for users, and the hidden `solve` for a study's jobs.

Both turn their arguments into requests, which run/exact.py answers. The flags that choose what to
compute are not listed here. They are made from `QUANTITIES`, which solver/exact.py declares, so a
new quantity gets its flag by itself.
"""

import inspect
import json
import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brwtip.cli.options import DELTA_HELP, question_options, shared, warn_about, whole_option
from brwtip.problem.question import Question
from brwtip.solver.exact import QUANTITIES, request_for
from brwtip.solver.lambdas import ln_complements_of
from brwtip.solver.request import Quantity
from brwtip.storage.atomic import check_writable


def _finite_or_none(value: Any) -> Any:
    """Return the value, with None in place of any NaN or infinity, which JSON does not have."""
    if isinstance(value, list):
        return list(map(_finite_or_none, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flag_of(quantity: Quantity) -> inspect.Parameter:
    """Return the parameter from which typer makes the flag that asks for this quantity."""
    shown: dict[str, Any] = {"help": quantity.help, "rich_help_panel": _QUANTITIES_PANEL}
    annotation: Any
    if quantity.is_counted:
        annotation = Annotated[int, whole_option(least=0, **shown)]
    elif quantity.by_default:
        # Given no name, typer makes a pair of flags, such as --log-moments and --no-log-moments.
        annotation = Annotated[bool, Option(**shown)]
    else:
        annotation = Annotated[bool, Option(f"--{quantity.key.replace('_', '-')}", **shown)]
    default = 0 if quantity.is_counted else quantity.by_default
    return inspect.Parameter(
        quantity.key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


# A quantity without a help text has no flag of its own, and is computed whenever it can be.
_ALWAYS_WANTED: dict[str, int] = {each.key: True for each in QUANTITIES if not each.help}
_QUANTITIES_PANEL = "Quantities"


def _quantity_options(**given: int) -> dict[str, int]:
    """Return whether each quantity is wanted, or how many of it, by the quantity's key."""
    return _ALWAYS_WANTED | given


# `shared` takes the flags from this signature.
_quantity_options.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [_flag_of(each) for each in QUANTITIES if each.help]
)


@shared(question=question_options, wanted=_quantity_options)
def exact(
    question: Question,
    delta: Annotated[list[float] | None, Option(help=DELTA_HELP)] = None,
    wanted: dict[str, int] = _ALWAYS_WANTED,
    lambdas: Annotated[
        list[float] | None,
        Option(
            "--lambda",
            help="Compute E(λ^n) at these λ, from 0 to 1.",
            rich_help_panel=_QUANTITIES_PANEL,
        ),
    ] = None,
    ln_complements: Annotated[
        list[float] | None,
        Option(
            "--ln-complement",
            help="Compute E(λ^n) at these ln(1 - λ), for λ that would round to 1.",
            rich_help_panel=_QUANTITIES_PANEL,
        ),
    ] = None,
    beta: Annotated[
        float | None,
        Option(help="In place of n, take the sum of exp(-βd) over the depths d behind the tip."),
    ] = None,
    means: Annotated[
        Path | None, Option(help="Take <n> from this earlier output, to save time.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, one object for each Δx.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write an HDF5 file instead of printing tables.")
    ] = None,
) -> None:
    """Compute exact values with their errors, without sampling.

    For each window Δx behind the tip, it gives ln <n> and the mean, spread and
    median of ln n, where n is the number of particles in the window. The flags
    under Quantities ask for more.

    -T inf gives the limit of large T for a free tip, and -T inf --xmin inf gives
    that for a tip far ahead of the front.
    """
    from brwtip.run.exact import compute, stored_means
    from brwtip.storage.container import save_record
    from brwtip.storage.exact import as_rows

    logs = [*ln_complements_of(lambdas or ()).tolist(), *(ln_complements or ())]
    request = request_for(question, delta or (), beta=beta, ln_complements=logs, **wanted)
    request.check()
    if output:
        check_writable(output)
    warn_about(question, request.delta_x)
    arrays = compute(request, stored_means(means, request) if means else {})
    if output:
        save_record(output, "exact", question.model_dump(), arrays)
    rows = as_rows(arrays)
    if as_json:
        objects = [{name: _finite_or_none(value) for name, value in row.items()} for row in rows]
        print(json.dumps(objects, indent=1))
    elif not output:
        from brwtip.cli.printing import print_exact

        print_exact(rows)


def solve(
    requests: Annotated[str, Argument(help="The requests, as a JSON list.")],
    output: Annotated[Path, Option("--output", "-o", help="HDF5 file to write.")],
) -> None:
    """Answer several requests for exact values together, and write them to one file.

    Only a study's workflow calls this command, and it may change in any release.
    """
    from brwtip.run.exact import solve_together

    check_writable(output)
    asked = []
    for keys in json.loads(requests):  # Each entry was made by `Request.written`.
        question = Question(**keys.pop("question"))
        asked.append(request_for(question, **keys))
    for request in asked:
        warn_about(request.question, request.delta_x)
    solve_together(asked, output)
