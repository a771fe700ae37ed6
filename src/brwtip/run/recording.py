"""Turning a sampler's realizations into the columns of an ensemble.

This is the one place where realizations are measured. A sampler hands over the final particles of
each; here their windows are counted, their leaders and ancestors are noted, and the user's own
measurement is called. `sampling.py` calls `sample_batch` for every batch. The columns are listed in
docs/formats.md, "Ensemble".
"""

import numpy as np

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.run.algorithms import AnyTable, algorithm_of
from brwtip.run.measuring.measure import Measure
from brwtip.run.measuring.observer import Observer
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.genealogy import common_ancestors
from brwtip.samplers.streams import streams
from brwtip.support.arrays import Columns, Floats
from brwtip.support.progress import Progress, silent


class _Recorder:
    """Gathers the standard columns of one batch, a realization at a time."""

    def __init__(self, spec: Spec, question: Question, count: int) -> None:
        self._spec = spec
        self._floor = question.floor
        self._has_ages = spec.abilities.is_continuous
        self._windows = spec.window_sites
        # All particles at or beyond Xmin are there to be counted if they are red, or all are kept.
        keeps_beyond = spec.abilities.colours or spec.keep == "all"
        self._has_log_n_beyond = keeps_beyond and spec.condition.is_forced
        self._tips = np.empty(count)  # in sites, as are the windows and the depths
        self._log_n = np.empty((count, len(self._windows)))
        self._leading_depths = np.empty((count, spec.leaders))
        self._extras: list[dict[str, float]] = []  # by row: what only some samplers can give

    def add(self, row: int, final: FinalParticles, rng: np.random.Generator) -> Floats:
        """Note one realization, and return its ln n by window."""
        spec = self._spec
        self._tips[row] = final.tip
        self._log_n[row] = final.log_n(self._windows)
        if spec.leaders:
            self._leading_depths[row] = final.leaders(spec.leaders)
        extras = {}
        if self._has_log_n_beyond:
            depth_of_xmin = final.tip - self._floor
            extras["log_n_beyond"] = final.log_n(np.array([depth_of_xmin]))[0]
        if final.tree and final.ancestor_beyond:
            inside = int(final.counts[final.depths <= self._windows[-1]].sum())
            ancestors = {"ancestor_beyond": final.ancestor_beyond}
            ancestors |= common_ancestors(final.tree, rng, inside, spec.leaders, spec.beta)
            extras |= {name: ancestor.time for name, ancestor in ancestors.items()}
            if self._has_ages:  # With its dot, such a name can never be that of a measurement.
                extras |= {f"{name}.age": ancestor.age for name, ancestor in ancestors.items()}
        self._extras.append(extras)
        return self._log_n[row]

    def columns(self) -> Columns:
        """Return the columns by name, with lengths in the model's own units."""
        walk, steps = self._spec.walk, self._spec.steps
        columns = {"tip": walk.positions(self._tips, steps), "log_n": self._log_n}
        if self._spec.leaders:
            is_inside = self._leading_depths <= self._windows[-1]
            depths = np.where(is_inside, self._leading_depths, np.nan)
            columns["leaders"] = walk.positions(self._tips[:, None] - depths, steps)
        for name in self._extras[0]:
            columns[name] = np.array([row[name] for row in self._extras])
        return columns


def sample_batch(
    spec: Spec,
    table: AnyTable,
    indices: range,
    progress: Progress = silent,
    measure: Measure | None = None,
) -> Columns:
    """Return the columns of the realizations with these indices, with one row for each.

    A measurement adds columns of its own, and changes none of the others.
    """
    rngs = streams(spec, table.question, indices)
    recorder = _Recorder(spec, table.question, len(indices))
    observer = Observer(measure, spec, table) if measure else None
    ancestor_steps = observer.steps_left if observer else np.empty(0, int)
    finals = algorithm_of(spec).sample(spec, table, rngs, progress, ancestor_steps)
    for row, final in enumerate(finals):
        log_n = recorder.add(row, final, rngs[row])
        if observer:
            observer.observe(indices[row], final, log_n, rngs[row])
    measured = observer.columns() if observer else {}
    return {"index": np.array(indices), **recorder.columns(), **measured}
