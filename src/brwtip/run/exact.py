"""One run of the exact solver, from a request to named arrays."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brwtip.arrays import Columns, Floats
from brwtip.cost import total
from brwtip.errors import BrwtipError
from brwtip.physics.problem import Question
from brwtip.progress import progress_of
from brwtip.solver.cost import gaps_cost, law_cost, mean_cost
from brwtip.solver.exact import Exact
from brwtip.solver.log_count import NarrowLaw
from brwtip.solver.reach import check_question, checked_window
from brwtip.solver.small_counts import check_small_n
from brwtip.store.records import load_record

_POINTS = ("delta_x", "density_ln_n", "tip_position", "ancestor_time")  # these have no error


class Request(NamedTuple):
    question: Question
    delta_x: tuple[float, ...]
    log_moments: bool
    density: bool
    small_n: int
    gaps: int
    tip_law: bool
    ancestor: bool

    def check(self) -> None:
        question = self.question
        check_question(question)
        for size in self.delta_x:
            checked_window(question, size)
        if not self.delta_x and (self.small_n or self.density):
            raise BrwtipError(f"{'--small-n' if self.small_n else '--density'} needs --delta")
        check_small_n(max(self.small_n, self.gaps, 1))
        costs = [mean_cost(question, self.delta_x)]
        if self.delta_x and (self.log_moments or self.density):
            costs.append(law_cost(question, self.delta_x))
        if self.gaps:
            costs.append(gaps_cost(question))
        total(costs).check("these exact values")


def _stored_means(path: Path, request: Request) -> Columns:
    parameters, _, arrays, *_ = load_record(path, "exact")
    stored = arrays.get("delta_x", np.empty(0)).tolist()
    if Question(**parameters) != request.question or not set(request.delta_x) <= set(stored):
        raise BrwtipError(f"{path} does not hold <n> for this problem and these windows")
    rows = [stored.index(size) for size in request.delta_x]
    return {name: arrays[name][rows] for name in arrays if name.startswith("ln_mean_n")}


def _with_errors(solver: Exact, ask: Callable[[Exact], dict[str, Any]]) -> Columns:
    values, errors = ask(solver), ask(solver.errors)
    found = values | {f"{name}_error": errors[name] for name in errors if name not in _POINTS}
    return {name: np.asarray(value, float) for name, value in found.items()}


def _window_values(solver: Exact, request: Request, size: float, log_mean: float) -> dict[str, Any]:
    """The median and density are NaN where the law is too narrow to give them."""
    found: dict[str, Any] = {}
    if request.log_moments:
        found["mean_ln_n"], found["sd_ln_n"] = solver.ln_n_moments(size, log_mean)
        found["ln_median_n"] = math.nan
        with suppress(NarrowLaw):
            found["ln_median_n"] = solver.ln_median_n(size)
    if request.density:
        found["density_ln_n"] = found["density"] = [math.nan]
        with suppress(NarrowLaw):
            found["density_ln_n"], found["density"] = solver.ln_n_density(size)
    if request.small_n:
        found["p_n"] = solver.p_n(size, request.small_n)
    return found


def _other_values(solver: Exact, request: Request) -> dict[str, Any]:
    found: dict[str, Any] = {"ln_p_tail": solver.ln_p_tail}
    if request.ancestor:
        found["ancestor_time"], found["ancestor_tail"] = solver.ancestor_law()
    if request.gaps:
        found["mean_gaps"], found["first_gap_tail"] = solver.gaps(request.gaps)
    if request.tip_law:
        found["tip_position"], found["tip_probability"] = solver.tip_law()
    return found


def _stacked(rows: list[Floats]) -> Floats:
    """Shorter rows are filled with NaN."""
    if rows[0].ndim:
        longest = max(map(len, rows))
        rows = [np.append(row, np.full(longest - len(row), np.nan)) for row in rows]
    return np.array(rows)


def compute(request: Request, means: Path | None = None) -> Columns:
    solver, sizes = Exact(request.question), request.delta_x
    with progress_of(f"exact {request.question.label}") as report:
        arrays = _with_errors(solver, lambda view: _other_values(view, request))
        if not sizes:
            return arrays
        arrays["delta_x"] = np.array(sizes)
        arrays |= (
            _stored_means(means, request)
            if means
            else _with_errors(solver, lambda view: {"ln_mean_n": view.ln_mean_n(list(sizes))})
        )
        work, rows = np.cumsum([law_cost(request.question, [size]).seconds for size in sizes]), []
        for size, log_mean, done in zip(sizes, arrays["ln_mean_n"], work, strict=True):
            ask = partial(_window_values, request=request, size=size, log_mean=log_mean)
            rows.append(_with_errors(solver, ask))
            report(done / work[-1])
    return arrays | {name: _stacked([row[name] for row in rows]) for name in rows[0]}
