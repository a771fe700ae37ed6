"""The verbs of the exact solver."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brwtip.cli.options import question_options, shared, warn_about, whole_option
from brwtip.physics.problem import Question
from brwtip.store.atomic import check_writable


def _as_json(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


@shared(question=question_options)
def exact(
    question: Question,
    delta: Annotated[list[float] | None, Option(help="Window sizes Δx, one or more.")] = None,
    log_moments: Annotated[
        bool, Option(help="Compute <ln n>, its spread and its median (the slow part).")
    ] = True,
    density: Annotated[
        bool, Option("--density", help="Compute the probability density of ln n.")
    ] = False,
    small_n: Annotated[int, whole_option(least=0, help="Compute p_n up to this n.")] = 0,
    gaps: Annotated[int, whole_option(least=0, help="Compute this many mean gaps.")] = 0,
    tip_law: Annotated[bool, Option("--tip-law", help="Compute the law of the tip.")] = False,
    ancestor: Annotated[
        bool, Option("--ancestor", help="Compute the law of the common ancestor's time.")
    ] = False,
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
    from brwtip.solver.request import Request
    from brwtip.store.exact import as_rows
    from brwtip.store.records import save_record

    sizes = tuple(delta or ())
    request = Request(
        question, sizes, True, True, log_moments, density, small_n, gaps, tip_law, ancestor
    )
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
    from brwtip.solver.request import Request

    check_writable(output)
    asked = [Request.read(fields) for fields in json.loads(requests)]
    for request in asked:
        warn_about(request.question, request.delta_x)
    solve_together(asked, output)
