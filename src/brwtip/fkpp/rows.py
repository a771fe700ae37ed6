"""One time slice of a solution, and the steps that every way of advancing it shares."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import NARROW, convolve
from brwtip.fkpp.frame import Frame, window
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined, kernel, subroutine
from brwtip.support.signals import uninterrupted

LINEAR_BELOW = 1e-15  # u² is lost in rounding
SATURATED_WITHIN = 1e-10  # of the plateau; safely above the noise of untilting
NEGLIGIBLE = 1e-130  # tilted values this small are cut, long before they turn subnormal
NO_CUT = -(2**62)
_BLOCK = 16


class Row(NamedTuple):
    """u(first + i) = values[i] exp(log_scale - tilt i); `tail` is u itself while it matters.

    To the left u levels off at the `plateau`, the probability that any particle is alive. The
    exact solver also has rows of complex values.
    """

    step: int
    first: int
    log_scale: float
    values: Floats
    tail: Floats
    survival: float
    lower_tail: Floats  # empty but in a row of `raw.py`: plateau - u, on the sites of `tail`
    extinction: float  # 1 - plateau; in such a row, to relative accuracy


@kernel
def scales(log_scale: float, tilt: float, size: int) -> Floats:
    """exp(log_scale - tilt i)."""
    result = np.empty(size)
    for i in range(min(size, _BLOCK)):
        result[i] = math.exp(log_scale - tilt * i)
    ratio = math.exp(-tilt * _BLOCK)
    for i in range(size - _BLOCK):
        result[i + _BLOCK] = result[i] * ratio
    return result


@kernel
def _tail_of(values: Floats, log_scale: float, tilt: float, log_ceiling: float) -> Floats:
    """u itself, values[i] exp(log_scale - tilt i), on the sites where its square is not lost in
    rounding. The ceiling on the values bounds how far those can reach."""
    bound = (log_scale + log_ceiling - math.log(LINEAR_BELOW)) / tilt + 1
    factors = scales(log_scale, tilt, int(min(max(bound, 0), len(values))))
    tail = np.empty(len(factors), values.dtype)
    for i in range(len(tail)):
        tail[i] = factors[i] * values[i]
    size = len(tail)
    while size > 0 and abs(tail[size - 1]) < LINEAR_BELOW:
        size -= 1
    return tail[:size]


@uninterrupted()
def make_row(
    frame: Frame, step: int, first: int, log_scale: float, values: Floats, survival: float = 1.0
) -> Row:
    tail = _tail_of(values, log_scale, frame.tilt, frame.log_ceiling)
    survival = float(survival)
    return Row(
        int(step), int(first), float(log_scale), values, tail, survival, tail[:0], 1 - survival
    )


@subroutine
def advance_linear_part(
    frame: Frame, row: Row, steps: int, nonlinear: int
) -> tuple[Floats, Floats, Floats]:
    """Advance all but the first `nonlinear` sites and those within their reach.

    Where u is tiny, u(τ + s, ξ) = Σ G(j) u(τ, ξ - j), with G(j) the mean number of descendants j
    sites ahead after s steps. Returns those new values, from `reach` sites before the row; and for
    the caller to finish, the old ones with their scales from twice as far before.
    """
    max_displacement = frame.max_displacement[steps]
    size = len(row.values)
    padded = np.zeros(size + 4 * max_displacement + NARROW, row.values.dtype)
    inside = padded[2 * max_displacement :]
    for i in range(size):
        inside[i] = row.values[i]
    left_over = (
        min(max(nonlinear + 2 * max_displacement, 0), size + 2 * max_displacement)
        if nonlinear
        else 0
    )
    advanced = np.zeros(size + 2 * max_displacement, row.values.dtype)
    taps = frame.taps[steps, : (2 * max_displacement + NARROW) // NARROW * NARROW]
    parts = padded.itemsize // 8  # a complex row is two real ones in turn, which must not mix
    spaced = np.zeros(parts * len(taps))
    for k in range(len(taps)):
        spaced[parts * k] = taps[k]
    source, target = padded[left_over:].view(np.float64), advanced[left_over:].view(np.float64)
    convolve(source, spaced, target, 1.0)
    zone = left_over + 2 * max_displacement if left_over else 0
    scale = scales(row.log_scale + 2 * max_displacement * frame.tilt, frame.tilt, zone)
    return advanced, padded[:zone], scale


@inlined
def is_saturated(row: Row) -> bool:
    """Whether the row starts on its plateau. It does not once the window has left the front."""
    return len(row.tail) > 0 and abs(row.survival - row.tail[0]) < 100 * SATURATED_WITHIN


@subroutine
def fill_saturated(row: Row, zone: Floats, scale: Floats, max_displacement: int) -> None:
    """Continue the plateau to the left."""
    if is_saturated(row):
        for i in range(2 * max_displacement):
            zone[i] = row.survival / scale[i]


@subroutine
def next_row(
    frame: Frame,
    row: Row,
    steps: int,
    advanced: Floats,
    finished: Floats,
    cut: int,
    survival: float,
) -> Row:
    """Join the two parts, and keep what is in the window, from site `cut` on, and not yet level."""
    max_displacement = frame.max_displacement[steps]
    for i in range(len(finished) - 2 * max_displacement):
        advanced[i] = finished[i + max_displacement]
    step, first = row.step + steps, row.first - max_displacement
    low, high = window(frame, step)
    stop = max(min(high - first, len(advanced)), 0)
    start = min(max(max(low, cut) - first, 0), stop)
    while start < stop and abs(advanced[stop - 1]) < NEGLIGIBLE:
        stop -= 1
    while start < stop and abs(advanced[start]) < NEGLIGIBLE:
        start += 1
    log_scale = row.log_scale + (steps * frame.log_growth + (max_displacement - start) * frame.tilt)
    values = advanced[start:stop]
    tail, level = _tail_of(values, log_scale, frame.tilt, frame.log_ceiling), 0
    while level + 1 < len(tail) and abs(survival - tail[level + 1]) < SATURATED_WITHIN:
        if abs(survival - tail[level]) >= SATURATED_WITHIN:
            break
        level += 1
    log_scale -= level * frame.tilt
    first, values, tail = first + start + level, values[level:], tail[level:]
    return Row(step, first, log_scale, values, tail, survival, tail[:0], 1 - survival)


def log_tails(values: Floats, log_scale: float, tilt: float) -> Floats:
    """ln u on the sites of a row."""
    return np.asarray(np.log(values) + log_scale - tilt * np.arange(len(values)))


@inlined
def tail_at(row: Row, site: int) -> float:
    """u, to an absolute 1e-10 where it is level and 1e-15 where it is small."""
    i = site - row.first
    if i < 0:
        return row.survival
    return row.tail[i] if i < len(row.tail) else 0.0


@inlined
def lower_tail_at(row: Row, site: int) -> float:
    """plateau - u, from a row that has it, to relative accuracy."""
    i = site - row.first
    if i < 0:
        return 0.0
    return row.lower_tail[i] if i < len(row.lower_tail) else row.survival


@inlined
def value_at(row: Row, site: int) -> float:
    i = site - row.first
    return row.values[i] if 0 <= i < len(row.values) else 0.0
