"""Where a line of descent ends after many leaps, from where it ends after one."""

from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.support.arrays import Floats


class Shifts(NamedTuple):
    """The law of a tilted displacement: `first + k` places deeper, with probability weights[k].
    A negative shift leads towards the tip."""

    first: int
    weights: Floats

    @property
    def last(self) -> int:
        return self.first + len(self.weights) - 1

    @property
    def mean(self) -> float:
        return self.first + float(self.weights @ np.arange(len(self.weights)))

    @property
    def variance(self) -> float:
        return float(self.weights @ (np.arange(self.first, self.last + 1) - self.mean) ** 2)

    def trimmed(self, floor: float) -> "Shifts":
        """Without the ends that lie below this share of the peak."""
        kept = np.flatnonzero(self.weights > floor * self.weights.max())
        weights = self.weights[kept[0] : kept[-1] + 1]
        return Shifts(self.first + int(kept[0]), weights / weights.sum())

    def up_to(self, count: int, floor: float) -> list["Shifts"]:
        """The laws of the sums of 0, 1, ..., `count` such shifts."""
        sums, exact = [Shifts(0, np.ones(1))], Shifts(0, np.ones(1))
        for _ in range(count):
            exact = Shifts(exact.first + self.first, np.convolve(exact.weights, self.weights))
            exact = exact.trimmed(1e-6 * floor)
            sums.append(exact.trimmed(floor))
        return sums


def leap_shifts(frame: Frame) -> Shifts:
    """In sites, under the frame's tilt."""
    max_displacement = int(frame.max_displacement[frame.leap])
    return Shifts(-max_displacement, frame.taps[frame.leap, : 2 * max_displacement + 1])
