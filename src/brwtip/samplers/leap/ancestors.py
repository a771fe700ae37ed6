"""The ancestral lines of the winners, noted at chosen times.

Noting them must not change the realization. So a stride is never cut short: where it has passed
such a time, the line there is drawn afterwards, as a bridge, with random numbers of its own.
"""

from collections.abc import Callable

import numpy as np

from brwtip.samplers.leap.evolve import Population
from brwtip.support.arrays import Floats, Ints

# From random numbers, a whole shift, and the steps before and after a time: the shift up to it.
Bridge = Callable[[np.random.Generator, float, int, int], float]


class Ancestors:
    """Of one realization: by winner and chosen time, the depth of its ancestor."""

    def __init__(self, initial: Population, steps_left: Ints, bridge: Bridge) -> None:
        self._steps_left, self._depths = steps_left, np.zeros((1, len(steps_left)))
        self._to_come, self._bridge = np.unique(steps_left).tolist(), bridge
        self.follow(initial)

    @property
    def next_step(self) -> int:
        return self._to_come[-1] if self._to_come else 0

    def follow(self, population: Population) -> None:
        """Through one call of `evolve`, which has stopped at `next_step` or just after it."""
        self._depths = self._depths[population.lines.astype(int)]
        step, origins, rng = population.stride_start, population.stride_origins, None
        while self._to_come and self._to_come[-1] >= population.step:
            noted, depths = self._to_come.pop(), population.winners
            if noted > population.step:
                rng = rng or np.random.default_rng(population.stream)
                early, late = step - noted, noted - population.step
                parts = [self._bridge(rng, whole, early, late) for whole in depths - origins]
                step, origins = noted, (depths := origins + parts)
            self._depths[:, self._steps_left == noted] = depths[:, None]

    def line_to_tip(self, final: Population) -> Floats:
        """The winners have all ended at the tip; this is the line of a random one."""
        if len(self._depths) == 1:
            return np.asarray(self._depths[0])
        return np.asarray(np.random.default_rng(final.stream).choice(self._depths))
