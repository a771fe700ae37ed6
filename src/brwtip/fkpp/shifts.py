"""`Shifts`: the law of a tilted displacement over one leap, and from it over many leaps.

A *shift* is the change in a line of descent's distance to the target, and so is minus its
displacement. `truncation.py` uses these laws to cross a whole slab with one convolution, and the
leap sampler uses them for its strides.
"""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.support.arrays import Floats


class Shifts(NamedTuple):
    """The law of a shift, which is `first + k` with the probability weights[k].

    Shifts are counted in sites, or in nodes of the leap sampler's field. A positive one leads
    deeper behind the tip, and a negative one towards it.
    """

    first: int
    weights: Floats

    @property
    def last(self) -> int:
        """The largest shift that has a weight."""
        return self.first + len(self.weights) - 1

    @property
    def mean(self) -> float:
        return self.first + float(self.weights @ np.arange(len(self.weights)))

    @property
    def variance(self) -> float:
        return float(self.weights @ (np.arange(self.first, self.last + 1) - self.mean) ** 2)

    def trimmed(self, floor: float) -> "Shifts":
        """Return the law without the ends that lie below `floor` times its peak, and normalised."""
        kept = np.flatnonzero(self.weights > floor * self.weights.max())
        weights = self.weights[kept[0] : kept[-1] + 1]
        return Shifts(self.first + int(kept[0]), weights / weights.sum())

    def up_to(self, count: int, floor: float) -> list["Shifts"]:
        """Return the laws of the sums of 0, 1, ..., `count` such shifts, each trimmed at
        `floor`."""
        exact = Shifts(0, np.ones(1))
        sums = [Shifts(0, np.ones(1))]
        for _ in range(count):
            exact = Shifts(exact.first + self.first, np.convolve(exact.weights, self.weights))
            # The running sum is trimmed far less, so that the cuts do not add up.
            exact = exact.trimmed(1e-6 * floor)
            sums.append(exact.trimmed(floor))
        return sums


def leap_shifts(frame: Frame) -> Shifts:
    """Return the law of the shift over one leap, in sites, under the frame's tilt."""
    max_displacement = int(frame.max_displacement[frame.leap])
    return Shifts(-max_displacement, frame.taps[frame.leap, : 2 * max_displacement + 1])
