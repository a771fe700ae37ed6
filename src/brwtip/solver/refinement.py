"""Choosing the method that answers a question, and refining its grid until the answer settles.

`Exact` hands each computation to its question's `RefinementSequences`. A refinement sequence is one
method on ever finer grids, its levels. This module imports all three methods, and so their kernels.
See docs/exact.md, "The methods", for the choice among them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from brwtip.fkpp.building import build_table, with_xmin
from brwtip.fkpp.table import tilted_table
from brwtip.fkpp.untilted import UntiltedTable, untilted_table
from brwtip.problem.cost import untilted_cost
from brwtip.problem.question import Question
from brwtip.solver.applicability import (
    check_question,
    has_recursion,
    uses_implicit_scheme,
    uses_table,
)
from brwtip.solver.implicit.method import front_position, implicit_sequences
from brwtip.solver.method import Bounded, Method, NotConverged, Undefined, WindowOf, converged
from brwtip.solver.recursion.method import Recursion
from brwtip.solver.request import recursion_cost
from brwtip.solver.untilted.first_branching import first_branching_law
from brwtip.solver.untilted.method import untilted_sequence
from brwtip.solver.window import Window

Found = TypeVar("Found")
_LN_P_TOLERANCE = 1e-5  # the error that a grid may leave in ln of the condition's probability


class RefinementSequences:
    """The methods that can answer one question, whose alpha is already turned into xmin.

    `implicit` has the levels of the implicit scheme, and is empty where that does not apply.
    `table` is given if untilted rows are to answer. The recursion is set up only when it is first
    needed. All the methods take their windows from `window_of`.
    """

    def __init__(
        self,
        question: Question,
        implicit: Sequence[Method],
        table: UntiltedTable | None = None,
        window_of: WindowOf = Window,
    ) -> None:
        self.question = question
        self.window_of = window_of
        self._implicit = implicit
        self._table = table
        self._untilted = untilted_sequence(table, window_of) if table else []

    def with_windows(self, window_of: WindowOf) -> "RefinementSequences":
        """Return the same methods for other windows. They share no runs with any other question."""
        implicit = implicit_sequences([self.question], window_of)[0] if self._implicit else []
        return RefinementSequences(self.question, implicit, self._table, window_of)

    @cached_property
    def _recursion(self) -> Recursion:
        """The recursion for this question. It is refused if it would take too long."""
        self.question.check_steps()
        recursion_cost(self.question).check("these exact values")
        return Recursion(self.question, self.window_of)

    def refine(
        self, compute: Callable[[Sequence[Method]], Found], prefer_recursion: bool = False
    ) -> Found:
        """Return the result of `compute` on the levels of the method that suits the question.

        Untilted rows, if there are any, answer alone. Otherwise the implicit scheme does, where it
        applies. The recursion takes its place, if it can, when it is preferred or when the implicit
        scheme does not converge.
        """
        if self._untilted:
            return compute(self._untilted)
        if self._implicit and not (prefer_recursion and has_recursion(self.question)):
            try:
                return compute(self._implicit)
            except NotConverged:
                if not has_recursion(self.question):
                    raise
        return compute([self._recursion])

    def solve(
        self,
        quantity: Callable[[Method], Bounded],
        tolerance: float,
        prefer_recursion: bool = False,
    ) -> Bounded:
        """Return a quantity and its error, on a grid at which it has settled to the tolerance."""
        return self.refine(lambda levels: converged(levels, quantity, tolerance), prefer_recursion)

    def ln_p_tail(self) -> Bounded:
        """Return ln of the probability of the condition.

        Where `uses_table` holds and the rows are tilted, the value is that of the FKPP table, so
        that it is the very one that the samplers use.
        """
        question = self.question
        condition = question.condition
        if question.is_limit or (condition.is_free and not question.walk.can_die):
            return Bounded.of(0.0 if condition.is_free else -math.inf)
        if self._untilted:
            return self.solve(lambda m: Bounded.of(m.ln_p_tail(), m.noise), _LN_P_TOLERANCE)
        if uses_table(question) and has_recursion(question):
            recursion = Recursion(question)  # It only reads the value from the table.
            return Bounded.of(recursion.ln_p_tail(), recursion.noise)
        # A huge Xmin is itself rounded, and the probability falls as e^(-γ0 Xmin).
        rounding = 1e-14 * abs(condition.least or 0) * question.model.gamma0
        found = self.solve(
            lambda m: Bounded.of(m.ln_p_tail(), m.noise + rounding), _LN_P_TOLERANCE + rounding
        )
        if not uses_table(question):
            return found
        # The table of bbm has no error of its own to state, so the implicit scheme measures it.
        from_table = build_table(question).log_p_tail
        return Bounded.of(from_table, abs(from_table - found.value) + found.error)

    def first_branching_law(self) -> Bounded:
        """Return, by time, the probability that the first particle has not yet branched.

        This always comes from untilted rows, whichever method answers the rest.
        """
        question = self.question
        if question.is_limit or not question.walk.fits_untilted_rows(question.steps):
            raise Undefined("T is too long for the first branching's law")
        untilted_cost(question).check("these exact values")
        return first_branching_law(untilted_table(question))


def _untilted_if_needed(question: Question) -> UntiltedTable | None:
    """Return the table for the untilted method, or None if that method is not to be used.

    It is used for a walk without a front, and for a tip that is held far behind the front if T is
    not too long for untilted rows.
    """
    walk = question.walk
    tilted = None
    if walk.has_front:
        is_behind = not question.is_limit and question.ceiling < walk.front_speed * question.steps
        if not (is_behind and walk.fits_untilted_rows(question.steps)):
            return None
        tilted = tilted_table(question)
        if not tilted.is_low:
            return None
    return untilted_table(question, tilted)


def _with_xmin(question: Question) -> Question:
    """Return the question with any alpha turned into the first site that satisfies it."""
    if question.alpha is None or uses_table(question):
        return with_xmin(question)
    if question.is_limit:
        return Question(model=question.model, T=question.T, xmin=math.inf)
    return question.at_distance_from(front_position(question.free))


def sequences_for(questions: Sequence[Question]) -> list[RefinementSequences]:
    """Return the methods for each question. Questions of one model share their implicit runs."""
    for question in questions:
        check_question(question)
    asked = list(map(_with_xmin, questions))
    untilted = {question: _untilted_if_needed(question) for question in dict.fromkeys(asked)}
    for_scheme = [each for each in untilted if uses_implicit_scheme(each) and not untilted[each]]
    implicit = dict(zip(for_scheme, implicit_sequences(for_scheme), strict=True))
    return [RefinementSequences(each, implicit.get(each, []), untilted[each]) for each in asked]
