"""The error of the table that steers the trees of BBM, measured by refining its grid.

See docs/verification.md, "Trees of BBM".
"""

import math

import numpy as np

from brwtip.fkpp.continuous.splines import Splines, instant_at, log_odds, place_with, remainder
from brwtip.fkpp.continuous.table import continuous_table
from brwtip.problem.question import Question
from brwtip.verify.comparisons import Score, Scores

STATED_ERROR = 1e-4  # The docs promise that `table_error` is under this.
_TIMES = 60  # The tables are compared at this many times, evenly spaced in ln τ.
_EARLIEST = 1e-6  # This is the first of them.
# At each time they are compared at the places with these values of ψ = ln[u / (1 - u)].
_LOG_ODDS = np.linspace(-30, 10, 37)


def _logarithms(splines: Splines, tau: float, y: float) -> list[float]:
    """Return ψ and the remainders of ln u and of the tip's log density, at one time and place."""
    instant = instant_at(splines, tau)
    guides = (remainder(splines.grid, each, instant, y) for each in (splines.tail, splines.density))
    return [log_odds(splines, instant, y)[0], *(value for value, _ in guides)]


def table_error(question: Question) -> float:
    """Return the largest change in any logarithm of a question's table, if its grid is halved."""
    table, finer = continuous_table(question), continuous_table(question, refinement=2)
    changes = []
    for tau in np.geomspace(_EARLIEST, table.units.time, _TIMES):
        instant = instant_at(table.splines, tau)
        y = instant.front
        for odds in _LOG_ODDS:
            y = place_with(table.splines, instant, odds, y)
            coarse, fine = (_logarithms(each.splines, tau, y) for each in (table, finer))
            changes.append(np.subtract(coarse, fine))
    return float(abs(np.array(changes)).max())


def against_finer_table(question: Question, delta_x: float) -> Scores:
    """Yield a score that is infinite if the table's error is above `STATED_ERROR`, and else 0.

    The table does not depend on the window, so `delta_x` is ignored.
    """
    error = table_error(question)
    yield Score("change on refining", error, 0, 0.0 if error <= STATED_ERROR else math.inf)
