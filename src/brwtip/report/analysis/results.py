"""A study's finished files, loaded and matched with their exact values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.ensemble import Ensemble
from brwtip.problem.kinds import KINDS
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.solver.exact import HEADINGS
from brwtip.storage.container import Record, load_record
from brwtip.storage.ensembles import load_ensemble
from brwtip.storage.exact import parts_of
from brwtip.study.config import PlannedEnsemble
from brwtip.study.figure_specs import Requirement
from brwtip.study.layout import Layout
from brwtip.support.arrays import Columns, Floats


@dataclass(frozen=True, eq=False)
class Solved:
    """The exact values of one question, at one set of windows."""

    question: Question
    delta_x: Floats
    values: Columns  # those by window, and their errors, are NaN where they were not computed
    densities: dict[float, tuple[Floats, Floats]] = field(default_factory=dict)  # of ln n

    def __post_init__(self) -> None:
        for name in HEADINGS:
            for key in (name, f"{name}_error"):
                self.values.setdefault(key, np.full(len(self.delta_x), np.nan))

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def at(self, column: int | np.integer) -> dict[str, float]:
        """The values of one window, each followed by its error."""
        return {key: self[key][column] for name in HEADINGS for key in (name, f"{name}_error")}

    def shortfall(self, typical: str) -> Floats:
        """By window, ln <n> less the logarithm of a typical count."""
        return np.asarray(self["ln_mean_n"] - self[typical])


@cache
def _front_of(question: Question) -> float:
    """It takes a whole FKPP table, which the study's plan counts once for each model and T."""
    from brwtip.fkpp.building import front_position

    return front_position(question)


@dataclass(frozen=True, eq=False, repr=False)
class StudyEnsemble(Ensemble):
    """A finished ensemble, with what its study knows about it."""

    key: str  # the name of its folder
    planned: PlannedEnsemble
    solved: Solved
    resamples: int
    _replicas: Columns = field(default_factory=dict, init=False)
    _estimates: dict[str, est.Estimate] = field(default_factory=dict, init=False)

    @property
    def spec(self) -> Spec:
        return self.planned.spec

    @cached_property
    def distance(self) -> float:
        """Xmin - m_T, for a conditioned tip."""
        assert self.xmin is not None
        return self.xmin - _front_of(self.spec.free)

    def estimate(self, name: str) -> est.Estimate:
        """One of `estimators.ESTIMATES`, as its tables and its figures both have it."""
        if name not in self._estimates:
            self._estimates[name] = est.estimate(name, self.log_n)
        return self._estimates[name]

    def error_from(self, replicas: Floats) -> Floats:
        """Of a quantity that is made from its replicas. One realization gives NaN."""
        return est.spread_of(replicas) * (1 if len(self) > 1 else np.nan)

    def replicas(self, name: str) -> Floats:
        """One of `estimators.CENTRES`, by resampling and window. All use the same resamplings,
        so the replicas of a difference are the difference of the replicas."""
        if name not in self._replicas:
            self._replicas[name] = est.centre_replicas(name, self.log_n, self.resamples)
        return self._replicas[name]

    def nearest_window(self, delta_x: float) -> int:
        """The index of the positive window nearest to this size."""
        return int(np.where(self.delta_x > 0, abs(self.delta_x - delta_x), np.inf).argmin())

    def within(self, bounds: tuple[float, float]) -> list[int]:
        return [i for i, size in enumerate(self.delta_x) if bounds[0] <= size <= bounds[1]]


def _rank(ensemble: StudyEnsemble) -> tuple[float | str, ...]:
    """An order that owes nothing to the configuration's."""
    spec, xmin = ensemble.spec, ensemble.xmin
    question = (spec.T, list(KINDS).index(spec.model.kind), -math.inf if xmin is None else xmin)
    method = (spec.sampler, spec.rule, spec.threshold or math.inf)
    return (*question, spec.ceiling, *method, len(ensemble), ensemble.key)


def _kind_of(question: Question) -> tuple[object, ...]:
    return question.model, question.condition.is_free, question.condition.is_forced


def at_largest_time(ensembles: Sequence[StudyEnsemble]) -> list[StudyEnsemble]:
    largest = max((ensemble.spec.T for ensemble in ensembles), default=None)
    return [ensemble for ensemble in ensembles if largest == ensemble.spec.T]


def _solved(question: Question, sizes: tuple[float, ...], records: list[Record]) -> Solved:
    solved = Solved(question, np.array(sizes), {})
    for parameters, _, arrays, *_ in records:
        if parameters != question.model_dump():
            continue
        _, ours, theirs = np.intersect1d(sizes, arrays.get("delta_x", ()), return_indices=True)
        for name, values in arrays.items():
            if name.removesuffix("_error") in HEADINGS:
                known = np.isfinite(values[theirs])
                solved[name][ours[known]] = values[theirs[known]]
            elif name == "density":
                for i, row in zip(ours, theirs, strict=True):
                    if (known := np.isfinite(values[row])).any():
                        law = arrays["density_ln_n"][row, known], values[row, known]
                        solved.densities[sizes[i]] = law
            else:
                solved.values[name] = values
    return solved


class Results:
    """What figures and tables are made from."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.study = layout, layout.study

    @cached_property
    def exact_records(self) -> list[Record]:
        paths = sorted(map(self.layout.exact, self.layout.solves))
        return [part for path in paths for part in parts_of(load_record(path, "exact_set"))]

    @cached_property
    def ensembles(self) -> list[StudyEnsemble]:
        """By increasing T, and then Xmin."""
        ensembles, resamples = [], self.study.fits.resamples
        for key, planned in self.layout.planned.items():
            header, columns = load_ensemble(self.layout.merged(key))
            solved = _solved(planned.spec.question, planned.spec.delta_x, self.exact_records)
            ensembles.append(StudyEnsemble(header, columns, key, planned, solved, resamples))
        return sorted(ensembles, key=_rank)

    @cached_property
    def limits(self) -> list[Solved]:
        """The entries at T = inf."""
        limits = sorted(self.study.limits, key=lambda limit: limit.question.digest)
        return [_solved(question, sizes, self.exact_records) for question, sizes in limits]

    @property
    def questions(self) -> list[Question]:
        """Of the ensembles, and then of the entries at T = inf."""
        return [each.spec for each in self.ensembles] + [each.question for each in self.limits]

    def limit_of(self, ensemble: StudyEnsemble) -> Solved | None:
        """The same model and kind of tip at T = inf, if the study has it."""
        kinds = {_kind_of(limit.question): limit for limit in self.limits}
        return kinds.get(_kind_of(ensemble.spec))

    def shown_windows(self, ensemble: StudyEnsemble) -> list[int]:
        return sorted({ensemble.nearest_window(size) for size in self.study.shown.delta_x})

    def meeting(self, requirement: Requirement) -> list[StudyEnsemble]:
        return [ensemble for ensemble in self.ensembles if requirement.accepts(ensemble.planned)]
