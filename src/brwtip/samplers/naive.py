"""Naive simulation with rejection. It shares no code with the real samplers, to check them."""

import math
from dataclasses import dataclass

import numpy as np

from brwtip.jit import Floats, kernel
from brwtip.physics.models import Lattice
from brwtip.physics.problem import Spec


@kernel
def _lattice_positions(
    rng: np.random.Generator, steps: int, p_left: float, p_right: float
) -> Floats:
    sites = [0.0]
    for _ in range(steps):
        for i in range(len(sites)):
            choice = rng.random()
            if choice < p_left + p_right:
                sites[i] += -1 if choice < p_left else 1
            else:
                sites.append(sites[i])
    return np.array(sites)


@kernel
def _brownian_positions(rng: np.random.Generator, T: float) -> Floats:
    waiting, ends = [(0.0, T)], []
    while waiting:
        x, left = waiting.pop()
        life = rng.standard_exponential()
        x += math.sqrt(min(life, left)) * rng.standard_normal()
        if life < left:
            waiting += [(x, left - life), (x, left - life)]
        else:
            ends.append(x)
    return np.array(ends)


def sample_naive(spec: Spec, count: int, rng: np.random.Generator) -> tuple[dict[str, Floats], int]:
    """`count` accepted realizations as the samplers' columns, and the number of attempts."""
    model, rows, attempts = spec.model, list[tuple[float, Floats, Floats]](), 0
    slack = 1e-6 * spec.walk.dx
    while len(rows) < count:
        attempts += 1
        if isinstance(model, Lattice):
            x = model.dx * _lattice_positions(rng, spec.steps, model.p_left, model.p_right)
        else:
            x = _brownian_positions(rng, spec.T)
        if spec.xmin is None or x.max() >= spec.xmin - slack:
            x = np.sort(x)[::-1]
            counts = np.searchsorted(x[0] - x, np.array(spec.delta_x) + slack, "right")
            leaders = np.append(x[: counts[-1]], np.full(spec.leaders, np.nan))[: spec.leaders]
            rows.append((x[0], np.log(counts), leaders))
    return dict(
        zip(("tip", "log_n", "leaders"), map(np.array, zip(*rows, strict=True)), strict=True)
    ), attempts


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
