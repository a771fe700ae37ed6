"""The exact values of one question, gathered from the files that a study's solver jobs wrote.

A study's own tables and figures use them as a `Solved`, and study_results.py hands them to users.
"""

from dataclasses import dataclass, field

import numpy as np

from brwtip.problem.question import Question
from brwtip.solver.exact import HEADINGS
from brwtip.storage.container import Record
from brwtip.storage.exact import with_weight, without_weight
from brwtip.support.arrays import Columns, Floats

_DENSITY_DATASETS = ("density_ln_n", "density", "density_error")
_GENERATING_DATASETS = ("ln_complement", "generating", "generating_error")


def _padded(curves: dict[float, Floats], sizes: Floats) -> Floats:
    """Return the windows' curves as one array of the shape (3, windows, points), filled with NaN.

    `curves` maps a window's size to three rows: the points, the values, and their errors.
    """
    longest = max(curve.shape[1] for curve in curves.values())
    padded = np.full((3, len(sizes), longest), np.nan)
    for row, size in enumerate(sizes):
        if size in curves:
            padded[:, row, : curves[size].shape[1]] = curves[size]
    return padded


@dataclass(frozen=True, eq=False)
class Solved:
    """The exact values of one question, at one set of windows.

    `solved["ln_mean_n"]` is short for `solved.values["ln_mean_n"]`. The four statistics of n in
    `HEADINGS`, and their errors, are always present: each has one value for each window, which is
    NaN where it was not computed. Other datasets, such as "mean_gaps", are present only if they
    were computed. See docs/formats.md, "Exact". If there is a `beta`, the sum of e^(-βd) over the
    window takes the place of n in all of them.
    """

    question: Question
    delta_x: Floats  # the sizes of the windows, in model units
    values: Columns  # the solver's datasets, by name
    # A window's size maps to values of ln n, and the probability density at each of them.
    densities: dict[float, tuple[Floats, Floats]] = field(default_factory=dict)
    density_errors: dict[float, Floats] = field(default_factory=dict)  # of those densities
    # A window's size maps to three rows: ln(1 - λ) in increasing order, E[λ^n], and its errors.
    generating: dict[float, Floats] = field(default_factory=dict)
    beta: float | None = None

    def __post_init__(self) -> None:
        for name in HEADINGS:
            for key in (name, f"{name}_error"):
                self.values.setdefault(key, np.full(len(self.delta_x), np.nan))

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def at(self, column: int | np.integer) -> dict[str, float]:
        """Return the statistics of n in the window with this index, each followed by its error."""
        return {key: self[key][column] for name in HEADINGS for key in (name, f"{name}_error")}

    def shortfall(self, typical: str) -> Floats:
        """Return ln ⟨n⟩ minus `typical`, which is "mean_ln_n" or "ln_median_n", at each window."""
        return np.asarray(self["ln_mean_n"] - self[typical])

    def datasets(self) -> Columns:
        """Return the values under the names and in the shapes of a file of exact values.

        A dataset that depends on the window has a row for each of `delta_x`, filled up with NaN.
        """
        found = self.values | {"delta_x": self.delta_x}
        densities = {
            size: np.array([*law, self.density_errors[size]])
            for size, law in self.densities.items()
        }
        for names, curves in (
            (_DENSITY_DATASETS, densities),
            (_GENERATING_DATASETS, self.generating),
        ):
            if curves:
                found |= dict(zip(names, _padded(curves, self.delta_x), strict=True))
        return with_weight(found, self.beta)


def collect_exact(
    question: Question, sizes: tuple[float, ...], records: list[Record], beta: float | None = None
) -> Solved:
    """Gather what the solver's records hold for one question, at the windows of these sizes.

    The values of a question are spread over several records. Each record has windows of its own,
    and NaN for what it did not compute. Only those for the weight e^(-βd) with this `beta` are
    read, or for None those for the count.
    """
    solved = Solved(question, np.array(sizes), {}, beta=beta)
    parameters = question.model_dump()
    for record in records:
        if record.parameters != parameters:
            continue
        its_beta, arrays = without_weight(record.arrays)
        if its_beta != beta:
            continue
        # The windows that both have are at the indices `ours` here, and `theirs` in the record.
        _, ours, theirs = np.intersect1d(sizes, arrays.get("delta_x", ()), return_indices=True)
        for name, values in arrays.items():
            if name.removesuffix("_error") in HEADINGS:
                known = np.isfinite(values[theirs])
                solved[name][ours[known]] = values[theirs[known]]
            elif name == "density":
                for column, row in zip(ours, theirs, strict=True):
                    known = np.isfinite(values[row])
                    if known.any():
                        log_n = arrays["density_ln_n"][row, known]
                        solved.densities[sizes[column]] = log_n, values[row, known]
                        # Files of version 1.0 have no errors.
                        errors = arrays.get("density_error", values * np.nan)
                        solved.density_errors[sizes[column]] = errors[row, known]
            elif name == "generating":
                for column, row in zip(ours, theirs, strict=True):
                    curve = [arrays["ln_complement"], values[row], arrays["generating_error"][row]]
                    earlier = solved.generating.get(sizes[column], np.empty((3, 0)))
                    joined = np.hstack([earlier, curve])
                    _, distinct = np.unique(joined[0], return_index=True)
                    solved.generating[sizes[column]] = joined[:, distinct]
            elif name not in ("delta_x", *_DENSITY_DATASETS, *_GENERATING_DATASETS):
                solved.values[name] = values
    return solved
