"""The verdicts with which gallery figures judge a prediction, by a criterion fixed beforehand.

Each figure states its own criterion, in its module and in the text above its table. The claims of
the paper have finer verdicts of their own, in paper/verdicts.py.
"""

from collections.abc import Iterable

HOLDS = "holds"
FAILS = "fails"
INCONCLUSIVE = "inconclusive"  # The data can neither confirm the prediction nor rule it out.
TONES = {HOLDS: "good", FAILS: "bad", INCONCLUSIVE: "open"}  # their styles in a report


def within_margin(deviation: float, uncertainty: float, margin: float) -> str:
    """Return the verdict on whether a deviation, known to within `uncertainty`, is below `margin`.

    It is inconclusive if the uncertainty allows both answers, or if a number is NaN.
    """
    if abs(deviation) + uncertainty < margin:
        return HOLDS
    return FAILS if abs(deviation) - uncertainty > margin else INCONCLUSIVE


def all_of(verdicts: Iterable[str]) -> str:
    """Return the verdict on a prediction that needs each of several parts to hold."""
    found = set(verdicts)
    if FAILS in found:
        return FAILS
    return HOLDS if found == {HOLDS} else INCONCLUSIVE
