"""A study's finished files, loaded and matched with their exact values.

Every figure and table is a function of one `Results`. It finds the files through the study's
`Layout`, and reads them when they are first needed. Each sampled ensemble becomes a
`StudyEnsemble`, which carries the exact values of its question as a `Solved`. An entry of the study
at T = ∞, called a *limit*, has no samples, and is only a `Solved`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from brwtip.estimates import estimators as est
from brwtip.estimates.ensemble import Ensemble
from brwtip.estimates.solved import Solved, collect_exact
from brwtip.problem.kinds import KINDS
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.storage.container import Record, load_record
from brwtip.storage.ensembles import load_ensemble
from brwtip.storage.exact import parts_of
from brwtip.study.config import PlannedEnsemble
from brwtip.study.figure_specs import Requirement
from brwtip.study.layout import Layout
from brwtip.support.arrays import Columns, Floats


@cache
def _front_of(question: Question) -> float:
    """Return m_T, the median position of a free tip, in model units.

    This builds a whole FKPP table. The study's plan pays for only one such table for each model and
    T, so the result must be cached.
    """
    from brwtip.fkpp.building import front_position

    return front_position(question)


@dataclass(frozen=True, eq=False, repr=False)
class StudyEnsemble(Ensemble):
    """A finished ensemble, together with its entry in the study's plan and its exact values."""

    key: str  # the name of the ensemble's folder, which also identifies it in CSV tables
    planned: PlannedEnsemble  # what the study asked to be sampled
    solved: Solved  # the exact values, at the ensemble's own windows
    resamples: int  # the number of bootstrap resamplings in `replicas`
    # Figures, fits and tables ask for the same statistics many times, so these are cached.
    _replicas: Columns = field(default_factory=dict, init=False)
    _estimates: dict[str, est.Estimate] = field(default_factory=dict, init=False)

    @property
    def spec(self) -> Spec:
        return self.planned.spec

    @cached_property
    def distance(self) -> float:
        """How far Xmin lies ahead of the front: Xmin - m_T, in model units. It needs an Xmin."""
        assert self.xmin is not None
        if self.spec.abilities.is_continuous:  # Its T may be too long for the other table.
            from brwtip.fkpp.continuous.table import continuous_table

            table = continuous_table(self.spec.free)
            return self.xmin - table.units.position(table.mark)
        return self.xmin - _front_of(self.spec.free)

    def estimate(self, name: str) -> est.Estimate:
        """Return the statistic `name` of `estimators.ESTIMATES` at each window, with its error.

        Tables and figures both take their values from here, so that they agree.
        """
        if name not in self._estimates:
            self._estimates[name] = est.estimate(name, self.log_n)
        return self._estimates[name]

    def replicas(self, name: str) -> Floats:
        """Return the statistic `name` of `estimators.CENTRES` on each bootstrap resampling.

        The shape is (resamples, windows). All statistics use the same resamplings, so the replicas
        of a difference are the difference of the replicas.
        """
        if name not in self._replicas:
            self._replicas[name] = est.centre_replicas(name, self.log_n, self.resamples)
        return self._replicas[name]

    def error_from(self, replicas: Floats) -> Floats:
        """Return the standard error of a quantity that was computed from this ensemble's replicas.

        The resamplings are the first axis of `replicas`. A single realization gives NaN.
        """
        spread = est.bootstrap_error(replicas)
        return spread if len(self) > 1 else spread * np.nan

    def nearest_window(self, delta_x: float) -> int:
        """Return the index of the window nearest to this size, among those with Δx > 0."""
        return int(np.where(self.delta_x > 0, abs(self.delta_x - delta_x), np.inf).argmin())

    def within(self, bounds: tuple[float, float]) -> list[int]:
        """Return the indices of the windows whose sizes lie within the bounds, ends included."""
        return [i for i, size in enumerate(self.delta_x) if bounds[0] <= size <= bounds[1]]


def _sort_key(ensemble: StudyEnsemble) -> tuple[float | str, ...]:
    """Return a key that orders ensembles alike, whatever their order in the configuration."""
    spec = ensemble.spec
    xmin = -math.inf if ensemble.xmin is None else ensemble.xmin
    question = (spec.T, list(KINDS).index(spec.model.kind), xmin, spec.ceiling)
    method = (spec.sampler, spec.rule, spec.threshold or math.inf)
    return (*question, *method, len(ensemble), ensemble.key)


def _model_and_tip(question: Question) -> tuple[object, ...]:
    """Return the model and the kind of tip, which an ensemble shares with its limit at T = ∞."""
    return question.model, question.condition.is_free, question.condition.is_forced


def at_largest_time(ensembles: Sequence[StudyEnsemble]) -> list[StudyEnsemble]:
    """Return all of the given ensembles that have the largest T among them."""
    largest = max((ensemble.spec.T for ensemble in ensembles), default=None)
    return [ensemble for ensemble in ensembles if largest == ensemble.spec.T]


class Results:
    """The ensembles and exact values of a finished study, from which figures and tables are made.

    A figure usually starts with `meeting`, which picks the ensembles that it can show.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.study = layout.study

    @cached_property
    def exact_records(self) -> list[Record]:
        """All that the study's solver jobs have written. Each record is about one question."""
        paths = sorted(map(self.layout.exact, self.layout.solves))
        return [part for path in paths for part in parts_of(load_record(path, "exact_set"))]

    @cached_property
    def ensembles(self) -> list[StudyEnsemble]:
        """The sampled ensembles, in the order of T, then of the kind of model, and then of Xmin."""
        ensembles = []
        resamples = self.study.fits.resamples
        for key, planned in self.layout.planned.items():
            header, columns = load_ensemble(self.layout.merged(key))
            solved = collect_exact(planned.spec.question, planned.spec.delta_x, self.exact_records)
            ensembles.append(StudyEnsemble(header, columns, key, planned, solved, resamples))
        return sorted(ensembles, key=_sort_key)

    @cached_property
    def limits(self) -> list[Solved]:
        """The exact values of the study's entries at T = ∞."""
        return self.limits_with(None)

    def limits_with(self, beta: float | None) -> list[Solved]:
        """Return the exact values at T = ∞ for a β of `polymer_beta`, or for None the count's."""
        limits = sorted(self.study.limits_with(beta), key=lambda limit: limit.question.digest)
        return [collect_exact(*limit, self.exact_records, beta) for limit in limits]

    def polymer_of(self, ensemble: StudyEnsemble, beta: float) -> Solved:
        """Return the exact values of S = Σ e^(-βd) at the windows of an ensemble."""
        spec = ensemble.spec
        return collect_exact(spec.question, spec.delta_x, self.exact_records, beta)

    @property
    def questions(self) -> list[Question]:
        """The question of each ensemble, followed by that of each entry at T = ∞."""
        return [each.spec for each in self.ensembles] + [each.question for each in self.limits]

    def limit_of(self, ensemble: StudyEnsemble) -> Solved | None:
        """Return the entry at T = ∞ with this ensemble's model and kind of tip, if there is one."""
        limits = {_model_and_tip(limit.question): limit for limit in self.limits}
        return limits.get(_model_and_tip(ensemble.spec))

    def shown_windows(self, ensemble: StudyEnsemble) -> list[int]:
        """Return the indices of the ensemble's windows nearest to the study's `shown.delta_x`."""
        return sorted({ensemble.nearest_window(size) for size in self.study.shown.delta_x})

    def meeting(self, requirement: Requirement) -> list[StudyEnsemble]:
        """Return a new list of the ensembles that meet a figure's requirement, in their order."""
        return [ensemble for ensemble in self.ensembles if requirement.accepts(ensemble.planned)]
