"""The law of a free tip: `Front`, the object that `brwtip.front` returns.

Its median, mean and spread come from `Exact.tip_law`. Its two tails are read from one table of
untilted rows where that is reliable, and otherwise from one exact solver for each position. See
docs/exact.md, "The front".
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.cost import untilted_cost
from brwtip.problem.question import Question
from brwtip.solver.exact import solvers_for
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import watched
from brwtip.support.validation import numbers_in

if TYPE_CHECKING:
    from brwtip.fkpp.untilted import UntiltedTable

_AHEAD_E_FOLDS = 60  # Ahead of a front, untilted rows are trusted down to a tail of e^-60.


class Front:
    """The law of a free tip X at one time.

    Attributes:
        median: on a lattice, the first site that X does not pass with probability 1/2 or more.
        mean: the mean of X.
        sd: the standard deviation of X.

    If particles can die, all three are conditioned on some being alive.

    >>> import brwtip
    >>> round(brwtip.front(100, model="bbm").sd, 2)
    2.55
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        positions, law = solvers_for([question], is_watched=True)[0].tip_law()
        law = law / law.sum()
        # In a continuum, the positions are the centres of cells of this width.
        cell = 0 if question.walk.has_sites else positions[1] - positions[0]
        self.mean = float(positions[0] + (positions - positions[0]) @ law)
        # Sheppard's correction takes out the variance that comes from grouping into cells.
        self.sd = math.sqrt((positions - self.mean) ** 2 @ law - cell**2 / 12)
        # The median is interpolated within the cell in which the cumulative law reaches 1/2.
        below = np.cumsum(law)
        middle = int(np.argmax(below >= 0.5 - 1e-12))
        self.median = float(positions[middle] + cell * (0.5 - (below[middle] - 0.5) / law[middle]))

    def __repr__(self) -> str:
        values = f"median {self.median:.12g}, mean {self.mean:.12g}, sd {self.sd:.6g}"
        return f"<Front {self._question.label}: {values}>"

    @cached_property
    def _table(self) -> "UntiltedTable | None":
        """The untilted rows, which serve all positions at once; None if T is too long for them."""
        from brwtip.fkpp.untilted import untilted_table

        question, walk = self._question, self._question.walk
        if not walk.fits_untilted_rows(question.steps, _AHEAD_E_FOLDS / walk.typical_tilt):
            return None
        untilted_cost(question).check("these tails")
        with watched(question.label) as activity:
            return untilted_table(question, progress=activity.stage("tails"))

    def _ln_tails(self, x: ArrayLike, key: str) -> Floats:
        """Return ln P(X ≥ x) if `key` is "xmin", or ln P(X ≤ x) if it is "xmax", shaped as x."""
        from brwtip.fkpp.untilted import LEAST_LOG_PROBABILITY

        question, walk = self._question, self._question.walk
        positions = numbers_in(x, "x")
        if question.is_limit or not np.isfinite(positions).all():
            raise BrwtipError("the tails need a finite T, and finite positions x")
        # The lower tail of X is read as the upper tail of -X, so its sites are negated.
        sign, site_of = (1, walk.site_from) if key == "xmin" else (-1, walk.site_up_to)
        last_site = max(sign * site for site in walk.extremes(question.steps))
        least_reliable = -_AHEAD_E_FOLDS if sign > 0 and walk.has_front else LEAST_LOG_PROBABILITY
        found = np.full(positions.size, -np.inf)
        unanswered = {}  # by index, the questions that need a solver of their own
        for i, position in enumerate(positions.ravel().tolist()):
            site = sign * site_of(position, question.steps)
            if site > last_site:
                continue
            table = self._table
            if table and (walk.has_sites or site <= walk.farthest(question.steps)):
                tail = table.final if sign > 0 else table.mirrored
                found[i] = tail.log_tail(site)
            if not found[i] > least_reliable:
                unanswered[i] = Question.of(model=question.model, T=question.T, **{key: position})
        solvers = solvers_for(list(unanswered.values()), is_watched=True)
        found[list(unanswered)] = [solver.ln_p_tail for solver in solvers]
        return found.reshape(positions.shape)[()]  # The index turns a 0-d array into a number.

    def ln_p_beyond(self, x: ArrayLike) -> Floats:
        """Return ln P(X ≥ x), to relative accuracy. It is -inf where no particle can get.

        Args:
            x: a position, or an array of them.

        >>> import brwtip
        >>> brwtip.front(10).ln_p_beyond([20, 101]).round(3)
        array([-13.789,    -inf])
        """
        return self._ln_tails(x, "xmin")

    def ln_p_below(self, x: ArrayLike) -> Floats:
        """Return ln of the probability that some particle is alive and X ≤ x, down to e^-560.

        Args:
            x: a position, or an array of them.

        >>> import brwtip
        >>> round(float(brwtip.front(10).ln_p_below(2)), 3)
        -5.516
        """
        return self._ln_tails(x, "xmax")
