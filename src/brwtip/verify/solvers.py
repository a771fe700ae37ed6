"""The solver's implicit scheme against the lattice's own recursion; and bbm's table, refined.

Neither has sampling noise, so a score here is the difference over a fifth of the two methods' error
bounds: it fails about where the bounds do, and raises no false alarms.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from brwtip.fkpp.building import build_table
from brwtip.problem.kinds import BBM, Lattice
from brwtip.problem.question import Question
from brwtip.solver.implicit.method import smooth_ladders
from brwtip.solver.log_count import blurred_tail, log_moments
from brwtip.solver.method import Bounded, Method, converged
from brwtip.solver.recursion.method import Recursion
from brwtip.solver.small_counts import small_count_law
from brwtip.verify.comparisons import Score, Scores

_BOUND_IN_SCORES = 5
_FINE_LATTICES = (10, 15, 20, 30, 40)  # sites per unit length; windows must hold an even number


def _quantities(
    question: Question, size: float
) -> dict[tuple[str, ...], Callable[[Sequence[Method]], Bounded]]:
    """By the names of its values: how to get a quantity from a ladder of methods."""

    def settled(quantity: Callable[[Method], Bounded], tolerance: float) -> Callable[..., Bounded]:
        return partial(converged, quantity=quantity, tolerance=tolerance)

    return {
        ("ln_p_tail",): settled(lambda m: Bounded.of(m.ln_p_tail(), m.noise), 1e-5),
        (f"ln_mean_n({size:g})",): settled(lambda m: Bounded.of(m.ln_mean_n(size), m.noise), 2e-6),
        (f"mean_ln_n({size:g})", f"sd_ln_n({size:g})"): lambda ladder: log_moments(
            blurred_tail(ladder, question, size, 1e-4)
        ),
        ("p_1(2)", "p_2(2)"): settled(lambda m: small_count_law(m, 2, 2), 1e-5),
    }


def _scores(names: tuple[str, ...], ours: Bounded, theirs: Bounded) -> Scores:
    z = _BOUND_IN_SCORES * (ours.value - theirs.value) / (ours.error + theirs.error)
    yield from map(Score, names, ours.value, theirs.value, z)


def against_recursion(question: Question, size: float) -> Scores:
    ladders: list[Sequence[Method]] = [*smooth_ladders([question]), [Recursion(question)]]
    for names, quantity in _quantities(question, size).items():
        yield from _scores(names, *(quantity(ladder) for ladder in ladders))


def against_fine_lattices(question: Question, size: float) -> Scores:
    """bbm against the recursion at δt = δx², extrapolated to δx = 0 by a quartic. The bound is what
    a cubic would change."""
    spacings = 1 / np.array(_FINE_LATTICES)
    models = (Lattice(dt=dx**2, dx=dx) for dx in spacings)
    lattices = [Recursion(Question(model=m, T=question.T, xmin=question.xmin)) for m in models]
    for names, quantity in _quantities(question, size).items():
        found = [quantity([lattice]) for lattice in lattices]
        values = np.array([each.value for each in found])
        quartic = np.polyfit(spacings, values, 4)[-1]
        cubic = np.polyfit(spacings[1:], values[1:], 3)[-1]
        theirs = Bounded.of(quartic, abs(quartic - cubic) + sum(each.error for each in found))
        yield from _scores(names, quantity(*smooth_ladders([question])), theirs)


class _FinerBBM(BBM):
    _sites_per_sigma: ClassVar[int] = 16


def bbm_table_error(T: float, xmin: float) -> float:
    """By how much ln P(X ≥ Xmin) changes with half the spacing and a quarter of the time step."""
    coarse, fine = (build_table(Question(model=m, T=T, xmin=xmin)) for m in (BBM(), _FinerBBM()))
    return abs(fine.log_p_tail - coarse.log_p_tail)
