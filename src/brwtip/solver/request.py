"""What is asked of the exact solver, and what that will cost. It imports no kernel.

Times are for the core that `brwtip.cost` assumes.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from brwtip.checked import whole_number
from brwtip.cost import STARTUP_SECONDS, Cost, replay_seconds, row_sites, table_cost
from brwtip.errors import BrwtipError
from brwtip.physics.problem import Question
from brwtip.solver.reach import check_question, checked_window, reach_of

MAX_SMALL_N = 1000
_BASE_MEMORY_MB = 260
_SECONDS_A_PACK = 40e-9  # of the implicit scheme, for one node and step
_SECONDS_A_READOUT = 0.01  # of one question and window
_GAP_WINDOW = 5  # a typical one


def checked_small_n(largest: object) -> int:
    try:
        if 1 <= (number := whole_number(largest)) <= MAX_SMALL_N:
            return number
    except ValueError:
        pass
    raise BrwtipError(
        f"exact p_n and gaps go up to a whole number from 1 to {MAX_SMALL_N}, not {largest!r}"
    )


class Request(NamedTuple):
    """The quantities that are wanted for one question."""

    question: Question
    delta_x: tuple[float, ...] = ()
    ln_p_tail: bool = False
    means: bool = False
    log_moments: bool = False  # and the median
    density: bool = False
    small_n: int = 0
    gaps: int = 0
    tip_law: bool = False
    ancestor: bool = False

    def written(self) -> dict[str, Any]:
        """As JSON can hold it."""
        fields = self._asdict() | {"question": self.question.model_dump()}
        return {name: value for name, value in fields.items() if value}

    @classmethod
    def read(cls, fields: dict[str, Any]) -> "Request":
        sizes = tuple(fields.get("delta_x", ()))
        return cls(**fields | {"question": Question(**fields["question"]), "delta_x": sizes})

    def check(self) -> None:
        check_question(self.question)
        for size in self.delta_x:
            checked_window(self.question, size)
        if not self.delta_x and (self.small_n or self.density):
            raise BrwtipError(f"{'--small-n' if self.small_n else '--density'} needs --delta")
        checked_small_n(max(self.small_n, self.gaps, 1))
        cost_of([self]).check("these exact values")


@lru_cache(maxsize=4096)  # a plan asks several times
def _pack_seconds(question: Question, size: float) -> float:
    """Of one run of the implicit scheme at fineness 1."""
    width = size * question.model.gamma0 / math.sqrt(2)
    e_folds = 40 if question.is_limit else math.log1p(question.steps * question.walk.log_growth(0))
    tail = reach_of(question).tail_e_folds(size)
    nodes = 130 + 2 * width + 3 * e_folds + 24 * tail
    steps = 130 + 3.1 * width + 18 * e_folds + 20 * tail
    return _SECONDS_A_PACK * nodes * steps + reach_of(question).start_seconds


def _packs(request: Request, size: float) -> float:
    """For one window, in runs at fineness 1. The law in a wide one needs more values of λ."""
    growth = size * request.question.model.gamma0
    law = (8 + 11 * growth / (growth + 150)) * (request.log_moments or request.density)
    return 10 * request.means + law + 2.5 * (request.small_n + 1) * bool(request.small_n)


def _stepwise_seconds(question: Question, size: float) -> float:
    """Of the recursion for the means, or for the ancestor."""
    sites = row_sites(question.problem) + question.sites_within(size)
    out_of_cache = 1 + sites / 20_000
    return question.steps * (4e-6 + 2e-9 * sites * out_of_cache) * question.walk.prices.step


def _unshared(request: Request) -> Cost:
    """All but the implicit scheme's runs for the windows."""
    question, reach, widest = (
        request.question,
        reach_of(request.question),
        max(request.delta_x or [0]),
    )
    seconds, memory = _SECONDS_A_READOUT * len(request.delta_x), 0.05 * widest
    by_steps = not reach.is_smooth or (request.ancestor and reach.has_recursion)
    if by_steps or (reach.uses_table and question.conditioned and request.ln_p_tail):
        table = table_cost(question.problem)
        seconds += table.seconds - STARTUP_SECONDS
        memory += table.memory_mb - _BASE_MEMORY_MB + 4e-3 * row_sites(question.problem) * by_steps
    if request.ancestor:
        seconds += _stepwise_seconds(question, 0) if by_steps else 1
    gap_windows = reach.gap_windows * bool(request.gaps)
    if reach.is_smooth:
        packs = gap_windows * _packs(Request(question, small_n=request.gaps), _GAP_WINDOW)
        seconds += packs * _pack_seconds(question, _GAP_WINDOW)
    else:
        # A complex λ costs as much as four real ones, and each p_n takes two.
        law = (45 if question.conditioned else 35) * (request.log_moments or request.density)
        lanes = len(request.delta_x) * (law + 8 * request.small_n) + gap_windows * 8 * request.gaps
        seconds += 1.6 * lanes * replay_seconds(question.problem)
        seconds += _stepwise_seconds(question, widest) * request.means
    return Cost(seconds, memory, 0.01 + 0.01 * len(request.delta_x) * request.density)


def cost_of(requests: Iterable[Request]) -> Cost:
    """Of one process that answers them all."""
    parts, sharing = [], defaultdict[object, list[tuple[float, float]]](list)
    for request in requests:
        parts.append(_unshared(request))
        question, reach = request.question, reach_of(request.question)
        for size in request.delta_x if reach.is_smooth else ():
            run = question.model if reach.shares_runs else question, size, request.means
            sharing[run].append((_packs(request, size), _pack_seconds(question, size)))
    seconds = STARTUP_SECONDS + sum(part.seconds for part in parts)
    for runs in sharing.values():
        packs, each = map(max, zip(*runs, strict=True))
        seconds += packs * each * len(runs) ** 0.15  # a further question needs a few λ of its own
    memory = _BASE_MEMORY_MB + max((part.memory_mb for part in parts), default=0)
    return Cost(seconds, memory, sum(part.disk_mb for part in parts))


def check_recursion(question: Question) -> None:
    """For a question that the implicit scheme was to answer."""
    problem = question.problem
    memory = table_cost(problem).memory_mb + 4e-3 * row_sites(problem)
    Cost(_stepwise_seconds(problem, 0), memory, 0).check("these exact values")
