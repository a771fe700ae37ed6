"""Advancing a walk on sites: its own recursion where u is large, and one convolution beyond.

Look at the first step of a particle. Its tip is at ξ or beyond if the tip of one of its children
is, and those children evolve independently. That gives u after τ + 1 steps from u after τ: the FKPP
recursion. Where u is tiny, two children hardly ever both succeed, so the recursion is linear, and
many steps of it are one convolution.
"""

import math
from typing import Any

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import NO_CUT, Row, advance_linear_part, fill_saturated, make_row, next_row
from brwtip.problem.walks import Walk
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import by_model, kernel
from brwtip.support.signals import uninterrupted

_from_the_model = by_model("fkpp")
_NO_HISTORY = np.empty((0, 0))


@_from_the_model
def fkpp_step(equation: Any, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """One step of tilted values. `new` and `scale` start one jump's reach inside `old`, and there
    u is old × scale × growth."""


@_from_the_model
def next_survival(equation: Any, survival: float) -> float:
    """The probability to survive one step longer."""


@_from_the_model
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
    fill_saturated(row, zone, scale, frame.max_displacement[steps])
    size, survival = len(zone), row.survival
    spare = np.empty_like(zone)
    for step in range(steps):
        survival = next_survival(frame.equation, survival)
        if size == 0:
            continue
        # With each step, fewer sites are known on either side.
        growth, lost = math.exp(step * frame.log_growth), frame.max_displacement[step]
        if len(history):
            record, known, factors = history[step, lost:], zone[lost : size - lost], scale[lost:]
            for i in range(len(known)):
                record[i] = known[i] * factors[i] * growth
        inner = frame.max_displacement[step + 1]
        fkpp_step(frame.equation, zone[lost:], scale[inner:], growth, spare[inner : size - inner])
        zone, spare = spare, zone
    return next_row(frame, row, steps, advanced, zone, NO_CUT, survival)


def first_rows(equation: Any, frame: Frame) -> list[Row]:
    return [make_row(frame, 0, 0, 0.0, np.ones(1))]


def advance(equation: Any, frame: Frame, row: Row, steps: int) -> Row:
    return advance_steps(frame, row, steps, _NO_HISTORY)


@kernel
def _gain_steps(
    equation: Any, max_displacement: int, extinctions: Floats, half: Values, is_rear: bool
) -> Values:
    """Return the half after one step for each of the probabilities of extinction.

    From 0 to 1 lie the probability of extinction, `short`, D and `tail`, in this order. Each of the
    last three is a gain over the sum of those before it. The rear half adds that sum up from 0, and
    the other half takes it down from 1.
    """
    old, new, size = half.copy(), np.zeros_like(half), half.shape[1]
    base = np.empty_like(old[0])
    for step in range(len(extinctions)):
        lost, inner = max_displacement * step, max_displacement * (step + 1)
        for i in range(size):
            base[i] = extinctions[step] if is_rear else 1.0
        for row in range(len(old)):
            if not is_rear:
                for i in range(size):
                    base[i] -= old[row, i]
            elif row > 0:
                for i in range(size):
                    base[i] += old[0, i]
            gain_step(equation, base[lost:], old[row, lost:], new[row, inner : size - inner])
        old, new = new, old
    return old


def untilted_margin(walk: Walk, steps: int) -> int:
    return walk.max_displacement(steps, 0)


@uninterrupted()
def advance_half(
    walk: Walk, frame: Frame, extinctions: Floats, half: Values, is_rear: bool
) -> Values:
    return _gain_steps(frame.equation, int(frame.max_displacement[1]), extinctions, half, is_rear)


def untilted_start(
    walk: Walk, span: float, log_complement: complex
) -> tuple[int, Values, list[Walk]]:
    gap, kept = np.exp(log_complement), -np.expm1(log_complement)
    columns = [(0, gap, kept), *[(kept, gap, 0)] * int(span), (1, 0, 0)]
    return 0, np.array(columns).T.copy(), []
