"""One step of the FKPP recursion on the paper's lattice, as `fkpp/stepwise.py` declares it.

With p_r, p_l and p_b the probabilities to jump right, to jump left and to branch, a step is

    u(ξ) ← p_r u(ξ - 1) + p_l u(ξ + 1) + p_b u(ξ) (2 - u(ξ)).

See docs/method.md, "The FKPP equation".
"""

from typing import NamedTuple

from brwtip.problem.lattice import LatticeWalk
from brwtip.support.arrays import Floats
from brwtip.support.jit import helper, inlined


class LatticeStep(NamedTuple):
    """The coefficients of the recursion for the tilted values w, at the tilt θ."""

    right: float  # p_r e^θ / Λ, which multiplies w(ξ - 1).
    left: float  # p_l e^-θ / Λ, which multiplies w(ξ + 1).
    branch: float  # p_b / Λ, which multiplies w(ξ) (2 - u(ξ)).


def equation_of(walk: LatticeWalk, tilt: float) -> LatticeStep:
    right, stay, left = walk.moves(tilt)
    return LatticeStep(right, left, stay / 2)


@helper
def fkpp_step(step: LatticeStep, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """Write to `new` the tilted values after one step. new[i] is on the site of old[i + 1].

    The particle jumps right, jumps left, or splits. After a split, at least one of the two children
    succeeds with the probability 1 - (1 - u)² = u (2 - u). The first u of that product is tilted
    like the other terms. The second is the true u, which is w × scale × growth.
    """
    right, left = step.right, step.left
    stay = 2 * step.branch
    crowding = step.branch * growth
    for i in range(len(new)):
        w = old[i + 1]
        new[i] = right * old[i] + left * old[i + 2] + w * (stay - crowding * (scale[i] * w))


@inlined
def next_survival(step: LatticeStep, survival: float) -> float:
    """Return the survival probability unchanged, since no particle dies on this lattice."""
    return survival


@helper
def gain_step(step: LatticeStep, base: Floats, old: Floats, new: Floats) -> None:
    """Write F(base + old) - F(base) to `new`, where F is one step of the recursion for 1 - u.

    A jump is linear in 1 - u, and a splitting squares it: (base + old)² - base² = old (2 base +
    old).
    """
    # The tilt is 0 here, so the coefficients are the three probabilities over Λ.
    total = step.right + step.left + step.branch
    right, left, branch = step.right / total, step.left / total, step.branch / total
    for i in range(len(new)):
        own = old[i + 1]
        new[i] = right * old[i] + left * old[i + 2] + branch * own * (2 * base[i + 1] + own)
