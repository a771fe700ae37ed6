"""The line of descent to the tip, recorded at the times that a measurement asks for.

`batch.py` stops `evolve` at each such time, and shows the population to `Ancestors`. Which winner
leads to the tip is known only at the end, so the lines of all winners are kept.

Recording must not change the realization. So a stride is never cut short. If one has passed such a
time, the position at that time is drawn afterwards, as a bridge between the stride's two ends. The
bridge uses a generator of its own, and leaves the realization's stream as it was.
"""

from collections.abc import Callable

import numpy as np

from brwtip.samplers.leap.population import Population
from brwtip.support.arrays import Floats, Ints

# A function that draws how many sites deeper a line of descent has moved by some time within a
# stride. It takes a generator, the shift over the whole stride, and the numbers of steps before and
# after that time.
Bridge = Callable[[np.random.Generator, float, int, int], float]


class Ancestors:
    """The depths of the winners' ancestors at chosen times, for one realization.

    `steps_left` gives those times, as numbers of steps before T. Each must be the start of the run
    or the end of a leap. They may come in any order, and may repeat.
    """

    def __init__(self, initial: Population, steps_left: Ints, bridge: Bridge) -> None:
        self._steps_left = steps_left
        self._bridge = bridge
        self._depths = np.zeros((1, len(steps_left)))  # The shape is (winners, chosen times).
        self._to_come = np.unique(steps_left).tolist()  # The earliest time is last in this list.
        self.follow(initial)

    @property
    def next_step(self) -> int:
        """The number of steps left at the next time to record, or 0 if all are recorded."""
        return self._to_come[-1] if self._to_come else 0

    def follow(self, population: Population) -> None:
        """Record the chosen times that one call of `evolve` has reached or passed.

        `population` is the result of that call, which must have been told to stop at `next_step`.
        """
        # Each winner inherits the record of the winner that it descends from.
        self._depths = self._depths[population.lines.astype(int)]
        # A bridge starts where the stride did, or at the last time recorded within the stride.
        start_step, start_depths = population.stride_start, population.stride_origins
        rng = None
        while self._to_come and self._to_come[-1] >= population.step:
            step = self._to_come.pop()
            depths = population.winners
            if step > population.step:  # A stride has passed this time.
                if rng is None:
                    rng = np.random.default_rng(population.stream)
                early, late = start_step - step, step - population.step
                totals = population.winners - start_depths
                parts = [self._bridge(rng, total, early, late) for total in totals]
                depths = start_depths + parts
                start_step, start_depths = step, depths
            self._depths[:, self._steps_left == step] = depths[:, None]

    def line_to_tip(self, final: Population) -> Floats:
        """Return the depth in sites of the tip's ancestor, for each entry of `steps_left`.

        All winners of the `final` population stand at the tip. If there are several, one of them is
        chosen at random.
        """
        if len(self._depths) == 1:
            return np.asarray(self._depths[0])
        return np.asarray(np.random.default_rng(final.stream).choice(self._depths))
