"""The recursion as a `Method`, which is how `refinement.py` and the rest of the solver see it.

The work is done in `generating.py` and `adjoint.py`. This module builds their FKPP tables, converts
between the model's units and sites, and states the error. See docs/exact.md, "Errors".
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from brwtip.fkpp.building import build_table
from brwtip.fkpp.rows import SATURATED_WITHIN
from brwtip.fkpp.table import Table
from brwtip.fkpp.untilted import LEAST_LOG_PROBABILITY, untilted_table
from brwtip.problem.question import Question
from brwtip.solver.checks import check_equal
from brwtip.solver.method import RARE_MEAN, Bounded, Method, OutOfRange, WindowOf
from brwtip.solver.recursion.adjoint import log_mean_counts, single_ancestor_law
from brwtip.solver.recursion.generating import weighted_tip_law
from brwtip.solver.untilted.method import UntiltedMethod
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values

_CUTS = 30  # All the cuts of the rows together err by at most this many times a single one.
_ROUNDING = 1e-14  # the rounding error of one step
_COVERED_FACTOR = 6  # Up to this exp(γ0 δx), `noise` also covers the error of ln <n>.
_STEEP_ABOVE = 4  # Above this γ0 δx, ln <n> comes from untilted rows, which are slower.
_ROUGH_MEAN_ERROR = 1e-6  # So does a weighted mean whose error would be larger than this.
_WORST_MEAN_ERROR = 1e-2  # A value of ln <n> with a larger error is refused.


class Recursion(Method):
    """Solves a question for a walk on sites by taking every one of its steps. There is no grid."""

    lanes = 1

    def __init__(self, question: Question, window_of: WindowOf = Window) -> None:
        self._question = question
        self.window_of = window_of
        self._log_means = np.empty(0)  # ln of each site's mean count, in the widest window so far
        self._totals_at_one: dict[int, complex] = {}  # the computed E[λ^n] at λ = 1, by span

    @cached_property
    def _table(self) -> Table:
        return build_table(self._question)

    @cached_property
    def noise(self) -> float:
        """The error from cutting the rows, plus that of rounding, which adds up over the steps.

        A row is cut where u is within 1e-10 of the survival probability. That matters more if the
        survival probability is small, or if the condition has a small share of P(X ≥ Xmin), as a
        fixed tip does.
        """
        table, question = self._table, self._question
        share = table.final.share(question.floor, question.ceiling)
        cuts = _CUTS * SATURATED_WITHIN / (share * table.checkpoints[-1].survival)
        return cuts + _ROUNDING * question.steps * (1 + abs(table.frame.log_growth))

    def ln_p_tail(self) -> float:
        return self._table.log_p_tail

    def tip_law(self) -> tuple[Floats, Floats]:
        sites, law = weighted_tip_law(self._table, np.array([-math.inf]))
        return self._table.position(sites), law

    def ancestor_law(self) -> tuple[Floats, Floats]:
        question, table = self._question, self._table
        if question.condition.is_free:
            median = float(table.position(table.mark))
            table = build_table(Question(model=question.model, T=question.T, xmin=median))
        alone = single_ancestor_law(table)
        return np.arange(len(alone), dtype=float) * question.walk.dt, alone

    def _log_weights(self, size: float) -> Floats:
        """Return ln φ on each site of the window."""
        return self.window_of(size).log_site_weights(int(self._question.sites_within(size)))

    def _ln_mean_of(self, log_weights: Floats) -> float:
        """Return ln <S> for these weights by site. One pass serves every narrower window too."""
        span = len(log_weights) - 1
        if span >= len(self._log_means):
            self._log_means = log_mean_counts(build_table(self._question, lead=span), span)
        return float(np.logaddexp.reduce(log_weights + self._log_means[: span + 1]))

    def ln_mean_n(self, size: float) -> float:
        return self._ln_mean_of(self._log_weights(size))

    def _weight_gain(self, size: float) -> float:
        """Return the factor by which the weight magnifies the relative error of a mean count.

        That error is known for whole windows. A weight that never rises with the depth is a sum of
        windows, and so has the same relative error. Any other weight has at most the absolute error
        of the least such weight above it.
        """
        log_weights = self._log_weights(size)
        above = np.maximum.accumulate(log_weights[::-1])[::-1]
        if (above == log_weights).all():
            return 1
        return math.exp(min(self._ln_mean_of(above) - self._ln_mean_of(log_weights), 700))

    def bounded_ln_mean_n(self, size: float) -> Bounded:
        """Return ln <n> and its error, from untilted rows if the front is steep.

        The site behind the tip's usual one holds exp(γ0 δx) times as many particles, and so the
        error of the rows' cut grows in proportion to that factor. Untilted rows are not cut there.
        Nor do they leave out the rare realizations that a steeply rising weight may favour. Where
        they cannot serve, the larger error is stated.
        """
        tilt = self._question.walk.critical_tilt
        if tilt > _STEEP_ABOVE and self._untilted:
            with suppress(OutOfRange):
                return self._untilted.bounded_ln_mean_n(size)
        error = self.noise * max(math.exp(tilt) / _COVERED_FACTOR, 1)
        if error > _WORST_MEAN_ERROR:
            raise OutOfRange(
                f"this law's front is too steep (γ0 dx = {tilt:.3g}) for the exact solver to give "
                "<n> at so long a time, so wide a window or so unlikely a tip"
            )
        gain = self._weight_gain(size)
        if gain > 1 and gain * error > _ROUGH_MEAN_ERROR and self._untilted:
            with suppress(OutOfRange):
                return self._untilted.bounded_ln_mean_n(size)
        if gain * error > _WORST_MEAN_ERROR:
            raise OutOfRange(RARE_MEAN)
        return Bounded.of(self.ln_mean_n(size), gain * error)

    @cached_property
    def _untilted(self) -> UntiltedMethod | None:
        """The method on untilted rows, or None if those cannot hold this question.

        They are cut at tiny values, which rules out a very unlikely tip and a very long time.
        """
        question, log_p = self._question, self._table.log_p_tail
        lead = -log_p / question.walk.critical_tilt  # about how many sites the tip is ahead
        if log_p > LEAST_LOG_PROBABILITY and question.walk.fits_untilted_rows(question.steps, lead):
            return UntiltedMethod(untilted_table(question), window_of=self.window_of)
        return None

    def generating(self, size: float, arguments: Values) -> Values:
        span = int(self._question.sites_within(size))
        window = self.window_of(size)

        def total(argument: complex) -> complex:
            log_complements = window.on_sites(span, np.array([argument]))[:, 0]
            _, by_site = weighted_tip_law(self._table, log_complements)
            return by_site.sum()

        # Dividing by the total for λ = 1, which has the same cuts, cancels most of their error.
        if span not in self._totals_at_one:
            self._totals_at_one[span] = total(-math.inf)
            check_equal("E[λ^n] must be 1 at λ = 1", self._totals_at_one[span], 1, self.noise)
        return np.array([total(each) / self._totals_at_one[span] for each in arguments])
