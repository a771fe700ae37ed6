"""Which of a study's results the paper's fits and claims are about."""

from typing import NamedTuple

from brwtip.report.analysis.results import Results, Solved, StudyEnsemble
from brwtip.study.figure_specs import CONDITIONED, FREE, Requirement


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
