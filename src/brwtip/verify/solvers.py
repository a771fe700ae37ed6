"""Checks of the solver's implicit scheme against its recursion, and of the FKPP table for bbm.

Nothing here is sampled. So that `verdict.py` can judge these checks with the others, a score is the
difference between two methods over a fifth of the sum of their error bounds. It then fails about
where the bounds do, and raises no false alarms.

A refinement sequence is a list of one method on ever finer grids. The recursion has no grid, so its
sequence has one level. See docs/exact.md, "The methods".
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from brwtip.fkpp.building import build_table
from brwtip.problem.kinds import BBM, Lattice
from brwtip.problem.question import Question
from brwtip.solver.implicit.method import implicit_sequences
from brwtip.solver.log_count import laplace_transform, log_moments, transform_of
from brwtip.solver.method import Bounded, Method, WindowOf, converged
from brwtip.solver.recursion.method import Recursion
from brwtip.solver.small_counts import small_count_law
from brwtip.solver.weights import Weight, WeightFunction
from brwtip.solver.window import Window
from brwtip.verify.comparisons import Score, Scores

_BOUND_IN_SCORES = 5  # the score of a difference that equals the sum of the two error bounds
# The lattices that are extrapolated to bbm have these numbers of sites per unit length. A window
# must be an even number of sites long on each.
_FINE_LATTICES = (10, 15, 20, 30, 40)


def _quantities(
    question: Question, size: float, is_counted: bool
) -> dict[tuple[str, ...], Callable[[Sequence[Method]], Bounded]]:
    """Return the quantities to compare, each keyed by the names of its values.

    Each is a function that takes a refinement sequence, and returns those values with error bounds.
    Unless the methods count the particles, E[λ^S] takes the place of p_1 and p_2.
    """

    def ln_p_tail(method: Method) -> Bounded:
        return Bounded.of(method.ln_p_tail(), method.noise)

    def ln_mean_n(method: Method) -> Bounded:
        return Bounded.of(method.ln_mean_n(size), method.noise)

    def ln_n_moments(sequence: Sequence[Method]) -> Bounded:
        return log_moments(laplace_transform(sequence, question, size, tolerance=1e-4))

    def p_1_and_p_2(method: Method) -> Bounded:
        return small_count_law(method, size=2, largest=2)

    def generating(method: Method) -> Bounded:
        return Bounded.of(transform_of(method, size, np.array([-3.0])), method.generating_noise)

    names, last = (("p_1(2)", "p_2(2)"), p_1_and_p_2) if is_counted else (("E[λ^S]",), generating)
    return {
        ("ln_p_tail",): partial(converged, quantity=ln_p_tail, tolerance=1e-5),
        (f"ln_mean_n({size:g})",): partial(converged, quantity=ln_mean_n, tolerance=2e-6),
        (f"mean_ln_n({size:g})", f"sd_ln_n({size:g})"): ln_n_moments,
        names: partial(converged, quantity=last, tolerance=1e-5),
    }


def bounded_scores(names: tuple[str, ...], ours: Bounded, theirs: Bounded) -> Scores:
    """Yield a score for each named value that two methods have computed."""
    z = _BOUND_IN_SCORES * (ours.value - theirs.value) / (ours.error + theirs.error)
    yield from map(Score, names, ours.value, theirs.value, z)


def _windows(question: Question, weight: WeightFunction | None) -> WindowOf:
    """Return the windows that have this weight, or without one those that count."""
    return Weight(weight, question).window_of if weight else Window


def against_recursion(
    question: Question, size: float, weight: WeightFunction | None = None
) -> Scores:
    """Compare the implicit scheme with the recursion on one lattice, for a window of this size."""
    (implicit,) = implicit_sequences([question], _windows(question, weight))
    recursion = [Recursion(question, _windows(question, weight))]
    for names, quantity in _quantities(question, size, weight is None).items():
        yield from bounded_scores(names, quantity(implicit), quantity(recursion))


def against_fine_lattices(
    question: Question, size: float, weight: WeightFunction | None = None
) -> Scores:
    """Compare the implicit scheme for bbm with the recursion on ever finer lattices.

    The lattices have δt = δx², and their values are extrapolated to δx = 0 by a quartic. The error
    bound of the result is what a cubic would change, plus the lattices' own errors.
    """
    spacings = 1 / np.array(_FINE_LATTICES)
    models = (Lattice(dt=dx**2, dx=dx) for dx in spacings)
    questions = (Question(model=m, T=question.T, xmin=question.xmin) for m in models)
    lattices = [Recursion(each, _windows(each, weight)) for each in questions]
    (implicit,) = implicit_sequences([question], _windows(question, weight))
    for names, quantity in _quantities(question, size, weight is None).items():
        found = [quantity([lattice]) for lattice in lattices]
        values = np.array([each.value for each in found])
        quartic = np.polyfit(spacings, values, 4)[-1]  # the constant term is the value at δx = 0
        cubic = np.polyfit(spacings[1:], values[1:], 3)[-1]
        theirs = Bounded.of(quartic, abs(quartic - cubic) + sum(each.error for each in found))
        yield from bounded_scores(names, quantity(implicit), theirs)


class _FinerBBM(BBM):
    """Branching Brownian motion whose table has twice the usual number of sites per length."""

    _sites_per_sigma: ClassVar[int] = 16


def bbm_table_error(T: float, xmin: float) -> float:
    """Return an estimate of the error of ln P(X ≥ Xmin) in the FKPP table for bbm.

    The estimate is the change with half the spacing and a quarter of the time step. See
    docs/verification.md, "The table for BBM".
    """
    coarse, fine = (build_table(Question(model=m, T=T, xmin=xmin)) for m in (BBM(), _FinerBBM()))
    return abs(fine.log_p_tail - coarse.log_p_tail)
