"""The equations that the implicit scheme solves, and their solution at the first few times.

An `Equation` is a model's FKPP equation as seen from the front. `stepping.py` discretises it, and
`run.py` takes the start from it.

Lengths and times are in *the equation's units*, which make the model look like bbm: γ0 = √2 and
γ0 v'' = 1. The *frame* moves at the front's speed v, and x is the distance ahead of the point v t.
The functions g and D of the generating function are tilted into w and d: g = w exp(-√2 x), and
D = d exp(-√2 x). For bbm

    ∂w/∂t = w''/2 - g w,        ∂d/∂t = d''/2 - 2 g d.

Once a lattice's solution is smooth, its recursion has the same form, with finite shifts in place
of the derivatives:

    M (w(t + δt) - w(t)) / δt = L w - r g w,        and for d:  L d - r (2 g - D) d.

M is the shift by which the frame moves in a step, δt L is one tilted step minus M, and r is the
tilted rate of branching. The scheme's d is a density in x, so on a lattice the D in this formula is
δx d exp(-√2 x).

In this package g is the g + D of `recursion/generating.py`, the solution in which a particle at ξ
itself has the factor 0 too. On a fine lattice either of the two can be carried, and for bbm they
are the same. See docs/exact.md, "The generating function" and "The methods".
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
from brwtip.solver.window import Window
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import hot

GAMMA = math.sqrt(2)  # γ0, in the equation's units
STENCIL = 7  # the nodes in a finite difference in x
_POWERS = np.arange(STENCIL)
_TINY_LOG = -660.0  # Anything with a smaller logarithm is cut, before it turns subnormal and slow.
SIGMAS = 7.5  # Nothing is left of a diffusion beyond this many standard deviations.
_BEHIND = 30.0  # D is negligible this far behind the front.


def exp_or_zero(logs: Values) -> Values:
    """Return exp(logs), with 0 in place of the values that are close to underflowing."""
    return np.where(logs.real > _TINY_LOG, np.exp(logs), 0)


def left_edge_at(t: Floats | float) -> Floats:
    """Return the x behind which g is 1 and D is negligible at time t, so that nothing changes.

    That is well behind the front, which lags the frame by (3 / 2γ0) ln t. At early times a nearer
    bound holds: the x that is behind every particle.
    """
    behind_front = _BEHIND + 1.5 / GAMMA * np.log1p(t)
    behind_all = GAMMA * t + SIGMAS * np.sqrt(t)
    return np.asarray(-np.minimum(behind_front, behind_all))


class Start(NamedTuple):
    """The solution at the first few times, from which the implicit steps go on."""

    times: Floats  # the times at which the solution is given
    # This takes the window's argument for each lane, and returns w and d by time, node and lane.
    values: Callable[[Values], tuple[Values, Values]]


class Equation(ABC):
    """The constants of a model's equations, and their start. The defaults are those of bbm."""

    unit_length = 1.0  # the equation's unit of length, in the model's units
    unit_time = 1.0  # the equation's unit of time, in the model's units
    speed = GAMMA  # the frame's speed v
    rate = 1.0  # the rate r in the nonlinear terms
    dt = 0.0  # the lattice's time step δt, or 0 for bbm
    dx = 0.0  # the lattice's spacing δx, or 0 for bbm
    # The operators are given as `stencil_weights` takes them: by their values on x^n at x = 0.
    shift_moments: Floats  # the operator M
    motion_moments: Floats  # the operator L

    @property
    def is_lattice(self) -> bool:
        return self.dx > 0

    @abstractmethod
    def start_time(self, T: float, fineness: float) -> float:
        """Return the first time of the grid. Up to there, `start` provides the solution."""

    @abstractmethod
    def start(self, x: Floats, times: Floats, width: float, window: Window) -> Start:
        """Return the solution on the nodes x, as near as possible to these times.

        `width` is the window's Δx, in the equation's units.
        """


class BrownianEquation(Equation):
    """The equations of bbm, which start from a formula for short times."""

    shift_moments = np.eye(STENCIL)[0]  # M f = f
    motion_moments = np.eye(STENCIL)[2]  # L f = f''/2

    def __init__(self, model: BBM) -> None:
        self.unit_length = math.sqrt(model.variance / model.rate)
        self.unit_time = 1 / model.rate

    def start_time(self, T: float, fineness: float) -> float:
        return 1e-3 * min(T, 1) / fineness**3

    def start(self, x: Floats, times: Floats, width: float, window: Window) -> Start:
        """Return the solution with exact diffusion, and with branching to first order in t.

        Its error goes as t^(3/2). The window must be one that counts; `weighted_start.py` has the
        start for any other.
        """
        t, x = times[:, None, None], x[:, None]  # The axes are time, node and lane.
        position = x + GAMMA * t  # This is measured from the origin, and not from the frame.
        sigma = np.sqrt(t)
        # g starts as a mixture of two steps: a near one at 0 with the weight λ, and a far one at
        # the width with the weight 1 - λ. Diffusion turns each into a normal law's tail.
        log_near, log_far = log_ndtr(-position / sigma), log_ndtr((width - position) / sigma)
        g_near, g_far = exp_or_zero(log_near), exp_or_zero(log_far)
        w_near = exp_or_zero(GAMMA * x + log_near)
        bell = exp_or_zero(-(x**2) / (2 * t)) / np.sqrt(2 * np.pi * t)

        def values(log_complements: Values) -> tuple[Values, Values]:
            complement = exp_or_zero(log_complements)
            w = (1 - complement) * w_near + exp_or_zero(GAMMA * x + log_far + log_complements)
            g = (1 - complement) * g_near + complement * g_far
            # This is g where d comes from, which is the middle of the near step.
            g_on_the_way = (1 - complement) / 2 + complement * ndtr(width / sigma)
            # These factors must have names. Otherwise numpy would reuse them as temporaries in long
            # arrays, which swaps the factors of a product and changes its rounding.
            grown, spared = np.exp(t * (1 - g)), np.exp(-2 * t * g_on_the_way)
            return w * grown, (1 - complement) * bell * spared

        return Start(times, values)


@hot
def _lattice_steps(
    moves: tuple[float, float, float], decay: Floats, growths: Floats, w: Values, d: Values
) -> None:
    """Advance w and d by the lattice's own recursion, for len(growths) - 1 steps.

    The arrays have the shape (2, sites, lanes), and the steps go from row 0 to row 1 and back. The
    sites do not move with the frame. At step k and site i, g = w decay[i] growths[k], and D is
    found from d likewise. The first site is held at g = 1.

    `moves` are the tilted weights of a jump right, of the two children of a splitting, and of a
    jump left. With jumps(f) = right f[i - 1] + left f[i + 1], a step is

        w ← jumps(w) + stay (1 - g / 2) w,        d ← jumps(d) + stay (1 - g + D / 2) d.

    The g here is the g + D of `recursion/generating.py`. See docs/exact.md, "The generating
    function".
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
    """The equations of a fine lattice, which start from the lattice's own recursion."""

    def __init__(self, model: Lattice) -> None:
        self.walk: LatticeWalk = model.walk(1)
        tilt = self.walk.critical_tilt
        self.unit_length = GAMMA / model.gamma0
        self.unit_time = self.unit_length**2 / model.diffusivity
        self.speed = model.velocity * self.unit_time / self.unit_length
        self.dt, self.dx = model.dt / self.unit_time, model.dx / self.unit_length
        self.moves = self.walk.moves(tilt)
        right, stay, left = self.moves
        self.rate = stay / 2 / self.dt
        self.shift_moments = np.asarray((-self.speed * self.dt) ** _POWERS, float)
        jumps = right * (-self.dx) ** _POWERS + left * self.dx**_POWERS
        self.motion_moments = np.asarray((jumps - self.shift_moments) / self.dt, np.float64)
        # At the critical tilt there is no growth or drift. Their rounding would add up over T.
        self.motion_moments[:2] = 0

    def start_time(self, T: float, fineness: float) -> float:
        """Return a time by which even and odd sites agree, so that the solution is smooth.

        They differ until a particle has branched, so their difference decays as exp(-r t).
        """
        return (10 + 4 * math.log(fineness)) / self.rate

    def start(self, x: Floats, times: Floats, width: float, window: Window) -> Start:
        """Return the solution by the lattice's own recursion, interpolated to the nodes."""
        # The numbers of steps are even, so that `_lattice_steps` ends in row 0.
        steps = 2 * np.round(times / self.dt / 2).astype(int)
        times = steps * self.dt
        travel = self.speed * times  # how far the frame has moved
        left_edge = left_edge_at(times)
        low = min((travel + left_edge).min(), -SIGMAS) - 1
        high = width + travel[-1] + SIGMAS * math.sqrt(times[-1])
        sites = np.arange(math.floor(low / self.dx), math.ceil(high / self.dx))
        tilts = GAMMA * self.dx * sites
        decay = exp_or_zero(-tilts)
        span = round(width / self.dx)
        in_window = (sites > 0) & (sites <= span)
        growths = np.exp(GAMMA * self.speed * self.dt * np.arange(steps[-1] + 1))
        onto_nodes = [interpolation(sites * self.dx - moved, x) for moved in travel]
        # Behind the left edge, g is 1 and d is 0.
        is_behind = (x < left_edge[:, None])[..., None]
        w_behind = np.exp(GAMMA * x.clip(max=0))[:, None]

        def values(arguments: Values) -> tuple[Values, Values]:
            # At t = 0, g is 1 up to the site 0, and 1 less a particle's factor in the window. D is
            # the tip's factor at the site 0.
            log_complements = window.on_sites(span, arguments)
            w, d = zero_vectors((2, 2, len(sites)), arguments.dtype)
            w[0, sites <= 0] = np.exp(tilts[sites <= 0, None])
            w[0, in_window] = exp_or_zero(log_complements[1:] + tilts[in_window, None])
            d[0, -sites[0]] = 1 - exp_or_zero(log_complements[0])
            ws, ds = [], []
            done = 0
            for step, onto in zip(steps, onto_nodes, strict=True):
                _lattice_steps(self.moves, decay, growths[done : step + 1], w, d)
                done = step
                ws.append(onto @ w[0])
                ds.append(onto @ d[0] / self.dx)
            return np.where(is_behind, w_behind, ws), np.where(is_behind, 0, ds)

        return Start(times, values)


_EQUATIONS: dict[type, Any] = {Lattice: LatticeEquation, BBM: BrownianEquation}


@lru_cache(maxsize=16)
def equation_for(model: Model) -> Equation:
    """Return the equation of a model, which must be bbm or a `Lattice`.

    Equal models get the same object from the cache. Their questions could not share a run
    otherwise, because a `GridSpec` compares its equation by identity.
    """
    equation: Equation = _EQUATIONS[type(model)](model)
    return equation
