"""What an exact quantity declares, what is asked of the solver, and what that will cost.

Times are for the core that `brwtip.problem.cost` assumes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from brwtip.problem.cost import (
    BASE_MEMORY_MB,
    STARTUP_SECONDS,
    Cost,
    likely_needs_untilted_rows,
    replay_seconds,
    row_sites,
    table_cost,
)
from brwtip.problem.question import Question
from brwtip.solver.applicability import (
    check_question,
    checked_window,
    shares_runs,
    tail_e_folds,
    uses_implicit_scheme,
)
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import whole_number

MAX_COUNT = 1000
_SECONDS_A_PACK = 40e-9  # of the implicit scheme, for one node and step
_SECONDS_A_START = 3e-3  # of one of its runs
_SECONDS_A_READOUT = 0.01  # of one question and window
_TYPICAL_WINDOW = 5


class Effort(NamedTuple):
    """The work that a quantity takes: at one window, if it depends on one."""

    packs: float = 0  # runs of the implicit scheme at fineness 1, where that applies
    replays: float = 0  # or else values of λ, for each of which the recursion is gone through
    passes: float = 0  # of the recursion's adjoint, each of which serves all windows
    tables: float = 0


class Quantity(NamedTuple):
    """Declared on the method of `Exact` that gives it. From that follow the verb's flag, the
    datasets of a file, what a study can ask for, and the columns of its tables."""

    key: str  # by which it is asked for; with dashes, its flag
    datasets: tuple[str, ...]  # one for each thing that the method returns
    effort: Callable[[Question, float, int], Effort]  # from the window and the count, if any
    help: str = ""  # of its flag. Without one, the verb always computes it
    by_window: bool = False  # the method's first argument is delta_x
    is_counted: bool = False  # its last argument is the flag's number
    has_points: bool = False  # the first dataset is where the second is given, and has no error
    headings: tuple[str, ...] = ()  # for a report, if it is one number for each window
    by_default: bool = False  # its flag is on unless it is turned off
    name: str = ""  # of the method


def checked_count(count: object) -> int:
    try:
        if 1 <= (number := whole_number(count)) <= MAX_COUNT:
            return number
    except ValueError:
        pass
    raise BrwtipError(
        f"exact p_n and gaps go up to a whole number from 1 to {MAX_COUNT}, not {count!r}"
    )


class Request(NamedTuple):
    """The quantities that are wanted for one question, each with its count."""

    question: Question
    delta_x: tuple[float, ...] = ()
    wanted: tuple[tuple[Quantity, int], ...] = ()

    def written(self) -> dict[str, Any]:
        """As JSON can hold it."""
        windows = {"delta_x": self.delta_x} if self.delta_x else {}
        keys = {quantity.key: count for quantity, count in self.wanted}
        return {"question": self.question.model_dump(), **windows, **keys}

    def check(self) -> None:
        check_question(self.question)
        for size in self.delta_x:
            checked_window(self.question, size)
        for quantity, count in self.wanted:
            checked_count(int(count))
            if quantity.by_window and quantity.help and not (self.delta_x or quantity.by_default):
                raise BrwtipError(f"--{quantity.key.replace('_', '-')} needs --delta")
        cost_of([self]).check("these exact values")

    def efforts(self) -> dict[tuple[object, float], Effort]:
        """By kind of work and window. Quantities that name one function share their work."""
        return {
            (quantity.effort, size): quantity.effort(self.question, size, count)
            for quantity, count in self.wanted
            for size in (self.delta_x if quantity.by_window else [_TYPICAL_WINDOW])
        }


@lru_cache(maxsize=4096)  # a plan asks several times
def _pack_seconds(question: Question, size: float) -> float:
    """Of one run of the implicit scheme at fineness 1."""
    width = size * question.model.gamma0 / math.sqrt(2)
    e_folds = 40 if question.is_limit else math.log1p(question.steps * question.walk.log_growth(0))
    tail = tail_e_folds(question, size)
    nodes = 130 + 2 * width + 3 * e_folds + 24 * tail
    steps = 130 + 3.1 * width + 18 * e_folds + 20 * tail
    return _SECONDS_A_PACK * nodes * steps + _SECONDS_A_START


def recursion_cost(question: Question, size: float = 0) -> Cost:
    """Of one pass of the adjoint."""
    sites = row_sites(question) + question.sites_within(size)
    out_of_cache = 1 + sites / 20_000
    seconds = question.steps * (4e-6 + 2e-9 * sites * out_of_cache) * question.walk.prices.step
    return Cost(seconds, table_cost(question).memory_mb + 4e-3 * row_sites(question), 0)


def _by_scheme(question: Question) -> bool:
    return uses_implicit_scheme(question) and not likely_needs_untilted_rows(question)


def _unshared(request: Request) -> Cost:
    """All but the implicit scheme's runs."""
    question, efforts, widest = request.question, request.efforts(), max(request.delta_x or [0])
    seconds, memory = _SECONDS_A_READOUT * len(request.delta_x), float(BASE_MEMORY_MB)
    passes = sum({kind: effort.passes for (kind, _), effort in efforts.items()}.values())
    replays = 0 if _by_scheme(question) else sum(effort.replays for effort in efforts.values())
    if passes or replays or any(effort.tables for effort in efforts.values()):
        table, one_pass = table_cost(question), recursion_cost(question, widest)
        seconds += table.seconds - STARTUP_SECONDS + passes * one_pass.seconds
        refining = 1 if question.walk.has_sites else 2.5  # the raw rows of bbm are on a grid
        seconds += 1.6 * refining * replays * replay_seconds(question)
        memory = (one_pass if passes or replays else table).memory_mb
    laws = sum(quantity.by_window and quantity.has_points for quantity, _ in request.wanted)
    return Cost(seconds, memory + 0.05 * widest, 0.01 + 0.01 * len(request.delta_x) * laws)


def cost_of(requests: Iterable[Request]) -> Cost:
    """Of one process that answers them all."""
    parts, sharing = [], defaultdict[object, list[tuple[float, float]]](list)
    for request in requests:
        parts.append(_unshared(request))
        question = request.question
        for (kind, size), effort in request.efforts().items() if _by_scheme(question) else ():
            run = question.model if shares_runs(question) else question, kind, size
            sharing[run].append((effort.packs, _pack_seconds(question, size)))
    seconds = STARTUP_SECONDS + sum(part.seconds for part in parts)
    for runs in sharing.values():
        packs, each = map(max, zip(*runs, strict=True))
        seconds += packs * each * len(runs) ** 0.15  # a further question needs a few λ of its own
    memory = max((part.memory_mb for part in parts), default=BASE_MEMORY_MB)
    return Cost(seconds, memory, sum(part.disk_mb for part in parts))
