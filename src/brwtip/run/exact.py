"""Runs of the exact solver, from requests to named arrays."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from brwtip.problem.question import REVISIONS, Question
from brwtip.solver.exact import Exact, solver_for, solvers_for
from brwtip.solver.log_count import NarrowLaw
from brwtip.solver.method import Undefined
from brwtip.solver.request import Quantity, Request
from brwtip.storage.container import Record, load_record
from brwtip.storage.exact import EXACT_KINDS, by_window, parts_of, save_set
from brwtip.support.arrays import Columns, Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import Progress, part_of, progress_of

Known = dict[float, Columns]  # values of one question that need no computing, by window


def _known_in(records: Iterable[Record]) -> dict[Question, Known]:
    known = defaultdict[Question, Known](dict)
    for part in (part for record in records for part in parts_of(record)):
        windows = known[Question(**part.parameters)]
        for size, values in by_window(part.arrays).items():
            windows[size] = windows.get(size, {}) | values
    return known


def stored_means(path: Path, request: Request) -> Known:
    known = _known_in([load_record(path, *EXACT_KINDS)])[request.question]
    if not all("ln_mean_n" in known.get(size, ()) for size in request.delta_x):
        raise BrwtipError(f"{path} does not hold <n> for this question and these windows")
    return {size: _named(values, "ln_mean_n") for size, values in known.items()}


def _named(values: Columns, *names: str) -> Columns:
    """With their errors."""
    wanted = [*names, *(f"{name}_error" for name in names)]
    return {name: values[name] for name in wanted if name in values}


def _values(solver: Exact, quantity: Quantity, arguments: list[float]) -> Columns:
    """Its datasets, each with its error."""
    found: Columns = {}
    for view, suffix in ((solver, ""), (solver.errors, "_error")):
        try:
            answer = getattr(view, quantity.name)
            answer = answer(*arguments) if callable(answer) else answer
        except NarrowLaw:  # there is no median or density
            answer = ([], []) if quantity.has_points else math.nan
        parts = zip(quantity.datasets, answer if quantity.datasets[1:] else [answer], strict=True)
        for name, values in list(parts)[bool(suffix and quantity.has_points) :]:
            found[name + suffix] = np.asarray(values, float)
    return found


def _wanted(solver: Exact, request: Request, sizes: list[float], known: Columns) -> Columns:
    """The quantities at one window, or with no `sizes` those that have none."""
    found: Columns = {}
    for quantity, count in request.wanted:
        if quantity.by_window != bool(sizes):
            continue
        if all(name in known for name in quantity.datasets):
            found |= _named(known, *quantity.datasets)
        else:
            found |= _values(solver, quantity, sizes + [count] * quantity.is_counted)
    return found


def _stacked(rows: list[Floats]) -> Floats:
    """Shorter rows are filled with NaN."""
    if rows[0].ndim:
        longest = max(1, *map(len, rows))
        rows = [np.append(row, np.full(longest - len(row), np.nan)) for row in rows]
    return np.array(rows)


def _answer(solver: Exact, request: Request, known: Known, report: Progress) -> Columns:
    arrays, sizes, rows = _wanted(solver, request, [], {}), request.delta_x, {}
    if not sizes:
        return arrays
    for size in sorted(set(sizes), reverse=True):  # the widest mean's pass serves the others
        rows[size] = _wanted(solver, request, [size], known.get(size, {}))
        report(len(rows) / len(set(sizes)))
    stacked = {name: _stacked([rows[size][name] for size in sizes]) for name in rows[sizes[0]]}
    return arrays | {"delta_x": np.array(sizes)} | stacked


def compute(request: Request, known: Known) -> Columns:
    with progress_of(f"exact {request.question.label}") as report:
        return _answer(solver_for(request.question), request, known, report)


def _earlier_sets(output: Path) -> Iterable[Record]:
    """Beside the output, and of this revision. What cannot be read is computed again."""
    for path in sorted(set(output.parent.glob("*.h5")) - {output}):
        with suppress(BrwtipError, OSError):
            record = load_record(path, "exact_set")
            if record.parameters["revision"] == REVISIONS["exact"]:
                yield record


def solve_together(requests: Sequence[Request], output: Path) -> None:
    """A study's job. It takes over what earlier jobs have, so a study that grows keeps that."""
    known, parts = _known_in(_earlier_sets(output)), []
    questions = list(dict.fromkeys(request.question for request in requests))
    solvers = dict(zip(questions, solvers_for(questions), strict=True))
    with progress_of(f"exact {output.stem}") as report:
        for number, request in enumerate(requests):
            question, share = request.question, part_of(report, number, len(requests))
            try:
                arrays = _answer(solvers[question], request, known[question], share)
            except Undefined as error:
                keys = ", ".join(quantity.key for quantity, _ in request.wanted)
                print(f"warning: {question.label} gets no exact {keys}: {error}", file=sys.stderr)
                arrays = {}
            parts.append((question, arrays))
    save_set(output, parts)
