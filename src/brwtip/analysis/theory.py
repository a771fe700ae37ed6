"""The paper's formulae, and the values it gives for their constants."""

import numpy as np

from brwtip.arrays import Floats
from brwtip.physics.problem import Problem

PAPER_ALPHA = 0.9
PAPER_VALUES = {
    "mean": {"c_bar": 0.80, "a_bar": 5.2},
    "gumbel": {"c": 0.8},
    "median": {"c": 2.2, "zeta": 0.86},
    "log": {"c": 3.3, "zeta": 0.92},
}


def log_free_shape(problem: Problem, delta_x: Floats, shift: float = 0.0) -> Floats:
    """ln of (Δx + ā) exp(-(Δx + ā)² / (2 γ0 v'' T)): the free <n> exp(-γ0 Δx), up to c̄."""
    depth = delta_x + shift
    return np.asarray(np.log(depth) - depth**2 / (2 * problem.model.diffusivity * problem.T))


def log_free_scale(problem: Problem, delta_x: Floats) -> Floats:
    """ln of the count by which Figures 4 and 7 divide n."""
    return problem.model.gamma0 * delta_x + log_free_shape(problem, delta_x)


def gumbel_density(log10_ratio: Floats, c: float) -> Floats:
    """The exponential law with mean c, on a log10 scale."""
    ratio = 10**log10_ratio / c
    return np.asarray(np.log(10) * ratio * np.exp(-ratio))


def ancestor_shape(fraction: Floats) -> Floats:
    """The density of the common ancestor's t / T far from both ends, over its value at 1/2."""
    return np.asarray((4 * fraction * (1 - fraction)) ** -1.5)
