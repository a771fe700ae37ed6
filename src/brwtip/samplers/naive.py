"""Naive simulation with rejection. It shares no code with the real samplers, to check them."""

import math

import numpy as np

from brwtip.arrays import Floats
from brwtip.jit import kernel
from brwtip.physics.models import Lattice
from brwtip.physics.spec import Spec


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
    tip, log_n, leaders = map(np.array, zip(*rows, strict=True))
    return {"tip": tip, "log_n": log_n, "leaders": leaders}, attempts
