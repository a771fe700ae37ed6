"""A model's FKPP equation as the front sees it, and the solution's first moments.

Lengths and times are in the units that make the model look like bbm: γ0 = √2 and γ0 v'' = 1. With
x the distance ahead of the line v t, the functions g and D of the generating function are written
g = w exp(-√2 x) and D = d exp(-√2 x). For bbm

    ∂w/∂t = w''/2 - g w,        ∂d/∂t = d''/2 - 2 g d.

Once a lattice's solution is smooth, its recursion has the same form, with finite shifts in place
of the derivatives:

    M (w(t + δt) - w(t)) / δt = L w - r g w,        and for d:  L d - r (2 g - D) d.

M is the shift by which the frame moves in a step, and δt L is one tilted step minus M.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from brwtip.problem.kinds import BBM, Lattice
from brwtip.problem.lattice import LatticeWalk
from brwtip.problem.model import Model
from brwtip.solver.implicit.stencils import interpolation
from brwtip.solver.implicit.vectors import load, store, zero_vectors
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import hot

GAMMA = math.sqrt(2)
STENCIL = 7  # nodes
_POWERS = np.arange(STENCIL)
_TINY_LOG = -660.0  # anything smaller is cut, before it turns subnormal and slow
SIGMAS = 7.5  # of a diffusion, beyond which nothing is left of it
_BEHIND = 30.0  # D is negligible this far behind the front


def exp_or_zero(logs: Values) -> Values:
    return np.where(logs.real > _TINY_LOG, np.exp(logs), 0)


def left_edge_at(t: Floats | float) -> Floats:
    """Where g is 1: behind the front's logarithmic delay, or behind every particle."""
    delayed = _BEHIND + 1.5 / GAMMA * np.log1p(t)
    return np.asarray(-np.minimum(delayed, GAMMA * t + SIGMAS * np.sqrt(t)))


class Start(NamedTuple):
    """The solution at the first few times, from which the implicit steps go on."""

    times: Floats
    # From a pack of ln(1 - λ), to w and d by time, node and lane.
    values: Callable[[Values], tuple[Values, Values]]


class Equation(ABC):
    unit_length = unit_time = 1.0  # in the model's own units
    speed = GAMMA  # of the frame
    rate = 1.0  # r
    dt = dx = 0.0  # of the lattice
    shift_moments: Floats  # of M and L, as `stencil_weights` takes them
    motion_moments: Floats

    @abstractmethod
    def start_time(self, T: float, fineness: float) -> float:
        """When `start` hands over to the implicit steps."""

    @abstractmethod
    def start(self, x: Floats, times: Floats, width: float) -> Start:
        """On these nodes, and as near as possible to these times."""


class BrownianEquation(Equation):
    shift_moments = np.eye(STENCIL)[0]
    motion_moments = np.eye(STENCIL)[2]

    def __init__(self, model: BBM) -> None:
        self.unit_length, self.unit_time = math.sqrt(model.variance / model.rate), 1 / model.rate

    def start_time(self, T: float, fineness: float) -> float:
        return 1e-3 * min(T, 1) / fineness**3

    def start(self, x: Floats, times: Floats, width: float) -> Start:
        """Diffusion, and branching to first order: the error goes as t^(3/2)."""
        t, x = times[:, None, None], x[:, None]
        position, sigma = x + GAMMA * t, np.sqrt(t)
        # g is a mixture: a step at 0 with weight λ, and one at the width with weight 1 - λ.
        log_near, log_far = log_ndtr(-position / sigma), log_ndtr((width - position) / sigma)
        g_near, g_far = exp_or_zero(log_near), exp_or_zero(log_far)
        w_near = exp_or_zero(GAMMA * x + log_near)
        bell = exp_or_zero(-(x**2) / (2 * t)) / np.sqrt(2 * np.pi * t)

        def values(log_complements: Values) -> tuple[Values, Values]:
            gap = exp_or_zero(log_complements)
            w = (1 - gap) * w_near + exp_or_zero(GAMMA * x + log_far + log_complements)
            g = (1 - gap) * g_near + gap * g_far
            g_on_the_way = (1 - gap) / 2 + gap * ndtr(width / sigma)
            # Named, or numpy would swap the factors of long arrays, and round them otherwise.
            grown, spared = np.exp(t * (1 - g)), np.exp(-2 * t * g_on_the_way)
            return w * grown, (1 - gap) * bell * spared

        return Start(times, values)


@hot
def _lattice_steps(
    moves: tuple[float, float, float], decay: Floats, growths: Floats, w: Values, d: Values
) -> None:
    """The lattice's recursion for g and D, on their tilted forms. The g of this scheme is the g + D
    of `recursion/generating.py`; on a fine lattice either can be carried.

    It goes from row 0 of w and d to row 1 and back, once for each growth. g = w decay growth on
    each site, and the first site holds g = 1.
    """
    right, stay, left = moves
    for step in range(len(growths) - 1):
        old_w, old_d, new_w, new_d = w[step % 2], d[step % 2], w[1 - step % 2], d[1 - step % 2]
        for i in range(1, len(decay) - 1):
            crowding = stay / 2 * growths[step] * decay[np.uint64(i)]
            w_here, d_here = load(old_w, i), load(old_d, i)
            w_stays = (stay - crowding * w_here) * w_here
            d_stays = (stay - crowding * (w_here + w_here - d_here)) * d_here
            store(new_w, i, w_stays + right * load(old_w, i - 1) + left * load(old_w, i + 1))
            store(new_d, i, d_stays + right * load(old_d, i - 1) + left * load(old_d, i + 1))
        for lane in range(w.shape[2]):
            new_w[0, lane] = 1 / (decay[0] * growths[step + 1])


class LatticeEquation(Equation):
    def __init__(self, model: Lattice) -> None:
        self.walk: LatticeWalk = model.walk(1)
        tilt = self.walk.critical_tilt
        self.unit_length = GAMMA / model.gamma0
        self.unit_time = self.unit_length**2 / model.diffusivity
        self.speed = model.velocity * self.unit_time / self.unit_length
        self.dt, self.dx = model.dt / self.unit_time, model.dx / self.unit_length
        self.moves = right, stay, left = self.walk.moves(tilt)
        self.rate = stay / 2 / self.dt
        self.shift_moments = np.asarray((-self.speed * self.dt) ** _POWERS, float)
        jumps = right * (-self.dx) ** _POWERS + left * self.dx**_POWERS
        self.motion_moments = np.asarray((jumps - self.shift_moments) / self.dt, np.float64)
        self.motion_moments[:2] = 0  # true at the critical tilt; rounding would add up over T

    def start_time(self, T: float, fineness: float) -> float:
        """Even and odd sites differ until a particle has branched, which decays as exp(-r t)."""
        return (10 + 4 * math.log(fineness)) / self.rate

    def start(self, x: Floats, times: Floats, width: float) -> Start:
        """The lattice's own recursion."""
        steps = 2 * np.round(times / self.dt / 2).astype(int)  # even, to end in row 0
        times = steps * self.dt
        travel, rear = self.speed * times, left_edge_at(times)
        low = min((travel + rear).min(), -SIGMAS) - 1
        high = width + travel[-1] + SIGMAS * math.sqrt(times[-1])
        sites = np.arange(math.floor(low / self.dx), math.ceil(high / self.dx))
        tilts = GAMMA * self.dx * sites
        decay, counted = exp_or_zero(-tilts), (sites > 0) & (sites <= round(width / self.dx))
        growths = np.exp(GAMMA * self.speed * self.dt * np.arange(steps[-1] + 1))
        onto_nodes = [interpolation(sites * self.dx - moved, x) for moved in travel]
        is_level, level = (x < rear[:, None])[..., None], np.exp(GAMMA * x.clip(max=0))[:, None]

        def values(log_complements: Values) -> tuple[Values, Values]:
            w, d = zero_vectors((2, 2, len(sites)), log_complements.dtype)
            w[0, sites <= 0] = np.exp(tilts[sites <= 0, None])
            w[0, counted] = exp_or_zero(log_complements + tilts[counted, None])
            d[0, -sites[0]] = 1 - exp_or_zero(log_complements)
            ws, ds = [], []
            for done, step, onto in zip([0, *steps], steps, onto_nodes, strict=False):
                _lattice_steps(self.moves, decay, growths[done : step + 1], w, d)
                ws.append(onto @ w[0])
                ds.append(onto @ d[0] / self.dx)
            return np.where(is_level, level, ws), np.where(is_level, 0, ds)

        return Start(times, values)


_EQUATIONS: dict[type, Any] = {Lattice: LatticeEquation, BBM: BrownianEquation}


@lru_cache(maxsize=16)  # tracks are told apart by their equation
def equation_for(model: Model) -> Equation:
    equation: Equation = _EQUATIONS[type(model)](model)
    return equation
