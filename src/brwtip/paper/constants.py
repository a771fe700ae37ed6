"""The numbers that the paper prints, and the names of what it fits."""

from typing import NamedTuple

from brwtip.analysis.results import StudyEnsemble
from brwtip.physics.kinds import Lattice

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
