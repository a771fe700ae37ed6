"""The ensembles and windows on which claims are judged. docs/paper.md gives the reasons."""

import math
from collections.abc import Sequence

from brwtip.analysis.asymptotics import length_scale
from brwtip.analysis.results import Sample, at_largest_time

PAPER_ALPHA = 0.9
LEAST_ALPHA = 0.5  # where the scaling region ends
_STARTS, _ENDS, _LEAST_SPAN = (5, 10, 15, 20), (20, 30, 40, 50, 60, 90), 2.5
_LEAST_WINDOWS = 4
_ALIKE_WITHIN = 1.5  # a factor in (Xmin - m_T) / √T

Bounds = tuple[float, float]


def _nominal(sample: Sample, alpha: float = PAPER_ALPHA) -> float:
    return sample.spec.model.scaling_distance(sample.spec.T, alpha)


def reach(sample: Sample) -> float:
    """The widest window that the paper expects to be near its limit."""
    return min(sample.distance, _nominal(sample)) if sample.spec.conditioned else math.inf


def planned_ranges(sample: Sample) -> list[Bounds]:
    scale = length_scale(sample.spec)
    return [
        (start * scale, end * scale)
        for start in _STARTS
        for end in _ENDS
        if end >= _LEAST_SPAN * start and end * scale <= reach(sample)
    ]


def usable_ranges(sample: Sample) -> list[list[int]]:
    """The columns of each range that the ensemble's windows fill, and tell from the others."""
    columns = (tuple(sample.within(bounds)) for bounds in planned_ranges(sample))
    return [list(found) for found in dict.fromkeys(columns) if len(found) >= _LEAST_WINDOWS]


def _mismatch(sample: Sample, other: Sample | None = None) -> float:
    """How far, in the logarithm, (Xmin - m_T) / √T is from another's, or from the paper's."""
    if sample.distance <= 0:
        return math.inf
    target = other.distance / _nominal(other) if other else 1
    return abs(math.log(sample.distance / _nominal(sample) / target))


def _most_alike(samples: Sequence[Sample], other: Sample | None = None) -> Sample | None:
    """At the largest T. Ties go to the larger ensemble."""
    return min(
        at_largest_time(samples),
        key=lambda sample: (_mismatch(sample, other), -len(sample.log_n)),
        default=None,
    )


def in_scaling_region(samples: Sequence[Sample]) -> Sample | None:
    """The conditioned ensemble that is most like the paper's."""
    return _most_alike([s for s in samples if 0 < s.distance <= _nominal(s, LEAST_ALPHA)])


def earlier_times(sample: Sample, among: Sequence[Sample]) -> list[Sample]:
    """Ensembles with Xmin placed alike, latest first, each at no more than half the T before."""
    alike = [other for other in among if _mismatch(other, sample) <= math.log(_ALIKE_WITHIN)]
    series = [sample]
    while found := _most_alike([s for s in alike if series[-1].spec.T >= 2 * s.spec.T], sample):
        series.append(found)
    return series[1:]
