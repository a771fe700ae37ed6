"""Whole Brownian paths of a small realization, by rejection, for drawing."""

from dataclasses import dataclass

import numpy as np

from brwtip.arrays import Floats


@dataclass(frozen=True)
class Branch:
    """A Brownian particle from its birth to its branching or the final time, with its offspring."""

    times: Floats
    path: Floats
    children: tuple["Branch", ...]

    @property
    def best(self) -> float:
        return max((child.best for child in self.children), default=float(self.path[-1]))


def conditioned_paths(T: float, xmin: float, rng: np.random.Generator, resolution: float) -> Branch:
    """One complete realization of BBM with its tip at or beyond `xmin`."""

    def grow(t: float, x: float) -> Branch:
        end = min(t + rng.standard_exponential(), T)
        times = np.linspace(t, end, 2 + int((end - t) / resolution))
        path = x + np.append(0, np.cumsum(rng.normal(scale=np.sqrt(np.diff(times)))))
        return Branch(times, path, tuple(grow(end, path[-1]) for _ in range(2 * (end < T))))

    while (root := grow(0.0, 0.0)).best < xmin:
        pass
    return root
