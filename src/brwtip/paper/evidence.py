"""Which of a study's results the paper's fits and claims are about."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from brwtip.paper.asymptotics import length_scale
from brwtip.paper.theory import PAPER_ALPHA
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble, at_largest_time
from brwtip.study.figure_specs import CONDITIONED, FREE, Requirement

LEAST_ALPHA = 0.5  # where the scaling region ends
_STARTS, _ENDS, _LEAST_SPAN = (5, 10, 15, 20), (20, 30, 40, 50, 60, 90), 2.5
_LEAST_WINDOWS = 4
_ALIKE_WITHIN = 1.5  # a factor in (Xmin - m_T) / √T

Bounds = tuple[float, float]


class Evidence(NamedTuple):
    free: list[StudyEnsemble]
    conditioned: list[StudyEnsemble]
    far_ahead: Solved | None


def far_ahead(results: Results) -> Solved | None:
    """The conditioned entry at T = inf: that of the figures' model, or else the widest."""
    if ensembles := results.meeting(CONDITIONED):
        return results.limit_of(ensembles[0])
    found = (limit for limit in results.limits if limit.question.condition.is_forced)
    return max(found, key=lambda limit: limit.delta_x[-1], default=None)


def evidence_in(results: Results) -> Evidence:
    """A kind of tip counts only if one of the paper's figures of it is drawn."""
    fitted = [
        figure_spec.requirement
        for figure_spec in results.layout.figure_specs.values()
        if figure_spec.is_fitted
    ]

    def meeting(requirement: Requirement) -> list[StudyEnsemble]:
        return results.meeting(requirement) if requirement in fitted else []

    return Evidence(meeting(FREE), meeting(CONDITIONED), far_ahead(results))


def _nominal(ensemble: StudyEnsemble, alpha: float = PAPER_ALPHA) -> float:
    return ensemble.spec.model.scaling_distance(ensemble.spec.T, alpha)


def reach(ensemble: StudyEnsemble) -> float:
    """The widest window that the paper expects to be near its limit."""
    return (
        min(ensemble.distance, _nominal(ensemble))
        if ensemble.spec.condition.is_forced
        else math.inf
    )


def planned_ranges(ensemble: StudyEnsemble) -> list[Bounds]:
    scale = length_scale(ensemble.spec)
    return [
        (start * scale, end * scale)
        for start in _STARTS
        for end in _ENDS
        if end >= _LEAST_SPAN * start and end * scale <= reach(ensemble)
    ]


def usable_ranges(ensemble: StudyEnsemble) -> list[list[int]]:
    """The columns of each range that the ensemble's windows fill, and tell from the others."""
    columns = (tuple(ensemble.within(bounds)) for bounds in planned_ranges(ensemble))
    return [list(found) for found in dict.fromkeys(columns) if len(found) >= _LEAST_WINDOWS]


def _mismatch(ensemble: StudyEnsemble, other: StudyEnsemble | None = None) -> float:
    """How far, in the logarithm, (Xmin - m_T) / √T is from another's, or from the paper's."""
    if ensemble.distance <= 0:
        return math.inf
    target = other.distance / _nominal(other) if other else 1
    return abs(math.log(ensemble.distance / _nominal(ensemble) / target))


def _most_alike(
    ensembles: Sequence[StudyEnsemble], other: StudyEnsemble | None = None
) -> StudyEnsemble | None:
    """At the largest T. Ties go to the larger ensemble."""
    return min(
        at_largest_time(ensembles),
        key=lambda ensemble: (_mismatch(ensemble, other), -len(ensemble)),
        default=None,
    )


def in_scaling_region(ensembles: Sequence[StudyEnsemble]) -> StudyEnsemble | None:
    """The conditioned ensemble that is most like the paper's."""
    return _most_alike(
        [each for each in ensembles if 0 < each.distance <= _nominal(each, LEAST_ALPHA)]
    )


def earlier_times(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> list[StudyEnsemble]:
    """Ensembles with Xmin placed alike, latest first, each at no more than half the T before."""
    alike = [other for other in among if _mismatch(other, ensemble) <= math.log(_ALIKE_WITHIN)]
    series = [ensemble]
    while found := _most_alike(
        [each for each in alike if series[-1].spec.T >= 2 * each.spec.T], ensemble
    ):
        series.append(found)
    return series[1:]
