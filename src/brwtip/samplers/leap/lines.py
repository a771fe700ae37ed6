"""The ancestral lines of the winners, noted at chosen times."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from brwtip.arrays import Floats, Ints
from brwtip.fkpp.slabs import Slab, part_of
from brwtip.samplers.leap.evolve import Population


def cut_at(slabs: Iterator[Slab], steps_left: Ints) -> Iterator[Slab]:
    """The same rows, with a slab ending at each of these steps."""
    for slab in slabs:
        inner = np.flatnonzero(np.isin(slab.step[1:-1], steps_left)) + 1
        for high, low in pairwise([len(slab.step) - 1, *inner[::-1], 0]):
            yield part_of(slab, low, high)


class Ancestors:
    """Of one realization: by winner and chosen time, the depth of its ancestor."""

    def __init__(self, founder: Population, steps_left: Ints, steps: int) -> None:
        self._steps_left, self._depths = steps_left, np.zeros((1, len(steps_left)))
        self.follow(founder, steps)

    def follow(self, population: Population, step: int) -> None:
        """To the end of a slab."""
        self._depths = self._depths[population.lines.astype(int)]
        self._depths[:, self._steps_left == step] = population.winners[:, None]

    def of_the_tip(self, final: Population) -> Floats:
        """The winners have all ended at the tip; this is the line of a random one."""
        if len(self._depths) == 1:
            return np.asarray(self._depths[0])
        return np.asarray(np.random.default_rng(final.stream).choice(self._depths))
