"""The methods that can answer a question, each as a ladder of ever finer grids."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from brwtip.fkpp.building import build_table, with_xmin
from brwtip.fkpp.table import tilted_table
from brwtip.fkpp.untilted import untilted_table
from brwtip.problem.cost import untilted_cost
from brwtip.problem.question import Question
from brwtip.solver.applicability import (
    check_question,
    has_recursion,
    uses_implicit_scheme,
    uses_table,
)
from brwtip.solver.implicit.method import front_position, smooth_ladders
from brwtip.solver.method import Bounded, Method, NotConverged, Undefined, converged
from brwtip.solver.recursion.method import Recursion
from brwtip.solver.request import recursion_cost
from brwtip.solver.untilted import first_branching_law, untilted_sequence

Found = TypeVar("Found")


class RefinementSequences:
    """Of one question, whose alpha is already turned into xmin."""

    def __init__(
        self, question: Question, smooth: Sequence[Method], raw: Sequence[Method] = ()
    ) -> None:
        """Each is empty where it does not apply. Rows without a tilt, if given, answer alone."""
        self.question, self._smooth, self._raw = question, smooth, raw

    @cached_property
    def _recursion(self) -> Recursion:
        self.question.check_steps()
        recursion_cost(self.question).check("these exact values")
        return Recursion(self.question)

    def climb(self, climb: Callable[[Sequence[Method]], Found], by_steps: bool = False) -> Found:
        """On the implicit scheme's ladder, unless the recursion is preferred or is needed."""
        if self._raw:
            return climb(self._raw)
        if self._smooth and not (by_steps and has_recursion(self.question)):
            try:
                return climb(self._smooth)
            except NotConverged:
                if not has_recursion(self.question):
                    raise
        return climb([self._recursion])

    def solve(
        self, value: Callable[[Method], Bounded], tolerance: float, by_steps: bool = False
    ) -> Bounded:
        return self.climb(lambda ladder: converged(ladder, value, tolerance), by_steps)

    def ln_p_tail(self) -> Bounded:
        """Where the samplers have a table, this is the value that they go by."""
        question, condition = self.question, self.question.condition
        if question.is_limit or (condition.is_free and not question.walk.can_die):
            return Bounded.of(0.0 if condition.is_free else -math.inf)
        if self._raw:
            return self.solve(lambda m: Bounded.of(m.ln_p_tail(), m.noise), 1e-5)
        if uses_table(question) and has_recursion(question):
            table = Recursion(question)
            return Bounded.of(table.ln_p_tail(), table.noise)
        rounding = 1e-14 * abs(condition.least or 0) * question.model.gamma0
        found = self.solve(lambda m: Bounded.of(m.ln_p_tail(), m.noise + rounding), 1e-5 + rounding)
        if not uses_table(question):
            return found
        tabled = build_table(question).log_p_tail
        return Bounded.of(tabled, abs(tabled - found.value) + found.error)

    def first_branching_law(self) -> Bounded:
        question = self.question
        if question.is_limit or not question.walk.fits_untilted_rows(question.steps):
            raise Undefined("T is too long for the first branching's law")
        untilted_cost(question).check("these exact values")
        return first_branching_law(untilted_table(question))


def _raw_ladder(question: Question) -> list[Method]:
    """Empty unless the walk has no front, or the tip is held far behind it."""
    walk, tilted = question.walk, None
    if walk.has_front:
        is_behind = not question.is_limit and question.ceiling < walk.front_speed * question.steps
        if not (is_behind and walk.fits_untilted_rows(question.steps)):
            return []
        if not (tilted := tilted_table(question)).is_low:
            return []
    return untilted_sequence(untilted_table(question, tilted))


def _with_xmin(question: Question) -> Question:
    """With any alpha turned into the first site that satisfies it."""
    if question.alpha is None or uses_table(question):
        return with_xmin(question)
    if question.is_limit:
        return Question(model=question.model, T=question.T, xmin=math.inf)
    return question.at_distance_from(front_position(question.free))


def sequences_for(questions: Sequence[Question]) -> list[RefinementSequences]:
    """Those of one model share the runs of the implicit scheme."""
    for question in questions:
        check_question(question)
    asked = list(map(_with_xmin, questions))
    raw = {question: _raw_ladder(question) for question in dict.fromkeys(asked)}
    smooth = [question for question in raw if uses_implicit_scheme(question) and not raw[question]]
    ladders = dict(zip(smooth, smooth_ladders(smooth), strict=True))
    return [
        RefinementSequences(question, ladders.get(question, []), raw[question])
        for question in asked
    ]
