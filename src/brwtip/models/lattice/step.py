"""Bayes' rule for one step on the lattice, where five things can happen."""

import math

import numpy as np

from brwtip.fkpp.rows import tail_at, value_at
from brwtip.models.lattice.fkpp import LatticeStep
from brwtip.samplers.stepwise.colours import ENDLESS, Colour, Scratch, chance, scratch_of
from brwtip.samplers.stepwise.multinomial import choose, split
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined

_PLAIN_ABOVE = 1e-3
_LEFT, _RIGHT, _DROPPED_SIBLING, _TWIN, _LOWER_SIBLING = range(5)


def make_scratch(step: LatticeStep) -> Scratch:
    return scratch_of(1, 5, most_siblings=1)


@inlined
def _moves(step: LatticeStep, colour: Colour) -> tuple[float, float, float]:
    """p_l C'(x-δx), p_r C'(x+δx) and p_b C'(x), for colour C one step later, in a common unit."""
    tilt, row, near, far = colour.tilt, colour.row, colour.near, colour.far
    if len(row.lower_tail) or tail_at(row, near) > _PLAIN_ABOVE:
        growth = math.exp(tilt)
        left, right = step.left * growth, step.right / growth
        return (
            left * chance(row, near + 1, far + 1),
            right * chance(row, near - 1, far - 1),
            step.branch * chance(row, near, far),
        )
    beyond = math.exp(-tilt * (far - near)) if far - near < ENDLESS // 2 else 0.0
    return (
        step.left * max(value_at(row, near + 1) - beyond * value_at(row, far + 1), 0.0),
        step.right * max(value_at(row, near - 1) - beyond * value_at(row, far - 1), 0.0),
        step.branch * max(value_at(row, near) - beyond * value_at(row, far), 0.0),
    )


@inlined
def _weights(step: LatticeStep, colour: Colour) -> tuple[float, ...]:
    """Bayes' rule, up to a common factor. The particle keeps its colour by a jump, or by a
    splitting in which the other child is dropped, has the same colour, or has the lower one. The
    factors 2 are for which child is which."""
    left, right, branch = _moves(step, colour)
    row, near = colour.row, colour.near
    lower = chance(colour.lower_row, colour.lowest, near) if colour.lowest < near else 0.0
    dropped, twin = max(1 - tail_at(row, near) - lower, 0.0), chance(row, near, colour.far)
    return left, right, 2 * branch * dropped, branch * twin, 2 * branch * lower


@inlined
def draw_children(
    step: LatticeStep, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    event = choose(_weights(step, colour), rng.random())
    scratch.is_twin[0] = event == _TWIN  # a sibling's jump stays 0
    return int(event == _RIGHT) - int(event == _LEFT), int(event >= _TWIN) - int(event < 0)


@inlined
def spread_children(
    step: LatticeStep,
    rng: np.random.Generator,
    colour: Colour,
    scratch: Scratch,
    count: float,
    threshold: float,
    new: Floats,
    place: tuple[int, int, int],
) -> None:
    shares, (own, lower, i) = scratch.counts[0], place
    split(rng, count, _weights(step, colour), threshold, shares)
    new[own, i - 1] += shares[_LEFT]
    new[own, i + 1] += shares[_RIGHT]
    new[own, i] += shares[_DROPPED_SIBLING] + 2 * shares[_TWIN] + shares[_LOWER_SIBLING]
    new[lower, i] += shares[_LOWER_SIBLING]
