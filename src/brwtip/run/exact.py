"""Runs of the exact solver, from requests to named arrays."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from brwtip.arrays import Columns, Floats
from brwtip.errors import BrwtipError
from brwtip.physics.problem import REVISIONS, Question
from brwtip.progress import Progress, part_of, progress_of
from brwtip.solver.exact import Exact
from brwtip.solver.log_count import NarrowLaw
from brwtip.solver.request import Request
from brwtip.solver.small_counts import TooFewParticles
from brwtip.solver.solution import solutions_of
from brwtip.store.exact import EXACT_KINDS, by_window, parts_of, save_set
from brwtip.store.records import Record, load_record

_POINTS = ("density_ln_n", "tip_position", "ancestor_time")  # these have no error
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
        raise BrwtipError(f"{path} does not hold <n> for this problem and these windows")
    return {size: _named(values, "ln_mean_n") for size, values in known.items()}


def _named(values: Columns, *names: str) -> Columns:
    """With their errors."""
    wanted = [*names, *(f"{name}_error" for name in names)]
    return {name: values[name] for name in wanted if name in values}


def _values(
    solver: Exact, names: Sequence[str], ask: Callable[[Exact], Any], known: Columns
) -> Columns:
    """`ask` gives one value, or one for each name."""
    if all(name in known for name in names):
        return _named(known, *names)
    values, errors = (ask(view) if names[1:] else [ask(view)] for view in (solver, solver.errors))
    found = dict(zip(names, values, strict=True))
    found |= {f"{n}_error": e for n, e in zip(names, errors, strict=True) if n not in _POINTS}
    return {name: np.asarray(value, float) for name, value in found.items()}


def _or_else(missing: Any, ask: Callable[[], Any]) -> Any:
    """The median and density are NaN where the law is too narrow to give them."""
    with suppress(NarrowLaw):
        return ask()
    return missing


def _window_values(solver: Exact, request: Request, size: float, known: Columns) -> Columns:
    asks: dict[str, tuple[object, Callable[[Exact], Any]]] = {
        "ln_mean_n": (request.means, lambda view: view.ln_mean_n(size)),
        "mean_ln_n sd_ln_n": (request.log_moments, lambda view: view.ln_n_moments(size)),
        "ln_median_n": (
            request.log_moments,
            lambda view: _or_else(math.nan, lambda: view.ln_median_n(size)),
        ),
        "density_ln_n density": (
            request.density,
            lambda view: _or_else(([], []), lambda: view.ln_n_density(size)),
        ),
        "p_n": (request.small_n, lambda view: view.p_n(size, request.small_n)),
    }
    return _wanted(solver, asks, known)


def _other_values(solver: Exact, request: Request) -> Columns:
    asks: dict[str, tuple[object, Callable[[Exact], Any]]] = {
        "ln_p_tail": (request.ln_p_tail, lambda view: view.ln_p_tail),
        "ancestor_time ancestor_tail": (request.ancestor, Exact.ancestor_law),
        "mean_gaps first_gap_tail": (request.gaps, lambda view: view.gaps(request.gaps)),
        "tip_position tip_probability": (request.tip_law, Exact.tip_law),
    }
    return _wanted(solver, asks, {})


def _wanted(
    solver: Exact, asks: dict[str, tuple[object, Callable[[Exact], Any]]], known: Columns
) -> Columns:
    """`asks` tells, by the names of a quantity's values, whether it is wanted and how to get it."""
    found: Columns = {}
    for names, (is_wanted, ask) in asks.items():
        if is_wanted:
            found |= _values(solver, names.split(), ask, known)
    return found


def _stacked(rows: list[Floats]) -> Floats:
    """Shorter rows are filled with NaN."""
    if rows[0].ndim:
        longest = max(1, *map(len, rows))
        rows = [np.append(row, np.full(longest - len(row), np.nan)) for row in rows]
    return np.array(rows)


def _answer(solver: Exact, request: Request, known: Known, report: Progress) -> Columns:
    arrays, sizes, rows = _other_values(solver, request), request.delta_x, {}
    if not sizes:
        return arrays
    for size in sorted(set(sizes), reverse=True):  # the widest mean's pass serves the others
        rows[size] = _window_values(solver, request, size, known.get(size, {}))
        report(len(rows) / len(set(sizes)))
    stacked = {name: _stacked([rows[size][name] for size in sizes]) for name in rows[sizes[0]]}
    return arrays | {"delta_x": np.array(sizes)} | stacked


def compute(request: Request, known: Known) -> Columns:
    with progress_of(f"exact {request.question.label}") as report:
        return _answer(Exact(request.question), request, known, report)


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
    solvers = dict(zip(questions, map(Exact, solutions_of(questions)), strict=True))
    with progress_of(f"exact {output.stem}") as report:
        for number, request in enumerate(requests):
            question, share = request.question, part_of(report, number, len(requests))
            try:
                parts.append(
                    (question, _answer(solvers[question], request, known[question], share))
                )
            except TooFewParticles as error:
                print(f"warning: {question.label} gets no exact gaps: {error}", file=sys.stderr)
                parts.append((question, {}))
    save_set(output, parts)
