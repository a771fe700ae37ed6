"""A study's finished files, loaded and matched with their exact values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from brwtip.analysis import estimators as est
from brwtip.arrays import Columns, Floats
from brwtip.physics.spec import Spec
from brwtip.store.ensembles import Ensemble, load_ensemble
from brwtip.store.records import Record, load_record
from brwtip.study.catalogue import CONDITIONED, FREE, Need, is_fitted
from brwtip.study.config import Member
from brwtip.study.layout import Layout

_BY_WINDOW = ("ln_mean_n", "mean_ln_n", "sd_ln_n", "ln_median_n")


@dataclass(frozen=True, eq=False)
class Sample:
    key: str  # the name of the ensemble's folder
    member: Member
    ensemble: Ensemble
    exact: Columns  # those by window are NaN where they were not computed
    resamples: int
    _replicas: Columns = field(default_factory=dict, init=False, repr=False)

    @property
    def spec(self) -> Spec:
        return self.member.spec

    @property
    def delta_x(self) -> Floats:
        return self.ensemble.delta_x

    @property
    def log_n(self) -> Floats:
        return self.ensemble.log_n

    @cached_property
    def distance(self) -> float:
        """Xmin - m_T, for a conditioned tip."""
        from brwtip.fkpp.table import front_position

        assert self.ensemble.xmin is not None
        return self.ensemble.xmin - front_position(self.spec)

    def replicas(self, name: str) -> Floats:
        """One of `estimators.CENTRES`, by resampling and window. All use the same resamplings,
        so the replicas of a difference are the difference of the replicas."""
        if name not in self._replicas:
            self._replicas[name] = est.bootstrap(est.CENTRES[name], self.log_n, self.resamples)
        return self._replicas[name]

    def nearest_window(self, delta_x: float) -> int:
        """The index of the positive window nearest to this size."""
        return int(np.where(self.delta_x > 0, abs(self.delta_x - delta_x), np.inf).argmin())

    def within(self, bounds: tuple[float, float]) -> list[int]:
        return [i for i, size in enumerate(self.delta_x) if bounds[0] <= size <= bounds[1]]


def _rank(sample: Sample) -> tuple[float | str, ...]:
    """An order that owes nothing to the configuration's."""
    spec, xmin = sample.spec, sample.ensemble.xmin
    problem = (spec.T, spec.continuous, -math.inf if xmin is None else xmin)
    method = (spec.sampler, spec.rule, spec.threshold or math.inf)
    return (*problem, *method, len(sample.ensemble), sample.key)


def at_largest_time(samples: Sequence[Sample]) -> list[Sample]:
    largest = max((sample.spec.T for sample in samples), default=None)
    return [sample for sample in samples if largest == sample.spec.T]


def _exact_for(spec: Spec, records: list[Record]) -> Columns:
    exact: Columns = {name: np.full(len(spec.delta_x), np.nan) for name in _BY_WINDOW}
    for parameters, _, arrays in records:
        if parameters != spec.problem.model_dump():
            continue
        solved = arrays.get("delta_x", np.empty(0))
        _, ours, theirs = np.intersect1d(spec.delta_x, solved, return_indices=True)
        for name, values in arrays.items():
            if name in _BY_WINDOW:
                known = np.isfinite(values[theirs])
                exact[name][ours[known]] = values[theirs[known]]
            elif name != "delta_x":
                exact[name] = values
    return exact


class Results:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.study = layout, layout.study

    @cached_property
    def exact_records(self) -> list[Record]:
        paths = sorted(map(self.layout.exact, self.layout.solves))
        return [load_record(path, "exact") for path in paths]

    @cached_property
    def samples(self) -> list[Sample]:
        """By increasing T, and then Xmin."""
        samples = []
        for key, member in self.layout.members.items():
            ensemble = load_ensemble(self.layout.merged(key))
            exact = _exact_for(member.spec, self.exact_records)
            samples.append(Sample(key, member, ensemble, exact, self.study.fits.resamples))
        return sorted(samples, key=_rank)

    def shown_windows(self, sample: Sample) -> list[int]:
        return sorted({sample.nearest_window(size) for size in self.study.shown.delta_x})

    def meeting(self, need: Need) -> list[Sample]:
        return [sample for sample in self.samples if need.accepts(sample.member)]

    @property
    def free(self) -> list[Sample]:
        return self.meeting(FREE) if is_fitted(FREE, self.layout.figure_names) else []

    @property
    def conditioned(self) -> list[Sample]:
        return self.meeting(CONDITIONED) if is_fitted(CONDITIONED, self.layout.figure_names) else []
