"""Estimates of the exact solver's time and memory, on the core that `brwtip.cost` assumes."""

import math
from collections.abc import Sequence

from brwtip.cost import STARTUP_SECONDS, Cost, replay_seconds, row_sites, table_cost
from brwtip.physics.problem import Question
from brwtip.solver.reach import reach_of

_NOTHING = Cost(STARTUP_SECONDS, 260, 0.01)


def _run(question: Question, seconds: float, widest: float) -> Cost:
    """With start-up, and the table that gives P(X ≥ Xmin)."""
    base = _NOTHING
    if reach_of(question).uses_table and (question.conditioned or not reach_of(question).is_smooth):
        base = table_cost(question.problem)
    working = 0.1 * widest if reach_of(question).is_smooth else 4e-3 * row_sites(question.problem)
    return Cost(base.seconds + seconds, base.memory_mb + working, 0.01)


def _smooth_lane_seconds(question: Question, size: float) -> float:
    """Of one value of λ on the coarsest grid."""
    width = size * question.model.gamma0 / math.sqrt(2)
    e_folds = 40 if question.is_limit else math.log1p(question.steps * question.walk.log_growth(0))
    tail = reach_of(question).tail_e_folds(size)
    nodes = 180 + 2.4 * width + 5 * e_folds + 6 * tail
    steps = 130 + 4.4 * width + 14 * e_folds + 5 * tail
    return 20e-9 * nodes * steps + reach_of(question).start_seconds


def _recursion_mean_seconds(question: Question, size: float) -> float:
    sites = row_sites(question.problem) + question.sites_within(size)
    out_of_cache = 1 + sites / 20_000
    return question.steps * (4e-6 + 2e-9 * sites * out_of_cache) * question.walk.prices.step


def _lane_seconds(question: Question, size: float) -> float:
    """Of one value of λ, on as many grids as it usually takes."""
    if reach_of(question).is_smooth:
        return 3.5 * _smooth_lane_seconds(question, size)
    return 1.6 * replay_seconds(question.problem)


def _mean_lanes(question: Question, size: float) -> float:
    """One complex lane costs five real ones. Wide windows need fewer grids."""
    return 5 * (3 + 13 / (1 + size * question.model.gamma0 / 200))


def mean_cost(question: Question, sizes: Sequence[float] = ()) -> Cost:
    widest = max(sizes, default=0)
    if reach_of(question).is_smooth:
        seconds = sum(
            _mean_lanes(question, size) * _smooth_lane_seconds(question, size) for size in sizes
        )
    else:
        seconds = _recursion_mean_seconds(question, widest)
    return _run(question, seconds, widest)


def law_cost(question: Question, sizes: Sequence[float]) -> Cost:
    """Of the moments, median and density of ln n."""
    lanes = 70 if question.conditioned else 50
    return _run(question, sum(lanes * _lane_seconds(question, size) for size in sizes), max(sizes))


def gaps_cost(question: Question) -> Cost:
    return _run(question, 18 * reach_of(question).gap_windows * _lane_seconds(question, 5), 20)


def ancestor_cost(question: Question) -> Cost:
    by_steps = reach_of(question).has_recursion
    return _run(question, _recursion_mean_seconds(question, 0) if by_steps else 3, 0)


def check_recursion(question: Question) -> None:
    problem = question.problem
    table = table_cost(problem)
    Cost(_recursion_mean_seconds(problem, 0), table.memory_mb + 4e-3 * row_sites(problem), 0).check(
        "these exact values"
    )
