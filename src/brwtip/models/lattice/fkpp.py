"""The lattice's FKPP recursion, u ← p_r u(ξ-1) + p_l u(ξ+1) + p_b u (2-u)."""

from typing import NamedTuple

from brwtip.problem.lattice import LatticeWalk
from brwtip.support.arrays import Floats
from brwtip.support.jit import helper, inlined


class LatticeStep(NamedTuple):
    """The weights of w(ξ-1), w(ξ+1) and w(ξ) (2 - u(ξ))."""

    right: float
    left: float
    branch: float


def equation_of(walk: LatticeWalk, tilt: float) -> LatticeStep:
    right, stay, left = walk.moves(tilt)
    return LatticeStep(right, left, stay / 2)


@helper
def fkpp_step(step: LatticeStep, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """The particle jumps right, jumps left, or splits; after a split, at least one of two children
    succeeds with probability 1 - (1 - u)² = u (2 - u). One factor u of that product is tilted like
    the other terms, and the second is the true u."""
    right, left, stay, crowding = step.right, step.left, 2 * step.branch, step.branch * growth
    for i in range(len(new)):
        w = old[i + 1]
        new[i] = right * old[i] + left * old[i + 2] + w * (stay - crowding * (scale[i] * w))


@inlined
def next_survival(step: LatticeStep, survival: float) -> float:
    return survival


@helper
def gain_step(step: LatticeStep, base: Floats, old: Floats, new: Floats) -> None:
    """A jump is linear, and a splitting squares: (base + old)² - base² = old (2 base + old)."""
    total = step.right + step.left + step.branch
    right, left, branch = step.right / total, step.left / total, step.branch / total
    for i in range(len(new)):
        own = old[i + 1]
        new[i] = right * old[i] + left * old[i + 2] + branch * own * (2 * base[i + 1] + own)
