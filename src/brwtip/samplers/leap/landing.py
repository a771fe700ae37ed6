"""Where a red particle's leap ends: a site drawn with weight G R."""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.errors import BrwtipError
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, value_at
from brwtip.jit import inlined
from brwtip.samplers.leap.constants import Motion
from brwtip.samplers.leap.plain import cubic

GROUP = 8


@inlined
def lattice_end_weights(frame: Frame, row: Row, steps: int, first: int, weights: Floats) -> None:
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
def brownian_end_weights(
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
def accumulate(weights: Floats, cumulative: Floats) -> None:
    """Running sums of groups of weights, which shortens the chain of dependent additions."""
    total = 0.0
    for group in range(len(cumulative)):
        w = weights[GROUP * group :]
        total += ((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7]))
        cumulative[group] = total
    if not total > 0:
        raise BrwtipError("a red particle left the table's window")


@inlined
def pick(rng: np.random.Generator, weights: Floats, cumulative: Floats) -> int:
    while True:
        level, group = rng.random() * cumulative[-1], 0
        for k in range(len(cumulative) - 1):
            group += cumulative[k] <= level
        level -= cumulative[group - 1] if group else 0.0
        index = GROUP * group
        for k in range(GROUP * group, GROUP * group + GROUP - 1):
            level -= weights[k]
            index += level >= 0
        if weights[index] > 0:  # false only by rounding
            return index


@inlined
def pick_between_sites(rng: np.random.Generator, weights: Floats, cumulative: Floats) -> float:
    """From the cubic through the weights, under the envelope of the two neighbours' sum."""
    while True:
        point = pick(rng, weights, cumulative) + 2 * rng.random() - 1
        j = math.floor(point)
        if 1 <= j < len(weights) - 2:
            density = cubic(weights[j - 1], weights[j], weights[j + 1], weights[j + 2], point - j)
            if rng.random() * (weights[j] + weights[j + 1]) < density:
                return point
