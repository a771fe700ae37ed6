"""What can be asked of the solver, what a command or a study does ask, and what that will cost.

`exact.py` declares each `Quantity`. The command `brwtip exact` and a study's plan collect the
wanted ones in a `Request`, which `run/exact.py` answers. Plans call `cost_of`, so this module
imports no kernel.

The numbers in the cost formulas are empirical. Times are for the core that `brwtip.problem.cost`
assumes.
"""

import math
import sys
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
from brwtip.solver.lambdas import log_rates
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import whole_number

MAX_COUNT = 1000  # the largest n of a p_n, and the most gaps
_SECONDS_PER_NODE_STEP = 40e-9  # the implicit scheme's time for one node, step and SIMD vector of λ
_SECONDS_PER_START = 3e-3  # the time to start one run of the implicit scheme
_SECONDS_PER_READOUT = 0.01  # the time to read out one question at one window
_TYPICAL_WINDOW = 5  # the Δx at which a quantity without a window is priced


class Effort(NamedTuple):
    """The work that a quantity takes. If the quantity depends on a window, this is for one."""

    implicit_runs: float = 0  # runs of the implicit scheme at fineness 1, if that scheme applies
    replays: float = 0  # if it does not, values of λ, each of which takes every step from 0 to T
    adjoint_passes: float = 0  # passes of the recursion's adjoint, each of which serves all windows
    tables: float = 0  # 1 if an FKPP table is needed even without replays or passes


class Quantity(NamedTuple):
    """The declaration of an exact quantity, made on the method of `Exact` that computes it.

    The flags of `brwtip exact`, the datasets of a file, what a study can ask for, and the columns
    of its tables all follow from these declarations.
    """

    key: str  # the name by which it is asked for; with dashes, the name of its flag
    datasets: tuple[str, ...]  # a dataset's name for each thing that the method returns
    effort: Callable[[Question, float, int], Effort]  # the work, from the question, Δx and count
    help: str = ""  # its flag's help; without one, the command computes it whenever it can
    by_window: bool = False  # whether the method's first argument is delta_x
    is_counted: bool = False  # whether the flag takes a count, which is the method's last argument
    has_points: bool = False  # whether the first dataset is the second's abscissa, without errors
    headings: tuple[str, ...] = ()  # a report's heading for each dataset of one number a window
    by_default: bool = False  # whether the flag is on unless it is turned off
    needs_whole_numbers: bool = False  # whether it is refused for a weighted sum
    # the further work that it may take for a weighted sum, in the form of `effort`
    weighted_effort: Callable[[Question, float, int], Effort] | None = None
    takes_lambdas: bool = False  # whether it is computed at a request's `ln_complements`, if any
    name: str = ""  # the name of the method of `Exact`


def checked_count(count: object) -> int:
    """Return the number of p_n or of gaps as an int. Raise a BrwtipError if it is not allowed."""
    try:
        number = whole_number(count)
        if 1 <= number <= MAX_COUNT:
            return number
    except ValueError:
        pass
    raise BrwtipError(
        f"exact p_n and gaps go up to a whole number from 1 to {MAX_COUNT}, not {count!r}"
    )


class Request(NamedTuple):
    """The quantities that are wanted for one question."""

    question: Question
    delta_x: tuple[float, ...] = ()  # the windows, for the quantities that depend on one
    wanted: tuple[tuple[Quantity, int], ...] = ()  # each quantity with its count, or with True
    beta: float | None = None  # if given, windows hold the sum of e^(-βd) in place of the count
    ln_complements: tuple[float, ...] = ()  # the values of ln(1 - λ) for the generating function

    def written(self) -> dict[str, Any]:
        """Return the request as a dictionary that JSON can hold, with the keys of `request_for`.

        The names of a study's files are made from it, so a key that is not used is left out.
        """
        windows = {"delta_x": self.delta_x} if self.delta_x else {}
        keys: dict[str, Any] = {
            quantity.key: count for quantity, count in self.wanted if not quantity.takes_lambdas
        }
        if self.beta is not None:
            keys["beta"] = self.beta
        if self.ln_complements:
            keys["ln_complements"] = self.ln_complements
        return {"question": self.question.model_dump(), **windows, **keys}

    def check(self) -> None:
        """Raise a BrwtipError if the request is invalid, out of range or too costly."""
        check_question(self.question)
        for size in self.delta_x:
            checked_window(self.question, size)
        self._check_weight()
        log_rates(ln_complements=self.ln_complements)
        if self.ln_complements and not self.delta_x:
            raise BrwtipError("the generating function needs --delta")
        for quantity, count in self.wanted:
            if quantity.is_counted:
                checked_count(int(count))
            is_opt_in = bool(quantity.help) and not quantity.by_default
            if is_opt_in and quantity.by_window and not self.delta_x:
                raise BrwtipError(f"--{quantity.key.replace('_', '-')} needs --delta")
        cost_of([self]).check("these exact values")

    def _check_weight(self) -> None:
        """Raise a BrwtipError if there is a `beta` that does not suit the rest of the request."""
        if self.beta is None:
            return
        if not math.isfinite(self.beta):
            raise BrwtipError(f"beta must be a finite number, not {self.beta}")
        if not self.delta_x:
            raise BrwtipError("--beta needs --delta")
        if -self.beta * max(self.delta_x) > math.log(sys.float_info.max):
            raise BrwtipError(
                f"with beta={self.beta:g}, the weight at the depth {max(self.delta_x):g} is not "
                "finite in double precision; raise beta or lower delta_x"
            )
        for quantity, _ in self.wanted:
            if quantity.needs_whole_numbers:
                raise BrwtipError(
                    f"--{quantity.key.replace('_', '-')} needs whole numbers of particles, so it "
                    "cannot be combined with --beta"
                )

    def efforts(self) -> dict[tuple[object, float], Effort]:
        """Return the work to be done, keyed by the kind of work and the window's size.

        The kind is the quantity's `effort` function. Quantities that declare the same function
        share their work, so it is counted once.
        """
        return {
            (effort, size): effort(self.question, size, count)
            for quantity, count in self.wanted
            for effort in (quantity.effort, None if self.beta is None else quantity.weighted_effort)
            if effort
            for size in (self.delta_x if quantity.by_window else [_TYPICAL_WINDOW])
        }


@lru_cache(maxsize=4096)  # A plan asks several times.
def _implicit_run_seconds(question: Question, size: float) -> float:
    """Return the time of one run of the implicit scheme at fineness 1."""
    width = size * question.model.gamma0 / math.sqrt(2)  # Δx in bbm's units
    if question.is_limit:
        log_time = 40.0  # This stands for the finite time at which a run for T = inf stops.
    else:
        log_time = math.log1p(question.steps * question.walk.log_growth(0))
    tail = tail_e_folds(question, size)
    nodes = 130 + 2 * width + 3 * log_time + 24 * tail
    steps = 130 + 3.1 * width + 18 * log_time + 20 * tail
    return _SECONDS_PER_NODE_STEP * nodes * steps + _SECONDS_PER_START


def recursion_cost(question: Question, size: float = 0) -> Cost:
    """Return the cost of one pass of the recursion's adjoint, for windows up to this size."""
    sites = row_sites(question) + question.sites_within(size)
    out_of_cache = 1 + sites / 20_000  # Wide rows are slower for each site.
    seconds = question.steps * (4e-6 + 2e-9 * sites * out_of_cache) * question.walk.prices.step
    return Cost(seconds, table_cost(question).memory_mb + 4e-3 * row_sites(question), 0)


def _is_likely_implicit(question: Question) -> bool:
    """Return whether the implicit scheme applies, and untilted rows are unlikely to replace it."""
    return uses_implicit_scheme(question) and not likely_needs_untilted_rows(question)


def _unshared_cost(request: Request) -> Cost:
    """Return the cost of a request without the implicit scheme's runs, which requests can share."""
    question = request.question
    efforts = request.efforts()
    widest = max(request.delta_x or [0])
    # A pass serves all windows, so it counts once for each kind of work.
    passes_by_kind = {kind: effort.adjoint_passes for (kind, _), effort in efforts.items()}
    passes = sum(passes_by_kind.values())
    replays = 0 if _is_likely_implicit(question) else sum(each.replays for each in efforts.values())

    seconds = _SECONDS_PER_READOUT * len(request.delta_x)
    memory_mb = float(BASE_MEMORY_MB)
    if passes or replays or any(effort.tables for effort in efforts.values()):
        table = table_cost(question)
        one_pass = recursion_cost(question, widest)
        seconds += table.seconds - STARTUP_SECONDS + passes * one_pass.seconds
        # The solver's untilted rows are quicker than the table's, since they keep to a band. Those
        # of bbm are on a grid, which has to be refined.
        each = 0.3 if likely_needs_untilted_rows(question) else 1.6
        refining = 1 if question.walk.has_sites else 1.25
        seconds += each * refining * replays * replay_seconds(question)
        memory_mb = one_pass.memory_mb if passes or replays else table.memory_mb
    curves = [each for each, _ in request.wanted if each.by_window and each.has_points]
    disk_mb = 0.01 + 0.01 * len(request.delta_x) * len(curves)
    return Cost(seconds, memory_mb + 0.05 * widest, disk_mb)


def cost_of(requests: Iterable[Request]) -> Cost:
    """Return the cost of one process that answers all the requests."""
    unshared = []
    # Each group of questions that share their runs of the implicit scheme has an entry, which lists
    # the number of runs that each question needs, and the seconds of one.
    groups = defaultdict[object, list[tuple[float, float]]](list)
    for request in requests:
        unshared.append(_unshared_cost(request))
        question = request.question
        if not _is_likely_implicit(question):
            continue
        for (kind, size), effort in request.efforts().items():
            owner: object = question.model if shares_runs(question) else question
            if request.beta is not None:  # A weighted solver shares no runs.
                owner = question, request.beta
            run_seconds = _implicit_run_seconds(question, size)
            groups[owner, kind, size].append((effort.implicit_runs, run_seconds))
    seconds = STARTUP_SECONDS + sum(cost.seconds for cost in unshared)
    for group in groups.values():
        most_runs, longest_run = map(max, zip(*group, strict=True))
        # The small power is there because each further question needs a few λ of its own.
        seconds += most_runs * longest_run * len(group) ** 0.15
    memory_mb = max((cost.memory_mb for cost in unshared), default=BASE_MEMORY_MB)
    return Cost(seconds, memory_mb, sum(cost.disk_mb for cost in unshared))
