"""The exact solver's one-step kernels for any branching law: the derivatives of its FKPP step.

`solver/recursion/interface.py` declares these functions, and explains their arguments.
`OutcomeStep`, in `fkpp.py`, lists the law's broods in groups: group 0 is the outcomes of a step,
and group 1 + j is the sets of siblings that a child can have whose jump has the law j.

Let a be the chance that one child has a descendant at the target or beyond, which is u averaged
over the child's jump. Every kernel sums over broods either the product Π (1 - a) over the children,
or the *gain* in that product when each a falls by a little d. The gain is built child by child,
without a subtraction, so a tiny d keeps its digits. See docs/method.md, "Any branching law".

The last three functions advance untilted rows, and are declared in `solver/untilted/rows.py`.
"""

import math

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.models.brw.fkpp import (
    OutcomeStep,
    averaged_over_a_jump,
    equation_of,
    weighted_extinction,
)
from brwtip.problem.brw.walk import OutcomeWalk
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import inlined, subroutine


@subroutine
def _products(
    step: OutcomeStep, group: int, high: Floats, low: Floats, tilted: Floats, size: int
) -> tuple[Floats, Floats]:
    """Return Σ weight Π (1 - high), and the gain from that to Σ weight Π (1 - low), by site.

    The sums are over the broods of one group, and the products over a brood's children. The three
    given arrays are by jump law and site. `tilted` is high - low times any factor, such as a tilt,
    which the gain then has too.
    """
    products, gains = np.zeros(size, high.dtype), np.zeros(size, high.dtype)
    product, gain = np.empty_like(gains), np.empty_like(gains)
    for brood in range(step.groups[group], step.groups[group + 1]):
        for i in range(size):
            product[i], gain[i] = step.weights[brood], 0.0
        for child in range(step.bounds[brood], step.bounds[brood + 1]):
            law = step.children[child]
            upper, lower, between = high[law], low[law], tilted[law]
            for i in range(size):
                gain[i] = gain[i] * (1 - lower[i]) + product[i] * between[i]
            for i in range(size):
                product[i] *= 1 - upper[i]
        for i in range(size):
            products[i] += product[i]
            gains[i] += gain[i]
    return products, gains


@subroutine
def tip_step(
    step: OutcomeStep, old: Floats, scale: Floats, growth: float, g: Floats, new: Floats
) -> None:
    """Advance the tilted D by one step: D ← Σ p [Π (1 - a) - Π (1 - a - d)].

    The sum is over the outcomes, with their probabilities p, and the products are over an outcome's
    children. a and d are g and D averaged over a child's jump.
    """
    size = len(new)
    low = averaged_over_a_jump(step.jumps, g, size)  # a
    tilted = averaged_over_a_jump(step.tilted, old, size)  # d, with its tilt
    high = np.empty_like(low)  # a + d
    for law in range(len(low)):
        for i in range(size):
            high[law, i] = low[law, i] + growth * step.growth * (scale[i] * tilted[law, i])
    gains = _products(step, 0, high, low, tilted, size)[1]
    for i in range(size):
        new[i] = gains[i]


@subroutine
def _reach_chances(step: OutcomeStep, row: Row, first: int, size: int) -> Floats:
    """Return a, the chance that a child has a descendant at the target or beyond.

    The array is by the child's jump law, and by its parent's site: `size` sites from `first` on.
    """
    tails = np.empty(size + 2 * step.max_displacement)
    for i in range(len(tails)):
        tails[i] = tail_at(row, first - step.max_displacement + i)
    return averaged_over_a_jump(step.jumps, tails, size)


@subroutine
def _jump(jumps: Floats, parents: Floats, offset: int, children: Floats) -> None:
    """Add to `children` the numbers in `parents`, spread by one jump with the weights `jumps`.

    With the jump k, parent i lands on the entry offset + i + k of `children`, if there is one. The
    jump 0 is the longest to the right, which shortens the distance to the target the most.
    """
    for k in range(len(jumps)):
        low = max(-offset - k, 0)
        count = min(len(parents), len(children) - offset - k) - low
        weight = jumps[k]
        source, dest = parents[low:], children[low + offset + k :]
        if weight:
            for i in range(count):
                dest[i] += weight * source[i]


@subroutine
def pull_back(
    step: OutcomeStep, lines: Floats, first: int, row: Row, target_offset: int, now: Floats
) -> None:
    """Write into `now` the lines of descent one step later.

    A line goes on as any one child, with the weight Π (1 - a) that all the child's siblings fall
    short. Here a is taken at ξ + `target_offset`.
    """
    # Beyond this many sites of `lines`, 1 - a is 1 within rounding.
    nonlinear = min(max(row.first + len(row.tail) + step.max_displacement - first, 0), len(lines))
    chances = _reach_chances(step, row, first + target_offset, nonlinear)
    for law in range(len(step.jumps)):
        # Only the sum of the products is wanted, so any arrays will do for the gain.
        allowed = _products(step, 1 + law, chances, chances, chances, nonlinear)[0]
        parents = np.empty(len(lines))
        # With a = 0, that sum is the mean number of children that have this law.
        all_children = weighted_extinction(step, 1 + law, 2 + law, 0.0)
        for i in range(len(lines)):
            parents[i] = lines[i] * (allowed[i] if i < nonlinear else all_children)
        _jump(step.tilted[law], parents, first - step.max_displacement - row.first, now)


@subroutine
def branch_off(
    step: OutcomeStep,
    frame: Frame,
    lines: Floats,
    first: int,
    row: Row,
    height: float,
    decay: Floats,
    now: Floats,
) -> None:
    """Add to `now` the lines of descent that have just split from an ancestor of the tip.

    A line goes on as any one child, with the weight that the best of its siblings' descendants ends
    exactly at the target. That is the chance that none passes the target, less the chance that none
    reaches it: Π (1 - a(ξ + 1)) - Π (1 - a(ξ)).
    """
    landed = np.zeros(min(len(now), len(decay)))
    size = min(max(row.first + len(landed) + step.max_displacement - first, 0), len(lines))
    holds_tip = np.empty(size + 2 * step.max_displacement)  # the tilted u(ξ) - u(ξ + 1)
    shrink = math.exp(-frame.tilt)  # This gives u(ξ + 1) the same tilt as u(ξ).
    for i in range(len(holds_tip)):
        site = first - step.max_displacement + i
        holds_tip[i] = value_at(row, site) - shrink * value_at(row, site + 1)
        # Before the row, u is level and the difference is 0. The product spares the loop a branch.
        holds_tip[i] *= site >= row.first
    tilted = averaged_over_a_jump(step.tilted, holds_tip, size)
    high, low = _reach_chances(step, row, first, size), _reach_chances(step, row, first + 1, size)
    for law in range(len(step.jumps)):
        parents = _products(step, 1 + law, high, low, tilted, size)[1]
        for i in range(size):
            parents[i] *= lines[i]
        _jump(step.jumps[law], parents, first - step.max_displacement - row.first, landed)
    for i in range(len(landed)):
        now[i] += height * decay[i] * landed[i]


@inlined
def lone_children(step: OutcomeStep, frame: Frame, survival: float) -> float:
    """Return the sum, over all the sets of siblings, of their weight × the chance that all die."""
    return weighted_extinction(step, 1, len(step.groups) - 1, survival)


def parts_equation(walk: OutcomeWalk, is_complex: bool) -> OutcomeStep:
    return equation_of(walk, 0.0)


def linear_leap(walk: OutcomeWalk, steps: int) -> tuple[float, Floats, Floats]:
    """Treat no site as linear: a law may have no lone lines, and its leaps are short anyway."""
    return -1.0, np.zeros(1), np.zeros(1)


@subroutine
def parts_step(step: OutcomeStep, extinction: float, old: Values, new: Values, lost: int) -> None:
    """Advance the lower tail, the tail and D by one step, without cancellation in any of them.

    A brood is built child by child. `dead` is the chance that its children so far all die out, and
    `below`, `above` and `at` are the three parts for those children together.
    """
    inner = lost + step.max_displacement
    size = old.shape[1] - 2 * inner
    belows = averaged_over_a_jump(step.jumps, old[0, lost:], size)
    aboves = averaged_over_a_jump(step.jumps, old[1, lost:], size)
    ats = averaged_over_a_jump(step.jumps, old[2, lost:], size)
    parts = np.empty((3, size), old.dtype)
    below, above, at = parts[0], parts[1], parts[2]
    for part in range(3):
        total = new[part, inner:]
        for i in range(size):
            total[i] = 0.0
    for brood in range(step.groups[1]):
        dead = 1.0
        for i in range(size):
            below[i], above[i], at[i] = 0.0, 0.0, 0.0
        for child in range(step.bounds[brood], step.bounds[brood + 1]):
            law = step.children[child]
            its_below, its_above, its_at = belows[law], aboves[law], ats[law]
            for i in range(size):
                short, its_short = dead + below[i], extinction + its_below[i]
                above[i] += (short + at[i]) * its_above[i]
                at[i] = at[i] * (its_short + its_at[i]) + short * its_at[i]
                below[i] = below[i] * its_short + dead * its_below[i]
            dead *= extinction
        for part in range(3):
            weight, total, own = step.weights[brood], new[part, inner:], parts[part]
            for i in range(size):
                total[i] += weight * own[i]
