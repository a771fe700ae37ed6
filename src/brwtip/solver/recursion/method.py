"""The recursion behind the solver's interface."""

import math
from functools import cached_property

import numpy as np

from brwtip.fkpp.building import build_table
from brwtip.fkpp.rows import SATURATED_WITHIN
from brwtip.fkpp.table import Table
from brwtip.problem.question import Question
from brwtip.solver.checks import check_equal
from brwtip.solver.method import Method
from brwtip.solver.recursion.adjoint import log_mean_counts, single_ancestor_law
from brwtip.solver.recursion.generating import weighted_tip_law
from brwtip.support.arrays import Floats, Values

_CUTS = 30  # the most that many cuts amount to, in units of one
_ROUNDING = 1e-14  # in a step


class Recursion(Method):
    lanes = 1

    def __init__(self, question: Question) -> None:
        self._question = question
        self._log_means = np.empty(0)
        self._wholes: dict[int, complex] = {}

    @cached_property
    def _table(self) -> Table:
        return build_table(self._question)

    @cached_property
    def noise(self) -> float:
        """Rows are cut where u is within 1e-10 of its plateau, which weighs the more, the smaller
        the plateau and the share of it that a fixed tip has. Rounding adds up over the steps."""
        table, question = self._table, self._question
        share = table.final.share(question.floor, question.ceiling)
        cuts = _CUTS * SATURATED_WITHIN / (share * table.checkpoints[-1].survival)
        return cuts + _ROUNDING * question.steps * (1 + abs(table.frame.log_growth))

    def ln_p_tail(self) -> float:
        return self._table.log_p_tail

    def tip_law(self) -> tuple[Floats, Floats]:
        sites, law = weighted_tip_law(self._table, 0, -math.inf)
        return self._table.position(sites), law

    def ancestor_law(self) -> tuple[Floats, Floats]:
        question, marked = self._question, self._table
        if question.condition.is_free:
            mark = float(marked.position(marked.mark))
            marked = build_table(Question(model=question.model, T=question.T, xmin=mark))
        alone = single_ancestor_law(marked)
        return np.arange(len(alone), dtype=float) * question.walk.dt, alone

    def ln_mean_n(self, size: float) -> float:
        """One pass serves every narrower window too."""
        if (span := int(self._question.sites_within(size))) >= len(self._log_means):
            self._log_means = log_mean_counts(build_table(self._question, lead=span), span)
        return float(self._log_means[span])

    def generating(self, size: float, log_complements: Values) -> Values:
        def total(log_complement: complex) -> complex:
            return weighted_tip_law(self._table, span, log_complement)[1].sum()

        # Dividing by λ = 1, with the same cuts, cancels most of their error.
        if (span := int(self._question.sites_within(size))) not in self._wholes:
            self._wholes[span] = total(-math.inf)
            check_equal("E[λ^n] must be 1 at λ = 1", self._wholes[span], 1, self.noise)
        return np.array(
            [total(log_complement) / self._wholes[span] for log_complement in log_complements]
        )
