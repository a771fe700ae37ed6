"""The summary of the columns that a user's own measurement has added to an ensemble.

Nothing is known about such a column. It may have any shape, and its values may be missing (NaN),
infinite, or near either end of the range of doubles. `Ensemble.measured` and a study's table and
figure `measured` all take their numbers from here. See docs/own.md, "The summary".
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from brwtip.estimates.estimators import RELIABLE_ABOVE
from brwtip.support.arrays import Columns, Floats, Ints

# The samplers themselves make these columns. Any other is a measurement's.
BUILT_IN = (
    "index", "tip", "log_n", "leaders", "log_n_beyond",
    "ancestor_beyond", "ancestor_leaders", "ancestor_pair",
    "ancestor_beyond.age", "ancestor_leaders.age", "ancestor_pair.age",
)  # fmt: skip
# An error that rests on this many realizations is itself uncertain by about 1 / (2 √20), or 11%.
_ERROR_RELIABLE_ABOVE = 20
_VALUES_AT_A_TIME = 2**20  # A large column is summarized in parts, to bound the memory.
_ROUNDING = 1e-13  # Values count as equal if they differ by no more than about this fraction.


class Summary(NamedTuple):
    """Statistics of one column. Each array has an entry for every element, in row-major order.

    All statistics leave out the missing values, and none leaves out the infinite ones.
    """

    mean: Floats
    mean_error: Floats  # the standard error; NaN with one value, or with an infinite one
    sd: Floats  # the standard deviation; NaN in the same cases
    median: Floats
    missing: Ints  # the number of values that are NaN
    infinite: Ints  # the number of values that are +inf or -inf
    # This is (Σ|d|)² / Σd², where d is a value's distance from the median. It counts the
    # realizations that decide how the mean differs from a typical value. It is the number of values
    # if they are all equal, and the number of infinite ones if there are any.
    effective_realizations: Floats
    # This is (Σd²)² / Σd⁴, which likewise counts the realizations that decide the error. A long
    # tail shows here even in a sample that happens to lack its farthest values.
    effective_for_error: Floats

    @property
    def unreliable_mean(self) -> Any:
        """Whether each mean is infinite, or rests on so few values that its error is a guess."""
        return (
            (self.effective_realizations < RELIABLE_ABOVE)
            | (self.effective_for_error < _ERROR_RELIABLE_ABOVE)
            | (self.infinite > 0)
        )


# These are the keys of each of the `summary_rows`.
HEADINGS = ("name", "element", *Summary._fields, "unreliable_mean", "note")


def measured_columns(columns: Columns) -> Columns:
    """Return those of an ensemble's columns that a measurement has added, in alphabetical order."""
    return {name: columns[name] for name in sorted(columns) if name not in BUILT_IN}


def _summary_of_rows(values: Floats) -> Summary:
    """Return the statistics of each row of `values`, whose shape is (elements, realizations)."""
    values = np.sort(values, axis=1)  # The missing values come last.
    elements = np.arange(len(values))
    present = (~np.isnan(values)).sum(axis=1)
    infinite = np.isinf(values).sum(axis=1)
    # An element without values gets the index -1, and so NaN.
    low, high = values[elements, (present - 1) // 2], values[elements, present // 2]
    median = np.where(low == high, low, low / 2 + high / 2)

    # Each element is scaled by a power of two, which rounds nothing, so that no square overflows or
    # underflows. Its values are then measured from their median, so that an offset costs no digits.
    _, exponent = np.frexp(np.max(abs(values), axis=1, where=np.isfinite(values), initial=0))
    centre = np.ldexp(np.where(np.isfinite(median), median, 0), -exponent)
    distances = np.ldexp(values, -exponent[:, None]) - centre[:, None]
    is_present = ~np.isnan(values)

    def total(terms: Floats) -> Floats:
        return np.asarray(np.where(is_present, terms, 0).sum(axis=1))

    shift = total(distances) / present
    variance = total((distances - shift[:, None]) ** 2) / (present - 1)
    sd = np.where(present > 1, np.sqrt(variance), np.nan)
    varies = (abs(distances) > _ROUNDING).any(axis=1)

    def effective(weights: Floats) -> Floats:
        count = np.where(varies, total(weights) ** 2 / total(weights**2), present)
        # Rounding keeps a whole number of realizations whole.
        return np.where(infinite > 0, infinite, count.round(6))

    return Summary(
        mean=np.ldexp(centre + shift, exponent),
        mean_error=np.ldexp(sd / np.sqrt(present), exponent),
        sd=np.ldexp(sd, exponent),
        median=median,
        missing=values.shape[1] - present,
        infinite=infinite,
        effective_realizations=effective(abs(distances)),
        effective_for_error=effective(distances**2),
    )


def summary_of(column: Floats) -> Summary:
    """Return the statistics of a column, whose first axis runs over one or more realizations."""
    by_element = column.reshape(len(column), math.prod(column.shape[1:])).T
    step = max(_VALUES_AT_A_TIME // len(column), 1)
    # An empty array has no element, and gets one empty part.
    starts = range(0, max(len(by_element), 1), step)
    with np.errstate(all="ignore"):  # NaN is the answer wherever a statistic does not exist.
        parts = [_summary_of_rows(by_element[start : start + step]) for start in starts]
    return Summary(*map(np.concatenate, zip(*parts, strict=True)))


def _note_on(row: dict[str, Any], realizations: int) -> str:
    """Return what a reader must know before trusting this row's mean and error, or ""."""
    if row["missing"] == realizations:
        return "unreliable: all values are missing"
    if row["infinite"]:
        return f"unreliable: infinite in {row['infinite']} of {realizations} realizations"
    if row["unreliable_mean"]:
        subject, effective = "", row["effective_realizations"]
        if effective >= RELIABLE_ABOVE:
            subject, effective = "its error ", row["effective_for_error"]
        return f"unreliable: {subject}rests on {int(effective)} of {realizations} realizations"
    if row["sd"] == 0:
        return "all values are equal; a rare exception may have been missed"
    return ""


def summary_rows(columns: Columns) -> Iterator[dict[str, Any]]:
    """Yield a row with the `HEADINGS` for each element of each measured column of an ensemble.

    The `element` is "" for a single number, and otherwise its place, such as "[3]" or "[0][2]".
    """
    for name, column in measured_columns(columns).items():
        summary = summary_of(column)
        statistics = summary._asdict() | {"unreliable_mean": summary.unreliable_mean}
        for number, place in enumerate(np.ndindex(column.shape[1:])):
            row = {"name": name, "element": "".join(f"[{k}]" for k in place)}
            row |= {heading: values[number].item() for heading, values in statistics.items()}
            yield row | {"note": _note_on(row, len(column))}
