"""The law of a free tip, in one object."""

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

_AHEAD_E_FOLDS = 60  # of the right tail, that are read from rows without a tilt


class Front:
    """The law of a free tip X at one time.

    Attributes:
        median: on a lattice, the first site that X does not pass with probability 1/2 or more.
        mean: of X. If particles can die, this and the other two are given that some are alive.
        sd: the standard deviation of X.

    >>> import brwtip
    >>> round(brwtip.front(100, model="bbm").sd, 2)
    2.55
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        positions, law = solvers_for([question], is_watched=True)[0].tip_law()
        law, cell = law / law.sum(), 0 if question.walk.has_sites else positions[1] - positions[0]
        self.mean = float(positions[0] + (positions - positions[0]) @ law)
        self.sd = math.sqrt((positions - self.mean) ** 2 @ law - cell**2 / 12)  # Sheppard's term
        below = np.cumsum(law)
        middle = int(np.argmax(below >= 0.5 - 1e-12))
        self.median = float(positions[middle] + cell * (0.5 - (below[middle] - 0.5) / law[middle]))

    def __repr__(self) -> str:
        values = f"median {self.median:.12g}, mean {self.mean:.12g}, sd {self.sd:.6g}"
        return f"<Front {self._question.label}: {values}>"

    @cached_property
    def _table(self) -> "UntiltedTable | None":
        """It serves all positions at once, if T is not too long for it."""
        from brwtip.fkpp.untilted import untilted_table

        question, walk = self._question, self._question.walk
        if not walk.fits_untilted_rows(question.steps, _AHEAD_E_FOLDS / walk.typical_tilt):
            return None
        untilted_cost(question).check("these tails")
        with watched(question.label) as activity:
            return untilted_table(question, progress=activity.stage("tails"))

    def _tails(self, x: ArrayLike, key: str) -> Floats:
        from brwtip.fkpp.untilted import LEAST_LOG_PROBABILITY

        question, walk, positions = self._question, self._question.walk, numbers_in(x, "x")
        if question.is_limit or not np.isfinite(positions).all():
            raise BrwtipError("the tails need a finite T, and finite positions x")
        sign, site_of = (1, walk.site_from) if key == "xmin" else (-1, walk.site_up_to)
        end = max(sign * site for site in walk.extremes(question.steps))
        reliable = -_AHEAD_E_FOLDS if sign > 0 and walk.has_front else LEAST_LOG_PROBABILITY
        found, others = np.full(positions.size, -np.inf), {}
        for i, position in enumerate(positions.ravel().tolist()):
            if (site := sign * site_of(position, question.steps)) > end:
                continue
            if (table := self._table) and (walk.has_sites or site <= walk.farthest(question.steps)):
                found[i] = (table.final if sign > 0 else table.mirrored).log_tail(site)
            if not found[i] > reliable:
                others[i] = Question.of(model=question.model, T=question.T, **{key: position})
        solvers = solvers_for(list(others.values()), is_watched=True)
        found[list(others)] = [solver.ln_p_tail for solver in solvers]
        return found.reshape(positions.shape)[()]

    def ln_p_beyond(self, x: ArrayLike) -> Floats:
        """ln P(X ≥ x), to relative accuracy; -inf where no particle can get.

        Args:
            x: a position, or an array of them.

        >>> import brwtip
        >>> brwtip.front(10).ln_p_beyond([20, 101]).round(3)
        array([-13.789,    -inf])
        """
        return self._tails(x, "xmin")

    def ln_p_below(self, x: ArrayLike) -> Floats:
        """ln of the probability that some particle is alive and X ≤ x, down to e^-560.

        Args:
            x: a position, or an array of them.

        >>> import brwtip
        >>> round(float(brwtip.front(10).ln_p_below(2)), 3)
        -5.516
        """
        return self._tails(x, "xmax")
