"""Which of a study's ensembles, and which of their windows, the paper's claims are judged on.

`evidence_in` picks the results that the fits, the tables and the claims use. The other functions
serve the criteria: they choose among conditioned ensembles, and list the ranges of windows to fit.
docs/paper.md, "How claims are judged", gives the reasons.

How far Xmin lies ahead of the front is measured by α = exp[-(Xmin - m_T)² / (2 γ0 v'' T)]. The
paper's conjecture is about the *scaling region*, where α is near 1. The *nominal distance* is the
Xmin - m_T that a given α stands for, and the paper aims at α = 0.9. A *range* is an interval of
window sizes Δx over which a formula is fitted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from brwtip.paper.asymptotics import length_scale
from brwtip.paper.theory import PAPER_ALPHA
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble, at_largest_time
from brwtip.study.figure_specs import CONDITIONED, FREE, Requirement

# An Xmin with a smaller α than this is taken to lie beyond the scaling region.
LEAST_ALPHA = 0.5

# A range has one of these starts and one of these ends, which are Δx on the paper's lattice.
_RANGE_STARTS = (5, 10, 15, 20)
_RANGE_ENDS = (20, 30, 40, 50, 60, 90)
# The end of a range is at least this many times its start.
_LEAST_END_OVER_START = 2.5
# A range needs more windows than a formula has parameters, which is three at most.
_LEAST_WINDOWS = 4
# Two ensembles have Xmin placed alike if their (Xmin - m_T) / √T agree within this factor.
_ALIKE_WITHIN = 1.5

# The least and the greatest Δx of a range, in model units.
Bounds = tuple[float, float]


class Evidence(NamedTuple):
    """The results of a study that the paper's fits and claims are about."""

    free: list[StudyEnsemble]  # The ensembles with a free tip, by increasing T.
    conditioned: list[StudyEnsemble]  # The ensembles with a conditioned tip, by increasing T.
    far_ahead: Solved | None  # The exact values for a tip far ahead at T = inf, if there are any.


def far_ahead(results: Results) -> Solved | None:
    """Return the study's exact values for a tip far ahead at T = inf, or None if it has none.

    If the study has conditioned ensembles, the values must be for their model. Otherwise the entry
    with the widest window is taken.
    """
    if ensembles := results.meeting(CONDITIONED):
        return results.limit_of(ensembles[0])
    conditioned = (limit for limit in results.limits if limit.question.condition.is_forced)
    return max(conditioned, key=lambda limit: limit.delta_x[-1], default=None)


def evidence_in(results: Results) -> Evidence:
    """Return the results to fit and to judge.

    The free ensembles are included only if the study draws one of the paper's figures of a free
    tip, and likewise the conditioned ensembles.
    """
    fitted = [
        figure_spec.requirement
        for figure_spec in results.layout.figure_specs.values()
        if figure_spec.is_fitted
    ]

    def meeting(requirement: Requirement) -> list[StudyEnsemble]:
        return results.meeting(requirement) if requirement in fitted else []

    return Evidence(meeting(FREE), meeting(CONDITIONED), far_ahead(results))


def _nominal_distance(ensemble: StudyEnsemble, alpha: float = PAPER_ALPHA) -> float:
    """Return √(-2 γ0 v'' T ln α) for the ensemble's model and T, in model units."""
    return ensemble.spec.model.scaling_distance(ensemble.spec.T, alpha)


def widest_scaling_window(ensemble: StudyEnsemble) -> float:
    """Return the widest Δx at which the paper expects the counts to be near their limit T → ∞.

    The window must lie in the scaling region, so its size is at most Xmin - m_T, and at most the
    nominal distance. A free tip has no such bound, and gives infinity.
    """
    if not ensemble.spec.condition.is_forced:
        return math.inf
    return min(ensemble.distance, _nominal_distance(ensemble))


def planned_ranges(ensemble: StudyEnsemble) -> list[Bounds]:
    """Return the ranges that a claim should be judged on, whatever windows were sampled."""
    scale = length_scale(ensemble.spec)
    return [
        (start * scale, end * scale)
        for start in _RANGE_STARTS
        for end in _RANGE_ENDS
        if end >= _LEAST_END_OVER_START * start and end * scale <= widest_scaling_window(ensemble)
    ]


def usable_ranges(ensemble: StudyEnsemble) -> list[list[int]]:
    """Return the columns of the windows in each planned range that has enough of them.

    Ranges that hold exactly the same windows are listed only once.
    """
    by_range = (tuple(ensemble.within(bounds)) for bounds in planned_ranges(ensemble))
    distinct = dict.fromkeys(by_range)
    return [list(columns) for columns in distinct if len(columns) >= _LEAST_WINDOWS]


def _mismatch(ensemble: StudyEnsemble, reference: StudyEnsemble | None = None) -> float:
    """Return |ln| of the ratio between two ensembles' (Xmin - m_T) / √T.

    Without a reference, the comparison is with the paper's α. An ensemble whose Xmin is not ahead
    of the front gives infinity.
    """
    if ensemble.distance <= 0:
        return math.inf
    wanted = reference.distance / _nominal_distance(reference) if reference else 1
    return abs(math.log(ensemble.distance / _nominal_distance(ensemble) / wanted))


def _most_alike(
    ensembles: Sequence[StudyEnsemble], reference: StudyEnsemble | None = None
) -> StudyEnsemble | None:
    """Return the ensemble with the least `_mismatch` among those at the largest T, if any.

    A tie goes to the ensemble with more realizations.
    """
    return min(
        at_largest_time(ensembles),
        key=lambda ensemble: (_mismatch(ensemble, reference), -len(ensemble)),
        default=None,
    )


def in_scaling_region(ensembles: Sequence[StudyEnsemble]) -> StudyEnsemble | None:
    """Return the conditioned ensemble to judge, or None if no Xmin is in the scaling region.

    Among the ensembles in that region, the largest T is taken, and then the Xmin - m_T that is
    nearest to the paper's nominal distance.
    """
    inside = [
        each for each in ensembles if 0 < each.distance <= _nominal_distance(each, LEAST_ALPHA)
    ]
    return _most_alike(inside)


def earlier_times(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> list[StudyEnsemble]:
    """Return the ensembles that show how this ensemble's results depend on T, latest first.

    All have Xmin placed like the given ensemble, which is not itself included. Each has at most
    half the T of the next later one.
    """
    alike = [other for other in among if _mismatch(other, ensemble) <= math.log(_ALIKE_WITHIN)]
    series = [ensemble]
    while True:
        early_enough = [each for each in alike if series[-1].spec.T >= 2 * each.spec.T]
        earlier = _most_alike(early_enough, ensemble)
        if not earlier:
            return series[1:]
        series.append(earlier)
