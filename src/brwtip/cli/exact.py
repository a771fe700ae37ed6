"""The verbs of the exact solver."""

import inspect
import json
import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brwtip.cli.options import question_options, shared, warn_about, whole_option
from brwtip.problem.question import Question
from brwtip.solver.exact import QUANTITIES, request_for
from brwtip.solver.request import Quantity
from brwtip.storage.atomic import check_writable


def _as_json(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flag_of(quantity: Quantity) -> inspect.Parameter:
    names = [] if quantity.by_default else [f"--{quantity.key.replace('_', '-')}"]
    shown: dict[str, Any] = {"help": quantity.help, "rich_help_panel": "Quantities"}
    option: Any = Annotated[bool, Option(*names, **shown)]
    if quantity.is_counted:
        option = Annotated[int, whole_option(least=0, **shown)]
    default = 0 if quantity.is_counted else quantity.by_default
    return inspect.Parameter(
        quantity.key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=option
    )


def _quantity_options(**given: int) -> dict[str, int]:
    return _ALWAYS | given


_ALWAYS: dict[str, int] = {each.key: True for each in QUANTITIES if not each.help}
_quantity_options.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [_flag_of(each) for each in QUANTITIES if each.help]
)


@shared(question=question_options, wanted=_quantity_options)
def exact(
    question: Question,
    delta: Annotated[list[float] | None, Option(help="Window sizes Δx, one or more.")] = None,
    wanted: dict[str, int] = _ALWAYS,
    means: Annotated[Path | None, Option(help="Take <n> from an earlier output.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, one object for each Δx.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Also write an HDF5 file.")
    ] = None,
) -> None:
    """Compute exact values with their errors, without sampling.

    -T inf is the free tip as T grows without bound; -T inf --xmin inf is the tip far ahead.
    """
    from brwtip.run.exact import compute, stored_means
    from brwtip.storage.container import save_record
    from brwtip.storage.exact import as_rows

    request = request_for(question, delta or (), **wanted)
    request.check()
    if output:
        check_writable(output)
    warn_about(question, request.delta_x)
    arrays = compute(request, stored_means(means, request) if means else {})
    if output:
        save_record(output, "exact", question.model_dump(), arrays)
    rows = as_rows(arrays)
    if as_json:
        print(json.dumps([{k: _as_json(v) for k, v in row.items()} for row in rows], indent=1))
    elif not output:
        from brwtip.cli.printing import print_exact

        print_exact(rows)


def solve(
    requests: Annotated[str, Argument(help="As JSON.")],
    output: Annotated[Path, Option("--output", "-o", help="An HDF5 file.")],
) -> None:
    """Answer a study's requests together. Only its rules call this, and it may change."""
    from brwtip.run.exact import solve_together

    check_writable(output)
    asked = [request_for(Question(**keys.pop("question")), **keys) for keys in json.loads(requests)]
    for request in asked:
        warn_about(request.question, request.delta_x)
    solve_together(asked, output)
