"""The derivatives of the lattice's step. A sibling stands on its parent's site."""

import math

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.models.lattice.fkpp import LatticeStep
from brwtip.support.arrays import Floats
from brwtip.support.jit import helper, inlined


@helper
def tip_step(
    step: LatticeStep, old: Floats, scale: Floats, growth: float, g: Floats, new: Floats
) -> None:
    """D ← jumps(D) + p_b D (2 (1 - g) - D)."""
    right, left, branch = step
    for i in range(len(new)):
        w = old[i + 1]
        partner = 2 - 2 * g[i + 1] - growth * scale[i] * w
        new[i] = right * old[i] + left * old[i + 2] + branch * w * partner


@helper
def pull_back(
    step: LatticeStep, lines: Floats, first: int, row: Row, rival: int, now: Floats
) -> None:
    """A line jumps left or right, or goes on as either child of a splitting whose other child falls
    short: the weights are p_l, p_r and 2 p_b (1 - u)."""
    shift = row.first - first
    low, high = max(1 - shift, 0), min(len(lines) - 1 - shift, len(now))
    right, left, stay = step.right, step.left, 2 * step.branch
    high = max(high, low)
    source, target, tail = lines[low + shift - 1 :], now[low:high], row.tail[low + rival :]
    crowded = min(len(tail), len(target))
    for i in range(crowded):
        target[i] = right * source[i + 2] + left * source[i] + stay * (1 - tail[i]) * source[i + 1]
    source, target = source[crowded:], target[crowded:]
    for i in range(len(target)):
        target[i] = right * source[i + 2] + left * source[i] + stay * source[i + 1]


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
    """A line splits, and the other child's best descendant ends exactly at the tip: the weight is 2
    p_b (u(ξ) - u(ξ+1))."""
    shift, shrink = row.first - first, math.exp(-frame.tilt)
    low = max(-shift, 0)
    high = max(min(len(row.values), len(lines) - shift, len(now), len(decay)), low)
    height *= 2 * step.branch
    w, source, target, fall = row.values[low:], lines[low + shift :], now[low:], decay[low:]
    inner = min(high - low, len(w) - 1)
    for i in range(inner):
        target[i] += height * fall[i] * (w[i] - shrink * w[i + 1]) * source[i]
    if 0 <= inner < high - low:  # the row's last site, with u = 0 beyond it
        target[inner] += height * fall[inner] * w[inner] * source[inner]


@inlined
def lone_children(step: LatticeStep, frame: Frame, survival: float) -> float:
    return 1 - step.branch * math.exp(frame.log_growth)
