"""Where a red particle's leap ends: a site drawn with weight G R.

G is the mean number of offspring that a leap puts there, and R the chance that the best descendant
of one of them ends exactly at the tip.
"""

import math

from brwtip.arrays import Floats, Words
from brwtip.errors import BrwtipError
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, value_at
from brwtip.jit import inlined, pasted
from brwtip.samplers.leap.draws import uniform
from brwtip.samplers.leap.motion import Motion
from brwtip.samplers.leap.plain import cubic

_GROUP = 8


@inlined
def _lattice_end_weights(frame: Frame, row: Row, steps: int, first: int, weights: Floats) -> None:
    """G R, with R(ξ) = u(ξ) - u(ξ+1), both tilted."""
    taps, shrink = frame.taps[steps], math.exp(-frame.tilt)
    start, size = first - row.first, len(weights)
    if start >= 0 and start + size < len(row.values):
        w = row.values[start:]
        for k in range(size):
            weights[k] = taps[k] * max(w[k] - shrink * w[k + 1], 0.0)
    else:
        for k in range(size):
            here, behind = value_at(row, first + k), value_at(row, first + k + 1)
            weights[k] = taps[k] * max(here - shrink * behind, 0.0)


@inlined
def _brownian_end_weights(
    frame: Frame, motion: Motion, row: Row, offset: float, first: int, weights: Floats
) -> None:
    """G R on the grid, with R = -∂u to sixth order; the first site lies `offset` deeper."""
    variance = motion.sigma**2
    distance = offset + frame.tilt * variance
    gauss = math.exp(-(distance**2) / (2 * variance))
    ratio, curvature = math.exp(-(distance + 0.5) / variance), math.exp(-1 / variance)
    w = row.values
    for k in range(len(weights)):
        i = first + k - row.first
        weights[k] = 0.0
        if 3 <= i < len(w) - 3:
            slope = 45 * (w[i + 1] - w[i - 1]) - 9 * (w[i + 2] - w[i - 2]) + w[i + 3] - w[i - 3]
            weights[k] = gauss * max(frame.tilt * w[i] - slope * (1 / 60), 0.0)
        gauss *= ratio
        ratio *= curvature


@inlined
def _accumulate(weights: Floats, cumulative: Floats) -> None:
    """Running sums of groups of weights, which shortens the chain of dependent additions."""
    total = 0.0
    for group in range(len(cumulative)):
        w = weights[_GROUP * group :]
        total += ((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7]))
        cumulative[group] = total
    if not total > 0:
        raise BrwtipError("a red particle left the table's window")


@inlined
def _pick(stream: Words, weights: Floats, cumulative: Floats) -> int:
    while True:
        level, group = uniform(stream) * cumulative[-1], 0
        for k in range(len(cumulative) - 1):
            group += cumulative[k] <= level
        level -= cumulative[group - 1] if group else 0.0
        index = _GROUP * group
        for k in range(_GROUP * group, _GROUP * group + _GROUP - 1):
            level -= weights[k]
            index += level >= 0
        if weights[index] > 0:  # false only by rounding
            return index


@inlined
def _pick_between_sites(stream: Words, weights: Floats, cumulative: Floats) -> float:
    """From the cubic through the weights, under the envelope of the two neighbours' sum."""
    while True:
        point = _pick(stream, weights, cumulative) + 2 * uniform(stream) - 1
        j = math.floor(point)
        if 1 <= j < len(weights) - 2:
            density = cubic(weights[j - 1], weights[j], weights[j + 1], weights[j + 2], point - j)
            if uniform(stream) * (weights[j] + weights[j + 1]) < density:
                return point


@pasted
def weigh_landing(
    frame: Frame, motion: Motion, scratch: Floats, row: Row, steps: int, start: float
) -> tuple[int, int]:
    """Fill `scratch` with the weights of the sites in reach, and after them their running sums.

    Returns the first site and the number of groups: none for the last leap, which ends at the tip.
    """
    if row.step == 0:
        return 0, 0
    reach = frame.reach[steps]
    first, size = math.floor(start) - reach, 2 * reach + 1
    groups = (size + _GROUP - 1) // _GROUP
    for k in range(size, _GROUP * groups):
        scratch[k] = 0.0
    if motion.continuous:
        _brownian_end_weights(frame, motion, row, first - start, first, scratch[:size])
    else:
        _lattice_end_weights(frame, row, steps, first, scratch[:size])
    _accumulate(scratch, scratch[_GROUP * groups :][:groups])
    return first, groups


@pasted
def draw_landing(stream: Words, motion: Motion, scratch: Floats, landing: tuple[int, int]) -> float:
    """A depth, from what `weigh_landing` has left."""
    first, groups = landing
    if groups == 0:
        return 0.0
    weights, cumulative = scratch[: _GROUP * groups], scratch[_GROUP * groups :][:groups]
    if motion.continuous:
        return first + _pick_between_sites(stream, weights, cumulative)
    return float(first + _pick(stream, weights, cumulative))
