"""One time slice of a solution, and the steps that every way of advancing it shares."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.convolution import NARROW, convolve
from brwtip.fkpp.frame import Frame, window
from brwtip.jit import inlined, kernel, subroutine

LINEAR_BELOW = 1e-15  # u² is lost in rounding
SATURATED_WITHIN = 1e-10  # of 1; safely above the noise of untilting
NEGLIGIBLE = 1e-130  # tilted values this small are cut, long before they turn subnormal
_BLOCK = 16


class Row(NamedTuple):
    """u(first + i) = values[i] exp(log_scale - tilt i); `tail` is u itself while it matters."""

    step: int
    first: int
    log_scale: float
    values: Floats
    tail: Floats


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
def make_row(frame: Frame, step: int, first: int, log_scale: float, values: Floats) -> Row:
    bound = (log_scale + frame.log_ceiling - math.log(LINEAR_BELOW)) / frame.tilt + 1
    tail = scales(log_scale, frame.tilt, int(min(max(bound, 0), len(values))))
    for i in range(len(tail)):
        tail[i] *= values[i]
    size = len(tail)
    while size > 0 and abs(tail[size - 1]) < LINEAR_BELOW:
        size -= 1
    return Row(step, first, log_scale, values, tail[:size])


@subroutine
def advance_linear_part(
    frame: Frame, row: Row, steps: int, nonlinear: int
) -> tuple[Floats, Floats, Floats]:
    """Advance all but the first `nonlinear` sites and those within their reach.

    Returns the new values, from `reach` sites before the row; and for the caller to finish, the
    old ones with their scales from twice as far before.
    """
    reach = frame.reach[steps]
    size = len(row.values)
    padded = np.zeros(size + 4 * reach + NARROW)
    inside = padded[2 * reach :]
    for i in range(size):
        inside[i] = row.values[i]
    left_over = min(max(nonlinear + 2 * reach, 0), size + 2 * reach) if nonlinear else 0
    advanced = np.zeros(size + 2 * reach)
    taps = frame.taps[steps, : (2 * reach + NARROW) // NARROW * NARROW]
    convolve(padded[left_over:], taps, advanced[left_over:], 1.0)
    zone = left_over + 2 * reach if left_over else 0
    scale = scales(row.log_scale + 2 * reach * frame.tilt, frame.tilt, zone)
    return advanced, padded[:zone], scale


@subroutine
def fill_saturated(row: Row, zone: Floats, scale: Floats, reach: int) -> None:
    """Continue u = 1 to the left, unless the window has left the front behind."""
    if len(row.tail) and abs(1 - row.tail[0]) < 100 * SATURATED_WITHIN:
        for i in range(2 * reach):
            zone[i] = 1 / scale[i]


@subroutine
def next_row(
    frame: Frame, row: Row, steps: int, advanced: Floats, finished: Floats, cut: int
) -> Row:
    """Join the two parts, and keep what is in the window, from site `cut` on, and not yet 1."""
    reach = frame.reach[steps]
    for i in range(len(finished) - 2 * reach):
        advanced[i] = finished[i + reach]
    step, first = row.step + steps, row.first - reach
    low, high = window(frame, step)
    stop = max(min(high - first, len(advanced)), 0)
    start = min(max(max(low, cut) - first, 0), stop)
    while start < stop and abs(advanced[stop - 1]) < NEGLIGIBLE:
        stop -= 1
    while start < stop and abs(advanced[start]) < NEGLIGIBLE:
        start += 1
    log_scale = row.log_scale + (steps * frame.log_growth + (reach - start) * frame.tilt)
    new = make_row(frame, step, first + start, log_scale, advanced[start:stop])
    ones = 0
    while ones + 1 < len(new.tail) and abs(1 - new.tail[ones + 1]) < SATURATED_WITHIN:
        if abs(1 - new.tail[ones]) >= SATURATED_WITHIN:
            break
        ones += 1
    log_scale -= ones * frame.tilt
    return Row(step, new.first + ones, log_scale, new.values[ones:], new.tail[ones:])


def log_tails(frame: Frame, row: Row) -> Floats:
    """ln u on the row's sites."""
    return np.asarray(np.log(row.values) + row.log_scale - frame.tilt * np.arange(len(row.values)))


@inlined
def tail_at(row: Row, site: int) -> float:
    """u, to an absolute 1e-10 where it is near 1 and 1e-15 where it is small."""
    i = site - row.first
    if i < 0:
        return 1.0
    return row.tail[i] if i < len(row.tail) else 0.0


@inlined
def value_at(row: Row, site: int) -> float:
    i = site - row.first
    return row.values[i] if 0 <= i < len(row.values) else 0.0
