"""Running the cases of `cases.py` and `weights.py`, and giving one verdict on all their scores.

The command `brwtip verify` calls `run_verification`, and prints the rows and the summary of the
result.
"""

from dataclasses import dataclass

from scipy import stats

from brwtip.storage.text_tables import Rows
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import progress_of
from brwtip.verify.cases import CASES, Case, Options
from brwtip.verify.comparisons import Score
from brwtip.verify.weights import WEIGHT_CASES

FALSE_ALARM_RATE = 1e-3  # the largest probability that a whole run fails although all is correct


@dataclass(frozen=True)
class Verification:
    """The result of a run, which has passed if every score is within the limit."""

    scores: list[tuple[str, Score]]  # each score, after the name of its case

    @property
    def limit(self) -> float:
        """The largest |z| that passes.

        This is Bonferroni's bound, which holds however the scores are correlated.
        """
        return float(stats.norm.isf(FALSE_ALARM_RATE / 2 / len(self.scores)))

    def _holds(self, score: Score) -> bool:
        return bool(abs(score.z) <= self.limit)  # false for NaN

    @property
    def passed(self) -> bool:
        return all(self._holds(score) for _, score in self.scores)

    def rows(self) -> Rows:
        """Return one row of text for each score, to be printed or written to a CSV file."""
        return [
            {
                "case": name,
                "quantity": score.quantity,
                "sampled": f"{score.sampled:.5f}",
                "reference": f"{score.reference:.5f}",
                "z": f"{score.z:+.2f}",
                "verdict": "ok" if self._holds(score) else "FAIL",
            }
            for name, score in self.scores
        ]

    def summary(self) -> str:
        """Return one line of text with the verdict, the largest |z| and its limit."""
        largest = max(abs(score.z) for _, score in self.scores)
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: {len(self.scores)} scores, largest |z| "
            f"{largest:.2f}, limit {self.limit:.2f} (false-alarm rate {FALSE_ALARM_RATE:g})"
        )


def run_verification(options: Options, only: str = "") -> Verification:
    """Return the scores of the cases whose names contain `only`. Raise if there are none."""
    cases = [case for case in (*CASES, *WEIGHT_CASES) if only in case.name]
    if not cases:
        raise BrwtipError(
            f"no case matches {only!r}; try leap, step, tree, bbm, brw, solver, weights or "
            "enumeration"
        )
    for case in cases:
        if isinstance(case, Case):
            case.spec(options)  # a bad setting is refused before anything runs
    scores = []
    with progress_of("verify") as report:
        for done, case in enumerate(cases, 1):
            scores += [(case.name, score) for score in case.scores(options)]
            report(done / len(cases))
    return Verification(scores)
