"""The exact values of one question, gathered from the files that a study's solver jobs wrote.

A study's own tables and figures use them as a `Solved`, and study_results.py hands them to users.
"""

from dataclasses import dataclass, field

import numpy as np

from brwtip.problem.question import Question
from brwtip.solver.exact import HEADINGS
from brwtip.storage.container import Record
from brwtip.support.arrays import Columns, Floats

_DENSITY_DATASETS = ("density_ln_n", "density", "density_error")


@dataclass(frozen=True, eq=False)
class Solved:
    """The exact values of one question, at one set of windows.

    `solved["ln_mean_n"]` is short for `solved.values["ln_mean_n"]`. The four statistics of n in
    `HEADINGS`, and their errors, are always present: each has one value for each window, which is
    NaN where it was not computed. Other datasets, such as "mean_gaps", are present only if they
    were computed. See docs/formats.md, "Exact".
    """

    question: Question
    delta_x: Floats  # the sizes of the windows, in model units
    values: Columns  # the solver's datasets, by name
    # A window's size maps to values of ln n, and the probability density at each of them.
    densities: dict[float, tuple[Floats, Floats]] = field(default_factory=dict)
    density_errors: dict[float, Floats] = field(default_factory=dict)  # of those densities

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
        if self.densities:
            longest = max(len(log_n) for log_n, _ in self.densities.values())
            laws = np.full((3, len(self.delta_x), longest), np.nan)
            for row, size in enumerate(self.delta_x):
                if size in self.densities:
                    law = [*self.densities[size], self.density_errors[size]]
                    laws[:, row, : len(law[0])] = law
            found |= dict(zip(_DENSITY_DATASETS, laws, strict=True))
        return found


def collect_exact(question: Question, sizes: tuple[float, ...], records: list[Record]) -> Solved:
    """Gather what the solver's records hold for one question, at the windows of these sizes.

    The values of a question are spread over several records. Each record has windows of its own,
    and NaN for what it did not compute.
    """
    solved = Solved(question, np.array(sizes), {})
    parameters = question.model_dump()
    for record in records:
        if record.parameters != parameters:
            continue
        arrays = record.arrays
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
            elif name not in ("delta_x", *_DENSITY_DATASETS):
                solved.values[name] = values
    return solved
