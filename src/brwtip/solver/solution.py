"""Each quantity of one question, from the methods that can give it, with its error."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from brwtip.errors import BrwtipError
from brwtip.fkpp.table import build_table, with_xmin
from brwtip.physics.problem import Question
from brwtip.solver.log_count import BlurredTail, Inversion, blurred_tail, inverted, log_moments
from brwtip.solver.method import Bounded, Method, NotConverged, converged
from brwtip.solver.reach import check_question, reach_of
from brwtip.solver.recursion.method import Recursion
from brwtip.solver.request import check_recursion
from brwtip.solver.small_counts import gap_law, small_count_law
from brwtip.solver.smooth.method import front_position, smooth_ladders

_WIDE = 140  # γ0 Δx, beyond which tolerances grow with the window
Ladder = Sequence[Method]
Found = TypeVar("Found")
Quantity = TypeVar("Quantity", bound=Callable[..., Any])


def _remembered(quantity: Quantity) -> Quantity:
    """A value is asked for again with its error. `functools.cache` would never let it go."""

    @wraps(quantity)
    def recall(solution: "Solution", *arguments: Any) -> Any:
        if (key := (quantity.__name__, *arguments)) not in solution.memory:
            solution.memory[key] = quantity(solution, *arguments)
        return solution.memory[key]

    return cast(Quantity, recall)


def _with_xmin(question: Question) -> Question:
    """With any alpha turned into the first site that satisfies it."""
    if question.alpha is None:
        return question.question
    if reach_of(question).uses_table:
        return with_xmin(question.problem)
    model, T = question.model, question.T
    if question.is_limit:
        return Question(model=model, T=T, xmin=math.inf)
    return question.question.at_distance_from(front_position(Question(model=model, T=T)))


def solutions_of(questions: Sequence[Question]) -> list["Solution"]:
    """Those of one model share the runs of the implicit scheme."""
    for question in questions:
        check_question(question)
    asked = [_with_xmin(question) for question in questions]
    smooth = list(dict.fromkeys(question for question in asked if reach_of(question).is_smooth))
    ladders = dict(zip(smooth, smooth_ladders(smooth), strict=True))
    return [Solution(question, ladders.get(question, [])) for question in asked]


class Solution:
    def __init__(self, question: Question, smooth: Ladder) -> None:
        """`smooth` is empty where the implicit scheme does not apply."""
        self.question, self._smooth, self._reach = question, smooth, reach_of(question)
        self.memory: dict[tuple[Any, ...], Any] = {}

    @cached_property
    def _recursion(self) -> Recursion:
        check_recursion(self.question)
        return Recursion(self.question.problem)

    def _climb(self, climb: Callable[[Ladder], Found]) -> Found:
        if self._smooth:
            try:
                return climb(self._smooth)
            except NotConverged:
                if not self._reach.has_recursion:
                    raise
        return climb([self._recursion])

    def _solve(self, quantity: Callable[[Method], Bounded], tolerance: float) -> Bounded:
        return self._climb(lambda ladder: converged(ladder, quantity, tolerance))

    def _scale(self, size: float) -> float:
        return max(1, size * self.question.model.gamma0 / _WIDE) ** 2

    @cached_property
    def ln_p_tail(self) -> Bounded:
        question = self.question
        if question.is_limit or not (question.conditioned or question.walk.can_die):
            return Bounded.of(-math.inf if question.conditioned else 0.0)
        if self._reach.uses_table and self._reach.has_recursion:
            table = Recursion(question.problem)
            return Bounded.of(table.ln_p_tail(), table.noise)
        rounding = 1e-14 * abs(question.least or 0) * question.model.gamma0
        found = self._solve(
            lambda m: Bounded.of(m.ln_p_tail(), m.noise + rounding), 1e-5 + rounding
        )
        if not self._reach.uses_table:
            return found
        tabled = build_table(question.problem).log_p_tail  # the value that the samplers go by
        return Bounded.of(tabled, abs(tabled - found.value) + found.error)

    @cached_property
    def tip_law(self) -> Bounded:
        def law(method: Method) -> Bounded:
            positions, probabilities = method.tip_law()
            return Bounded.of(probabilities.clip(0), method.noise, positions)

        if self.question.tip is not None:
            return Bounded.of(1.0, points=[self.question.tip])
        if self._reach.has_recursion and self._reach.uses_table:
            return law(self._recursion)
        return self._solve(law, 1e-6)

    @cached_property
    def ancestor_law(self) -> Bounded:
        def law(method: Method) -> Bounded:
            times, alone = method.ancestor_law()
            return Bounded.of(alone.clip(0, 1), method.noise, times)

        if self.question.is_limit:
            raise BrwtipError(
                "at T=inf the common ancestor's time has no law, as it lies either near the start "
                "or near the end; give a finite T"
            )
        if self._reach.has_recursion:
            return law(self._recursion)
        return self._solve(law, 1e-4)

    @_remembered
    def ln_mean_n(self, size: float) -> Bounded:
        tolerance = 2e-6 * self._scale(size)
        return self._solve(lambda m: Bounded.of(m.ln_mean_n(size), m.noise), tolerance)

    @_remembered
    def _blurred(self, size: float) -> BlurredTail:
        tolerance = 1e-3 * self._scale(size)
        return self._climb(lambda ladder: blurred_tail(ladder, self.question, size, tolerance))

    @_remembered
    def _inverted(self, size: float) -> Inversion:
        return inverted(self._blurred(size))

    def ln_n_moments(self, size: float) -> Bounded:
        return log_moments(self._blurred(size))

    def ln_median_n(self, size: float) -> Bounded:
        return self._inverted(size).median

    def ln_n_density(self, size: float) -> Bounded:
        """By rising ln n, from n = 1, and without the empty stretches at either end."""
        found = self._inverted(size).density
        share = np.cumsum(found.value) / found.value.sum()
        first, last = np.argmax(found.value > 2 * found.error.max()), np.argmax(share > 1 - 1e-4)
        kept = np.arange(max(int(first) - 5, 0), int(last) + 1)[::-1]
        return Bounded(*(part[kept[found.points[kept] >= 0]] for part in found))

    @_remembered
    def p_n(self, size: float, largest: int) -> Bounded:
        return self._solve(lambda m: small_count_law(m, size, largest), 1e-6)

    @_remembered
    def gaps(self, ranks: int) -> Bounded:
        """The mean gaps, and after them the first gap's tail."""
        return self._solve(lambda m: gap_law(m, self.question, ranks), 1e-4)
