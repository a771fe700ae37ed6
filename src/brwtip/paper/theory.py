"""The paper's formulae for counts, and the constants that it prints."""

import math
from typing import NamedTuple

import numpy as np

from brwtip.paper.fitting import Formula
from brwtip.problem.kinds import Lattice
from brwtip.problem.question import Question
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

PAPER_ALPHA = 0.9
SYMBOLS = {"c_bar": "c̄", "a_bar": "ā", "zeta": "ζ", "c": "c", "power": "b", "kappa": "κ"}


class Constants(NamedTuple):
    """Values as the paper prints them, and the ensemble on its lattice that it set them on."""

    printed: dict[str, str]
    T: float
    xmin: float | None = None

    def belong_to(self, ensemble: StudyEnsemble) -> bool:
        spec = ensemble.spec
        is_alike = spec.model == Lattice() and spec.condition.most is None
        return is_alike and (spec.T, ensemble.xmin) == (self.T, self.xmin)

    @property
    def values(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.printed.items()}


# By the name of their fit.
CONSTANTS = {
    "gumbel": Constants({"c": "0.8"}, T=8000),
    "mean": Constants({"c_bar": "0.80", "a_bar": "5.2"}, T=8000),
    "median": Constants({"c": "2.2", "zeta": "0.86"}, T=16000, xmin=22350),
    "log": Constants({"c": "3.3", "zeta": "0.92"}, T=16000, xmin=22350),
}


EXPONENT = 2 / 3

# The conditioned <n> exp(-γ0 Δx): the power is 0 if it is constant, and 1 for a free tip.
POWER_LAW = Formula("c", {"power": 0.0}, lambda sizes, power: power * np.log(sizes))
# Typical over mean n: as conjectured, with a prefactor, and with a free exponent.
STRETCHED = Formula("c", {"zeta": 1.0}, lambda sizes, zeta: -zeta * sizes**EXPONENT)
WITH_PREFACTOR = Formula(
    "c",
    STRETCHED.guess | POWER_LAW.guess,
    lambda sizes, zeta, power: STRETCHED.shape(sizes, zeta) + POWER_LAW.shape(sizes, power),
)
ANY_EXPONENT = Formula(
    "c", {"zeta": 1.0, "kappa": EXPONENT}, lambda sizes, zeta, kappa: -zeta * sizes**kappa
)


def log_free_shape(question: Question, delta_x: Floats, shift: float = 0.0) -> Floats:
    """ln of (Δx + ā) exp(-(Δx + ā)² / (2 γ0 v'' T)): the free <n> exp(-γ0 Δx), up to c̄."""
    depth = delta_x + shift
    return np.asarray(np.log(depth) - depth**2 / (2 * question.model.diffusivity * question.T))


def free_mean_formula(question: Question) -> Formula:
    return Formula(
        "c_bar", {"a_bar": 1.0}, lambda sizes, shift: log_free_shape(question, sizes, shift)
    )


def log_free_scale(question: Question, delta_x: Floats) -> Floats:
    """ln of the count by which Figures 4 and 7 divide n."""
    return question.model.gamma0 * delta_x + log_free_shape(question, delta_x)


def gumbel_density(log10_ratio: Floats, c: float) -> Floats:
    """The exponential law with mean c, on a log10 scale."""
    ratio = 10**log10_ratio / c
    return np.asarray(np.log(10) * ratio * np.exp(-ratio))


def predicted_deficit_density(question: Question, deficit: Floats) -> Floats:
    """Of (γ0 Δx - ln n) / Δx^(2/3), as Hofer's thesis (2023) quotes it from Le, Mueller and Munier,
    arXiv:2207.07672. It is for bbm, and is rescaled here to the model's γ0."""
    unit = (question.model.gamma0**2 / 2) ** (1 / 3)
    scaled, norm = deficit / unit, math.gamma(1.5) / 3 * 13.5**1.5
    return np.asarray(scaled**3.5 * np.exp(-2 * scaled**3 / 27) / norm / unit)
