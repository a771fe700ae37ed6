"""The exact solver's one-step kernels for the lattice: the derivatives of its FKPP step.

`solver/recursion/interface.py` declares these functions, and explains their arguments. In a step, a
particle jumps right with the probability p_r, jumps left with p_l, or splits in two with p_b. Both
children of a splitting stay on their parent's site. `LatticeStep` holds the three probabilities,
tilted. See docs/method.md, "The FKPP equation", and docs/exact.md, "The generating function".

The last three functions advance untilted rows, and are declared in `solver/untilted/rows.py`.
"""

import math
from typing import NamedTuple

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.models.lattice.fkpp import LatticeStep
from brwtip.problem.lattice import LatticeWalk
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import helper, inlined

_LINEAR_BELOW = 1e-17  # The square of a smaller value is lost in rounding beside it.


@helper
def tip_step(
    step: LatticeStep, old: Floats, scale: Floats, growth: float, g: Floats, new: Floats
) -> None:
    """Advance the tilted D by one step: D ← p_r D(ξ - 1) + p_l D(ξ + 1) + p_b D (2 (1 - g) - D).

    The last term is what a splitting adds to the solution g + D, less what it adds to g. Its first
    factor D is tilted like the other terms, and the D in the bracket is the true one.
    """
    right, left, branch = step
    for i in range(len(new)):
        d = old[i + 1]
        bracket = 2 - 2 * g[i + 1] - growth * scale[i] * d
        new[i] = right * old[i] + left * old[i + 2] + branch * d * bracket


@helper
def pull_back(
    step: LatticeStep, lines: Floats, first: int, row: Row, target_offset: int, now: Floats
) -> None:
    """Write into `now` the lines of descent one step later.

    A line jumps left, jumps right, or goes on as either child of a splitting whose other child
    falls short. The weights are p_l, p_r and 2 p_b (1 - u), with u taken at ξ + `target_offset`.
    """
    shift = row.first - first  # Site i of `now` is site i + shift of `lines`.
    low, high = max(1 - shift, 0), min(len(lines) - 1 - shift, len(now))
    high = max(high, low)
    right, left, stay = step.right, step.left, 2 * step.branch
    source, dest = lines[low + shift - 1 :], now[low:high]
    tail = row.tail[low + target_offset :]
    nonlinear = min(len(tail), len(dest))
    for i in range(nonlinear):
        dest[i] = right * source[i + 2] + left * source[i] + stay * (1 - tail[i]) * source[i + 1]
    # Beyond the row's `tail`, 1 - u is 1 within rounding.
    source, dest = source[nonlinear:], dest[nonlinear:]
    for i in range(len(dest)):
        dest[i] = right * source[i + 2] + left * source[i] + stay * source[i + 1]


@helper
def branch_off(
    step: LatticeStep,
    frame: Frame,
    lines: Floats,
    first: int,
    row: Row,
    height: float,
    decay: Floats,
    now: Floats,
) -> None:
    """Add to `now` the lines of descent that have just split from an ancestor of the tip.

    Either child may be the line, and the other child's best descendant must end exactly at the
    target. So the weight is 2 p_b (u(ξ) - u(ξ + 1)). Here w is the tilted u.
    """
    shift = row.first - first  # Site i of `now` is site i + shift of `lines`.
    shrink = math.exp(-frame.tilt)  # This gives w(ξ + 1) the same tilt as w(ξ).
    low = max(-shift, 0)
    high = max(min(len(row.values), len(lines) - shift, len(now), len(decay)), low)
    height *= 2 * step.branch
    w, source, dest, fall = row.values[low:], lines[low + shift :], now[low:], decay[low:]
    inner = min(high - low, len(w) - 1)
    for i in range(inner):
        dest[i] += height * fall[i] * (w[i] - shrink * w[i + 1]) * source[i]
    if 0 <= inner < high - low:  # This is the row's last site, and u is 0 beyond it.
        dest[inner] += height * fall[inner] * w[inner] * source[inner]


@inlined
def lone_children(step: LatticeStep, frame: Frame, survival: float) -> float:
    """Return 1 - p_b: no line dies out on the lattice, so only a jump leaves a child alone."""
    return 1 - step.branch * math.exp(frame.log_growth)


class LatticePartsStep(NamedTuple):
    """The three probabilities of a step, without a tilt."""

    right: float
    left: float
    branch: float


def parts_equation(walk: LatticeWalk, is_complex: bool) -> LatticePartsStep:
    total = walk.p_right + walk.p_left + walk.p_branch
    return LatticePartsStep(walk.p_right / total, walk.p_left / total, walk.p_branch / total)


def linear_leap(walk: LatticeWalk, steps: int) -> tuple[float, Floats, Floats]:
    """Return the linear part of a leap: a lone particle behind the front, and the mean ahead.

    Behind, the square of the lower tail must be lost in rounding beside the term of a left jump.
    """
    mean = math.exp(steps * walk.log_growth(0)) * walk.kernel(steps, 0)
    return _LINEAR_BELOW * walk.p_left, walk.unbranched(steps, 0), mean


@helper
def parts_step(
    step: LatticePartsStep, extinction: float, old: Values, new: Values, lost: int
) -> None:
    """Advance the lower tail L, D and the tail g by one step, without cancellation in any of them.

    A splitting turns L into L², L + D into (L + D)², and 1 - g into (1 - g)².
    """
    right, left, branch = step
    stop = old.shape[1] - lost - 1
    below, above, at = old[0, lost:], old[1, lost:], old[2, lost:]
    new_below, new_above = new[0, lost + 1 : stop], new[1, lost + 1 : stop]
    new_at = new[2, lost + 1 : stop]
    for i in range(len(new_at)):
        lower, g, d = below[i + 1], above[i + 1], at[i + 1]
        new_below[i] = right * below[i] + left * below[i + 2] + branch * lower * lower
        new_above[i] = right * above[i] + left * above[i + 2] + branch * g * (2 - g)
        new_at[i] = right * at[i] + left * at[i + 2] + branch * d * (2 * lower + d)
