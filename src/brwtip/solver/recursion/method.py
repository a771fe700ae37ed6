"""The recursion behind the solver's interface."""

import math
from functools import cached_property

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.table import Table, build_table
from brwtip.physics.problem import Problem
from brwtip.solver.method import Method
from brwtip.solver.recursion.ancestor import single_ancestor_law
from brwtip.solver.recursion.generating import weighted_tip_law
from brwtip.solver.recursion.means import log_mean_counts


class Recursion(Method):
    lanes = 1

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._log_means = np.empty(0)

    @cached_property
    def _table(self) -> Table:
        return build_table(self._problem)

    def ln_p_tail(self) -> float:
        return self._table.log_p_tail

    def tip_law(self) -> tuple[Floats, Floats]:
        sites, law = weighted_tip_law(self._table, 0, -math.inf)
        return self._table.position(sites), law

    def ancestor_law(self) -> tuple[Floats, Floats]:
        problem, marked = self._problem, self._table
        if not problem.conditioned:
            mark = float(marked.position(marked.mark))
            marked = build_table(Problem(model=problem.model, T=problem.T, xmin=mark))
        alone = single_ancestor_law(marked)
        return np.arange(len(alone), dtype=float) * problem.walk.dt, alone

    def ln_mean_n(self, size: float) -> float:
        """One pass serves every narrower window too."""
        if (span := int(self._problem.sites_within(size))) >= len(self._log_means):
            self._log_means = log_mean_counts(build_table(self._problem, lead=span), span)
        return float(self._log_means[span])

    def generating(self, size: float, log_gaps: Floats) -> Floats:
        span = int(self._problem.sites_within(size))
        return np.array([weighted_tip_law(self._table, span, gap)[1].sum() for gap in log_gaps])
