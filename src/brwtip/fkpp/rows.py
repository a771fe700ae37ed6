"""`Row`: u at one time, with the operations that all models use to advance it and to read it.

Far ahead of the front u is so small that the FKPP equation is linear, and a whole leap is one
convolution. Only the *zone* near the front needs the model's own equation. So a model advances a
row in four stages:

- `advance_linear_part` does the convolution, and hands back the zone.
- `fill_saturated` continues the zone to the left, where u is *saturated*: it has levelled off at
  the survival probability.
- The model advances the zone.
- `next_row` joins the two parts, and trims the ends.

Samplers read rows with `tail_at`, `lower_tail_at` and `value_at`. The tilt is explained in
`frame.py`, and in docs/method.md, "The FKPP table".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import NARROW, convolve
from brwtip.fkpp.frame import Frame, window
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined, kernel, subroutine
from brwtip.support.signals import uninterrupted

LINEAR_BELOW = 1e-15  # Where u is smaller than this, u² is lost in rounding beside it.
# A row is cut on the left where u is this close to the survival probability. That is safely above
# the rounding error of taking the tilt off.
SATURATED_WITHIN = 1e-10
NEGLIGIBLE = 1e-130  # Tilted values this small are cut, long before they turn subnormal.
_BLOCK = 16  # `scales` calls exp for this many entries, and gets the others by multiplying.


class Row(NamedTuple):
    """The solution at one time: u(first + i) = values[i] exp(log_scale - tilt × i).

    To the left of `first`, u has levelled off at `survival`, unless the frame's window has left the
    front behind. To the right of the values, u is taken as 0. The exact solver also has rows of
    complex values. An untilted row uses the fields as `untilted.py` describes.
    """

    step: int  # The time τ, in steps.
    first: int  # The site on which all the arrays start.
    log_scale: float  # ln of the factor that turns values[0] into u.
    values: Floats  # The tilted values w, by site.
    tail: Floats  # u itself, by site. In a tilted row it ends where u falls below LINEAR_BELOW.
    survival: float  # The probability that any particle is alive after the time τ.
    lower_tail: Floats  # survival - u, on the sites of `tail`. Only an untilted row has any.
    extinction: float  # 1 - survival. An untilted row has it to relative accuracy.


@kernel
def scales(log_scale: float, tilt: float, size: int) -> Floats:
    """Return exp(log_scale - tilt × i) for i < size: the factors that turn tilted values into u."""
    result = np.empty(size)
    for i in range(min(size, _BLOCK)):
        result[i] = math.exp(log_scale - tilt * i)
    ratio = math.exp(-tilt * _BLOCK)
    for i in range(size - _BLOCK):
        result[i + _BLOCK] = result[i] * ratio
    return result


@kernel
def _tail_of(values: Floats, log_scale: float, tilt: float, log_ceiling: float) -> Floats:
    """Return u = values[i] exp(log_scale - tilt × i), as far as it is at least LINEAR_BELOW.

    No value exceeds exp(log_ceiling), which bounds the number of sites that need be looked at.
    """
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
    """Return the tilted row with these values, and with its `tail` computed from them."""
    tail = _tail_of(values, log_scale, frame.tilt, frame.log_ceiling)
    # Plain numbers give every row the same type in numba, so that kernels are compiled only once.
    survival = float(survival)
    return Row(
        int(step), int(first), float(log_scale), values, tail, survival, tail[:0], 1 - survival
    )


@subroutine
def advance_linear_part(
    frame: Frame, row: Row, steps: int, nonlinear: int
) -> tuple[Floats, Floats, Floats]:
    """Advance the row by convolution, except where its first `nonlinear` sites have an influence.

    Where u is tiny, u(τ + s, ξ) = Σ G(j) u(τ, ξ - j), with G(j) the mean number of descendants j
    sites ahead after s steps. With m the largest displacement in these steps, three arrays are
    returned:

    - The new tilted values, from m sites before the row to m sites after it. They are still 0 up to
      m sites past the nonlinear ones.
    - The zone: the old tilted values from which the caller must compute those missing ones. It
      starts 2m sites before the row, and is empty if `nonlinear` is 0.
    - The factors that turn the zone's values into u.
    """
    max_displacement = frame.max_displacement[steps]
    size = len(row.values)
    padded = np.zeros(size + 4 * max_displacement + NARROW, row.values.dtype)
    inside = padded[2 * max_displacement :]
    for i in range(size):
        inside[i] = row.values[i]
    # The convolution skips this many of the new values.
    left_over = (
        min(max(nonlinear + 2 * max_displacement, 0), size + 2 * max_displacement)
        if nonlinear
        else 0
    )
    advanced = np.zeros(size + 2 * max_displacement, row.values.dtype)
    # The 2m + 1 taps are taken with zeros after them, up to a multiple of NARROW.
    taps = frame.taps[steps, : (2 * max_displacement + NARROW) // NARROW * NARROW]
    # A complex row is read as real and imaginary parts in turn. A zero after each tap keeps them
    # from mixing. For a real row, `parts` is 1.
    parts = padded.itemsize // 8
    spaced = np.zeros(parts * len(taps))
    for k in range(len(taps)):
        spaced[parts * k] = taps[k]
    source = padded[left_over:].view(np.float64)
    target = advanced[left_over:].view(np.float64)
    convolve(source, spaced, target, 1.0)
    zone_size = left_over + 2 * max_displacement if left_over else 0
    scale = scales(row.log_scale + 2 * max_displacement * frame.tilt, frame.tilt, zone_size)
    return advanced, padded[:zone_size], scale


@inlined
def is_saturated(row: Row) -> bool:
    """Return whether u has levelled off at the survival probability on the row's first site.

    That is no longer so once the frame's window has left the front behind.
    """
    return len(row.tail) > 0 and abs(row.survival - row.tail[0]) < 100 * SATURATED_WITHIN


@subroutine
def fill_saturated(row: Row, zone: Floats, scale: Floats, max_displacement: int) -> None:
    """Set u to the survival probability on the zone's sites before the row, if it is saturated.

    `zone` and `scale` are as `advance_linear_part` returns them.
    """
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
    """Return the row `steps` after `row`, joined from its two advanced parts and then trimmed.

    `advanced` is the first result of `advance_linear_part`, and is overwritten. `finished` is the
    zone after the model has advanced it. The new row keeps the sites that are in the frame's window
    and not before the site `cut`. Its ends are dropped where they are negligible, and so is its
    start where u has levelled off at `survival`, the new survival probability.
    """
    max_displacement = frame.max_displacement[steps]
    for i in range(len(finished) - 2 * max_displacement):
        advanced[i] = finished[i + max_displacement]
    step = row.step + steps
    first = row.first - max_displacement
    low, high = window(frame, step)
    stop = max(min(high - first, len(advanced)), 0)
    start = min(max(max(low, cut) - first, 0), stop)
    while start < stop and abs(advanced[stop - 1]) < NEGLIGIBLE:
        stop -= 1
    while start < stop and abs(advanced[start]) < NEGLIGIBLE:
        start += 1
    log_scale = row.log_scale + (steps * frame.log_growth + (max_displacement - start) * frame.tilt)
    values = advanced[start:stop]
    tail = _tail_of(values, log_scale, frame.tilt, frame.log_ceiling)
    # Of the leading sites on which u has levelled off, only the last is kept.
    level = 0
    while level + 1 < len(tail) and abs(survival - tail[level + 1]) < SATURATED_WITHIN:
        if abs(survival - tail[level]) >= SATURATED_WITHIN:
            break
        level += 1
    log_scale -= level * frame.tilt
    first, values, tail = first + start + level, values[level:], tail[level:]
    return Row(step, first, log_scale, values, tail, survival, tail[:0], 1 - survival)


def log_tails(values: Floats, log_scale: float, tilt: float) -> Floats:
    """Return ln u on the sites of a row, from its tilted values."""
    return np.asarray(np.log(values) + log_scale - tilt * np.arange(len(values)))


@inlined
def tail_at(row: Row, site: int) -> float:
    """Return u at any site.

    From a tilted row, the absolute error is 1e-10 where u has levelled off, and 1e-15 where it is
    small.
    """
    i = site - row.first
    if i < 0:
        return row.survival
    return row.tail[i] if i < len(row.tail) else 0.0


@inlined
def lower_tail_at(row: Row, site: int) -> float:
    """Return survival - u at any site, to relative accuracy. The row must be an untilted one."""
    i = site - row.first
    if i < 0:
        return 0.0
    return row.lower_tail[i] if i < len(row.lower_tail) else row.survival


@inlined
def value_at(row: Row, site: int) -> float:
    """Return the row's tilted value at a site, or 0 for a site outside the row."""
    i = site - row.first
    return row.values[i] if 0 <= i < len(row.values) else 0.0
