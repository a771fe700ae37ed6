"""Naive simulation with rejection. It shares no code with the real samplers, to check them."""

import math
from collections.abc import Callable
from functools import singledispatch
from typing import Any

import numpy as np

from brwtip.problem.kinds import BBM
from brwtip.problem.spec import Spec
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

Simulation = Callable[[np.random.Generator], Floats]  # gives the positions at time T


@kernel
def _final_sites(
    rng: np.random.Generator, steps: int, outcomes: Floats, bounds: Ints, jumps: Floats
) -> Floats:
    """The definition of the walk: at every step each particle draws an outcome, and each child a
    jump.

    `outcomes` and each child's row of `jumps` are cumulative; a jump is its index.
    """
    sites = [0.0]
    for _ in range(steps):
        children = sites[:0]
        for site in sites:
            level, outcome = rng.random(), 0
            while outcomes[outcome] <= level:
                outcome += 1
            for child in range(bounds[outcome], bounds[outcome + 1]):
                level, jump = rng.random(), 0
                while jumps[child, jump] <= level:
                    jump += 1
                children.append(site + jump)
        sites = children
    return np.array(sites)


@kernel
def _brownian_positions(rng: np.random.Generator, T: float) -> Floats:
    """The definition of bbm: a particle lives an exponential time, moves by a Gaussian with that
    variance, and is replaced by two."""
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


@singledispatch
def _simulation(model: Any, T: float) -> Simulation:
    """Of any model that lists its broods."""
    broods, steps = model.broods, round(T / model.dt)
    laws = [dict(law) for brood in broods for law in brood.children]
    sites = range(min(map(min, laws)), max(map(max, laws)) + 1)
    jumps = np.cumsum([[law.get(site, 0.0) for site in sites] for law in laws], axis=1)
    outcomes = np.cumsum([brood.p for brood in broods])
    bounds = np.cumsum([0, *(len(brood.children) for brood in broods)])
    tables = outcomes / outcomes[-1], bounds, jumps / jumps[:, -1:]
    return lambda rng: model.dx * (_final_sites(rng, steps, *tables) + steps * sites[0])


@_simulation.register
def _of_bbm(model: BBM, T: float) -> Simulation:
    unit = math.sqrt(model.variance / model.rate)
    return lambda rng: unit * _brownian_positions(rng, T * model.rate)


def sample_naive(spec: Spec, count: int, rng: np.random.Generator) -> tuple[dict[str, Floats], int]:
    """`count` accepted realizations as the samplers' columns, and the number of attempts."""
    simulate, rows = _simulation(spec.model, spec.T), list[tuple[float, Floats, Floats]]()
    attempts, slack = 0, 1e-6 * spec.walk.dx
    least, most = spec.condition.least, spec.condition.most
    low = -math.inf if least is None else least - slack
    high = math.inf if most is None else most + slack
    while len(rows) < count:
        attempts += 1
        with uninterrupted():
            x = simulate(rng)
        if len(x) and low <= x.max() <= high:
            x = np.sort(x)[::-1]
            counts = np.searchsorted(x[0] - x, np.array(spec.delta_x) + slack, "right")
            leaders = np.append(x[: counts[-1]], np.full(spec.leaders, np.nan))[: spec.leaders]
            rows.append((x[0], np.log(counts), leaders))
    tip, log_n, leaders = map(np.array, zip(*rows, strict=True))
    return {"tip": tip, "log_n": log_n, "leaders": leaders}, attempts
