"""The state of a realization between two calls of `evolve`, and its packed form.

Making a few small arrays in Python takes as long as several leaps. So between the calls, a
population is *packed* into one array: the four words of its stream, then eight numbers, and then
its five arrays end to end. `pack` and `unpack` serve both the kernels and Python.
"""

from typing import NamedTuple

import numpy as np

from brwtip.samplers.leap.workspace import copy_into
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import inlined

_WORDS = 4  # The length of a stream.
_HEADER = _WORDS + 8  # The number of entries that come before the arrays.


class Population(NamedTuple):
    """The whole state of one realization between two calls of `evolve`. Depths are in sites."""

    stream: Words  # The state of the realization's random generator.
    tip: float  # The site of the tip X.
    step: int  # τ, the number of steps left until T.
    winners: Floats  # The depth of each winner.
    # For each winner, the index of its ancestor among the winners with which the last call of
    # `evolve` started.
    lines: Floats
    particles: Floats  # The depth of each plain particle that is not in the field.
    edge: float  # The depth of the field's edge.
    field_first: int  # The node of the field's first entry.
    # The entries of the `Field`. At τ = 0 they are still those before the last leap, weighted for
    # departure; `final_counts.py` takes that leap.
    field_entries: Floats
    stride_start: int  # If the last move was a stride, τ at its start; otherwise 0.
    stride_origins: Floats  # If the last move was a stride, each winner's depth at its start.


@inlined
def pack(population: Population, packed: Floats) -> int:
    """Write the population to the start of `packed`, and return the number of entries written.

    Its `lines` and `stride_origins` must have one entry for each winner.
    """
    stream, tip, step, winners, lines, particles, edge, first, entries, start, origins = population
    words = packed.view(np.uint64)
    for k in range(_WORDS):
        words[k] = stream[k]
    packed[4], packed[5], packed[6], packed[7], packed[8] = tip, step, edge, first, start
    packed[9], packed[10], packed[11] = len(winners), len(particles), len(entries)
    size = _HEADER
    for array in (winners, lines, origins, particles, entries):
        size += copy_into(packed[size:], array)
    return size


@inlined
def unpack(packed: Floats) -> Population:
    """Return the population at the start of `packed`. Its arrays are views, and not copies."""
    winners, particles, entries = int(packed[9]), int(packed[10]), int(packed[11])
    after_winners = _HEADER + 3 * winners
    after_particles = after_winners + particles
    return Population(
        stream=packed[:_WORDS].view(np.uint64),
        tip=packed[4],
        step=int(packed[5]),
        edge=packed[6],
        field_first=int(packed[7]),
        stride_start=int(packed[8]),
        winners=packed[_HEADER : _HEADER + winners],
        lines=packed[_HEADER + winners : _HEADER + 2 * winners],
        stride_origins=packed[_HEADER + 2 * winners : after_winners],
        particles=packed[after_winners:after_particles],
        field_entries=packed[after_particles : after_particles + entries],
    )


def tip_of(packed: Floats) -> float:
    """Return the `tip` of a packed population, which is quicker than to unpack it."""
    return float(packed[4])


def packed_anew(population: Population) -> Floats:
    """Return the population packed into an array of its own."""
    sizes = 3 * len(population.winners) + len(population.particles) + len(population.field_entries)
    packed = np.empty(_HEADER + sizes)
    pack(population, packed)
    return packed
