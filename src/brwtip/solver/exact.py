"""The exact solver's public face."""

import math
from functools import cached_property

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.table import Table, build_table, with_xmin
from brwtip.physics.problem import Problem
from brwtip.physics.spec import Spec
from brwtip.solver.ancestor import single_ancestor_law
from brwtip.solver.distribution import leader_depth_law, log_moments, small_count_law
from brwtip.solver.generating import weighted_tip_law
from brwtip.solver.means import log_mean_counts


class Exact:
    """Exact values for one lattice problem. Each is computed when it is asked for."""

    def __init__(self, problem: Problem) -> None:
        if problem.continuous:
            raise BrwtipError("the exact solver needs the lattice; approach bbm with a small dx")
        self._problem = with_xmin(problem)
        self._log_means = np.empty(0)

    @cached_property
    def _table(self) -> Table:
        return build_table(self._problem)

    def _span(self, delta_x: float) -> int:
        checked = Spec(**dict(self._problem), delta_x=(delta_x,))
        return int(checked.sites_within(checked.delta_x[0]))

    @property
    def xmin(self) -> float | None:
        return self._problem.xmin

    @property
    def ln_p_tail(self) -> float:
        """ln P(X ≥ Xmin)."""
        return self._table.log_p_tail

    def tip_law(self) -> tuple[Floats, Floats]:
        """Positions, and the probability that the tip is there."""
        sites, law = weighted_tip_law(self._table, 0, -math.inf)
        return self._table.position(sites), law

    def ln_mean_n(self, delta_x: Floats | list[float] | float) -> Floats:
        """ln <n>, for any number of windows in one pass."""
        spans = np.vectorize(self._span, otypes=[int])(delta_x)
        if (widest := int(spans.max(initial=0))) >= len(self._log_means):
            self._log_means = log_mean_counts(build_table(self._problem, lead=widest), widest)
        return self._log_means[spans]

    def ln_n_moments(self, delta_x: float, ln_mean_n: float | None = None) -> tuple[float, float]:
        """The mean and standard deviation of ln n. A known ln <n> saves one pass."""
        log_mean = float(self.ln_mean_n(delta_x) if ln_mean_n is None else ln_mean_n)
        return log_moments(self._table, self._span(delta_x), log_mean)

    def p_n(self, delta_x: float, largest: int = 6) -> Floats:
        """P(n = 1), ..., P(n = largest)."""
        return small_count_law(self._table, self._span(delta_x), largest)

    def gaps(self, ranks: int = 6) -> tuple[Floats, Floats]:
        """The mean gaps behind the first `ranks` particles; and P(first gap > i dx) by i."""
        law = leader_depth_law(self._table, ranks)
        return np.diff(law.sum(axis=0), prepend=0) * self._problem.walk.dx, law[:, 0]

    def ancestor_law(self) -> tuple[Floats, Floats]:
        """Times t, and the probability that the particles at or beyond Xmin have a common
        ancestor at t. Without Xmin, those beyond the tip's median, if any."""
        marked = self._table
        if self.xmin is None:
            mark = float(marked.position(marked.mark))
            marked = build_table(Problem(model=self._problem.model, T=self._problem.T, xmin=mark))
        alone = single_ancestor_law(marked)
        return np.arange(len(alone), dtype=float) * self._problem.walk.dt, alone
