"""The verdicts on a claim, and the two rules that turn measured values into a verdict.

`criteria.py` and `infinite_time.py` measure a quantity several times, usually over several ranges
of windows. The *spread* is the interval that covers all the results and their errors. A claim
either gives a constant, which the spread must include, or has a *zone* of acceptable values, in
which the spread must lie. See docs/paper.md, "How claims are judged".
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from brwtip.paper.fitting import Parameter

# An estimate is taken to allow any value within this many standard errors.
SIGMAS = 3
# An estimate can support a constant only if its error is below this fraction of the constant.
_MAX_RELATIVE_ERROR = 0.1


class Verdict(StrEnum):
    """What a study says about a claim. The values are the words in claims.csv."""

    CONSISTENT = "consistent"  # The data meet the criterion, and were precise enough to miss it.
    DIFFERS = "differs"  # The data miss the criterion in every range, by more than their errors.
    INCONCLUSIVE = "inconclusive"  # The data are too few, or the answer depends on the range or T.
    NOT_JUDGED = "not judged"  # The study has no ensemble that the claim is about.


class Finding(NamedTuple):
    """The result of judging one claim."""

    verdict: Verdict
    found: str  # What was measured, or why nothing could be, in words for the table of claims.


class Interval(NamedTuple):
    """A range of real numbers, whose ends may be infinite."""

    low: float
    high: float

    def __str__(self) -> str:
        """Return "low to high", or a single number if both ends round to it."""
        low, high = (f"{end:#.3g}" if abs(end) >= 1 else f"{end:.3f}" for end in self)
        return low if low == high else f"{low} to {high}"

    def overlaps(self, other: "Interval") -> bool:
        return self.low <= other.high and other.low <= self.high


def spread(estimates: Sequence[Parameter]) -> Interval:
    """Return the least interval that covers every estimate ± `SIGMAS` standard errors."""
    return Interval(
        min(value - SIGMAS * error for value, error in estimates),
        max(value + SIGMAS * error for value, error in estimates),
    )


def against_zone(found: Interval, zone: Interval) -> Verdict:
    """Return CONSISTENT if `found` lies wholly inside the zone, and DIFFERS if wholly outside.

    An interval that touches an end of the zone, or has an end that is NaN, is INCONCLUSIVE.
    """
    if any(map(math.isnan, found)):
        return Verdict.INCONCLUSIVE
    if zone.low < found.low and found.high < zone.high:
        return Verdict.CONSISTENT
    return Verdict.INCONCLUSIVE if found.overlaps(zone) else Verdict.DIFFERS


def against_constant(estimates: Sequence[Parameter], printed: str, complete: bool) -> Verdict:
    """Return the verdict on a published constant, given one estimate of it from each range.

    `printed` is the constant with the digits that were published, which give its rounding: "0.8"
    stands for 0.75 to 0.85. `complete` says that no planned range is missing.

    Noise widens a spread and missing ranges narrow it. So only precise estimates can support the
    constant, and only a complete set of ranges can speak against it.
    """
    value = float(printed)
    decimals = len(printed.partition(".")[2])
    half_digit = 0.5 * 10**-decimals
    rounded = Interval(value - half_digit, value + half_digit)
    precise = [estimate for estimate in estimates if estimate.error < _MAX_RELATIVE_ERROR * value]
    if precise and spread(precise).overlaps(rounded):
        return Verdict.CONSISTENT
    if complete and not spread(estimates).overlaps(rounded):
        return Verdict.DIFFERS
    return Verdict.INCONCLUSIVE
