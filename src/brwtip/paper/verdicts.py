"""Verdicts, and the two rules that give them: for a constant, and for a zone."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from brwtip.paper.fitting import Parameter

SIGMAS = 3
SHARP_BELOW = 0.1  # the relative error of an estimate that can support a constant


class Verdict(StrEnum):
    CONSISTENT = "consistent"
    DIFFERS = "differs"
    INCONCLUSIVE = "inconclusive"
    NOT_JUDGED = "not judged"


class Finding(NamedTuple):
    verdict: Verdict
    found: str


class Interval(NamedTuple):
    low: float
    high: float

    def __str__(self) -> str:
        low, high = (f"{end:#.3g}" if abs(end) >= 1 else f"{end:.3f}" for end in self)
        return low if low == high else f"{low} to {high}"

    def overlaps(self, other: "Interval") -> bool:
        return self.low <= other.high and other.low <= self.high


def spread(estimates: Sequence[Parameter]) -> Interval:
    """From the lowest to the highest, each widened by its errors."""
    return Interval(
        min(value - SIGMAS * error for value, error in estimates),
        max(value + SIGMAS * error for value, error in estimates),
    )


def against_zone(found: Interval, zone: Interval) -> Verdict:
    if any(map(math.isnan, found)):
        return Verdict.INCONCLUSIVE
    if zone.low < found.low and found.high < zone.high:
        return Verdict.CONSISTENT
    return Verdict.INCONCLUSIVE if found.overlaps(zone) else Verdict.DIFFERS


def against_constant(estimates: Sequence[Parameter], printed: str, complete: bool) -> Verdict:
    """`printed` is the constant with the digits that were published, which give its rounding.

    Noise widens a spread and missing ranges narrow it, so only sharp estimates can support the
    constant, and only a complete set of ranges can speak against it.
    """
    value, half_digit = float(printed), 0.5 * 10 ** -len(printed.partition(".")[2])
    rounded = Interval(value - half_digit, value + half_digit)
    sharp = [estimate for estimate in estimates if estimate.error < SHARP_BELOW * value]
    if sharp and spread(sharp).overlaps(rounded):
        return Verdict.CONSISTENT
    if complete and not spread(estimates).overlaps(rounded):
        return Verdict.DIFFERS
    return Verdict.INCONCLUSIVE
