"""A study's finished files, loaded and matched with their exact values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from brwtip import estimators as est
from brwtip.arrays import Columns, Floats
from brwtip.datasets.ensemble import Ensemble, read_ensemble
from brwtip.physics.models import KINDS
from brwtip.physics.problem import Question
from brwtip.physics.spec import Spec
from brwtip.store.records import Record, load_record
from brwtip.study.catalogue import CONDITIONED, FREE, Need, is_fitted
from brwtip.study.config import Member
from brwtip.study.layout import Layout

BY_WINDOW = ("ln_mean_n", "mean_ln_n", "sd_ln_n", "ln_median_n")


@dataclass(frozen=True, eq=False)
class Solved:
    """The exact values of one question, at one set of windows."""

    question: Question
    delta_x: Floats
    exact: Columns  # those by window, and their errors, are NaN where they were not computed
    densities: dict[float, tuple[Floats, Floats]] = field(default_factory=dict)  # of ln n

    def __post_init__(self) -> None:
        for name in BY_WINDOW:
            for key in (name, f"{name}_error"):
                self.exact.setdefault(key, np.full(len(self.delta_x), np.nan))

    def shortfall(self, typical: str) -> Floats:
        """By window, ln <n> less the logarithm of a typical count."""
        return np.asarray(self.exact["ln_mean_n"] - self.exact[typical])


@dataclass(frozen=True, eq=False)
class Sample:
    key: str  # the name of the ensemble's folder
    member: Member
    ensemble: Ensemble
    solved: Solved
    resamples: int
    _replicas: Columns = field(default_factory=dict, init=False, repr=False)

    @property
    def spec(self) -> Spec:
        return self.member.spec

    @property
    def exact(self) -> Columns:
        return self.solved.exact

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
    problem = (spec.T, list(KINDS).index(spec.model.kind), -math.inf if xmin is None else xmin)
    method = (spec.sampler, spec.rule, spec.threshold or math.inf)
    return (*problem, *method, len(sample.ensemble), sample.key)


def at_largest_time(samples: Sequence[Sample]) -> list[Sample]:
    largest = max((sample.spec.T for sample in samples), default=None)
    return [sample for sample in samples if largest == sample.spec.T]


def _solved(question: Question, sizes: tuple[float, ...], records: list[Record]) -> Solved:
    solved = Solved(question, np.array(sizes), {})
    for parameters, _, arrays, *_ in records:
        if parameters != question.model_dump():
            continue
        _, ours, theirs = np.intersect1d(sizes, arrays.get("delta_x", ()), return_indices=True)
        for name, values in arrays.items():
            if name.removesuffix("_error") in BY_WINDOW:
                known = np.isfinite(values[theirs])
                solved.exact[name][ours[known]] = values[theirs[known]]
            elif name == "density":
                for i, row in zip(ours, theirs, strict=True):
                    if (known := np.isfinite(values[row])).any():
                        law = arrays["density_ln_n"][row, known], values[row, known]
                        solved.densities[sizes[i]] = law
            else:
                solved.exact[name] = values
    return solved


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
            ensemble = read_ensemble(self.layout.merged(key))
            solved = _solved(member.spec.question, member.spec.delta_x, self.exact_records)
            samples.append(Sample(key, member, ensemble, solved, self.study.fits.resamples))
        return sorted(samples, key=_rank)

    @cached_property
    def limits(self) -> list[Solved]:
        """The entries at T = inf."""
        limits = sorted(self.study.limits, key=lambda limit: limit.question.digest)
        return [_solved(question, sizes, self.exact_records) for question, sizes in limits]

    def limit_of(self, sample: Sample) -> Solved | None:
        """The same model and kind of tip at T = inf, if the study has it."""
        kind = sample.spec.model, sample.spec.conditioned
        alike = (s for s in self.limits if (s.question.model, s.question.conditioned) == kind)
        return next(alike, None)

    @property
    def far_ahead(self) -> Solved | None:
        """The conditioned entry at T = inf: that of the figures' model, or else the widest."""
        if samples := self.meeting(CONDITIONED):
            return self.limit_of(samples[0])
        found = (limit for limit in self.limits if limit.question.conditioned)
        return max(found, key=lambda limit: limit.delta_x[-1], default=None)

    @property
    def conditioned_series(self) -> list[Solved]:
        """The exact values of the figures' conditioned ensembles, and last those at T = inf."""
        limit = [self.far_ahead] if self.far_ahead else []
        return [sample.solved for sample in self.meeting(CONDITIONED)] + limit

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
