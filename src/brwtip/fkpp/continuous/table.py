"""`ContinuousTable`: the solution of the FKPP equation that one question about BBM needs.

It takes about a second to compute at any T, so it is never stored in a file.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from brwtip.fkpp.continuous.grid import Grid
from brwtip.fkpp.continuous.splines import Splines, solved_on
from brwtip.fkpp.continuous.tip import TipRange, tip_quantile
from brwtip.problem.continuous import NaturalUnits, bounds_of, lag_of, natural_units
from brwtip.problem.question import Question

# The grid extends this far beyond the places that the question names. A tip that is drawn from
# 53 random bits lies at most 64 behind them, and a line strays from it by far less than the rest.
_MARGIN = 150
_SIGMAS_AHEAD = 12  # Ahead of the front, the grid also extends by this many times √T.


@dataclass(frozen=True)
class ContinuousTable:
    """The solution u up to the time T, at all the places that a question's particles can visit."""

    question: Question  # Any alpha has already been replaced by xmin.
    splines: Splines

    @cached_property
    def units(self) -> NaturalUnits:
        return natural_units(self.question)

    @cached_property
    def allowed(self) -> TipRange:
        """The final time and the range of the tip, in natural units."""
        return TipRange(self.units.time, *bounds_of(self.question))

    @cached_property
    def mark(self) -> float:
        """The place from which on particles are traced to their common ancestor.

        It is that of Xmin, or the tip's median if the condition has no lower bound. At T = inf,
        final positions are measured from it.
        """
        floor = self.allowed.floor
        return floor if floor > -math.inf else tip_quantile(self.splines, self.allowed, 0.5)


@lru_cache(maxsize=2)  # Many calls in a row often ask the same question.
def _splines(tau: float, behind: float, ahead: float, fineness: int) -> Splines:
    return solved_on(Grid.covering(tau, behind, ahead, fineness), fineness)


def continuous_table(
    question: Question, follows_floor: bool = False, refinement: int = 1
) -> ContinuousTable:
    """Solve the FKPP equation for a question about BBM, and return the table.

    `follows_floor` is as in `lag_of`. `refinement` divides the spacings of the grid, which serves
    to measure the table's error.
    """
    units = natural_units(question)
    lag = lag_of(question, follows_floor)
    ahead = max(bounds_of(question)[0], 0.0) + _SIGMAS_AHEAD * math.sqrt(units.time)
    # At a distance L behind the front, u changes its form over a width of √L. The grid's spacing
    # there is L / 20, and must shrink to resolve that.
    fineness = refinement * max(math.ceil(math.sqrt(lag) / 5), 1)
    splines = _splines(units.time, lag + _MARGIN, ahead + _MARGIN, fineness)
    if question.alpha is None:
        return ContinuousTable(question.question, splines)
    if question.is_limit:
        return ContinuousTable(Question(model=question.model, T=math.inf, xmin=math.inf), splines)
    median = units.position(ContinuousTable(question.free, splines).mark)
    return ContinuousTable(question.at_distance_from(median), splines)
