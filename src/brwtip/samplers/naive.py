"""Naive simulation: follow every particle up to T, and reject the runs that miss the condition.

The population grows exponentially, so this works only for small T. It shares no code with the real
samplers and uses no FKPP table, which makes it an independent reference for
`verify/comparisons.py`.
"""

import math
from collections.abc import Callable, Iterator
from functools import singledispatch
from typing import Any

import numpy as np

from brwtip.problem.kinds import BBM
from brwtip.problem.spec import Spec
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import kernel
from brwtip.support.signals import uninterrupted

# A simulation makes one unconditioned run, and returns the positions of all particles at time T.
Simulation = Callable[[np.random.Generator], Floats]
_SLACK_IN_SITES = 1e-6  # keeps rounding errors from pushing a position across a bound


@kernel
def _final_sites(
    rng: np.random.Generator, steps: int, outcomes: Floats, bounds: Ints, jumps: Floats
) -> Floats:
    """Simulate a walk on a lattice by its definition, and return the site of every final particle.

    At every step each particle draws an outcome, and each child of that outcome draws a jump.
    `outcomes` holds the cumulative probabilities of the outcomes. Outcome k has the children from
    bounds[k] up to bounds[k + 1], and each child's row of `jumps` holds the cumulative
    probabilities of its jumps. The index in that row is taken as the jump, so the caller must add
    the lowest jump once for every step.
    """
    sites = [0.0]
    for _ in range(steps):
        children = sites[:0]  # an empty list whose type numba knows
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
def _brownian_run(rng: np.random.Generator, T: float) -> tuple[Floats, Floats]:
    """Simulate bbm with unit variance and rate, and return its final positions and its partings.

    By definition a particle lives for an exponential time, moves by a Gaussian with that time as
    its variance, and is replaced by two. The final particles are listed family by family. Parting
    i is the time of the last common ancestor of the particles i and i + 1.
    """
    waiting = [(0.0, T)]  # for each particle still to be followed, its position and the time left
    ends, partings = [], []
    while waiting:
        x, time_left = waiting.pop()
        life = rng.standard_exponential()
        x += math.sqrt(min(life, time_left)) * rng.standard_normal()
        if life < time_left:
            waiting += [(x, time_left - life), (x, time_left - life)]
        else:
            ends.append(x)
            if waiting:
                partings.append(T - waiting[-1][1])
    return np.array(ends), np.array(partings)


@singledispatch
def _simulation(model: Any, T: float) -> Simulation:
    """Return the simulation of a model up to T. This version is for any model that lists broods."""
    broods = model.broods
    steps = round(T / model.dt)
    laws = [dict(law) for brood in broods for law in brood.children]  # one for each child
    lowest_jump = min(min(law) for law in laws)
    highest_jump = max(max(law) for law in laws)
    all_jumps = range(lowest_jump, highest_jump + 1)
    jumps = np.cumsum([[law.get(jump, 0.0) for jump in all_jumps] for law in laws], axis=1)
    outcomes = np.cumsum([brood.p for brood in broods])
    bounds = np.cumsum([0, *(len(brood.children) for brood in broods)])
    # The sums must end at exactly 1, or the search for a draw could run past their end.
    tables = outcomes / outcomes[-1], bounds, jumps / jumps[:, -1:]
    return lambda rng: model.dx * (_final_sites(rng, steps, *tables) + steps * lowest_jump)


@_simulation.register
def _bbm_simulation(model: BBM, T: float) -> Simulation:
    unit = math.sqrt(model.variance / model.rate)
    return lambda rng: unit * _brownian_run(rng, T * model.rate)[0]


def _allowed_tips(spec: Spec) -> tuple[float, float]:
    """Return the lowest and the highest position that the tip may have."""
    slack = _SLACK_IN_SITES * spec.walk.dx
    least, most = spec.condition.least, spec.condition.most
    return -math.inf if least is None else least - slack, math.inf if most is None else most + slack


def naive_families(
    spec: Spec, count: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Yield `count` complete realizations of bbm that meet the condition, with their ancestry.

    Each is a pair of arrays as `_brownian_run` returns them, in model units.
    """
    model, (low, high) = spec.model, _allowed_tips(spec)
    assert isinstance(model, BBM)
    while count:
        with uninterrupted():
            ends, partings = _brownian_run(rng, spec.T * model.rate)
        ends *= math.sqrt(model.variance / model.rate)
        if low <= ends.max() <= high:
            count -= 1
            yield ends, partings / model.rate


def sample_naive(spec: Spec, count: int, rng: np.random.Generator) -> tuple[dict[str, Floats], int]:
    """Return `count` realizations that meet the condition, and the number of attempts they took.

    The realizations come as the columns `tip`, `log_n` and `leaders` of an ensemble.
    """
    simulate = _simulation(spec.model, spec.T)
    slack = _SLACK_IN_SITES * spec.walk.dx
    low, high = _allowed_tips(spec)
    rows: list[tuple[float, Floats, Floats]] = []
    attempts = 0
    while len(rows) < count:
        attempts += 1
        with uninterrupted():
            x = simulate(rng)
        if len(x) and low <= x.max() <= high:
            x = np.sort(x)[::-1]
            counts = np.searchsorted(x[0] - x, np.array(spec.delta_x) + slack, "right")
            in_widest_window = x[: counts[-1]]
            leaders = np.append(in_widest_window, np.full(spec.leaders, np.nan))[: spec.leaders]
            rows.append((x[0], np.log(counts), leaders))
    tip, log_n, leaders = map(np.array, zip(*rows, strict=True))
    return {"tip": tip, "log_n": log_n, "leaders": leaders}, attempts
