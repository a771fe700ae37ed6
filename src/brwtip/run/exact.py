"""Running the exact solver: from requests to the named arrays that are printed or stored.

A `Request` names a question, some windows and the quantities that are wanted. `brwtip exact`
answers one with `compute`, and a study's job answers many with `solve_together`. Both can take over
values from earlier files. Each array of values comes with one of errors, whose name ends in
"_error". See docs/formats.md, "Exact".
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from brwtip.problem.question import REVISIONS, Question
from brwtip.solver.exact import Exact, solver_for, solvers_for
from brwtip.solver.log_count import NarrowLaw
from brwtip.solver.method import Undefined
from brwtip.solver.request import Quantity, Request
from brwtip.solver.weights import exponential
from brwtip.storage.container import Record, load_record
from brwtip.storage.exact import (
    EXACT_KINDS,
    by_window,
    parts_of,
    save_exact_set,
    with_weight,
    without_weight,
)
from brwtip.support.arrays import Columns, Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import Progress, part_of, progress_of

# The values of one question that need no computing: named arrays, by the size of the window.
Known = dict[float, Columns]


def _known_in(records: Iterable[Record]) -> dict[tuple[Question, float | None], Known]:
    """Return the values that these files hold for each question and β. Others give {}.

    The β of a count is None.
    """
    known = defaultdict[tuple[Question, float | None], Known](dict)
    for record in records:
        for part in parts_of(record):
            beta, arrays = without_weight(part.arrays)
            windows = known[Question(**part.parameters), beta]
            for size, values in by_window(arrays).items():
                windows[size] = windows.get(size, {}) | values
    return known


def stored_means(path: Path, request: Request) -> Known:
    """Return ln <n> and its error, by window, from an earlier file. Raise if a window lacks it."""
    known = _known_in([load_record(path, *EXACT_KINDS)])[request.question, request.beta]
    if not all("ln_mean_n" in known.get(size, ()) for size in request.delta_x):
        raise BrwtipError(f"{path} does not hold <n> for this question, weight and windows")
    return {size: _with_errors(values, "ln_mean_n") for size, values in known.items()}


def _with_errors(values: Columns, *names: str) -> Columns:
    """Return the arrays with these names and those of their errors, as far as they are present."""
    wanted = [*names, *(f"{name}_error" for name in names)]
    return {name: values[name] for name in wanted if name in values}


def _solve_for(solver: Exact, quantity: Quantity, arguments: list[float], **named: Any) -> Columns:
    """Compute one quantity, and return its datasets together with those of their errors."""
    found = _datasets_from(solver, quantity, arguments, **named)
    errors = _datasets_from(solver.errors, quantity, arguments, **named)
    if quantity.has_points:
        del errors[quantity.datasets[0]]  # the points at which a law is given have no error
    return found | {f"{name}_error": values for name, values in errors.items()}


def _datasets_from(
    source: object, quantity: Quantity, arguments: list[float], **named: Any
) -> Columns:
    """Ask a solver, or its `errors`, for one quantity, and return the answer by dataset."""
    try:
        answer = getattr(source, quantity.name)
        if callable(answer):  # a few quantities are properties
            answer = answer(*arguments, **named)
    except NarrowLaw:  # the law is not resolved well enough for a median, a density or a mode
        answer = ([], []) if quantity.has_points else math.nan
    parts = answer if len(quantity.datasets) > 1 else [answer]
    named_parts = zip(quantity.datasets, parts, strict=True)
    return {name: np.asarray(values, float) for name, values in named_parts}


def _values_at(solver: Exact, request: Request, size: float | None, known: Columns) -> Columns:
    """Return the requested datasets for the window of this size, from `known` where possible.

    If `size` is None, return the datasets that depend on no window.
    """
    found: Columns = {}
    for quantity, count in request.wanted:
        if quantity.by_window != (size is not None):
            continue
        arguments = [] if size is None else [size]
        if quantity.takes_lambdas:  # An earlier file may have had other λ, so nothing is reused.
            found |= _solve_for(solver, quantity, arguments, ln_complements=request.ln_complements)
        elif all(name in known for name in quantity.datasets):
            found |= _with_errors(known, *quantity.datasets)
        else:
            if quantity.is_counted:
                arguments.append(count)
            found |= _solve_for(solver, quantity, arguments)
    return found


def _stacked(rows: list[Floats]) -> Floats:
    """Return the rows as one array, in which shorter rows are padded with NaN."""
    if rows[0].ndim:
        longest = max(1, *map(len, rows))
        rows = [np.append(row, np.full(longest - len(row), np.nan)) for row in rows]
    return np.array(rows)


def _answer(solver: Exact, request: Request, known: Known, report: Progress) -> Columns:
    """Return all datasets of a request. A dataset that depends on the window has a row for each."""
    arrays = _values_at(solver, request, None, {})
    sizes = request.delta_x
    if not sizes:
        return arrays
    if request.beta is not None:
        solver = solver.weighted(exponential(request.beta))
    if request.ln_complements:
        arrays["ln_complement"] = np.array(request.ln_complements, float)
    rows: dict[float, Columns] = {}
    # The widest window comes first, because the pass that gives its <n> serves the others too.
    for size in sorted(set(sizes), reverse=True):
        rows[size] = _values_at(solver, request, size, known.get(size, {}))
        report(len(rows) / len(set(sizes)))
    stacked = {name: _stacked([rows[size][name] for size in sizes]) for name in rows[sizes[0]]}
    return with_weight(arrays | {"delta_x": np.array(sizes)} | stacked, request.beta)


def compute(request: Request, known: Known) -> Columns:
    """Solve one request while showing progress, and return its datasets by name."""
    with progress_of(f"exact {request.question.label}") as report:
        return _answer(solver_for(request.question), request, known, report)


def _earlier_sets(output: Path) -> Iterable[Record]:
    """Yield the other files of solved sets in the output's folder, if their revision is current.

    A file that cannot be read is skipped, so its values are computed again.
    """
    for path in sorted(set(output.parent.glob("*.h5")) - {output}):
        with suppress(BrwtipError, OSError):
            record = load_record(path, "exact_set")
            if record.parameters["revision"] == REVISIONS["exact"]:
                yield record


def solve_together(requests: Sequence[Request], output: Path) -> None:
    """Answer the requests of a study's job with solvers that share work, and save them in one file.

    Values by window that earlier jobs left in the same folder are taken over, so a study that grows
    does not compute them again. A request for something undefined gives a warning and no values.
    """
    known = _known_in(_earlier_sets(output))
    parts = []
    questions = list(dict.fromkeys(request.question for request in requests))
    solvers = dict(zip(questions, solvers_for(questions), strict=True))
    with progress_of(f"exact {output.stem}") as report:
        for number, request in enumerate(requests):
            question = request.question
            report_part = part_of(report, number, len(requests))
            try:
                reused = known[question, request.beta]
                arrays = _answer(solvers[question], request, reused, report_part)
            except Undefined as error:
                keys = ", ".join(quantity.key for quantity, _ in request.wanted)
                print(f"warning: {question.label} gets no exact {keys}: {error}", file=sys.stderr)
                arrays = {}
            parts.append((question, arrays))
    save_exact_set(output, parts)
