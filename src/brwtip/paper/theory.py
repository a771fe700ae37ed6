"""The paper's formulae for the count n in a window, and the constants that it prints.

The fits, the claims and the figures all take them from here. Sizes Δx are in model units. A
`Formula` gives the logarithm of its shape, and is multiplied by an amplitude; see `fitting.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.paper.fitting import Formula
from brwtip.problem.kinds import Lattice
from brwtip.problem.question import Question
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

# The paper places Xmin about where α = exp[-(Xmin - m_T)² / (2 γ0 v'' T)] has this value.
PAPER_ALPHA = 0.9
# Each key names a parameter in the code and in CSV files, and its value is shown to readers.
SYMBOLS = {"c_bar": "c̄", "a_bar": "ā", "zeta": "ζ", "c": "c", "power": "b", "kappa": "κ"}


class Constants(NamedTuple):
    """The constants that the paper prints for one formula, and the ensemble it set them on."""

    printed: dict[str, str]  # The constants by name, as text, whose digits give their rounding.
    T: float  # The final time of the paper's ensemble.
    xmin: float | None = None  # The Xmin of the paper's ensemble, or None for a free tip.

    def belong_to(self, ensemble: StudyEnsemble) -> bool:
        """Return True if the ensemble has the paper's lattice, T and Xmin, and no bound above X."""
        spec = ensemble.spec
        is_alike = spec.model == Lattice() and spec.condition.most is None
        return is_alike and (spec.T, ensemble.xmin) == (self.T, self.xmin)

    @property
    def values(self) -> dict[str, float]:
        """The constants by name, as numbers."""
        return {name: float(value) for name, value in self.printed.items()}


# The keys are the names of the corresponding fits in `fits.py`.
CONSTANTS = {
    "gumbel": Constants({"c": "0.8"}, T=8000),
    "mean": Constants({"c_bar": "0.80", "a_bar": "5.2"}, T=8000),
    "median": Constants({"c": "2.2", "zeta": "0.86"}, T=16000, xmin=22350),
    "log": Constants({"c": "3.3", "zeta": "0.92"}, T=16000, xmin=22350),
}

# The conjecture is that a typical count over the mean falls as exp(-ζ Δx^EXPONENT).
EXPONENT = 2 / 3

# c Δx^b is fitted to a conditioned tip's rescaled mean. The power b is 0 if that is constant, as
# the paper says, and 1 if it grows as a free tip's does.
POWER_LAW = Formula("c", {"power": 0.0}, lambda sizes, power: power * np.log(sizes))
# c exp(-ζ Δx^(2/3)) is the conjectured ratio of a typical count to the mean.
STRETCHED = Formula("c", {"zeta": 1.0}, lambda sizes, zeta: -zeta * sizes**EXPONENT)
# c Δx^b exp(-ζ Δx^(2/3)) tests whether that ratio has a prefactor.
WITH_PREFACTOR = Formula(
    "c",
    STRETCHED.guess | POWER_LAW.guess,
    lambda sizes, zeta, power: STRETCHED.shape(sizes, zeta) + POWER_LAW.shape(sizes, power),
)
# c exp(-ζ Δx^κ) tests whether the exponent of that ratio is 2/3.
ANY_EXPONENT = Formula(
    "c", {"zeta": 1.0, "kappa": EXPONENT}, lambda sizes, zeta, kappa: -zeta * sizes**kappa
)


def log_free_shape(question: Question, delta_x: Floats, shift: float = 0.0) -> Floats:
    """Return ln[(Δx + ā) exp(-(Δx + ā)² / (2 γ0 v'' T))] at each Δx, where ā is `shift`.

    The expression in brackets, times c̄, is the paper's rescaled mean for a free tip.
    """
    depth = delta_x + shift
    return np.asarray(np.log(depth) - depth**2 / (2 * question.model.diffusivity * question.T))


def free_mean_formula(question: Question) -> Formula:
    """Return the formula for a free tip's rescaled mean, whose parameters are c̄ and ā."""
    return Formula(
        "c_bar", {"a_bar": 1.0}, lambda sizes, shift: log_free_shape(question, sizes, shift)
    )


def log_free_scale(question: Question, delta_x: Floats) -> Floats:
    """Return ln[Δx exp(γ0 Δx - Δx² / (2 γ0 v'' T))] at each Δx.

    The expression in brackets is a free tip's <n> with c̄ = 1 and ā = 0. Figures 4 and 7, and the
    fit of the Gumbel constant, divide n by it.
    """
    return question.model.gamma0 * delta_x + log_free_shape(question, delta_x)


def gumbel_density(log10_ratio: Floats, c: float) -> Floats:
    """Return the probability density of log10 r, for an exponential variable r with the mean c."""
    ratio = 10**log10_ratio / c
    return np.asarray(np.log(10) * ratio * np.exp(-ratio))


def predicted_deficit_density(question: Question, deficit: Floats) -> Floats:
    """Return a published prediction for the density of l = (γ0 Δx - ln n) / Δx^(2/3).

    `deficit` holds the values of l. Hofer's thesis (2023) quotes the prediction from Le, Mueller
    and Munier, arXiv:2207.07672, as proportional to l^(7/2) exp(-2 l³ / 27). That form is for
    branching Brownian motion, where γ0 = √2, and is rescaled here to the model's γ0.
    """
    unit = (question.model.gamma0**2 / 2) ** (1 / 3)
    scaled = deficit / unit
    # The integral of the unnormalised density over l is Γ(3/2) (27/2)^(3/2) / 3.
    norm = math.gamma(1.5) / 3 * 13.5**1.5
    return np.asarray(scaled**3.5 * np.exp(-2 * scaled**3 / 27) / norm / unit)
