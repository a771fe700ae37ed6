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
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr

from brwtip.arrays import Floats
from brwtip.jit import hot
from brwtip.physics.lattice import LatticeWalk
from brwtip.physics.models import BBM, Lattice
from brwtip.physics.process import Process
from brwtip.solver.smooth.stencils import interpolation

GAMMA = math.sqrt(2)
STENCIL = 7  # nodes
_POWERS = np.arange(STENCIL)
_TINY_LOG = -660.0  # anything smaller is cut, before it turns subnormal and slow

# Real, or complex where a derivative is wanted.
Values = NDArray[Any]


def exp_or_zero(logs: Values) -> Values:
    return np.where(logs.real > _TINY_LOG, np.exp(logs), 0)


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
    def start(
        self, x: Floats, times: Floats, width: float, log_gaps: Values
    ) -> tuple[Floats, Values, Values]:
        """The nearest possible times, and w and d by time, node and λ = 1 - exp(log_gap)."""


class BrownianEquation(Equation):
    shift_moments = np.eye(STENCIL)[0]
    motion_moments = np.eye(STENCIL)[2]

    def __init__(self, model: BBM) -> None:
        self.unit_length, self.unit_time = math.sqrt(model.variance / model.rate), 1 / model.rate

    def start_time(self, T: float, fineness: float) -> float:
        return 1e-3 * min(T, 1) / fineness**3

    def start(
        self, x: Floats, times: Floats, width: float, log_gaps: Values
    ) -> tuple[Floats, Values, Values]:
        """Diffusion, and branching to first order: the error goes as t^(3/2)."""
        t, x = times[:, None, None], x[:, None]
        position, sigma = x + GAMMA * t, np.sqrt(t)
        gap = exp_or_zero(log_gaps)
        # g is a mixture: a step at 0 with weight λ, and one at the width with weight 1 - λ.
        near = exp_or_zero(GAMMA * x + log_ndtr(-position / sigma))
        far = exp_or_zero(GAMMA * x + log_ndtr((width - position) / sigma) + log_gaps)
        g = (1 - gap) * ndtr(-position / sigma) + gap * ndtr((width - position) / sigma)
        w = ((1 - gap) * near + far) * np.exp(t * (1 - g))
        g_on_the_way = (1 - gap) / 2 + gap * ndtr(width / sigma)
        bell = exp_or_zero(-(x**2) / (2 * t)) / np.sqrt(2 * np.pi * t)
        return times, w, (1 - gap) * bell * np.exp(-2 * t * g_on_the_way)


@hot
def _lattice_steps(
    moves: tuple[float, float, float], decay: Floats, growths: Floats, w: Values, d: Values
) -> None:
    """The lattice's recursion for g and D (see `recursion/generating.py`), on their tilted forms.

    It goes from row 0 of w and d to row 1 and back, once for each growth. g = w decay growth on
    each site, and the first site holds g = 1.
    """
    right, stay, left = moves
    for step in range(len(growths) - 1):
        old_w, old_d, new_w, new_d = w[step % 2], d[step % 2], w[1 - step % 2], d[1 - step % 2]
        crowding = stay / 2 * growths[step]
        for i in range(len(decay) - 2):
            own = stay - crowding * decay[i + 1] * old_w[i + 1]
            new_w[i + 1] = right * old_w[i] + left * old_w[i + 2] + own * old_w[i + 1]
        for i in range(len(decay) - 2):
            own = stay - crowding * decay[i + 1] * (2 * old_w[i + 1] - old_d[i + 1])
            new_d[i + 1] = right * old_d[i] + left * old_d[i + 2] + own * old_d[i + 1]
        new_w[0] = 1 / (decay[0] * growths[step + 1])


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

    def start(
        self, x: Floats, times: Floats, width: float, log_gaps: Values
    ) -> tuple[Floats, Values, Values]:
        """The lattice's own recursion."""
        steps = 2 * np.round(times / self.dt / 2).astype(int)  # even, to end in row 0
        travel, spread = self.speed * times[-1], 10 * math.sqrt(times[-1])
        low, high = x[0] + min(travel, 0) - 1, width + max(travel, 0) + spread
        sites = np.arange(math.floor(low / self.dx), math.ceil(high / self.dx))
        tilts = GAMMA * self.dx * sites
        decay = exp_or_zero(-tilts)
        growths = np.exp(GAMMA * self.speed * self.dt * np.arange(steps[-1] + 1))

        w, d = np.zeros((2, len(log_gaps), 2, len(sites)), log_gaps.dtype)
        counted = (sites > 0) & (sites <= round(width / self.dx))
        w[:, 0, sites <= 0] = np.exp(tilts[sites <= 0])
        w[:, 0, counted] = exp_or_zero(log_gaps[:, None] + tilts[counted])
        d[:, 0, -sites[0]] = 1 - exp_or_zero(log_gaps)
        ws, ds = [], []
        for done, step in zip([0, *steps], steps, strict=False):
            for lane in range(len(log_gaps)):
                _lattice_steps(self.moves, decay, growths[done : step + 1], w[lane], d[lane])
            onto_nodes = interpolation(sites * self.dx - self.speed * self.dt * step, x)
            ws.append(onto_nodes @ w[:, 0].T)
            ds.append(onto_nodes @ d[:, 0].T / self.dx)
        return steps * self.dt, np.array(ws), np.array(ds)


_EQUATIONS: dict[type, Any] = {Lattice: LatticeEquation, BBM: BrownianEquation}


def equation_for(model: Process) -> Equation:
    equation: Equation = _EQUATIONS[type(model)](model)
    return equation
