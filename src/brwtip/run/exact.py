"""One run of the exact solver, from a request to named arrays."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brwtip.arrays import Columns
from brwtip.cost import gaps_cost, log_moments_cost, mean_cost, total
from brwtip.errors import BrwtipError
from brwtip.physics.problem import Problem
from brwtip.physics.spec import Spec
from brwtip.run.progress import progress_of
from brwtip.solver.distribution import check_small_n
from brwtip.solver.exact import Exact
from brwtip.store.records import load_record

_BY_WINDOW = ("delta_x", "ln_mean_n", "mean_ln_n", "sd_ln_n", "p_n")


class Request(NamedTuple):
    problem: Problem
    delta_x: tuple[float, ...]
    log_moments: bool
    small_n: int
    gaps: int
    tip_law: bool
    ancestor: bool

    def check(self) -> None:
        if self.delta_x:
            Spec(**dict(self.problem), delta_x=self.delta_x)
        elif self.small_n:
            raise BrwtipError("--small-n needs --delta")
        check_small_n(max(self.small_n, self.gaps, 1))
        costs = [log_moments_cost(self.problem, size) for size in self.delta_x if self.log_moments]
        costs.append(mean_cost(self.problem, max(self.delta_x, default=0)))
        if self.gaps:
            costs.append(gaps_cost(self.problem))
        total(costs).check("these exact values")


def _stored_means(path: Path, request: Request) -> Any:
    parameters, _, arrays = load_record(path, "exact")
    means = dict(zip(arrays.get("delta_x", ()), arrays.get("ln_mean_n", ()), strict=True))
    if Problem(**parameters) != request.problem or not set(request.delta_x) <= set(means):
        raise BrwtipError(f"{path} does not hold <n> for this problem and these windows")
    return np.array([means[size] for size in request.delta_x])


def compute(request: Request, means: Path | None = None) -> Columns:
    solver, sizes = Exact(request.problem), request.delta_x
    with progress_of(f"exact {request.problem.label}") as report:
        arrays: Columns = {"ln_p_tail": np.array(solver.ln_p_tail)}
        if sizes:
            arrays["delta_x"] = np.array(sizes)
            arrays["ln_mean_n"] = (
                _stored_means(means, request) if means else solver.ln_mean_n(list(sizes))
            )
        if sizes and request.log_moments:
            moments = []
            for size, log_mean in zip(sizes, arrays["ln_mean_n"], strict=True):
                moments.append(solver.ln_n_moments(size, log_mean))
                report(len(moments) / len(sizes))
            arrays["mean_ln_n"], arrays["sd_ln_n"] = np.transpose(moments)
        if request.small_n:
            arrays["p_n"] = np.array([solver.p_n(size, request.small_n) for size in sizes])
        if request.gaps:
            arrays["mean_gaps"], arrays["first_gap_tail"] = solver.gaps(request.gaps)
        if request.tip_law:
            arrays["tip_position"], arrays["tip_probability"] = solver.tip_law()
        if request.ancestor:
            arrays["ancestor_time"], arrays["ancestor_tail"] = solver.ancestor_law()
    return arrays


def as_rows(arrays: Columns) -> list[dict[str, Any]]:
    """One record for each window; what does not depend on the window is in all of them."""
    return [
        {name: (a[i] if name in _BY_WINDOW else a).tolist() for name, a in arrays.items()}
        for i in range(len(arrays.get("delta_x", [None])))
    ]
