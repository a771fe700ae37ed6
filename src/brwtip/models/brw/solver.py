"""The derivatives of any branching law's step.

All are sums over broods of a product over their children, Π (1 - a), or of the gain in that product
when each a falls by a little d. The gain is built child by child, so a tiny d keeps its digits.
"""

import math

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.models.brw.fkpp import OutcomeStep, after_a_jump, all_die
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined, subroutine


@subroutine
def _products(
    step: OutcomeStep, group: int, high: Floats, low: Floats, tilted: Floats, size: int
) -> tuple[Floats, Floats]:
    """Over a group's broods, Σ weight Π (1 - high), and the gain from that to Σ weight Π (1 - low).

    The arrays are by law and site. `tilted` is high - low in any unit, which the gain then has.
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
    """D ← Σ p [Π (1 - a) - Π (1 - a - d)], where a and d are g and D averaged over a jump."""
    size = len(new)
    low, tilted = after_a_jump(step.jumps, g, size), after_a_jump(step.tilted, old, size)
    high = np.empty_like(low)
    for law in range(len(low)):
        for i in range(size):
            high[law, i] = low[law, i] + growth * step.growth * (scale[i] * tilted[law, i])
    gains = _products(step, 0, high, low, tilted, size)[1]
    for i in range(size):
        new[i] = gains[i]


@subroutine
def _chances(step: OutcomeStep, row: Row, first: int, size: int) -> Floats:
    """By law, a child's chance to pass `size` sites from `first` on."""
    tails = np.empty(size + 2 * step.max_displacement)
    for i in range(len(tails)):
        tails[i] = tail_at(row, first - step.max_displacement + i)
    return after_a_jump(step.jumps, tails, size)


@subroutine
def _jump(jumps: Floats, parents: Floats, offset: int, children: Floats) -> None:
    """Add the children of these parents. The first parent's longest jump lands at `offset`."""
    for k in range(len(jumps)):
        low = max(-offset - k, 0)
        count = min(len(parents), len(children) - offset - k) - low
        weight, source, target = jumps[k], parents[low:], children[low + offset + k :]
        for i in range(count if weight else 0):
            target[i] += weight * source[i]


@subroutine
def pull_back(
    step: OutcomeStep, lines: Floats, first: int, row: Row, rival: int, now: Floats
) -> None:
    """A line goes on as any one child, with the weight that all its siblings fall short."""
    crowded = min(max(row.first + len(row.tail) + step.max_displacement - first, 0), len(lines))
    chances = _chances(step, row, first + rival, crowded)
    for law in range(len(step.jumps)):
        allowed = _products(step, 1 + law, chances, chances, chances, crowded)[0]
        parents, everyone = np.empty(len(lines)), all_die(step, 1 + law, 2 + law, 0.0)
        for i in range(len(lines)):
            parents[i] = lines[i] * (allowed[i] if i < crowded else everyone)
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
    """A line goes on as any one child, with the weight that the best of its siblings' descendants
    ends exactly at the tip: that none passes it, less that none reaches it."""
    landed = np.zeros(min(len(now), len(decay)))
    size = min(max(row.first + len(landed) + step.max_displacement - first, 0), len(lines))
    holds_tip, shrink = np.empty(size + 2 * step.max_displacement), math.exp(-frame.tilt)
    for i in range(len(holds_tip)):
        site = first - step.max_displacement + i
        holds_tip[i] = value_at(row, site) - shrink * value_at(row, site + 1)
        holds_tip[i] *= site >= row.first
    tilted = after_a_jump(step.tilted, holds_tip, size)
    high, low = _chances(step, row, first, size), _chances(step, row, first + 1, size)
    for law in range(len(step.jumps)):
        parents = _products(step, 1 + law, high, low, tilted, size)[1]
        for i in range(size):
            parents[i] *= lines[i]
        _jump(step.jumps[law], parents, first - step.max_displacement - row.first, landed)
    for i in range(len(landed)):
        now[i] += height * decay[i] * landed[i]


@inlined
def lone_children(step: OutcomeStep, frame: Frame, survival: float) -> float:
    return all_die(step, 1, len(step.groups) - 1, survival)
