"""Advancing a walk on sites: its own recursion where u is large, and one convolution beyond.

Look at the first step of a particle. Its tip is at ξ or beyond if the tip of one of its children
is, and those children evolve independently. That gives u after τ + 1 steps from u after τ: the FKPP
recursion. Where u is tiny, two children hardly ever both succeed, so the recursion is linear, and
many steps of it are one convolution.
"""

import math
from typing import Any

import numpy as np

from brwtip.arrays import Floats, Values
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import NO_CUT, Row, advance_linear_part, fill_saturated, make_row, next_row
from brwtip.jit import by_model, kernel
from brwtip.models.brw import fkpp as brw
from brwtip.models.lattice import fkpp as lattice
from brwtip.physics.walks import Walk
from brwtip.signals import uninterrupted

_by_equation = by_model({lattice.LatticeStep: lattice, brw.OutcomeStep: brw})
_NO_HISTORY = np.empty((0, 0))


@_by_equation
def fkpp_step(equation: Any, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """One step of tilted values. `new` and `scale` start one jump's reach inside `old`, and there
    u is old × scale × growth."""


@_by_equation
def next_plateau(equation: Any, plateau: float) -> float:
    """The probability to survive one step longer."""


@_by_equation
def gain_step(equation: Any, base: Floats, old: Floats, new: Floats) -> None:
    """One step of 1 - u, from `base + old` less that from `base`, without a tilt and without a
    subtraction. `new` starts one jump's reach inside the others."""


@kernel
def advance_steps(frame: Frame, row: Row, steps: int, history: Floats) -> Row:
    """Apply the FKPP recursion `steps` times to a row.

    The far tail is advanced at once by `advance_linear_part`. The zone near the front, where the
    square of u matters, is stepped here. If `history` has rows, it receives u before each step,
    from twice the steps' reach to the left of `row`.
    """
    advanced, zone, scale = advance_linear_part(frame, row, steps, len(row.tail))
    fill_saturated(row, zone, scale, frame.reach[steps])
    size, plateau = len(zone), row.plateau
    spare = np.empty_like(zone)
    for step in range(steps):
        plateau = next_plateau(frame.equation, plateau)
        if size == 0:
            continue
        # With each step, fewer sites are known on either side.
        growth, lost = math.exp(step * frame.log_growth), frame.reach[step]
        if len(history):
            record, known, factors = history[step, lost:], zone[lost : size - lost], scale[lost:]
            for i in range(len(known)):
                record[i] = known[i] * factors[i] * growth
        inner = frame.reach[step + 1]
        fkpp_step(frame.equation, zone[lost:], scale[inner:], growth, spare[inner : size - inner])
        zone, spare = spare, zone
    return next_row(frame, row, steps, advanced, zone, NO_CUT, plateau)


def first_rows(equation: Any, frame: Frame) -> list[Row]:
    return [make_row(frame, 0, 0, 0.0, np.ones(1))]


def advance(equation: Any, frame: Frame, row: Row, steps: int) -> Row:
    return advance_steps(frame, row, steps, _NO_HISTORY)


@kernel
def _gain_steps(equation: Any, reach: int, dead: Floats, half: Values, is_rear: bool) -> Values:
    """One step of a half for each entry of `dead`, the chance that no particle is alive by then.

    The rear half is a gain of 1 - u over that chance, and the other half a gain of 1 over 1 - u.
    D, if there is a second row, is a gain over 1 - u in both.
    """
    old, new, size = half.copy(), np.zeros_like(half), half.shape[1]
    level, below = np.empty_like(old[0]), np.empty_like(old[0])
    for step in range(len(dead)):
        lost, inner, own = reach * step, reach * (step + 1), old[0]
        if is_rear and (step == 0 or dead[step] != dead[step - 1]):
            level[:] = dead[step]
        start, sign = (dead[step], 1.0) if is_rear else (1.0, -1.0)
        for i in range(size if len(old) > 1 or not is_rear else 0):
            below[i] = start + sign * own[i]
        for row in range(len(old)):
            base = level if is_rear and row == 0 else below
            gain_step(equation, base[lost:], old[row, lost:], new[row, inner : size - inner])
        old, new = new, old
    return old


def raw_reach(walk: Walk, steps: int) -> int:
    return walk.reach(steps, 0)


@uninterrupted()
def advance_half(walk: Walk, frame: Frame, plateaus: Floats, half: Values, is_rear: bool) -> Values:
    return _gain_steps(frame.equation, int(frame.reach[1]), 1 - plateaus, half, is_rear)


def raw_start(walk: Walk, span: float, log_gap: complex) -> tuple[int, Values, list[Walk]]:
    gap, kept = np.exp(log_gap), -np.expm1(log_gap)
    columns = [(0, 1, kept), *[(kept, gap, 0)] * int(span), (1, 0, 0)]
    return 0, np.array(columns).T.copy(), []
