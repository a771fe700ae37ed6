"""Advancing u for a walk on a lattice: step by step near the front, and by convolution beyond.

Look at the first step of a particle. Its tip is at ξ or beyond if the tip of one of its children
is, and those children evolve independently. That gives u after τ + 1 steps from u after τ steps,
and is the FKPP recursion. Where u is tiny, two children hardly ever both succeed. There the
recursion is linear, and many steps of it are one convolution.

This file provides the functions that `interface.py` declares, for all models on a lattice. Such a
model need only supply a single step, as the three functions declared below, in
`models/<model>/fkpp.py`. See docs/method.md, "The FKPP equation".
"""

import math
from typing import Any

import numpy as np

from brwtip.fkpp.frame import NO_CUT, Frame
from brwtip.fkpp.rows import Row, advance_linear_part, fill_saturated, make_row, next_row
from brwtip.problem.walks import Walk
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import by_model, kernel
from brwtip.support.signals import uninterrupted

_from_the_model = by_model("fkpp")
_NO_HISTORY = np.empty((0, 0))


@_from_the_model
def fkpp_step(equation: Any, old: Floats, scale: Floats, growth: float, new: Floats) -> None:
    """Advance the tilted values `old` by one step of the FKPP recursion, and write them to `new`.

    With m the longest jump, new[i] and scale[i] belong to the site of old[i + m]. Before the step,
    u on that site is old[i + m] × scale[i] × growth.
    """


@_from_the_model
def next_survival(equation: Any, survival: float) -> float:
    """Return the probability to survive for τ + 1 steps, given that to survive for τ steps."""


@_from_the_model
def gain_step(equation: Any, base: Floats, old: Floats, new: Floats) -> None:
    """Write F(base + old) - F(base) to `new`, where F is one step of the recursion for 1 - u.

    Nothing is tilted. The difference is found without a subtraction, so a tiny `old` keeps its
    digits. With m the longest jump, new[i] belongs to the site of base[i + m] and old[i + m].
    """


@kernel
def advance_steps(frame: Frame, row: Row, steps: int, history: Floats) -> Row:
    """Return the row after `steps` steps of the FKPP recursion, which are a leap at most.

    The far tail is advanced at once by `advance_linear_part`. The zone near the front, where the
    square of u matters, is stepped here. Unless `history` is empty, history[s] receives u on the
    zone before step s. Its columns start 2m sites before `row`, where m is the largest displacement
    in these steps.
    """
    advanced, zone, scale = advance_linear_part(frame, row, steps, len(row.tail))
    fill_saturated(row, zone, scale, frame.max_displacement[steps])
    size = len(zone)
    survival = row.survival
    spare = np.empty_like(zone)
    for step in range(steps):
        survival = next_survival(frame.equation, survival)
        if size == 0:
            continue
        growth = math.exp(step * frame.log_growth)
        # With each step, fewer sites of the zone are known. At either end, `lost` sites are unknown
        # before this step, and `inner` sites after it.
        lost = frame.max_displacement[step]
        if len(history):
            record, known, factors = history[step, lost:], zone[lost : size - lost], scale[lost:]
            for i in range(len(known)):
                record[i] = known[i] * factors[i] * growth
        inner = frame.max_displacement[step + 1]
        fkpp_step(frame.equation, zone[lost:], scale[inner:], growth, spare[inner : size - inner])
        zone, spare = spare, zone
    return next_row(frame, row, steps, advanced, zone, NO_CUT, survival)


def first_rows(equation: Any, frame: Frame) -> list[Row]:
    """Return the row at τ = 0, where u is 1 up to the site 0, and 0 beyond."""
    return [make_row(frame, 0, 0, 0.0, np.ones(1))]


def advance(equation: Any, frame: Frame, row: Row, steps: int) -> Row:
    """Return the row this many steps later, which are a leap at most."""
    return advance_steps(frame, row, steps, _NO_HISTORY)


@kernel
def _gain_steps(
    equation: Any, max_displacement: int, extinctions: Floats, half: Floats, is_behind: bool
) -> Floats:
    """Return half of an untilted row, after one step for each entry of `extinctions`.

    On each site, three probabilities add up to 1: extinction, the lower tail and the tail, in this
    order. Either tail is advanced by `gain_step`, as a gain over the sum of those before it, its
    `base`. `max_displacement` is that of one step.
    """
    old, new, base = half.copy(), np.zeros_like(half), np.empty_like(half)
    size = len(half)
    for step in range(len(extinctions)):
        lost, inner = max_displacement * step, max_displacement * (step + 1)
        for i in range(size):
            base[i] = extinctions[step] if is_behind else 1.0 - old[i]
        gain_step(equation, base[lost:], old[lost:], new[inner : size - inner])
        old, new = new, old
    return old


def untilted_margin(walk: Walk, steps: int) -> int:
    """Return the number of sites that a particle can move in these steps."""
    return walk.max_displacement(steps, 0)


@uninterrupted()
def advance_half(
    walk: Walk, frame: Frame, extinctions: Floats, half: Floats, is_behind: bool
) -> Floats:
    """Return half of an untilted row some steps later, as `interface.advance_half` describes."""
    return _gain_steps(frame.equation, int(frame.max_displacement[1]), extinctions, half, is_behind)


def untilted_start(
    walk: Walk, span: float, log_complement: complex
) -> tuple[int, Values, list[Walk]]:
    """Return the solver's untilted row at τ = 0, as `interface.untilted_start` describes."""
    complement, lam = np.exp(log_complement), -np.expm1(log_complement)  # These are 1 - λ and λ.
    # Each column is the lower tail, the tail and D on one site.
    at_the_origin = (0, complement, lam)
    in_the_window = [(lam, complement, 0)] * int(span)
    beyond = (1, 0, 0)
    return 0, np.array([at_the_origin, *in_the_window, beyond]).T.copy(), []
